"""The symbols' clock, from the ripple that they leave in the power. It needs no carrier and no decisions."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from reldec_sdr.kernels.demodulation import TIMING_BLOCK

MOST_CLOCK_OFFSET = 5e-4

# Variances: of a header's place as a search finds it, in symbols, and of an unknown clock.
_PLACE_VARIANCE, _CLOCK_VARIANCE = 0.2**2, (MOST_CLOCK_OFFSET / 3) ** 2
# What each gains in a symbol.
_PLACE_WANDER, _CLOCK_WANDER = 3e-10, 3e-19
_SEARCH_SIZE = 4096
_MOST_SURPRISE = 25


def quiet_shares(power: NDArray[np.float32], loud: float) -> NDArray[np.float32]:
    """1 for the blocks under `loud` times the median power, and falling quickly for those in a burst."""
    some = np.sort(power[:: 1 + len(power) // 128])
    limit = np.float32(loud * some[len(some) // 2] + 1e-20)
    return np.square(limit / np.maximum(power, limit))


class SymbolClock:
    """A Kalman filter of the next frame's `start` and of the symbols' `period`, both in nominal symbols."""

    def __init__(self, start: float) -> None:
        self.start, self.period = start, 1.0
        self._forget()

    def _forget(self) -> None:
        self._start_variance, self._covariance, self._period_variance = _PLACE_VARIANCE, 0.0, _CLOCK_VARIANCE

    def fit(self, blocks: NDArray[np.float32], first: float) -> None:
        """Learn from `SymbolKernel.time` over the frame, filtered from the time `first` on."""
        ripple = (blocks[:, 0] + 1j * blocks[:, 1]) * quiet_shares(blocks[:, 2], 1.4)
        times = (np.arange(len(ripple)) + 0.5) * TIMING_BLOCK - (self.start - first)
        spread = self._start_variance + self._period_variance * times[-1] ** 2
        if spread > 0.1**2 or not self._refine(ripple, times, first):
            self._search(ripple, times, first)
            self._refine(ripple, times, first)

    def advance(self, symbols: int) -> None:
        self.start += symbols * self.period
        self._start_variance += symbols * (
            2 * self._covariance + symbols * self._period_variance + _PLACE_WANDER
        )
        self._covariance += symbols * self._period_variance
        self._period_variance += symbols * _CLOCK_WANDER

    def _turned(
        self, ripple: NDArray[np.complex64], times: NDArray[np.float64], first: float
    ) -> NDArray[np.complex128]:
        return ripple * np.exp(-2j * np.pi * (self.start - first + (self.period - 1) * times))

    def _search(self, ripple: NDArray[np.complex64], times: NDArray[np.float64], first: float) -> None:
        self._forget()
        reach = int(MOST_CLOCK_OFFSET * TIMING_BLOCK * _SEARCH_SIZE)
        bins = np.arange(-reach, reach + 1)
        offsets = bins / (TIMING_BLOCK * _SEARCH_SIZE)
        match = np.abs(fft.fft(ripple, _SEARCH_SIZE)[bins]) ** 2 / (np.sum(np.abs(ripple) ** 2) + 1e-30)
        self.period = 1 + float(offsets[np.argmax(match - offsets**2 / (2 * _CLOCK_VARIANCE))])
        self.start += float(np.angle(self._turned(ripple, times, first).sum())) / (2 * np.pi)

    def _refine(self, ripple: NDArray[np.complex64], times: NDArray[np.float64], first: float) -> bool:
        """False, and no change, if the ripple is not where the clock expects it."""
        turned, count = self._turned(ripple, times, first), len(ripple)
        slope, errors = 2 * np.pi * float(turned.real.sum()) / count, turned.imag
        squares = float((errors * errors).sum())
        if not (slope > 0 and 0 < squares < math.inf):
            return False
        weight, middle = count * slope**2 / squares, float(times[0] + times[-1]) / 2
        pull = weight / slope * float(errors.sum()), weight / slope * float((errors * times).sum())
        determinant = self._start_variance * self._period_variance - self._covariance**2
        prior = np.array([self._period_variance, -self._covariance, self._start_variance]) / determinant
        moments = count * np.array([1, middle, middle**2 + (count**2 - 1) * TIMING_BLOCK**2 / 12])
        a, b, c = (prior + weight * moments).tolist()
        determinant = a * c - b * b
        later, longer = (c * pull[0] - b * pull[1]) / determinant, (a * pull[1] - b * pull[0]) / determinant
        surprise = prior[0] * later**2 + 2 * prior[1] * later * longer + prior[2] * longer**2
        if surprise > _MOST_SURPRISE or abs(later) + abs(longer) * times[-1] > 0.3:
            return False
        self.start += later
        self.period = min(max(self.period + longer, 1 - MOST_CLOCK_OFFSET), 1 + MOST_CLOCK_OFFSET)
        self._start_variance, self._covariance, self._period_variance = (
            c / determinant,
            -b / determinant,
            a / determinant,
        )
        return True
