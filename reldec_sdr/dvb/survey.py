"""What a stretch of samples holds, for saying why no frame came out of it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

_KEPT_SAMPLES = 2**18  # a stretch: several of the longest frames at two samples a symbol
_LEAST_SAMPLES = 2**12  # give each band 8 bins for its median
_LOUDER = 1.1  # times the level, for which a partial stretch is preferred to a whole one
_BANDS = 512  # of the spectrum; the median of each ignores tones
_NOISE_QUANTILE = 0.15  # of the bands, so that a signal may fill the rest
_SIGNAL_EDGE = 0.1  # of the highest band's power over the noise: a signal ends 10 dB down
_TONE = 30  # a bin's power over the highest band's median, which a signal's bins all but never reach
_LINE_OVER_NOISE = 30  # a bin's power over the mean of noise: 2e-8 false lines in all 2**18 bins
_WILD = 1e15  # no radio gives samples this large, but a third of all bytes taken for floats do
_GARBLED_SHARE = 0.01  # of the values being wild: more than a glitch


class Signal(NamedTuple):
    samples_per_symbol: float
    centre: float
    """As a share of its symbol rate."""


class Survey:
    """Keeps the loudest stretch of the samples that it is shown.

    Attributes:
        samples: how many it has been shown.
    """

    def __init__(self) -> None:
        self.samples, self._loudest_level = 0, -1.0
        self._latest, self._loudest = np.empty(_KEPT_SAMPLES, np.complex64), np.zeros(0, np.complex64)

    def add(self, samples: NDArray[np.complex64]) -> None:
        while len(samples):
            filled = self.samples % _KEPT_SAMPLES
            piece, samples = samples[: _KEPT_SAMPLES - filled], samples[_KEPT_SAMPLES - filled :]
            self._latest[filled : filled + len(piece)] = piece
            self.samples += len(piece)
            if self.samples % _KEPT_SAMPLES == 0 and (level := _level(self._latest)) > self._loudest_level:
                self._loudest, self._loudest_level = self._latest.copy(), level

    def _stretch(self) -> NDArray[np.complex64]:
        latest = self._latest[: self.samples % _KEPT_SAMPLES]
        is_louder = len(latest) > _LEAST_SAMPLES and _level(latest) > _LOUDER * self._loudest_level
        return latest if is_louder or self._loudest_level <= 0 else self._loudest

    def is_silent(self) -> bool:
        """Whether all samples are alike."""
        stretch = self._stretch().view(np.uint64)
        return not len(stretch) or bool((stretch == stretch[0]).all())

    def is_garbled(self) -> bool:
        """Whether they have the wild range of bytes that were taken for floats."""
        sizes = np.abs(self._stretch().view(np.float32))
        return bool(np.count_nonzero(~(sizes < _WILD)) > _GARBLED_SHARE * len(sizes))

    def signal(self) -> Signal | None:
        """The strongest signal whose power has a spectral line at its symbol rate (cyclostationarity)."""
        stretch = self._stretch()
        if len(stretch) < _LEAST_SAMPLES:
            return None
        usable = np.where(_is_usable(stretch), stretch, 0)[: len(stretch) // _BANDS * _BANDS]
        spectrum = fft.fftshift(fft.fft(usable.astype(np.complex128)))
        power = np.abs(spectrum.reshape(_BANDS, -1)) ** 2
        bands = np.median(power, axis=1)
        excess = np.maximum(bands - np.quantile(bands, _NOISE_QUANTILE), 0)
        is_signal = ndimage.maximum_filter1d(excess, 5, mode="wrap") > _SIGNAL_EDGE * excess.max()
        spectrum *= (is_signal[:, None] & (power < _TONE * bands.max())).ravel()
        # At twice the rate, so that the ripple of a signal with under two samples a symbol does not alias.
        ripple = np.abs(fft.rfft(np.abs(fft.ifft(spectrum, 2 * len(spectrum))) ** 2)[:-1]) ** 2
        groups = ripple.reshape(_BANDS, -1)
        floor = ndimage.maximum_filter1d(np.median(groups, axis=1), 3) / np.log(2)  # median to mean
        over = (groups / (floor[:, None] + 1e-6 * floor.max() + 1e-300)).ravel()
        over[: groups.shape[1] // 4] = 0  # the mean power and its slow changes
        if not over.max() > _LINE_OVER_NOISE:
            return None
        rate = np.argmax(np.where(over > _LINE_OVER_NOISE, ripple, 0)) / len(spectrum)
        turns = (np.arange(_BANDS) + 0.5) / _BANDS - 0.5
        centre = np.angle(np.sum(excess * is_signal * np.exp(2j * np.pi * turns))) / (2 * np.pi)
        return Signal(float(1 / rate), float(centre / rate))


def _is_usable(samples: NDArray[np.complex64]) -> NDArray[np.bool_]:
    return (np.abs(samples.real) < _WILD) & (np.abs(samples.imag) < _WILD)


def _level(samples: NDArray[np.complex64]) -> float:
    some = samples[::17]  # a prime, so as not to keep step with the symbols
    return float(np.abs(np.diff(np.where(_is_usable(some), some, _WILD))).mean(dtype=np.float64))
