"""Estimating a flat channel's gain and noise from known symbols."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_number

# Estimates stay within this many dB of 0, so that noiseless and silent input give finite figures.
_ESN0_LIMIT_DB = 60.0
_ESN0_LIMIT = 10 ** (_ESN0_LIMIT_DB / 10)
_SMALLEST_VARIANCE = 1e-200


@dataclass(frozen=True)
class ChannelEstimate:
    """The channel in `received = gain * symbol + noise`. Each field is a scalar, or one value a frame.

    Attributes:
        gain: complex.
        noise_variance: N0, the variance of the complex noise; always above 0.
        esn0_db: the energy of a received symbol over N0, from -60 to 60 dB. This is not Eb/N0.
    """

    gain: Any
    noise_variance: Any
    esn0_db: Any


def estimate_channel(received: ArrayLike, pilots: ArrayLike) -> ChannelEstimate:
    """Least-squares fit of one gain to `received`, (count,) or (frames, count), given the symbols `pilots`.

    `pilots` is (count,) or has the shape of `received`. A frame that holds NaN or infinity reads as silence.
    """
    samples, known = _as_samples("received", received), _as_samples("pilots", pilots)
    if known.shape not in (samples.shape, samples.shape[-1:]):
        raise ValueError(f"received has shape {samples.shape}, and pilots {known.shape}; they must match")
    count = samples.shape[-1]
    if count < 3:
        raise ValueError(f"estimating a channel takes at least 3 pilots, not {count}")
    energy = np.sum(np.abs(known) ** 2, axis=-1)
    if not np.all(np.isfinite(energy) & (energy > 0)):
        raise ValueError("pilots must be finite and not all zero")

    samples = np.where(np.isfinite(samples).all(axis=-1, keepdims=True), samples, 0)
    gain = np.sum(samples * known.conj(), axis=-1) / energy
    # The fit itself absorbs one sample's worth of the noise.
    variance = np.sum(np.abs(samples - gain[..., np.newaxis] * known) ** 2, axis=-1) / (count - 1)
    signal = np.abs(gain) ** 2 * energy / count
    variance = np.maximum(variance, np.maximum(signal / _ESN0_LIMIT, _SMALLEST_VARIANCE))
    # The mean of 1 / variance is too high by the inverse of this factor.
    return ChannelEstimate(gain, variance, _ratio_db(signal / variance * (count - 2) / (count - 1)))


class Smoother:
    """Averages noise variance and Es/N0 over frames. Each frame keeps its own gain, which fading turns.

    `smoothing`, from 0 (none) to 0.999, is the weight of the past in an exponential average.
    """

    def __init__(self, smoothing: float = 0.0) -> None:
        self.smoothing = require_number("smoothing", smoothing, 0, 0.999)
        self._sums = np.zeros(3)

    def update(self, estimate: ChannelEstimate) -> ChannelEstimate:
        """Smoothed estimates of the next frames, whose fields are (frames,)."""
        if not self.smoothing:
            return estimate
        variance = estimate.noise_variance
        sums = np.column_stack([variance * 10 ** (estimate.esn0_db / 10), variance, np.ones(len(variance))])
        for row in sums:
            row += self.smoothing * self._sums
            self._sums = row
        signal, noise, weight = sums.T
        return ChannelEstimate(estimate.gain, noise / weight, _ratio_db(signal / noise))


def _ratio_db(ratio: NDArray[np.float64]) -> NDArray[np.float64]:
    return 10 * np.log10(np.clip(ratio, 1 / _ESN0_LIMIT, _ESN0_LIMIT))


def _as_samples(name: str, values: ArrayLike) -> NDArray[np.complex128]:
    array = np.asarray(values)
    if array.dtype.kind not in "iufc" or array.ndim not in (1, 2):
        raise ValueError(f"{name} must be numbers of shape (count,) or (frames, count)")
    return array.astype(np.complex128)
