"""Quasi-cyclic codes: a protograph lifted by circulants whose shifts are chosen for girth."""

import itertools

import numpy as np
from scipy import sparse

from reldec_sdr.codes import matrix, triangular
from reldec_sdr.codes.construction.search import Search, reach_for
from reldec_sdr.codes.construction.shift_search import ShiftSearch
from reldec_sdr.codes.quasi_cyclic import expand

# Work is counted in steps through the graph, and not in seconds, so that every machine stops alike.
_USUAL_STEPS = 5 * 10**7  # after which a code that has the girth asked for is good enough
_MOST_STEPS = 3 * 10**8  # after which that girth is given up
_STEPS_OF_A_CALL = 4000  # the interpreter's share of placing one circulant
_USUAL_ATTEMPTS, _PASSES = 4, 8  # fresh starts, and passes over the circulants in each
_PREFERRED_PRELIFTS = range(4, 9)


def default_prelift(base: sparse.csr_matrix, lifting: int) -> int:
    """A first lifting that parts any parallel edges, whose sums of circulants give light codewords."""
    most = int(base.data.max())
    sizes = [size for size in range(most, lifting // most + 1) if lifting % size == 0]
    if most == 1 or not sizes:
        return 1
    return next((size for size in sizes if size in _PREFERRED_PRELIFTS), sizes[0])


class _Lifter:
    """Lifts base matrices, and counts the steps that this takes."""

    def __init__(self, search: Search) -> None:
        self.search, self.steps = search, 0

    def lift(
        self, base: sparse.csr_matrix, size: int, girth: int, label: str
    ) -> tuple[sparse.csr_matrix, int]:
        """The best matrix and its girth: a greedy pass places each shift, and hill climbing moves them."""
        entries = base.tocoo()
        rows, columns = np.repeat([entries.row, entries.col], entries.data, axis=1).astype(np.int64)
        order = np.lexsort((rows, columns, np.bincount(columns)[columns]))  # light columns first
        rows, columns = rows[order], columns[order]
        shifts = ShiftSearch(rows, columns, size, reach_for(2 * len(rows)), girth)
        start, best, best_girth = self.steps, base, 0
        for number in range(_PASSES):
            with self.search.bar(len(rows), "circulant") as edges:
                for edge in edges:
                    shifts.place(edge, self.search.noise(size, label, number, edge))
            self.steps = start + shifts.steps + (number + 1) * len(rows) * (_STEPS_OF_A_CALL + 4 * size)
            H = expand(np.column_stack([rows, columns, shifts.shifts()]), size, base.shape)
            if (found := matrix.girth(H, size) or 2 * H.shape[1] + girth) >= best_girth:
                best, best_girth = H, found
            if self.steps > (_USUAL_STEPS if best_girth >= girth else _MOST_STEPS):
                break
        return best, best_girth


def lift_matrix(
    base: sparse.csr_matrix, lifting: int, prelift: int, search: Search
) -> tuple[sparse.csr_matrix, int]:
    """H, `lifting` times the size of `base`, of circulants of size `lifting` / `prelift`; and its rank.

    Of the attempts that reach the girth asked for, it is the one of highest rank and then of highest girth.
    """
    lifter, best, best_merit, highest_girth = _Lifter(search), None, (0, 0), 0
    for attempt in itertools.count(1):
        inner = base if prelift == 1 else lifter.lift(base, prelift, 4, f"prelift {attempt}")[0]
        H, girth = lifter.lift(inner, lifting // prelift, search.girth, f"lift {attempt}")
        highest_girth = max(highest_girth, girth)
        if girth >= search.girth and (merit := (triangular.rank(H), girth)) > best_merit:
            best, best_merit = H, merit
        if best is not None and (attempt >= _USUAL_ATTEMPTS or lifter.steps > _USUAL_STEPS):
            return best, best_merit[0]
        if lifter.steps > _MOST_STEPS:
            break
    raise ValueError(
        f"girth {search.girth} was not reached: the best of {attempt} attempts has girth {highest_girth}; "
        "try a larger lifting or another seed"
    )
