"""Index arrays that lay a parity-check matrix out for vectors (see Graph in simd/kernels.h)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_matrix

Indices = NDArray[np.signedinteger]

MAX_PADDED_EDGES = 2**28


def starts(sizes: NDArray[np.integer]) -> Indices:
    """Where each of these consecutive runs starts, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def _edge_places(matrix: csr_matrix) -> tuple[Indices, Indices]:
    """Each edge's check, and its place within that check."""
    check = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return check, np.arange(matrix.nnz) - matrix.indptr[check]


def _padded_columns(matrix: csr_matrix, size: int, positions: Indices) -> Indices:
    if size > MAX_PADDED_EDGES:
        raise ValueError(f"the matrix needs {size:,} padded edges; decoders take up to {MAX_PADDED_EDGES:,}")
    columns = np.full(size, matrix.shape[1], np.int32)
    columns[positions] = matrix.indices
    return columns


def check_slots(matrix: csr_matrix, lanes: int) -> tuple[Indices, Indices]:
    """`slot_start` and `slot_column`: one check across a vector."""
    start = starts(-(-np.diff(matrix.indptr) // lanes) * lanes)
    check, place = _edge_places(matrix)
    return start, _padded_columns(matrix, start[-1], start[check] + place)


def check_groups(matrix: csr_matrix, lanes: int) -> tuple[Indices, Indices, Indices, Indices]:
    """`group_start`, `group_column`, `first_entry` and each edge's entry: one check a lane."""
    degrees = np.diff(matrix.indptr)
    start = starts(np.pad(degrees, (0, -degrees.size % lanes)).reshape(-1, lanes).max(axis=1) * lanes)
    group, lane = np.divmod(np.arange(degrees.size), lanes)
    first_entry = start[group] + lane
    check, place = _edge_places(matrix)
    entry = first_entry[check] + place * lanes
    return start, _padded_columns(matrix, start[-1], entry), first_entry, entry


def level_routes(matrix: csr_matrix, entry: Indices, entries: int) -> tuple[Indices, Indices]:
    """`level_targets` (columns, fanout) and `busy_copies` (count, 2), with the fanout that stores least."""
    degrees = matrix.getnnz(axis=0)
    # A round updates about a tenth of the edges, and copies all those of the busy columns.
    fanout = min((1, 3, 4), key=lambda fanout: fanout * matrix.nnz / 10 + degrees[degrees > fanout].sum())
    by_column = np.argsort(matrix.indices, kind="stable")
    places = starts(degrees)[:-1, None] + np.minimum(np.arange(fanout), degrees[:, None] - 1)
    targets = entry[by_column][places]
    is_busy = degrees > fanout
    targets[is_busy] = entries + np.flatnonzero(is_busy)[:, None]
    return targets, np.stack([entry, entries + matrix.indices], axis=1)[is_busy[matrix.indices]]


def cluster_columns(matrix: csr_matrix, clusters: ArrayLike | None) -> csr_matrix:
    """Row a holds the columns that the checks of cluster a touch, in rising order."""
    checks = np.arange(matrix.shape[0])
    members = csr_matrix((np.ones(len(checks), np.int32), (checks if clusters is None else clusters, checks)))
    return (members @ matrix).sorted_indices()
