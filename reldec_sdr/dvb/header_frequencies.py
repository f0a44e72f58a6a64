"""What the headers say of the carrier: a Kalman filter of its frequency and drift."""

import math
from typing import NamedTuple

from reldec_sdr.dvb.modes import HEADER_SYMBOLS

# Frequencies are in cycles a symbol, and drifts in cycles a symbol squared.
_DRIFT_VARIANCE = 5e-8**2  # before any header; 100 Hz a second at 33,000 symbols a second is 9e-8
_FREQUENCY_WANDER = 1e-14  # process noise a symbol
_DRIFT_WANDER = 1e-23  # process noise a symbol: 3e-9 over a million
_PHASE_NOISE = 5e-8  # the variance that an LNB adds to a header's frequency at 1.5 M symbols a second
_JUMP = 4  # standard deviations, past which the carrier has been retuned: 6e-5 a header by chance
_MOST_DRIFT_ERROR = 5  # standard deviations, past which a drift is not this carrier's
_SURE_DRIFT = 3  # standard deviations; a smaller one is taken as 0, which makes the frequency less noisy


class CarrierEstimate(NamedTuple):
    frequency: float
    variance: float
    drift: float
    drift_variance: float

    @property
    def is_drifting(self) -> bool:
        return self.drift**2 > _SURE_DRIFT**2 * self.drift_variance

    def allows(self, drift: float) -> bool:
        return (drift - self.drift) ** 2 < _MOST_DRIFT_ERROR**2 * self.drift_variance


class HeaderFrequencies:
    def __init__(self, frequency: float) -> None:
        self._frequency, self._drift = frequency, 0.0
        self._variance, self._covariance, self._drift_variance = 1.0, 0.0, _DRIFT_VARIANCE

    def after(self, symbols: float) -> CarrierEstimate:
        """So many symbols from the latest header."""
        covariance = self._covariance + symbols * self._drift_variance
        variance = self._variance + symbols * (self._covariance + covariance)
        estimate = CarrierEstimate(
            self._frequency + symbols * self._drift, variance, self._drift, self._drift_variance
        )
        frequency = estimate.frequency
        if not estimate.is_drifting:
            share = covariance / self._drift_variance
            frequency, variance = frequency - share * self._drift, variance - share * covariance
        return estimate._replace(frequency=min(max(frequency, -0.5), 0.5), variance=max(variance, 1e-12))

    def move(self, change: float) -> None:
        self._frequency += change

    def advance(self, symbols: int) -> None:
        covariance = self._covariance + symbols * self._drift_variance
        self._frequency += symbols * self._drift
        self._variance += symbols * (self._covariance + covariance + _FREQUENCY_WANDER)
        self._covariance, self._drift_variance = covariance, self._drift_variance + symbols * _DRIFT_WANDER

    def hear(self, frequency: float, match: float) -> None:
        """A header at this frequency, which explained this share of the power."""
        # The Cramer-Rao bound, at the SNR that the match implies.
        noise = 6 * (1 / match - 1) / (4 * math.pi**2 * HEADER_SYMBOLS**3) + _PHASE_NOISE
        error = frequency - self._frequency
        if error**2 > _JUMP**2 * (self._variance + noise):
            self._variance, self._covariance, self._drift_variance = error**2, 0.0, _DRIFT_VARIANCE
        total = self._variance + noise
        self._frequency += error * self._variance / total
        self._drift += error * self._covariance / total
        self._drift_variance -= self._covariance**2 / total
        self._variance, self._covariance = self._variance * noise / total, self._covariance * noise / total
