"""Matrices made of circulants: expanding a base matrix, and finding the one behind a matrix."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from reldec_sdr.codes.limits import require_size
from reldec_sdr.codes.matrix import count_ones


def expand(circulants: ArrayLike, lifting: int, shape: tuple[int, int] | None = None) -> sparse.csr_matrix:
    """H from rows of (block row, block column, shift); `shape` is in blocks, by default the least that fits.

    A shift s puts the one of a block's row i in its column (i + s) mod Z. Circulants of one block add mod 2.
    """
    rows, columns, shifts = np.asarray(circulants, np.int64).reshape(-1, 3).T[:, :, None]
    height, width = shape or (int(rows.max()) + 1, int(columns.max()) + 1)
    require_size(height * lifting, width * lifting, len(rows) * lifting)
    i = np.arange(lifting)
    size = (height * lifting, width * lifting)
    H = count_ones(rows * lifting + i, columns * lifting + (i + shifts) % lifting, size).astype(np.uint8)
    H.data &= 1
    H.eliminate_zeros()
    return H


def circulants_of(H: sparse.csr_matrix, lifting: int) -> NDArray[np.int64]:
    """The (block row, block column, shift) rows that the first row of each block row implies."""
    first_rows = H[::lifting].tocoo()
    return np.column_stack([first_rows.row, *np.divmod(first_rows.col, lifting)]).astype(np.int64)


def has_sums_of_circulants(H: sparse.csr_matrix, lifting: int) -> bool:
    """Whether a block of a quasi-cyclic H has more than one shift."""
    blocks = circulants_of(H, lifting)[:, :2]
    return len(np.unique(blocks, axis=0)) < len(blocks)


def is_quasi_cyclic(H: sparse.csr_matrix, lifting: int) -> bool:
    """Whether every `lifting` x `lifting` block of H is a sum of circulants."""
    height, width = H.shape
    if height % lifting or width % lifting:
        return False
    # The second row of H refutes most wrong sizes at no cost.
    first = H.indices[: H.indptr[1]]
    second = np.sort(first - first % lifting + (first + 1) % lifting)
    if lifting > 1 and not np.array_equal(second, H.indices[H.indptr[1] : H.indptr[2]]):
        return False
    if np.ptp(np.diff(H.indptr).reshape(-1, lifting), axis=1).any():
        return False
    rebuilt = expand(circulants_of(H, lifting), lifting, (height // lifting, width // lifting))
    return np.array_equal(rebuilt.indices, H.indices)


def find_lifting(H: sparse.csr_matrix) -> int | None:
    """The largest circulant size above 1 that H is made of, if any."""
    common = math.gcd(*H.shape)
    sizes = np.arange(common, 1, -1)
    return next((size for size in sizes[common % sizes == 0].tolist() if is_quasi_cyclic(H, size)), None)
