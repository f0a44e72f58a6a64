"""Counting the frames that were never found, from the spacing of those that were."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.kernels.signal.front_end import MARGIN, RATE

_ROOM_FOR_A_FRAME = 1.9  # frame lengths: frames that start closer together are back to back
_ON_TIME = 0.5  # symbols by which a frame may miss its place in a run; a new burst is so near by rare chance
_TIMING_ERROR = 0.05  # symbols, in the distance between two frames
_MOST_UNJUDGED = 16  # breaks that wait for the period to be known well enough
_PULSE_REACH = 4  # symbols, within which a frame's pulses and echoes are heard beside it
_LEAST_REMNANT = 8  # symbols' worth of energy; the pulses of the frames around leave far less
_REMNANT_DEVIATIONS = 5  # of the noise's energy, which passes that in under 1 break of 10,000
_LONGEST_CUT = 3  # periods: lost samples leave parts of at most two frames between two whole ones


class MissingFrames:
    """A break in a run of back-to-back frames is a loss if the run goes on in step, as after a fade, or if a
    part of a frame is left in it, as after lost samples. Any other break is silence between bursts.

    Args:
        symbols: the length of a frame.
        oversample: as `FrameFinder.oversample`. It must reach back one frame before those noted.

    Attributes:
        count: frames missing so far. Lost samples take their time with them, so they count for at least one.
    """

    def __init__(self, symbols: int, oversample: Callable[[NDArray[Any]], NDArray[np.complex64]]) -> None:
        self._length, self._oversample, self.count = symbols, oversample, 0
        self._last_start = self._last_step = self._period = np.nan  # in symbols
        self._steps = 0  # over which the period is the mean
        self._breaks: deque[tuple[float, bool]] = deque(maxlen=_MOST_UNJUDGED)

    def note(self, fixes: NDArray[Any]) -> None:
        """Take the records of the next frames found."""
        for row, start in enumerate((fixes["start"] / RATE).tolist()):
            distance, self._last_start = start - self._last_start, start
            if abs(distance - self._period) < _ON_TIME:
                self._steps += 1
                self._period += (distance - self._period) / self._steps
            elif abs(distance - self._last_step) < _ON_TIME:
                self._period, self._steps = (distance + self._last_step) / 2, 2
            elif distance > self._length:
                self._breaks.append((distance, self._follows_a_remnant(fixes[row : row + 1], distance)))
            if self._length / _ROOM_FOR_A_FRAME < distance < self._length * _ROOM_FOR_A_FRAME:
                self._last_step = distance
            if self._breaks and self._steps:
                self._judge_breaks()

    def _judge_breaks(self) -> None:
        for _ in range(len(self._breaks)):
            distance, has_remnant = self._breaks.popleft()
            periods = round(distance / self._period)
            doubt = periods * _TIMING_ERROR / self._steps
            if doubt > _ON_TIME:
                self._breaks.append((distance, has_remnant))
            elif abs(distance - periods * self._period) < _ON_TIME + doubt:
                self.count += max(0, periods - 1)
            elif has_remnant and self._period < distance < _LONGEST_CUT * self._period:
                self.count += int(distance / self._period)

    def _follows_a_remnant(self, fix: NDArray[Any], distance: float) -> bool:
        """Energy detection, between this frame and the one that started `distance` symbols before."""
        count = int(min(distance - self._length, self._length)) - 2 * _PULSE_REACH
        if count < _LEAST_REMNANT:
            return False
        before = fix.copy()
        before["start"] -= RATE * self._length
        before["drift"] = 0
        symbols = self._oversample(before)[0, : -2 * (MARGIN + _PULSE_REACH) : 2][-count:]
        noise = float(fix["noise"][0])
        excess = float(np.sum(np.abs(symbols.astype(np.complex128)) ** 2)) - count * noise
        return bool(excess > _LEAST_REMNANT + _REMNANT_DEVIATIONS * noise * count**0.5)
