"""Finding steady tones in a stream, DC among them, and following each to take it out."""

import functools

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from reldec_sdr.kernels.signal.front_end import MOST_TONES, RATE, TONE, Conditioner

_WINDOW = 1024 * RATE  # samples in a periodogram
_SHORTEST_WINDOW = _WINDOW // 4  # at the start of a stream
_SETTLED_HOP = 64 * _WINDOW  # samples between periodograms while the receiver is settled
_GROUP = 64  # bins
_PEAK_IN_GROUP = 12  # a bin's power over its group's mean: a cheap first test
_NEIGHBOURS = np.r_[-48:-3, 4:49]  # the bins that give the noise floor, past a peak's own lobe
_PEAK_OVER_NOISE = 20  # a bin's power over that floor: noise gets there about once in 1e7 bins
# A frame sent over and over has spectral lines, but none with this many times its share of the power.
_PEAK_OVER_REPEATS = 12
_LEAST_SHARE = 1e-3  # of the whole power: a tone 30 dB down is not worth a notch
_HANN_BINS = 1.5  # the window's equivalent noise bandwidth
_LOOP_SAMPLES = 16 * RATE  # between two updates of the kernel's loop


@functools.lru_cache(maxsize=4)
def _taper(length: int) -> NDArray[np.float32]:
    """A Hann window for interleaved parts, under which a tone's bin holds its amplitude."""
    return np.repeat((1 - np.cos(2 * np.pi * np.arange(length) / length)) / length, 2).astype(np.float32)


def _spectra(windows: NDArray[np.float32]) -> NDArray[np.float32]:
    """The power in each bin, of rows of interleaved parts."""
    tapered = (windows * _taper(windows.shape[1] // 2)).view(np.complex64)
    squares = np.square(fft.fft(tapered, overwrite_x=True).view(np.float32))
    return squares[:, ::2] + squares[:, 1::2]


def _fit(
    samples: NDArray[np.complex64], frequencies: list[float]
) -> tuple[NDArray[np.complex128], NDArray[np.complex64]]:
    """Least squares: the value of each tone at the first sample, and what they leave."""
    waves = np.exp(2j * np.pi * np.outer(frequencies, np.arange(len(samples))))
    # Not matrix products, whose threads would compete with a flowgraph's.
    values = np.linalg.solve(
        np.einsum("an,bn", waves.conj(), waves), np.einsum("an,n", waves.conj(), samples)
    )
    return values, (samples - np.einsum("a,an", values, waves)).astype(np.complex64)


class ToneCanceller:
    """Works in place on the samples that a FrontEnd holds. A new tone is taken out of the recent past."""

    def __init__(self, frame_symbols: int, kernels: Conditioner) -> None:
        self._frame_samples, self._kernels = frame_symbols * RATE, kernels
        self._tones, self._faint_for = np.zeros(0, TONE), np.zeros(0)
        self._examined, self._next_early_look = 0, _SHORTEST_WINDOW

    @property
    def frequencies(self) -> list[float]:
        return [RATE * float(frequency) for frequency in self._tones["frequency"]]

    @property
    def oldest_needed(self) -> int:
        return self._examined - 2 * _WINDOW

    def clean(self, samples: NDArray[np.complex64], origin: int, first_new: int, is_settled: bool) -> None:
        self._cancel_known(samples[first_new:])
        if self._next_early_look <= len(samples) and not self._examined:
            # A short recording never fills a window.
            self._next_early_look = len(samples) + _SHORTEST_WINDOW // 2
            self._examine(samples, 0, min(len(samples), _WINDOW) // _GROUP * _GROUP, 1, 0)
        # Every other window is enough, as a tone is then traced back.
        count = (origin + len(samples) - self._examined + _WINDOW) // (2 * _WINDOW)
        hop = _SETTLED_HOP if is_settled else 2 * _WINDOW
        looks = range(self._examined + -self._examined % hop, self._examined + 2 * _WINDOW * count, hop)
        if looks:
            self._examine(samples, looks[0] - origin, _WINDOW, len(looks), hop)
        self._examined += 2 * _WINDOW * max(count, 0)

    def _cancel_known(self, samples: NDArray[np.complex64]) -> None:
        if len(self._tones):
            self._kernels.cancel(self._tones, samples)
            is_faint = np.abs(self._tones["value"]) ** 2 < 0.1 * self._tones["variance"]
            faint_for = (self._faint_for + min(len(samples), _WINDOW)) * is_faint
            is_kept = faint_for <= 2 * _WINDOW
            self._tones, self._faint_for = self._tones[is_kept], faint_for[is_kept]

    def _examine(self, samples: NDArray[np.complex64], first: int, length: int, count: int, hop: int) -> None:
        while len(self._tones) < MOST_TONES:
            parts = samples[first:].view(np.float32)
            windows = np.lib.stride_tricks.as_strided(parts, (count, 2 * length), (8 * hop, 4))
            if (found := self._first_tone(_spectra(windows), self.frequencies)) is None:
                return
            row, frequency = found
            first, count = first + row * hop, count - row
            frequencies = self._with_others(samples[first:][:length], frequency)
            self._add(samples[max(0, first - 2 * _WINDOW) :], frequencies)

    def _with_others(self, window: NDArray[np.complex64], frequency: float) -> list[float]:
        """This tone, and those that show once it is gone. Tones close together must be followed together."""
        frequencies = [frequency]
        while len(self._tones) + len(frequencies) < MOST_TONES:
            left = _fit(window, frequencies)[1].view(np.float32)
            found = self._first_tone(_spectra(left[None]), self.frequencies + [RATE * f for f in frequencies])
            if found is None:
                break
            frequencies.append(found[1])
        return frequencies

    def _first_tone(self, power: NDArray[np.float32], known: list[float]) -> tuple[int, float] | None:
        """The first of these spectra that holds a new tone, and the frequency of its strongest."""
        length = power.shape[1]
        groups = power.reshape(len(power), -1, _GROUP)
        stands_out = groups > groups.sum(axis=2, keepdims=True) * np.float32(_PEAK_IN_GROUP / _GROUP)
        rows, bins = np.divmod(np.flatnonzero(stands_out), length)
        if not len(rows):
            return None
        # Cell-averaging CFAR detection.
        peaks = power[rows, bins]
        floors = power[rows[:, None], (bins[:, None] + _NEIGHBOURS) % length].mean(1)
        ratio = max(_PEAK_OVER_NOISE, _PEAK_OVER_REPEATS * length / self._frame_samples / _HANN_BINS)
        tried = np.flatnonzero(peaks > ratio * floors)
        for index in tried[np.lexsort((-peaks[tried], rows[tried]))]:
            row = power[rows[index]]
            below, peak, above = np.sqrt(row[(bins[index] + np.arange(-1, 2)) % length], dtype=np.float64)
            frequency = (bins[index] + 2 * (above - below) / (below + 2 * peak + above)) / length
            distances = [abs((frequency - other / RATE + 0.5) % 1 - 0.5) for other in known]
            if min(distances, default=1) > 2 / length and peak**2 > _LEAST_SHARE * row.sum():
                return int(rows[index]), (frequency + 0.5) % 1 - 0.5
        return None

    def _add(self, samples: NDArray[np.complex64], frequencies: list[float]) -> None:
        tones = np.zeros(len(frequencies), TONE)
        tones["frequency"] = frequencies
        tones["value"], left = _fit(samples[: _WINDOW // 2], frequencies)
        tones["variance"] = np.var(left) * RATE / _LOOP_SAMPLES
        self._kernels.cancel(tones, samples)
        self._tones, self._faint_for = np.r_[self._tones, tones], np.r_[self._faint_for, np.zeros(len(tones))]
