"""Square-law (Oerder-Meyr) timing recovery. It needs no carrier and no decisions."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from reldec_sdr.dvb.statistics import quiet_shares, ripple_sums
from reldec_sdr.kernels.signal.demodulation import TIMING_BLOCK

MOST_CLOCK_OFFSET = 5e-4  # 500 ppm, several times a cheap crystal's error

_PLACE_VARIANCE = 0.2**2  # symbols^2, of a header that a search finds in steps of half a symbol
_CLOCK_VARIANCE = (MOST_CLOCK_OFFSET / 3) ** 2  # of an unknown period
_PLACE_WANDER = 3e-10  # process noise a symbol: 0.003 symbols of jitter over the longest frame
_CLOCK_WANDER = 3e-19  # process noise a symbol: 0.1 ppm over the longest frame
_SEARCH_SIZE = 4096  # points of the FFT over the blocks: steps of 2 ppm
_MOST_SURPRISE = 25  # chi-squared of a correction, with 2 degrees of freedom: 4e-6 a frame by chance
_MOST_DOUBT = 0.1  # symbols of standard deviation at a frame's end, past which the clock is searched for
_MOST_CORRECTION = 0.3  # symbols; the timing error's sine is far from linear by then
_BURST_POWER = 1.4  # over the median block's: 4.5 standard deviations of a block of noise

_Floats = NDArray[np.float32]


class SymbolClock:
    """A Kalman filter of the next frame's `start` and of the symbols' `period`, both in nominal symbols."""

    def __init__(self, start: float) -> None:
        self.start, self.period = start, 1.0
        self._forget()

    def _forget(self) -> None:
        self._start_variance, self._covariance, self._period_variance = _PLACE_VARIANCE, 0.0, _CLOCK_VARIANCE

    def fit(self, blocks: NDArray[np.float32], first: float) -> None:
        """Learn from `SymbolKernel.time` over the frame, filtered from the time `first` on."""
        shares, _, _ = quiet_shares(blocks[:, 2], _BURST_POWER)
        spread = self._start_variance + self._period_variance * (len(blocks) * TIMING_BLOCK) ** 2
        if spread > _MOST_DOUBT**2 or not self._refine(blocks, shares, first):
            self._search(blocks, shares, first)
            self._refine(blocks, shares, first)

    def latest_end(self, symbols: int) -> float:
        return self.start + symbols * (1 + MOST_CLOCK_OFFSET)

    def advance(self, symbols: int) -> None:
        self.start += symbols * self.period
        growth = 2 * self._covariance + symbols * self._period_variance + _PLACE_WANDER
        self._start_variance += symbols * growth
        self._covariance += symbols * self._period_variance
        self._period_variance += symbols * _CLOCK_WANDER

    def _sums(self, blocks: _Floats, shares: _Floats, first: float) -> tuple[float, float, float, float]:
        """`ripple_sums` of the power's line at the symbol rate, less the phase that the clock expects."""
        offset, slip = self.start - first, self.period - 1
        return ripple_sums(blocks, shares, offset + slip * (TIMING_BLOCK / 2 - offset), slip * TIMING_BLOCK)

    def _search(self, blocks: _Floats, shares: _Floats, first: float) -> None:
        self._forget()
        ripple = (blocks[:, 0] + 1j * blocks[:, 1]) * shares.astype(np.float64)
        reach = int(MOST_CLOCK_OFFSET * TIMING_BLOCK * _SEARCH_SIZE)
        bins = np.arange(-reach, reach + 1)
        offsets = bins / (TIMING_BLOCK * _SEARCH_SIZE)
        match = np.abs(fft.fft(ripple, _SEARCH_SIZE)[bins]) ** 2 / (np.sum(np.abs(ripple) ** 2) + 1e-30)
        self.period = 1 + float(offsets[np.argmax(match - offsets**2 / (2 * _CLOCK_VARIANCE))])
        along, across, _, _ = self._sums(blocks, shares, first)
        if math.isfinite(along + across):
            self.start += math.atan2(across, along) / (2 * math.pi)

    def _refine(self, blocks: _Floats, shares: _Floats, first: float) -> bool:
        """The Kalman update, in information form. False, and no change, if the measurement is an outlier."""
        along, across, squares, moment = self._sums(blocks, shares, first)
        if not (along > 0 and 0 < squares < math.inf):
            return False
        count, earliest = len(blocks), TIMING_BLOCK / 2 - (self.start - first)
        slope, middle = 2 * math.pi * along / count, earliest + (count - 1) * TIMING_BLOCK / 2
        weight = (count * slope) ** 2 / squares
        gain = weight / (count * slope)
        pull = gain * across, gain * (across * earliest + moment * TIMING_BLOCK)
        determinant = self._start_variance * self._period_variance - self._covariance**2
        prior = [x / determinant for x in (self._period_variance, -self._covariance, self._start_variance)]
        a, b = prior[0] + weight, prior[1] + weight * middle
        c = prior[2] + weight * (middle**2 + (count**2 - 1) * TIMING_BLOCK**2 / 12)
        determinant = a * c - b * b
        later, longer = (c * pull[0] - b * pull[1]) / determinant, (a * pull[1] - b * pull[0]) / determinant
        surprise = prior[0] * later**2 + 2 * prior[1] * later * longer + prior[2] * longer**2
        if surprise > _MOST_SURPRISE or abs(later) + abs(longer) * 2 * middle > _MOST_CORRECTION:
            return False
        self.start += later
        self.period = min(max(self.period + longer, 1 - MOST_CLOCK_OFFSET), 1 + MOST_CLOCK_OFFSET)
        self._start_variance, self._covariance, self._period_variance = (x / determinant for x in (c, -b, a))
        return True
