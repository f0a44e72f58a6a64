"""Codes by progressive edge growth (PEG): several attempts, of which the best is kept."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from reldec_sdr.codes import matrix, triangular
from reldec_sdr.codes.construction.edge_growth import EdgeGrowth
from reldec_sdr.codes.construction.search import Search, reach_for

# An attempt costs about the square of the edges, so short codes get more of them.
_USUAL_WORK = 4 * 10**7  # edges squared, spent on finding a better code than the first
_MOST_WORK = 5 * 10**8  # edges squared, spent on finding any that has the girth and the rank
_USUAL_ATTEMPTS, _MOST_ATTEMPTS = 16, 400  # the same two limits, for the shortest codes


def _grow(weights: NDArray[np.int64], checks: int, search: Search, attempt: int) -> sparse.csr_matrix | None:
    """The matrix, heaviest columns first, or None if it would have a cycle that is too short."""
    edges = int(weights.sum())
    noise = search.noise(edges + checks, "growth", attempt)
    growth = EdgeGrowth(weights, checks, noise, reach_for(edges), search.girth)
    with search.bar(len(weights), "column") as columns:
        if not all(map(growth.connect, columns)):
            return None
    reversed_columns = np.repeat(np.arange(len(weights))[::-1], weights)
    return matrix.from_ones(growth.rows(), reversed_columns, (checks, len(weights)))


def _attempts(weights: NDArray[np.int64], checks: int, search: Search) -> Iterator[sparse.csr_matrix | None]:
    count = np.clip(_MOST_WORK // int(weights.sum()) ** 2, 2, _MOST_ATTEMPTS)
    return (_grow(weights, checks, search, attempt) for attempt in range(count))


def _merit(H: sparse.csr_matrix) -> tuple[float, int]:
    """Its girth, and how many different columns it has."""
    girth = matrix.girth(H, None) or np.inf
    if girth > 4:
        return girth, H.shape[1]
    by_column = H.tocsc()
    return girth, len({rows.tobytes() for rows in np.split(by_column.indices, by_column.indptr[1:-1])})


def grow_matrix(weights: NDArray[np.int64], checks: int, rank: int, search: Search) -> sparse.csr_matrix:
    """H of this rank for rising `weights`, with its information bits in the first columns."""
    usual = min(_USUAL_WORK // int(weights.sum()) ** 2, _USUAL_ATTEMPTS)
    best, best_merit, has_girth = None, (0.0, 0), False
    for attempt, H in enumerate(_attempts(weights, checks, search), 1):
        has_girth |= H is not None
        if H is not None and (merit := _merit(H)) > best_merit:
            columns = np.arange(H.shape[1])
            parity = np.sort(triangular.solve_for_first_basis(H, columns[::-1]).unknown)
            if len(parity) == rank:
                best, best_merit = H[:, np.concatenate([np.setdiff1d(columns, parity), parity])], merit
        if best is not None and attempt >= usual:
            break
    if best is not None:
        return best
    if has_girth:
        raise ValueError(
            f"{attempt} attempts with these weights all gave dependent checks, and so too large a k; "
            "try another seed, or more columns of odd weight"
        )
    raise ValueError(
        f"girth {search.girth} was not reached in {attempt} attempts; lower it, the weights or the rate, "
        "or make the code longer. Without a girth you get the best that is found"
    )


def grow_protograph(weights: NDArray[np.int64], checks: int, seed: int) -> sparse.csr_matrix:
    """A base matrix for rising `weights`: of full rank if one is found, as its liftings then usually are."""
    attempts = (H for H in _attempts(weights, checks, Search(seed, 4)) if H is not None)
    first = next(attempts)
    if not (weights % 2).any() or triangular.rank(first) == checks:
        return first
    return next((H for H in islice(attempts, _USUAL_ATTEMPTS) if triangular.rank(H) == checks), first)
