"""Finds the layers of circulants that simd/int8_circulants.h works across."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from reldec_sdr.kernels.decoder.layout import Indices, starts

# Narrower circulants leave too many lanes empty to repay the reordering.
_SMALLEST_STAIRCASE_LIFTING = 32


class Circulants(NamedTuple):
    """The fields of the same names in `Graph`; see simd/kernels.h."""

    lifting: int
    layer_start: Indices
    layer_block: Indices
    layer_shift: Indices
    has_staircase: bool = False

    @property
    def layers(self) -> int:
        return len(self.layer_start) - 1

    @property
    def layer_of_diagonal(self) -> Indices:
        return np.repeat(np.arange(self.layers), np.diff(self.layer_start))

    @property
    def keeps_check_order(self) -> bool:
        """Whether running its layers is the same as running the matrix's checks one by one."""
        shares_a_block = (np.diff(self.layer_block) == 0) & (np.diff(self.layer_of_diagonal) == 0)
        return not self.has_staircase and not shares_a_block.any()

    def core_first(self) -> tuple[Indices, int]:
        """`layer_order` and `core_layers`. If every layer has a block to itself, all are core."""
        is_leaf = np.bincount(self.layer_block)[self.layer_block] == 1
        has_leaf = np.bincount(self.layer_of_diagonal[is_leaf], minlength=self.layers) > 0
        return np.argsort(has_leaf, kind="stable"), int(np.count_nonzero(~has_leaf)) or self.layers

    def block_of_column(self, columns: int) -> Indices:
        block = np.arange(columns) // self.lifting
        if self.has_staircase:
            checks = self.layers * self.lifting
            block[-checks:] = block[-checks] + np.arange(checks) % self.layers
        return block


def find_circulants(matrix: csr_matrix, lifting: int | None) -> Circulants | None:
    """Those of size `lifting`, which the matrix is known to consist of, or else those of a staircase."""
    if not lifting or matrix.shape[0] % lifting or matrix.shape[1] % lifting:
        return _find_staircase(matrix)
    first_rows = matrix[::lifting]
    block, shift = np.divmod(first_rows.indices, lifting)
    return Circulants(lifting, first_rows.indptr, block, shift)


def _find_staircase(matrix: csr_matrix) -> Circulants | None:
    """Check i holds parity bits i and i - 1, as in DVB: quasi-cyclic once both are dealt out in turn."""
    checks, columns = matrix.shape
    degrees, diagonal = np.diff(matrix.indptr), columns - checks + np.arange(checks)
    if checks >= columns or degrees.min() < 2:
        return None
    ends = matrix.indptr[1:]
    is_staircase = (
        np.array_equal(matrix.indices[ends - 1], diagonal)
        and np.array_equal(matrix.indices[ends[1:] - 2], diagonal[:-1])
        and np.count_nonzero(matrix.indices >= diagonal[0]) == 2 * checks - 1
    )
    common = math.gcd(checks, columns) if is_staircase else 0
    sizes = np.arange(min(common, checks // 3), _SMALLEST_STAIRCASE_LIFTING - 1, -1)
    found = (_deal_out(matrix, size) for size in sizes[common % sizes == 0].tolist())
    return next(filter(None, found), None)


def _deal_out(matrix: csr_matrix, lifting: int) -> Circulants | None:
    checks, columns = matrix.shape
    layers, first_parity = checks // lifting, columns - checks
    degrees = np.diff(matrix.indptr)
    filled = np.concatenate([degrees[:1] + 1, degrees[1:]]).reshape(lifting, layers)
    if np.ptp(filled, axis=0).any():
        return None
    # One check refutes a wrong size at no cost: it is the one a lane before it, moved on by one.
    before, after = (
        matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1] - 2] for row in (1, 1 + layers)
    )
    if not np.array_equal(np.sort(before - before % lifting + (before + 1) % lifting), after):
        return None
    lane, layer = np.divmod(np.repeat(np.arange(checks), degrees), layers)
    block, place = np.divmod(matrix.indices.astype(np.int64), lifting)
    is_parity = matrix.indices >= first_parity
    place[is_parity], parity_block = np.divmod(matrix.indices[is_parity] - first_parity, layers)
    block[is_parity] = first_parity // lifting + parity_block
    diagonals = np.unique(layer * columns + block * lifting + (place - lane) % lifting)
    if len(diagonals) * lifting != matrix.nnz + 1:
        return None
    block, shift = np.divmod(diagonals % columns, lifting)
    return Circulants(lifting, starts(filled[0]), block, shift, True)
