"""`make_code`: checks a request, and hands it to the construction that suits it."""

import warnings
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.arguments import require_integer
from reldec_sdr.codes.code import Code
from reldec_sdr.codes.construction import bounds
from reldec_sdr.codes.construction.degrees import Distribution, column_shares, column_weights
from reldec_sdr.codes.construction.lifting import default_prelift, lift_matrix
from reldec_sdr.codes.construction.peg import grow_matrix, grow_protograph
from reldec_sdr.codes.construction.search import Search
from reldec_sdr.codes.files.protograph import Protograph, as_protograph
from reldec_sdr.codes.positions import Positions, as_positions
from reldec_sdr.codes.quasi_cyclic import has_sums_of_circulants

_MAX_GIRTH = 40


def make_code(
    n: int | None = None,
    k: int | None = None,
    column_weight: int | None = None,
    seed: int = 0,
    *,
    degrees: Distribution | None = None,
    edge_degrees: Distribution | None = None,
    girth: int | None = None,
    lifting: int | None = None,
    protograph: Any = None,
    punctured_blocks: Positions = (),
    prelift: int | None = None,
    name: str | None = None,
    progress: bool = False,
) -> Code:
    """A new code that sends `n` bits for `k` information bits. A seed gives the same code on every machine.

    It is made by progressive edge growth or, with `lifting` or `protograph`, is quasi-cyclic.

    Args:
        column_weight: the checks that each bit is in; 3 by default.
        degrees: or each weight's share of the columns, or their count: {2: 0.4, 3: 0.4, 8: 0.2}.
        edge_degrees: or each weight's share of the edges, as papers give it: {i: lambda_i}.
        girth: refuse a code whose shortest cycle is shorter. Without it, the best found is returned.
        lifting: Z, the copies of a protograph, which is grown from n, k and the weights unless it is given.
        protograph: a matrix of the edges between each check and column, or its file. Needs `lifting` or `n`.
        punctured_blocks: columns of the protograph (from 0) that are not sent.
        prelift: a first lifting by this divisor of `lifting`, which leaves circulants that much smaller.
            By default it is 1, or about 4 for a protograph with parallel edges.
        progress: show a progress bar on a terminal.
    """
    girth_asked = 4 if girth is None else require_integer("girth", girth, 4, _MAX_GIRTH)
    if girth_asked % 2:
        raise ValueError(f"girth {girth} is impossible: every cycle of a parity-check matrix has even length")
    search = Search(require_integer("seed", seed, 0), girth_asked, progress)
    n = None if n is None else require_integer("n", n, 2)
    k = None if k is None else require_integer("k", k, 1)
    lifting = None if lifting is None else require_integer("lifting", lifting, 1)
    if protograph is not None:
        if any(choice is not None for choice in (column_weight, degrees, edge_degrees)):
            raise ValueError("a protograph sets the weights; leave out column_weight and the degrees")
        graph = as_protograph(protograph, punctured_blocks)
        code = _lifted(graph, _lifting_of(graph, n, k, lifting), prelift, search, name)
    else:
        n, k = _require_sizes(n, k)
        punctured = as_positions("punctured_blocks", punctured_blocks, n)
        if len(punctured) or (prelift is not None and lifting is None):
            raise ValueError("punctured_blocks and prelift describe a protograph, and none is given")
        shares = column_shares(n, column_weight, degrees, edge_degrees)
        if lifting is None or lifting == 1:
            code = _grown(column_weights(shares, n), k, search, name)
        else:
            code = _lifted(_grown_protograph(shares, n, k, lifting, search), lifting, prelift, search, name)
    accepts_sums = prelift is not None or protograph is None
    for flaw in _flaws(code, k, accepts_any_girth=girth is not None, accepts_sums=accepts_sums):
        warnings.warn(flaw, stacklevel=2)
    return code


def _require_sizes(n: int | None, k: int | None) -> tuple[int, int]:
    if n is None or k is None:
        raise ValueError("a code needs n, the bits sent, and k, the information bits; or else a protograph")
    if k >= n:
        raise ValueError(f"k = {k} leaves no parity bits in n = {n}; n, the bits sent, comes first")
    bounds.require_within_limits(n)
    return n, k


def _require_weights_fit(weights: NDArray[np.int64], checks: int, remedy: str) -> None:
    if weights.max() > checks:
        raise ValueError(f"a column cannot have weight {weights.max()} among {checks} checks; {remedy}")
    if (ones := weights.sum()) < 2 * checks:
        raise ValueError(f"these weights give {ones} ones, too few for two in each of {checks} checks")


def _grown(weights: NDArray[np.int64], k: int, search: Search, name: str | None) -> Code:
    n = len(weights)
    # Where every weight is even the checks add up to 0, so one more makes up for it.
    checks = n - k if (weights % 2).any() else n - k + 1
    _require_weights_fit(weights, checks, "lower the weight or k")
    bounds.require_within_limits(n, int(weights.sum()))
    bounds.require_distinct_columns(weights, checks)
    bounds.require_girth_possible(weights, checks, search.girth)
    return Code(grow_matrix(weights, checks, n - k, search), name=name or f"peg-{n}-{k}")


def _grown_protograph(
    shares: dict[int, Fraction], n: int, k: int, lifting: int, search: Search
) -> Protograph:
    if n % lifting or k % lifting:
        raise ValueError(f"the lifting {lifting} must divide both n = {n} and k = {k}")
    weights, checks = column_weights(shares, n // lifting), (n - k) // lifting
    _require_weights_fit(weights, checks, f"a lifting of {lifting} leaves no more block rows, so lower it")
    bounds.require_within_limits(n, int(weights.sum()) * lifting)
    return Protograph(grow_protograph(weights, checks, search.seed).astype(np.int64), np.zeros(0, np.int32))


def _lifting_of(graph: Protograph, n: int | None, k: int | None, lifting: int | None) -> int:
    checks, columns = graph.edges.shape
    sent = columns - len(graph.punctured)
    if lifting is None:
        if n is None:
            raise ValueError("a protograph needs the lifting, or n, the bits sent")
        if n % sent:
            raise ValueError(
                f"the protograph sends {sent} columns, so n must be a multiple of {sent}, not {n}"
            )
        lifting = n // sent
    for size, given, made in (("n", n, sent * lifting), ("k", k, (columns - checks) * lifting)):
        if given not in (None, made):
            raise ValueError(f"the protograph lifted by {lifting} has {size} = {made}, not {given}")
    return lifting


def _lifted(graph: Protograph, lifting: int, prelift: int | None, search: Search, name: str | None) -> Code:
    base = graph.edges
    checks, columns = base.shape
    bounds.require_within_limits(columns * lifting, int(base.sum()) * lifting)
    prelift = default_prelift(base, lifting) if prelift is None else require_integer("prelift", prelift, 1)
    bounds.require_lifting_possible(base, lifting, prelift, search.girth)
    if lifting % prelift or 1 < prelift < base.data.max():
        raise ValueError(
            f"prelift must divide the lifting {lifting}, and be 1 or at least the {base.data.max()} "
            f"parallel edges of the protograph; {prelift} does not"
        )
    weights = np.repeat(np.asarray(base.sum(axis=0)).ravel(), lifting)
    bounds.require_distinct_columns(weights, checks * lifting)
    bounds.require_girth_possible(weights, checks * lifting, search.girth)
    H, rank = lift_matrix(base, lifting, prelift, search)
    punctured = (graph.punctured[:, None] * lifting + np.arange(lifting)).ravel()
    name = name or f"qc-{H.shape[1] - len(punctured)}-{H.shape[1] - rank}"
    return Code(H, name=name, punctured=punctured, lifting=lifting // prelift)


def _flaws(code: Code, k: int | None, accepts_any_girth: bool, accepts_sums: bool) -> list[str]:
    flaws = []
    if k not in (None, code.k):
        flaws.append(
            f"k is {code.k}, not {k}, because some checks are sums of others, as they are with even "
            f"weights or few block rows; shorten the code by {code.k - (k or 0)} bits if k must be exact"
        )
    if code.girth == 4 and not accepts_any_girth:
        flaws.append(
            "the code has cycles of length 4, which cost errors; a longer code, a lower rate or lower "
            "weights would avoid them"
        )
    if not accepts_sums and code.lifting and has_sums_of_circulants(code.H, code.lifting):
        flaws.append(
            "the lifting has no small divisor to part the protograph's parallel edges, so the code has light "
            "codewords and its error rate levels off early; choose a multiple of 4"
        )
    weights = code.H.getnnz(axis=0)
    if (count := np.count_nonzero(weights == 2)) > code.checks:
        flaws.append(
            f"the {count} columns of weight 2 outnumber the checks, so they form light codewords "
            f"and the error rate levels off early; keep them below {code.checks}"
        )
    return flaws
