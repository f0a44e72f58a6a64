"""Binary sparse matrices: the one form in which H is held, and facts about its graph."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from reldec_sdr.arguments import require_rectangular
from reldec_sdr.codes import graph
from reldec_sdr.codes.limits import require_size


def binary_matrix(matrix: Any) -> sparse.csr_matrix:
    """A uint8 CSR copy, with sorted indices, of a dense or SciPy matrix that holds only 0 and 1."""
    if not sparse.issparse(matrix):
        matrix = require_rectangular(matrix, "the rows of H differ in length")
    if matrix.dtype.kind not in "biuf":
        hint = "; load_code takes a name or a path" if matrix.ndim == 0 else ""
        raise ValueError(f"H must hold the numbers 0 and 1, not values of type {matrix.dtype}{hint}")
    if matrix.ndim != 2:
        raise ValueError(f"H must have two dimensions (checks, columns), not shape {matrix.shape}")
    height, width = matrix.shape
    require_size(height, width, matrix.nnz if sparse.issparse(matrix) else np.count_nonzero(matrix))
    if sparse.issparse(matrix):
        by_row = matrix.tocsr(copy=True)
        if by_row.has_canonical_format and (by_row.data == 1).all():
            parts = np.ones(by_row.nnz, np.uint8), by_row.indices, by_row.indptr
            return sparse.csr_matrix(parts, shape=matrix.shape)
        entries = by_row.tocoo()
        kept = entries.data != 0
        rows, columns, values = entries.row[kept], entries.col[kept], entries.data[kept]
    else:
        rows, columns = np.nonzero(matrix)
        values = matrix[rows, columns]
    if (values != 1).any():
        i = np.argmax(values != 1)
        raise ValueError(
            f"H must be binary, but row {rows[i]}, column {columns[i]} (counted from 0) holds {values[i]}"
        )
    return from_ones(rows, columns, matrix.shape)


def from_ones(rows: ArrayLike, columns: ArrayLike, shape: tuple[int, int]) -> sparse.csr_matrix:
    """The matrix with ones at these 0-based places, none of which may be listed twice."""
    counts = count_ones(rows, columns, shape)
    if counts.nnz and counts.data.max() > 1:
        entries, i = counts.tocoo(), np.argmax(counts.data)
        raise ValueError(f"row {entries.row[i]}, column {entries.col[i]} (counted from 0) is listed twice")
    return counts.astype(np.uint8)


def count_ones(rows: ArrayLike, columns: ArrayLike, shape: tuple[int, int]) -> sparse.csr_matrix:
    """How often each place is listed."""
    rows, columns = np.ravel(rows).astype(np.int32), np.ravel(columns).astype(np.int32)
    return sparse.csr_matrix((np.ones(len(rows), np.int32), (rows, columns)), shape=shape)


def fingerprint(H: sparse.csr_matrix) -> str:
    """16 hex digits that identify H on every machine."""
    digest = hashlib.sha256()
    for part in (H.shape, H.indptr, H.indices):
        digest.update(np.asarray(part, "<i4").tobytes())
    return digest.hexdigest()[:16]


def adjacency(H: sparse.csr_matrix) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """(starts, neighbours) of the Tanner graph, whose nodes are the columns and then the rows."""
    by_column = H.tocsc()
    starts = np.concatenate([by_column.indptr[:-1], H.indptr + H.nnz])
    neighbours = np.concatenate([by_column.indices + H.shape[1], H.indices])
    return starts.astype(np.int32), neighbours.astype(np.int32)


def girth(H: sparse.csr_matrix, lifting: int | None) -> int | None:
    """The length of the shortest cycle of the Tanner graph, or None if it has no cycle."""
    # Shifting within the circulants maps cycles to cycles, so one column of each block stands for all.
    roots = np.arange(0, H.shape[1], lifting or 1, dtype=np.int32)
    return graph.shortest_cycle(*adjacency(H), roots) or None
