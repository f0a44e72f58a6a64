"""Proofs that a request cannot be met. Each raises a ValueError with its reason."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

MAX_COLUMNS, MAX_ONES = 2**17, 2**20
"""Of a code that is made. Beyond them it would take many minutes."""


def require_within_limits(columns: int, ones: int = 0) -> None:
    for count, limit, unit in ((columns, MAX_COLUMNS, "columns"), (ones, MAX_ONES, "ones")):
        if count > limit:
            raise ValueError(f"a matrix with {count:,} {unit} is too large to make; the limit is {limit:,}")


def require_distinct_columns(weights: NDArray[np.int64], checks: int) -> None:
    """Two equal columns make a codeword of weight 2."""
    for weight, count in enumerate(np.bincount(weights).tolist()):
        # Past a few ones and zeros the choices are beyond any length, and slow to count.
        if count and count > (choices := math.comb(checks, min(weight, checks - weight, 20))):
            raise ValueError(
                f"{checks} checks allow only {choices} different columns of weight {weight}, not {count}, "
                "so the code could not correct even one error; lower k, or choose other weights"
            )


def require_girth_possible(weights: NDArray[np.int64], checks: int, girth: int) -> None:
    """The Moore bound (Hoory, 2002): without shorter cycles, the nodes near an edge are all different."""
    weights = weights[weights > 1]
    remedy = "lower the girth, the weights or the rate, or make the code longer"
    if girth > 4 and (pairs := int((weights * (weights - 1) // 2).sum())) > math.comb(checks, 2):
        raise ValueError(
            f"girth {girth} is impossible: without cycles of length 4 the columns take {pairs:,} different "
            f"pairs of checks, and {checks} checks have only {math.comb(checks, 2):,}; {remedy}"
        )
    edges, columns = int(weights.sum()), len(weights)
    if girth <= 4 or edges < 2 * checks:
        return
    onward_column, onward_check = edges / columns - 1, edges / checks - 1
    for count, unit, first, second in (
        (checks, "checks", onward_column, onward_check),
        (columns, "columns", onward_check, onward_column),
    ):
        least = sum(first ** ((level + 1) // 2) * second ** (level // 2) for level in range(girth // 2))
        if least > count + 1e-6:
            raise ValueError(
                f"girth {girth} is impossible: with these weights and this rate it takes at least "
                f"{math.ceil(least):,} {unit}, and the code has {count:,}; {remedy}"
            )


def require_lifting_possible(base: sparse.csr_matrix, lifting: int, prelift: int, girth: int) -> None:
    """The limits that circulants set (Fossorier, 2004; Smarandache and Vontobel, 2012)."""
    most = int(base.data.max())
    if most > lifting:
        raise ValueError(f"the protograph has {most} parallel edges, so the lifting must be at least {most}")
    if girth <= 4:
        return
    paths = sparse.triu(base @ base.T, 1).max()
    if paths > lifting:
        raise ValueError(
            f"girth {girth} is impossible: two rows of the protograph are joined in {paths} ways, "
            f"so the lifting must be at least {paths}, not {lifting}"
        )
    if prelift > 1:
        return
    joined, doubled = base.sign().astype(np.int64), base == 2
    # Two rows that share two columns form a 4-cycle of the protograph.
    shared = joined @ joined.T
    partners = sparse.triu(shared > 1, 1) + sparse.tril(shared > 1, -1)
    for applies, limit, cause in (
        (most >= 3, 6, "three parallel edges"),
        (max(doubled.sum(0).max(), doubled.sum(1).max()) > 1, 8, "two double edges in one row or column"),
        (doubled.multiply(partners @ joined).sum() > 0, 10, "a double edge on a cycle of length 4"),
        (paths >= 3, 12, "two rows that share three columns"),
    ):
        if applies and girth > limit:
            raise ValueError(
                f"girth {girth} is impossible: circulants on a protograph with {cause} always leave a "
                f"cycle of length {limit}; a prelift above 1 that divides the lifting removes that limit"
            )
