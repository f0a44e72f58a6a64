"""From a degree distribution to the weight of each column."""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.arguments import require_integer, require_number
from reldec_sdr.codes.limits import MAX_SIDE

Distribution = Mapping[int, float]

_DEFAULT_WEIGHT = 3
_ROUNDING = Fraction(2, 100)  # published shares rarely add up to exactly 1


def column_shares(
    n: int, column_weight: int | None, degrees: Distribution | None, edge_degrees: Distribution | None
) -> dict[int, Fraction]:
    """For each weight, a number in proportion to its columns. Fractions round alike on every machine."""
    if sum(choice is not None for choice in (column_weight, degrees, edge_degrees)) > 1:
        raise ValueError("give only one of column_weight, degrees and edge_degrees")
    if degrees is not None:
        return _checked("degrees", degrees, (1, n))
    if edge_degrees is not None:
        return {weight: share / weight for weight, share in _checked("edge_degrees", edge_degrees).items()}
    if isinstance(column_weight, Mapping):
        raise ValueError("column_weight is one number; give a distribution as degrees")
    weight = _DEFAULT_WEIGHT if column_weight is None else column_weight
    return {require_integer("column_weight", weight, 2, MAX_SIDE): Fraction(1)}


def _checked(name: str, distribution: Distribution, totals: tuple[int, ...] = (1,)) -> dict[int, Fraction]:
    if not isinstance(distribution, Mapping) or not distribution:
        raise ValueError(f"{name} must give each column weight its share, such as {{2: 0.4, 3: 0.4, 8: 0.2}}")
    shares = {
        require_integer(f"a weight in {name}", weight, 1, MAX_SIDE): Fraction(
            require_number(f"a share in {name}", share, 0, MAX_SIDE)
        )
        for weight, share in distribution.items()
    }
    total = sum(shares.values(), Fraction(0))
    if abs(total - 1) > _ROUNDING and total not in totals:
        wanted = " or, as counts, to n = ".join(map(str, totals))
        raise ValueError(f"the shares in {name} add up to {float(total):g}; they must add up to {wanted}")
    return shares


def column_weights(shares: dict[int, Fraction], columns: int) -> NDArray[np.int64]:
    """The weight of each column, rising, apportioned by the largest remainder method."""
    total = sum(shares.values())
    exact = {weight: shares[weight] * columns / total for weight in sorted(shares)}
    counts = {weight: int(count) for weight, count in exact.items()}
    for weight in sorted(exact, key=lambda weight: -(exact[weight] % 1))[: columns - sum(counts.values())]:
        counts[weight] += 1
    return np.repeat(np.array(list(counts), np.int64), list(counts.values()))
