import struct
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from scipy import sparse
from support.matrices import same_matrix
from support.matrix_files import BINARIES, LIFTING, SHIFTS, H, cell, saved_by

from reldec_sdr.codes.files import ReadOptions, matlab


def mat(**variables):
    return saved_by(scipy.io.savemat, variables, do_compression=True)


def test_members_have_the_names_that_matlab_gives_them(load):
    structs = np.array([(H[:5],), (H[:10],)], [("H", object)])
    content = mat(codes=cell([H[:3], {"inner": {"H": H}}]), each=structs)
    with pytest.raises(ValueError, match=r"several matrices: codes\{1\} \(3 x 30\), codes\{2\}.inner.H"):
        load(content)
    for name, rows in {
        "codes{1}": 3,
        "each(1).H": 5,
        "each(2)": 10,
        "codes{2}.inner.H": 15,
        "inner": 15,
    }.items():
        assert same_matrix(load(content, variable=name), H[:rows])


def test_the_top_level_comes_before_a_struct(load):
    assert same_matrix(load(mat(checks=H, other={"H": H[:5]})), H)
    assert same_matrix(load(mat(G=H.T, P=H[:5], code={"H": H})), H)


@pytest.mark.parametrize("written", [lambda s: "-" if s < 0 else str(s), lambda s: [] if s < 0 else s, float])
def test_a_cell_of_shifts_is_a_base_matrix(load, written):
    content = mat(BG=cell([written(shift) for shift in SHIFTS.ravel()]).reshape(SHIFTS.shape))
    assert same_matrix(load(content, lifting=LIFTING), H)
    with pytest.raises(ValueError, match=r"3 x 6 base matrix.*--lifting"):
        load(content)


def test_a_file_without_a_matrix_says_so(load):
    with pytest.raises(ValueError, match="no matrix of real numbers"):
        load(mat(words=cell(list("abcd")).reshape(2, 2), s={"rate": 0.5, "z": H * 1j}))


def test_too_many_members_are_refused(load, monkeypatch):
    monkeypatch.setattr(matlab, "_MAX_ARRAYS", 10)
    with pytest.raises(ValueError, match="matrix: it holds more arrays than the limit of 10"):
        load(mat(codes=cell([H] * 10)))


@pytest.mark.parametrize("name", ["mat-sparse", "mat-logical"])
def test_no_index_of_a_sparse_matrix_is_trusted(load, name):
    content, ones = BINARIES[name], sparse.csc_matrix(H)
    for indices in (ones.indices, ones.indptr):
        start = content.index(indices.astype("<i4").tobytes())
        for place in start + 4 * np.array([0, 1, len(indices) // 2, len(indices) - 1]):
            for wrong in (-1, 1000, 2**31 - 1):
                with pytest.raises(ValueError, match="damaged"):
                    load(content[:place] + struct.pack("<i", wrong) + content[place + 4 :])


def test_files_that_matlab_wrote_give_the_values_that_scipy_reads(monkeypatch):
    samples = Path(scipy.io.matlab.__file__).parent / "tests" / "data"
    wanted = {
        "testmatrix": "testmatrix",
        "testsparse": "testsparse",
        "teststruct": "teststruct.doublefield",
        "testcell": "testcell{4}",
    }
    files = [path for name in wanted for path in samples.glob(f"{name}_[5-7]*.mat")]
    if not files:
        pytest.skip("this SciPy comes without its test files")
    monkeypatch.setattr(matlab, "from_array", lambda array, options: sparse.coo_matrix(array).toarray())
    for path in [*files, samples / "logical_sparse.mat"]:
        name = scipy.io.whosmat(path)[0][0]
        expected = scipy.io.loadmat(path)[name]
        if expected.dtype.hasobject:
            expected = expected[0, 0]["doublefield"] if expected.dtype.names else expected[0, 3]
        found = matlab.read_version_5(path.read_bytes(), ReadOptions(variable=wanted.get(name, name)))
        assert np.array_equal(found, sparse.coo_matrix(expected.astype(float)).toarray()), path.name
