"""What a matrix of numbers means, whichever format held it: H itself, or a base matrix."""

from typing import Any

import numpy as np
from scipy import sparse

from reldec_sdr.codes.definition import Definition
from reldec_sdr.codes.files import base_matrix
from reldec_sdr.codes.files.content import damage_reported
from reldec_sdr.codes.files.options import LENGTH_OPTION, LIFTING_OPTION, ReadOptions
from reldec_sdr.codes.limits import require_size
from reldec_sdr.codes.matrix import binary_matrix

_LARGEST_USUAL_SHIFT = 1023


def from_array(array: Any, options: ReadOptions) -> Definition:
    """The code of a dense or SciPy matrix that came out of a file."""
    if sparse.issparse(array):
        _require_sound(array)
    elif options.format != "dense" and _holds_whole_numbers(array):
        if array.min() < 0 or options.format or (array.max() > 1 and options.lifting):
            return base_matrix.from_shifts(array.astype(np.int32, copy=False), options)
        if array.max() > 1:
            row, column = np.unravel_index(np.argmax(array > 1), array.shape)
            other = (
                f"If it is a DVB address table, give its length with {LENGTH_OPTION}"
                if array.max() > _LARGEST_USUAL_SHIFT
                else "A protograph goes to `reldec make --protograph`. Non-binary codes are not supported"
            )
            raise ValueError(
                f"row {row + 1}, column {column + 1} holds {array[row, column]:g}. If this is a base matrix, "
                f"give its lifting size with {LIFTING_OPTION}. {other}"
            )
    return Definition(binary_matrix(array))


def from_entries(
    rows: np.ndarray, columns: np.ndarray, values: np.ndarray, shape: tuple[int, int], origin: int = 0
) -> sparse.coo_matrix:
    """The sparse matrix of a file's entries, whose places are checked before SciPy sees them."""
    require_size(*shape, len(values))
    if not len(rows) == len(columns) == len(values):
        raise ValueError("a sparse matrix has unequal numbers of places and values")
    for places, size in zip((rows, columns), shape, strict=True):
        if not ((places >= origin) & (places < size + origin) & (places % 1 == 0)).all():
            raise ValueError(f"an entry lies outside its {shape[0]} x {shape[1]} matrix")
    indices = rows.astype(np.int32) - origin, columns.astype(np.int32) - origin
    return sparse.coo_matrix((values, indices), shape=shape)


def _holds_whole_numbers(array: np.ndarray) -> bool:
    if array.ndim != 2 or not array.size or array.dtype.kind not in "iuf":
        return False
    fits = -(2**31) < float(array.min()) <= float(array.max()) < 2**31
    return fits and (array.dtype.kind != "f" or not (array % 1).any())


def _require_sound(matrix: Any) -> None:
    """SciPy's compiled code trusts the indices of a matrix, and these came from a file."""
    with damage_reported("sparse matrix"):
        rows, columns = matrix.shape
    require_size(rows, columns)
    if hasattr(matrix, "indptr"):
        with damage_reported("sparse matrix"):
            if (matrix.indptr[1:] < matrix.indptr[:-1]).any():
                raise ValueError("its index pointers fall")
            if 0 in getattr(matrix, "blocksize", ()):
                raise ValueError("its blocks are empty")
            matrix.check_format(full_check=True)
