"""Frequency-domain MMSE turbo equalisation, with each frame's echoes and phase learned from it alone."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from reldec_sdr.kernels.signal.front_end import MARGIN
from reldec_sdr.modem.pulses import raised_cosine_spectrum
from reldec_sdr.modem.soft_symbols import SoftSymbols

_REACH = 6  # half symbols, on each side of the path that was found
_DELAYS = np.arange(-_REACH, _REACH + 1)
_SPREAD = 5  # symbols over which an unknown one disturbs its neighbours
_PRUNINGS = 4  # rounds of sparse Bayesian learning
_LEAST_NOISE = 1e-3  # N0 at a gain of 1 (30 dB), which keeps the weights finite
_LEAST_SHARE = 0.3  # of the power: the signal's least and, in weights, the noise's most, as echoes inflate N0
_ECHO_PRIOR = 0.1  # an echo's power over the main path's (-10 dB), before the first round
_NOISE_KEPT = 0.2  # N0 falls to no less than this share in a round (7 dB), since a fit may absorb noise

Complex = NDArray[np.complex64]


class Equaliser:
    """Works on some frames over several rounds, as a decoder becomes surer of their symbols.

    The channel is a path at every half symbol. Most are 0, and sparse Bayesian learning finds which.

    Args:
        received: (frames, 2 * (symbols + 2 * MARGIN)), from the matched filter, with a gain near 1.
        fixes: (frames,), their records from a FrameFinder.
        is_real: whether all symbols lie on the real axis.
        follow_phase: as `FrameFinder.follow_phase`.
    """

    def __init__(
        self,
        received: Complex,
        fixes: NDArray[Any],
        rolloff: float,
        is_real: bool,
        follow_phase: Callable[[Any, NDArray[Any]], Complex],
    ) -> None:
        self._received, self._is_real, self._follow_phase = received, is_real, follow_phase
        self._fixes = fixes
        self._noise = np.maximum(fixes["noise"], _LEAST_NOISE)[:, None].astype(np.float32)
        self._symbols = received.shape[1] // 2 - 2 * MARGIN
        self._size = fft.next_fast_len(self._symbols + 3 * MARGIN)
        frequencies = fft.fftfreq(2 * self._size, 0.5)
        self._pulse = raised_cosine_spectrum(frequencies, rolloff).astype(np.float32)
        self._pulse_at = 2 * fft.ifft(self._pulse).real[np.subtract.outer(_DELAYS, _DELAYS)]
        self._phasors: Complex | None = None

    def only(self, rows: NDArray[np.bool_], mirrored: bool = False) -> "Equaliser":
        """One that goes on with these frames, or with their mirror images."""
        part = copy.copy(self)
        part._fixes, part._noise = self._fixes[rows], self._noise[rows]
        part._received = self._received[rows].conj() if mirrored else self._received[rows]
        if self._phasors is not None:
            part._phasors = self._phasors[rows].conj() if mirrored else self._phasors[rows]
        return part

    def equalise(self, beliefs: SoftSymbols, extrinsic: SoftSymbols) -> tuple[Complex, NDArray[np.float32]]:
        """Each symbol with a gain of 1, and N0 for each frame.

        `beliefs` are the symbols' posteriors, and `extrinsic` leaves out what each one's own sample says.
        """
        is_first = self._phasors is None
        if self._phasors is None:
            on_time = self._at(self._received, 0)
            self._phasors = self._follow_phase(on_time * beliefs.mean.conj() * (2 / self._noise), self._fixes)
        phasors = np.pad(self._phasors, ((0, 0), (MARGIN, MARGIN)), "edge")
        received = self._received * np.repeat(phasors.conj(), 2, axis=1)
        paths = self._fit_paths(received, beliefs, not is_first)
        symbols, noise = self._cancel(received, paths, extrinsic)
        symbols *= self._phasors
        self._phasors = self._follow_phase(symbols * beliefs.mean.conj() * (2 / noise), self._fixes)
        symbols *= self._phasors.conj()
        if self._is_real:
            # The demapper measures the noise on both axes, and only the real one has been equalised.
            symbols.imag *= np.sqrt(noise / 2 / (np.mean(symbols.imag**2, axis=1, keepdims=True) + 1e-12))
        return symbols, noise[:, 0]

    def _at(self, values: Complex, delay: int) -> Complex:
        """One of `values` a symbol, `delay` half symbols late."""
        return values[:, 2 * MARGIN + delay :: 2][:, : self._symbols]

    def _spectrum(self, symbols: Complex) -> Complex:
        return fft.fft(np.pad(symbols, ((0, 0), (MARGIN, 0))), self._size)

    def _fit_paths(self, received: Complex, sent: SoftSymbols, has_seen_noise: bool) -> Complex:
        """The gains (frames, delays) by weighted least squares. It also measures the noise."""
        shaped = 2 * fft.ifft(np.tile(self._spectrum(sent.mean), 2) * self._pulse)
        power = np.mean(np.abs(self._at(received, 0)) ** 2, axis=1, keepdims=True)
        doubt = ndimage.uniform_filter1d(sent.variance, _SPREAD, axis=1, mode="constant", cval=1)
        signal = np.maximum(power - self._noise, _LEAST_SHARE * power)
        weights = 1 / (np.minimum(self._noise, _LEAST_SHARE * power) + signal * doubt + _LEAST_NOISE)
        probe = sent.mean.conj() * weights
        seen = np.stack([np.einsum("fn,fn->f", probe, self._at(received, d)) for d in _DELAYS], axis=1)
        lags = range(-2 * _REACH, 2 * _REACH + 1)
        own = np.stack([np.einsum("fn,fn->f", probe, self._at(shaped, d)) for d in lags], axis=1)
        gram = own[:, np.subtract.outer(_DELAYS, _DELAYS) + 2 * _REACH].astype(np.complex128)
        gram = (gram + gram.conj().transpose(0, 2, 1)) / 2
        if has_seen_noise:
            gram += np.sum(weights * sent.variance, axis=1)[:, None, None] * self._pulse_at
        prior = np.where(_DELAYS == 0, 1, _ECHO_PRIOR) * (signal + 1e-9)
        for _ in range(_PRUNINGS):  # MacKay's update of each path's prior variance
            covariance = np.linalg.inv(gram + np.eye(len(_DELAYS)) / prior[:, None])
            paths = np.einsum("fde,fe->fd", covariance, seen)
            determined = 1 - np.einsum("fdd->fd", covariance).real / prior
            prior = np.abs(paths) ** 2 / np.clip(determined, 1e-3, 1) + 1e-6 * signal + 1e-12

        error = self._at(received, 0) - sum(
            paths[:, [i]] * self._at(shaped, -d) for i, d in enumerate(_DELAYS)
        )
        response = np.abs(np.einsum("de,fe->fd", self._pulse_at[::2], paths)) ** 2
        variance = np.pad(sent.variance, ((0, 0), (_REACH // 2,) * 2), constant_values=0.5)
        unknown = sum(
            response[:, [i]] * variance[:, _REACH - i :][:, : self._symbols] for i in range(_REACH + 1)
        )
        # Beliefs that have seen the noise lean towards it, so near doubtful symbols too little is left.
        trust = 1 / (unknown + np.minimum(self._noise, _LEAST_SHARE * power) + _LEAST_NOISE) ** 2
        left = np.abs(error) ** 2 - (0 if has_seen_noise else unknown)
        noise = np.sum(trust * left, axis=1, keepdims=True) / np.sum(trust, axis=1, keepdims=True)
        self._noise = np.maximum(noise, _NOISE_KEPT * self._noise + _LEAST_NOISE).astype(np.float32)
        return paths.astype(np.complex64)

    def _cancel(self, received: Complex, paths: Complex, sent: SoftSymbols) -> tuple[Complex, NDArray[Any]]:
        """Soft interference cancellation, then an unbiased MMSE filter. Returns the symbols and N0."""
        taps = np.zeros((len(paths), 2 * self._size), np.complex64)
        taps[:, _DELAYS] = paths
        channel = fft.fft(taps)
        matched = (fft.fft(received, 2 * self._size) * channel.conj()).reshape(len(paths), 2, -1).mean(axis=1)
        power = (self._pulse * np.abs(channel) ** 2).reshape(len(paths), 2, -1).sum(axis=1)
        unknown = np.maximum(np.count_nonzero(sent.variance, axis=1), 1)
        doubt = (sent.variance.sum(axis=1) / unknown).astype(np.float32)[:, None]
        left = matched - power * self._spectrum(sent.mean)

        def filtered(power: NDArray[Any], noise: NDArray[Any]) -> tuple[Complex, NDArray[Any]]:
            inverse = 1 / (noise + doubt * power)
            gain = np.mean(power * inverse, axis=1, keepdims=True) + 1e-9
            change = fft.ifft(left * inverse)[:, MARGIN : MARGIN + self._symbols] / gain
            return (sent.mean + change).astype(np.complex64), np.maximum(1 / gain - doubt, _LEAST_NOISE)

        if not self._is_real:
            return filtered(power, self._noise)
        # Widely linear: a real signal's spectrum is symmetric, so each side fills the other's notches.
        symbols, noise = filtered((power + np.roll(power[:, ::-1], 1, axis=1)) / 2, self._noise / 2)
        return symbols, 2 * noise
