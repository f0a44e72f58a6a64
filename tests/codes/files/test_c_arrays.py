import numpy as np
import pytest
from support.matrices import same_matrix
from support.matrix_files import LIFTING, PEG_LISTS, SHIFTS, H, braced

FLAT = ",\n".join(", ".join(map(str, row)) for row in H.reshape(-1, 10))


@pytest.mark.parametrize(
    "source",
    [
        "#ifndef H_H\n#define M 15\n#define N (30)\nstatic const char h[M][N] =\n"
        + braced(H)
        + ";\n#endif\n",
        "#define N 30\nint h[][N] = {" + FLAT + "};",
        "int h[ROWS][COLUMNS] = " + braced(H).replace("\n", "").replace(", 1", ",\n1") + ";",
        "/* was {{1, 0}};\n */ int h[15][30] = " + braced(H).replace("},", "}, // row {1}") + "; int k = 15;",
        "const uint8_t h[15][30] PROGMEM = " + braced(H, "0x{:02X}u".format) + ";",
        "int sizes[2] = {15, 30};\nint lists[15][5] = " + braced(PEG_LISTS) + ";",
        "int lists[15][8] = " + braced((np.flatnonzero(row) for row in H), "0{:o}".format) + ";",
        "std::vector<std::vector<int>> h = " + braced(H) + ";",
        "int[][] h = new int[][] " + braced(H) + ";",
        braced(H),
        ("int h[15][30] = " + braced(H) + ";").replace("\n", "\r\n").encode("utf-16"),
    ],
    ids=lambda _: "",
)
def test_arrays_as_programs_have_them(load, source):
    assert same_matrix(load(source), H)


def test_several_arrays_need_a_name_and_shifts_a_lifting_size(load):
    source = f"short half[3][6] = {braced(SHIFTS)};\nshort third[2][6] = {braced(SHIFTS[:2])};\n"
    with pytest.raises(ValueError, match=r"half \(3 x 6\), third \(2 x 6\).*--variable"):
        load(source)
    with pytest.raises(ValueError, match="--lifting"):
        load(source, variable="half")
    assert same_matrix(load(source, variable="half", lifting=LIFTING), H)
    assert same_matrix(load(source, variable="third", lifting=LIFTING), H[:10])


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("\nint h[15][30] = " + braced(H)[:-20], "array on line 2 is truncated"),
        ("int h[15][30] = " + braced(H[:14]) + ";", "declared with 15 rows, but has 14"),
        ("int h[15][30] = " + braced(H[:, 1:]) + ";", "declared with 30 columns, but has 29"),
        ("/*\n*/ int h[][30] = " + braced([H[0][1:], *H[1:]]) + ";", "line 3 has 29 numbers, not 30"),
        ("int h[2][3] = {{1, 1, 0},\n{0, ONE, 1}};", "line 2: 'ONE' is not"),
        ("int h[2][3] = {{1, 1, 0},\n#if 0\n{1, 1, 1},\n#endif\n{0, 1, 1}};", "preprocessor"),
        ("int h[2][3] = {{1, 1, 0}, 0, 1, 1};", "numbers outside its rows"),
        ("int h[450] = {" + FLAT + "};", "does not have two dimensions"),
        ("int h[1][2][3] = {{{1, 1, 0}, {0, 1, 1}}};", "does not have two dimensions"),
    ],
    ids=lambda value: value[:25],
)
def test_a_bad_array_is_refused_with_its_cause(load, source, cause):
    with pytest.raises(ValueError, match=cause):
        load(source)
