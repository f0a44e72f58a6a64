import gzip
import io
import pickle
import struct
import tarfile
import tracemalloc
import warnings
import zipfile
import zlib

import numpy as np
import pytest
from support.matrices import number_lines, same_matrix
from support.matrix_files import BINARIES, FILES, SHIFTS, TEXTS, H, mutated, options_for, saved_by
from support.simulation import STORED_RESULTS

import reldec_sdr as rs
from reldec_sdr.codes import limits
from reldec_sdr.codes.files import content as content_module

ALIST, DENSE = TEXTS["alist"], TEXTS["dense"]


def with_line(lines, number, text):
    return [*lines[: number - 1], text, *lines[number:]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        ("just words\n", "no lines of numbers"),
        (b"\x7fELF\x02\x01\x01\0\0\0\0\0", "binary file"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
        (with_line(ALIST, 5, "1 10 0"), "disagree: line 5 "),
        (["# title", "", *with_line(ALIST, 35, "1 9 17 22 0")], "disagree.*line 37"),
        (with_line(ALIST, 5, "1 99 0"), "line 5 has 99"),
        (with_line(ALIST, 5, "1 1 0"), "line 5 lists 1 twice"),
        (with_line(ALIST, 5, "1 9 12"), "line 5 lists 3 entries"),
        (with_line(ALIST, 5, "1"), "line 5 lists 1 entries"),
        (with_line(ALIST, 3, "3" + ALIST[2][1:]), "line 3 count 66"),
        (ALIST[:-3], "truncated.*alist-truncated"),
        (ALIST[:3], "truncated"),
        ([*ALIST, "1 2 3"], "should end on line 49"),
        (["4 2 16", "1 2", "1 1 1 1", "2 2", "1 7", "1 3"], r"non-binary alist, over GF\(16\)"),
        (with_line(DENSE, 1, "1 O" + DENSE[0][3:]), "line 1: 'O'"),
        (with_line(DENSE, 1, "l" + DENSE[0][1:]), "line 1: 'l'"),
        (with_line(DENSE, 4, "0.5" + DENSE[3][1:]), "line 4: '0.5'"),
        (with_line(DENSE, 1, "nan" + DENSE[0][1:]), "line 1: 'nan'"),
        (with_line(DENSE, 4, DENSE[3][2:]), "line 4 has 29 numbers"),
        (with_line(DENSE, 15, "0 1"), "truncated"),
        (with_line(DENSE, 4, "#DIV/0!" + DENSE[3][1:]), "line 4 holds the spreadsheet error"),
        (["15 30", *DENSE[:-1]], "truncated"),
        (number_lines(3 * H), "Non-binary"),
        (["1,,1,1", "1,1,,1"], "line 1 has an empty cell"),
        (["1,1,0,1,", "1,0,1,1,0", "0,1,1,1,1"], "line 1 has an empty cell"),
        ([";1;0;1;1", "1;0;1;1;0"], "line 1 has an empty cell"),
        (["# H", "1,1,0,1,1", "1,0,1,1,", "0,1,1,1,1"], "line 3 has an empty cell"),
        (with_line(DENSE, 1, DENSE[0][2:]), "line 1 has 29 numbers, not 30"),
        (with_line(DENSE, 1, DENSE[0] + " 0"), "line 1 has 31 numbers, not 30"),
        (with_line(TEXTS["base"], 1, TEXTS["base"][0][2:]), "line 1 has 5 numbers, not 6"),
        (TEXTS["peg"][:-1], "PEG file is truncated"),
        (TEXTS["peg-one-line"][:-1], "PEG file is truncated"),
        (TEXTS["peg-generator"][:-2], "PEG file is truncated"),
        (with_line(TEXTS["peg"], 5, "1 2 3 31 0"), "line 5 names a column outside"),
        ("3 5\ntransmitted_bits 1 2 3 4\ndense\n0 0 1 0 2\n1 1 0 1 3\n1 2 0 2 1\n", "a protograph"),
        ("Row;Column\n0;0;1;2;3;4;5;6;7;8\n;1;8;7;6;5;4;3;2;1\n1;0;1;2;3;4;5;6;7;8\n", "5G base graph"),
        ("3\n2 3 8\n0.5 0.25 0.25\n", "degree distribution"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:ab\nsize 12\n", "Git LFS pointer"),
        ("\n<!DOCTYPE html>\n<html>\n", "web page"),
        ('{"H": [[1, 1, 0], [0, 1, 1]]}', "JSON object"),
        (b"%PDF-1.5\n1 0 obj", "PDF"),
        (pickle.dumps(H), "pickle"),
        (pickle.dumps(H, 2), "pickle"),
        (gzip.compress(tarfile.TarInfo("h.alist").tobuf()), "tar archive"),
        (STORED_RESULTS.read_bytes(), "simulation results"),
        (
            saved_by(
                np.savez, format="bsr", shape=(2, 4), data=np.ones((1, 2, 0)), indices=[0], indptr=[0, 1]
            ),
            "damaged",
        ),
        (TEXTS["qc"][:-1], "truncated"),
        ([*TEXTS["qc"][:-1], "1 1 1 1 1 0"], "puncturing line"),
        (number_lines([(6, 3, 5), *SHIFTS, SHIFTS[0]]), "line 5"),
        (TEXTS["mtx"][:-1], "truncated"),
        (with_line(TEXTS["mtx"], 3, "16 1 1"), "line 3 lies outside"),
        (with_line(TEXTS["mtx"], 3, "1 1 2"), "binary"),
        (with_line(TEXTS["mtx"], 3, TEXTS["mtx"][3]), "binary"),
        (TEXTS["octave"][:-1], "truncated"),
        (TEXTS["octave-sparse"][:-1], "truncated"),
        (TEXTS["libldpc"][:-1], "truncated"),
        (saved_by(np.save, np.array([[1, None]] * 2)), "pickled"),
        (saved_by(np.save, H * 0.5), "binary"),
        (saved_by(np.save, H[0]), "two dimensions"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_its_cause(load, content, cause):
    with pytest.raises(ValueError, match=f"matrix: .*{cause}"):
        load(content)


@pytest.mark.parametrize("name", BINARIES)
def test_a_truncated_binary_file_says_so(load, name):
    with pytest.raises(ValueError, match="truncated"):
        load(BINARIES[name][:-20])


def test_the_first_lists_of_a_truncated_alist_can_be_read(load):
    assert same_matrix(load(ALIST[:-3], format="alist-truncated"), H)
    with pytest.raises(ValueError, match="truncated within"):
        load(ALIST[:20], format="alist-truncated")


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(ValueError, match="folder"):
        rs.load_code(tmp_path)


def npy_claiming(shape):
    return saved_by(
        np.lib.format.write_array_header_1_0, {"descr": "<f8", "fortran_order": False, "shape": shape}
    )


def npz_claiming(shape):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("H.npy", npy_claiming(shape))
    return stream.getvalue()


def mat_claiming(size):
    flags, shape, name = (
        struct.pack("<4I", 6, 8, 6, 0),
        struct.pack("<4I", 5, 8, 20000, 20000),
        b"\1\0\1\0H\0\0\0",
    )
    body = zlib.compress(struct.pack("<2I", 14, size) + flags + shape + name)
    return BINARIES["mat"][:128] + struct.pack("<2I", 15, len(body)) + body


@pytest.mark.parametrize(
    "content",
    [
        "2000000000 1000000000\n3 6\n",
        "20000000000000 10000000000000\n3 6\n",
        "2 1 2000000000\n0 1\n",
        "2000000 1000000 512\n",
        number_lines([(100, 100, 10000), *np.zeros((100, 100), int) + 200]),
        "%%MatrixMarket matrix coordinate integer general\n1000 2000 2000000000\n1 1 1\n",
        "%%MatrixMarket matrix array real general\n100000 200000\n1\n",
        "# name: H\n# type: sparse matrix\n# nnz: 1\n# rows: 99999999999\n# columns: 4\n1 1 1\n",
        "nc: 2000000000\nmc: 4\nnnz: 1\n0 0\n",
        struct.pack("<4i", 0x5080, 2**30, 2**30, 0),
        npy_claiming((10**5, 10**5)),
        npz_claiming((10**5, 10**5)),
        mat_claiming(2**31),
        gzip.compress(bytes(range(256)) * 1100, compresslevel=0)[:-4] + struct.pack("<I", 2**28 + 1),
    ],
    ids=lambda _: "",
)
def test_a_claim_past_the_limits_is_refused_without_allocating(load, content):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="too large"):
            load(content)
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()


def test_a_compressed_file_that_hides_its_size_is_refused(load, monkeypatch):
    for module in (limits, content_module):
        monkeypatch.setattr(module, "MAX_FILE_BYTES", 2**21)
    with pytest.raises(ValueError, match="decompressed content is too large"):
        load(gzip.compress(b"0 " * 2**21) + gzip.compress(b"1"))


@pytest.mark.parametrize("name", FILES)
def test_fuzzed_files_give_a_code_or_a_value_error(load, name):
    rng, refused = np.random.default_rng(list(name.encode())), 0
    for _ in range(100):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                code = load(mutated(FILES[name], rng), **options_for(name))
        except ValueError as error:
            assert "matrix: " in str(error) or " H " in f" {error}"
            refused += 1
            continue
        assert not (code.H @ code.encode_full(code.random_bits(2, rng)).T % 2).any()
        if name.startswith("alist") or name in ("gzip", "npz"):
            assert same_matrix(code, H)
    assert refused > 20
