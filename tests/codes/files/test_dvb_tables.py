import csv

import numpy as np
import pytest
from support.matrices import number_lines, same_matrix
from support.matrix_files import TEXTS, braced

import reldec_sdr as rs
from reldec_sdr.cli.main import main
from reldec_sdr.codes.files import ReadOptions, read_definition

TABLE = [[0, 1201, 602, 1403], [5, 94, 1337], [400, 7, 1210], [3, 1004, 801], [2, 15, 1108]]
N, K = 3240, 1800


def accumulated_parity(table, bits, n):
    """The encoder as the standard words it."""
    parity = np.zeros(n - len(bits), np.uint8)
    for bit in np.flatnonzero(bits):
        for address in table[bit // 360]:
            parity[(address + bit % 360 * len(parity) // 360) % len(parity)] ^= 1
    return np.bitwise_xor.accumulate(parity)


def test_a_table_encodes_as_the_standard_says(load):
    code = load(number_lines(TABLE), length=N)
    (bits,) = code.random_bits(1, 0)
    assert (code.n, code.k) == (N, K)
    assert np.array_equal(code.encode(bits), [*bits, *accumulated_parity(TABLE, bits, N)])


@pytest.mark.parametrize("rows", [TABLE, [[len(row), *row, 0][:5] for row in TABLE]])
def test_a_table_may_be_a_c_array_with_or_without_counts(load, rows):
    assert same_matrix(
        load(f"int table[5][5] = {braced(rows)};", length=N), load(number_lines(TABLE), length=N).H
    )


@pytest.mark.parametrize(
    ("table", "length", "cause"),
    [
        (TABLE, None, "DVB address table, for 1800 information bits.*--length"),
        ([row[-3:] for row in TABLE], None, "--lifting.*DVB address table.*--length"),
        (TABLE, 3000, "multiple of 360"),
        (TABLE, 1800, "above 1800"),
        (TABLE, 2880, "line 1 has the address 1201"),
        (TABLE, 16200, "too long"),
        ([*TABLE[:4], [2, 15, 2]], N, "line 5 lists the address 2 twice"),
    ],
)
def test_a_missing_or_wrong_length_is_named(load, table, length, cause):
    with pytest.raises(ValueError, match=cause):
        load(number_lines(table), length=length)


def test_a_length_does_not_change_another_format(load):
    with pytest.raises(ValueError, match="has 30 columns"):
        load(TEXTS["alist"], length=N)


def test_the_command_takes_the_length(tmp_path, capsys):
    (tmp_path / "table.txt").write_text("\n".join(number_lines(TABLE)))
    assert main(["convert", str(tmp_path / "table.txt"), str(tmp_path / "h.alist"), "--length", str(N)]) == 0
    assert rs.load_code(tmp_path / "h.alist").k == K


@pytest.mark.filterwarnings("error")
def test_every_table_of_the_standards(shared_data, load):
    with open(shared_data / "dvb" / "index.tsv") as index:
        entries = list(csv.DictReader(index, delimiter="\t"))
    assert len(entries) == 70
    for entry in entries:
        path, n, k = shared_data / "dvb" / entry["file"], int(entry["n"]), int(entry["k"])
        with pytest.raises(ValueError, match=r"DVB address table.*--length"):
            rs.load_code(path)
        H = read_definition(path, ReadOptions(length=n)).H
        assert (H.shape, H.nnz) == ((n - k, n), int(entry["edges"])), path.name


def test_a_table_that_lacks_a_line_warns(shared_data, load):
    with pytest.warns(UserWarning, match="all its lines"):
        load((shared_data / "dvb" / "s2_short_1_2.txt").read_text().splitlines()[:-1], length=16200)
