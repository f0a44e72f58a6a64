"""Chooses the points of a search.

It comes down the waterfall a decade at a time, since points with many errors take few frames. Then it
measures above the target, below it and on it. Each step depends on the counts alone, never on the clock.
"""

import math
from collections.abc import Callable

from reldec_sdr.simulation.search.crossing import Count, log_odds, neighbours, share_of_gap

USUAL_FRAME_ERRORS = 30  # about 0.05 dB either way for a code of 1,000 bits
LOWEST_DB = -30.0  # far below any capacity limit
HIGHEST_DB = 100.0  # the simulator's limit; slow fading needs 10 dB a decade
_FIRST_DB = 2.0  # in the waterfall of many codes
_FIRST_FER = 0.3  # near the top of the waterfall, yet on its slope
_BLIND_STEP_DB = 1.0  # while no slope is known
_STEP_GROWTH = 1.6  # after each miss, so that a floor is soon crossed
_DECIMALS = 3  # of a point in dB; the steepest codes fall a decade in 0.02 dB
_ROUGH_ERRORS = 10  # frame errors at a point on the way down
_SIDE = math.log(2.5)  # log odds from the target to the points on either side
_NEAR = math.log(2)  # log odds from its aim within which a point will do
_SLOPE_OVER = math.log(4)  # log odds; over less, a slope is mostly noise
_SPARE_FRAMES = 1.25  # times those that the aim needs
_MOST_TRIES = 20  # points for one aim: enough to cross the range and then halve it ten times
_MISSES_TO_DOUBT = 3  # points in a row that fall on one side of the aim
_LEAST_SHARE = 0.1  # of a gap, by which a point keeps off its ends

# Takes a point in dB, the most frames and the most frame errors.
Measure = Callable[[float, int, int], Count]


def search(measure: Measure, target: float, frame_errors: int) -> list[Count]:
    """The points measured. The last has about `frame_errors` errors, and the two beside it as many in all."""
    steps = _Steps(measure)
    # The error from the curve's bend goes with the side's square, and must shrink as the scatter does.
    side = _SIDE * min(USUAL_FRAME_ERRORS / frame_errors, 1) ** 0.25
    above, below = (1 / (1 + math.exp(-log_odds(target) - shift)) for shift in (side, -side))
    aim = _FIRST_FER
    while aim > 2 * above:
        if not any(_is_near(count, aim, _NEAR) for count in steps.counts) and not steps.visit(
            aim, _ROUGH_ERRORS
        ):
            break
        aim /= 10
    third, near = max(frame_errors // 3, _ROUGH_ERRORS), _NEAR * side / _SIDE
    steps.visit(above, 2 * third, near, lambda count: count.is_surely_above(target))
    steps.visit(below, third, near, lambda count: count.is_surely_below(target))
    steps.visit(target, frame_errors, near)
    return steps.counts


def _is_near(count: Count, aim: float, near: float) -> bool:
    return count.errors > 0 and abs(count.log_odds - log_odds(aim)) < near


class _Steps:
    def __init__(self, measure: Measure) -> None:
        self._measure = measure
        self.counts: list[Count] = []

    def visit(
        self, aim: float, errors: int, near: float = _NEAR, will_do: Callable[[Count], bool] = lambda _: True
    ) -> bool:
        """Measure until a point has a rate near `aim`. False if the range ends before that."""
        for misses in range(_MOST_TRIES):
            db = round(min(max(self._guess(aim, misses), LOWEST_DB), HIGHEST_DB), _DECIMALS)
            # The same point would bring the same frames.
            while any(count.db == db for count in self.counts):
                db = round(db + 10**-_DECIMALS, _DECIMALS)
                if not LOWEST_DB + 10**-_DECIMALS < db <= HIGHEST_DB:
                    return False
            count = self._measure(db, math.ceil(_SPARE_FRAMES * errors / aim), errors)
            self.counts.append(count)
            if _is_near(count, aim, near) and will_do(count):
                break
        return True

    def _guess(self, aim: float, misses: int) -> float:
        above, below = neighbours(self.counts, aim)
        stretch = _STEP_GROWTH**misses
        if not above:
            return min(self.counts).db - _BLIND_STEP_DB * stretch if self.counts else _FIRST_DB
        last = above[-1]
        if below is not None:
            # A fluke at one end of the gap would trap the search, so that end is measured again.
            sides = {count.errors > aim * count.frames for count in self.counts[-_MISSES_TO_DOUBT:]}
            if misses % (_MISSES_TO_DOUBT + 1) == _MISSES_TO_DOUBT and len(sides) == 1:
                return below.db + 10**-_DECIMALS if sides.pop() else last.db - 10**-_DECIMALS
            share = min(max(share_of_gap(last, below, aim), _LEAST_SHARE), 1 - _LEAST_SHARE)
            return last.db + share * (below.db - last.db)
        step = _BLIND_STEP_DB
        if higher := [count for count in above if count.log_odds > last.log_odds + _SLOPE_OVER]:
            slope = (higher[-1].log_odds - last.log_odds) / (last.db - higher[-1].db)
            step = max(last.log_odds - log_odds(aim), _NEAR / 2) / slope
        # Pooled points lie at their mean, which would hold the search back on a floor.
        furthest = max(count.db for count in self.counts if count.errors)
        return (furthest if misses else last.db) + step * stretch
