"""Where measured frame error rates cross a target, with a 95% interval.

Rates are handled as log odds, in which a short stretch of a waterfall is nearly straight.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reldec_sdr.simulation.results.counts import clopper_pearson

# Log odds from the target. The second is for points so precise that they show the bend over the first.
_FITTED_WITHIN = np.log([6, 2.25])
_DEVIANCE_OF_INTERVAL = 5.0  # chi-squared at 97.5%, not 95%: the rest allows for the bend
_LEAST_CHANCE_OF_FIT = 0.05  # of so large a deviance, if the points did lie on a line
_CROSSINGS_TRIED = 601  # across the fitted points
_DROPS_TRIED = np.geomspace(0.1, 30, 120)  # log odds across the fitted points


class Count(NamedTuple):
    db: float
    frames: int
    errors: int

    @property
    def log_odds(self) -> float:
        """Half a frame on each side keeps it finite."""
        return math.log((self.errors + 0.5) / (self.frames - self.errors + 0.5))

    def is_surely_above(self, fer: float) -> bool:
        return clopper_pearson(self.errors, self.frames)[0] > fer

    def is_surely_below(self, fer: float) -> bool:
        return clopper_pearson(self.errors, self.frames)[1] < fer


class Crossing(NamedTuple):
    """In dB. What the counts do not bound is infinite."""

    db: float
    low: float
    high: float


def log_odds(fer: float) -> float:
    return math.log(fer / (1 - fer))


def neighbours(counts: Sequence[Count], fer: float) -> tuple[list[Count], Count | None]:
    """The points above `fer` in order, and the first below it, after pooling any whose rate rises."""
    curve: list[Count] = []
    for count in sorted(counts):
        if not count.errors and count.frames * fer < 1:
            continue  # too short to tell
        is_last = count.is_surely_below(fer)  # a mismatched demapper can get worse again beyond it
        pool = count
        while curve and pool.errors * curve[-1].frames > curve[-1].errors * pool.frames:
            before = curve.pop()
            frames = before.frames + pool.frames
            db = (before.db * before.frames + pool.db * pool.frames) / frames
            pool = Count(db, frames, before.errors + pool.errors)
        curve.append(pool)
        if is_last:
            break
    above = [count for count in curve if count.errors > fer * count.frames]
    return above, curve[len(above)] if len(above) < len(curve) else None


def share_of_gap(above: Count, below: Count, fer: float) -> float:
    """How far from one point to the other the rate is `fer`."""
    drop = above.log_odds - below.log_odds
    if not below.errors or drop <= 0:
        return 0.5
    return min(max((above.log_odds - log_odds(fer)) / drop, 0), 1)


def bracket(counts: Sequence[Count], fer: float) -> tuple[float, float]:
    """The nearest points that are surely on either side. This assumes nothing of the curve's shape."""
    high = min((count.db for count in counts if count.is_surely_below(fer)), default=math.inf)
    lows = [count.db for count in counts if count.db < high and count.is_surely_above(fer)]
    return max(lows, default=-math.inf), high


def crossing(counts: Sequence[Count], fer: float) -> Crossing:
    """From a line through the points near `fer`; or, where none fits, as at a floor, from the bracket."""
    low, high = bracket(counts, fer)
    for reach in _FITTED_WITHIN:
        near = [c.db for c in counts if c.errors and abs(c.log_odds - log_odds(fer)) < reach]
        if not near or low < min(near) or max(near) < high:
            break
        if fitted := _fit([count for count in counts if min(near) <= count.db <= max(near)], fer):
            return fitted
    above, below = neighbours(counts, fer)
    if below is None or not above:
        return Crossing(math.inf if above else -math.inf, low, high)
    db = above[-1].db + share_of_gap(above[-1], below, fer) * (below.db - above[-1].db)
    return Crossing(min(max(db, low), high), low, high)


def _fit(counts: Sequence[Count], fer: float) -> Crossing | None:
    """Logistic regression, with the profile likelihood's interval. None if a line does not hold."""
    from scipy.special import chdtrc, xlogy

    db, frames, errors = np.array(counts, float).T
    crossings = np.linspace(db.min(), db.max(), _CROSSINGS_TRIED)
    slopes = _DROPS_TRIED / np.ptp(db)
    odds = log_odds(fer) - slopes[:, None, None] * (db - crossings[:, None])  # (slopes, crossings, points)
    likelihood = (errors * odds - frames * np.logaddexp(0, odds)).sum(axis=2).max(axis=0)
    perfect = (xlogy(errors, errors / frames) + xlogy(frames - errors, 1 - errors / frames)).sum()
    deviance = 2 * (perfect - likelihood)
    if len(counts) < 3 or chdtrc(len(counts) - 2, max(deviance.min(), 0)) < _LEAST_CHANCE_OF_FIT:
        return None
    inside = np.flatnonzero(deviance <= deviance.min() + _DEVIANCE_OF_INTERVAL)
    if inside[0] == 0 or inside[-1] == len(crossings) - 1:
        return None
    return Crossing(*crossings[[deviance.argmin(), inside[0] - 1, inside[-1] + 1]].tolist())
