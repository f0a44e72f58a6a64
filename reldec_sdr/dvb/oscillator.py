"""What decoded frames teach about the carrier: its frequency, its drift, and how far its phase walks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from reldec_sdr.kernels.signal.demodulation import PHASE_BLOCK

# A walk is the variance of Wiener phase noise, in square radians a symbol.
STEADY = 1e-10  # 0.1 degrees over the longest frame
_WALKS = np.geomspace(STEADY, 1e-3, 22, dtype=np.float32)  # the candidates, three a decade
_MOST_SEARCH_WALK = 5e-4  # about the widest step that the kernel's ring of phases takes
_LEEWAY = 0.05  # square radians over a frame, by which a carrier may stray from its model without warning
_SLOWEST_MODES = 96  # terms of the sine transform; the faster ones hold mostly noise
_MEMORY = 0.8  # the weight left to earlier frames, so that about five decide the walk
_MOST_PENALTY = 30  # nats against a walk from one frame, so that a cycle slip is soon forgotten
_ALPHA = 0.5  # the share of a frame's frequency error that corrects the frequency
_BETA = 0.1  # the share that corrects the drift; near critical damping for this alpha
_VARIANCE_GAIN = 0.25  # the weight of the latest squared error, so that about four frames decide
_LEAST_DEVIATION = 0.005  # turns over a frame, so that the frequency is never taken as exact
_LONGEST_FORECAST = 2**20  # symbols, which bounds what a wrong drift does in an outage


class CarrierModel(NamedTuple):
    """See satellite/satellite.h."""

    frequency: float
    frequency_variance: float
    walk: float
    search_walk: float

    @classmethod
    def over(cls, symbols: int, frequency: float, variance: float, walk: float) -> "CarrierModel":
        stray = max(walk, 4 * np.pi**2 * variance * symbols, _LEEWAY / symbols)
        return cls(frequency, variance, walk, min(stray, _MOST_SEARCH_WALK))


class Oscillator:
    """An alpha-beta filter of the frequency. Times are in symbols, and each is the middle of a frame."""

    def __init__(self, time: float, frequency: float, variance: float, drift: float) -> None:
        self._time, self._frequency, self._variance, self.drift = time, frequency, variance, drift
        self._walk_scores, self.walk = np.zeros(len(_WALKS)), STEADY

    def frequency_at(self, time: float) -> float:
        return self._frequency + self.drift * min(time - self._time, _LONGEST_FORECAST)

    def model(self, time: float, symbols: int, tuning: float) -> CarrierModel:
        """For a frame from which the frequency `tuning` was taken off."""
        variance = 2 * self._variance + (_LEAST_DEVIATION / symbols) ** 2
        return CarrierModel.over(symbols, self.frequency_at(time) - tuning, variance, self.walk)

    def learn_frequency(self, time: float, frequency: float) -> None:
        error = frequency - self.frequency_at(time)
        self._frequency = frequency - (1 - _ALPHA) * error
        self.drift += _BETA * error / max(time - self._time, 1)
        self._time, self._variance = time, self._variance + _VARIANCE_GAIN * (error**2 - self._variance)

    def learn_walk(self, phases: NDArray[np.float64], variance: float) -> None:
        """The maximum-likelihood walk, from each block's phase in radians, measured with this variance.

        The sine transform of the steps has independent terms. The slow ones tell walk from noise.
        """
        steps = np.diff(phases)
        terms = fft.dst(steps - steps.mean(), 1, fft.next_fast_len(len(steps) + 1) - 1, norm="ortho")
        halves = np.pi / 2 * np.arange(2, min(len(terms), _SLOWEST_MODES) + 1) / (len(terms) + 1)
        expected = _WALKS[:, None] * PHASE_BLOCK + (4 * variance * np.sin(halves) ** 2).astype(np.float32)
        squares = (terms[1:_SLOWEST_MODES] ** 2).astype(np.float32)
        scores = -0.5 * (np.log(expected) + squares / expected).sum(axis=1)
        self._walk_scores = _MEMORY * self._walk_scores + np.maximum(scores - scores.max(), -_MOST_PENALTY)
        self.walk = float(_WALKS[np.argmax(self._walk_scores)])
