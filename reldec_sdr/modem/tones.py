"""Finding steady tones in a stream, DC among them, and following each to take it out."""

import functools

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from reldec_sdr.kernels.signal.front_end import GONE, MOST_TONES, RATE, TONE, TONE_BLOCK, Conditioner

WINDOW = 1024 * RATE  # samples in a periodogram, where there is time for so many

_GROUP = 64  # bins
_PEAK_IN_GROUP = 12  # a bin's power over its group's mean: a cheap first test
_NEIGHBOURS = np.r_[-48:-3, 4:49]  # the bins that give the noise floor, past a peak's own lobe
_PEAK_OVER_NOISE = 20  # a bin's power over that floor: noise gets there about once in 1e7 bins
# A frame sent over and over has spectral lines, but none with this many times its share of the power.
_PEAK_OVER_REPEATS = 12
_LEAST_SHARE = 1e-3  # of the whole power: a tone 30 dB down is not worth a notch
_HANN_BINS = 1.5  # the window's equivalent noise bandwidth
_LOOP_SAMPLES = TONE_BLOCK * RATE
_REFINEMENTS = 3  # Gauss-Newton steps, each of a quarter of a bin at most
_FIRST_GAIN = 0.1  # of a new tone's loop, which narrows within a hundred blocks if the tone is steady


@functools.lru_cache(maxsize=4)
def _taper(length: int) -> NDArray[np.float32]:
    """A Hann window for interleaved parts, under which a tone's bin holds its amplitude."""
    return np.repeat((1 - np.cos(2 * np.pi * np.arange(length) / length)) / length, 2).astype(np.float32)


def _spectra(windows: NDArray[np.complex64]) -> NDArray[np.float32]:
    """The power in each bin, of each row."""
    tapered = (windows.view(np.float32) * _taper(windows.shape[1])).view(np.complex64)
    squares = np.square(fft.fft(tapered, overwrite_x=True).view(np.float32))
    return squares[:, ::2] + squares[:, 1::2]


def _least_squares(rows: NDArray[np.complex128], samples: NDArray[np.complex64]) -> NDArray[np.complex128]:
    # Not matrix products, whose threads would compete with a flowgraph's.
    gram, projections = np.einsum("an,bn", rows.conj(), rows), np.einsum("an,n", rows.conj(), samples)
    return np.linalg.lstsq(gram, projections, rcond=None)[0]


def _fit(
    samples: NDArray[np.complex64], frequencies: list[float]
) -> tuple[NDArray[np.complex128], NDArray[np.complex64]]:
    """The value of each tone at the first sample, and what they leave."""
    waves = np.exp(2j * np.pi * np.outer(frequencies, np.arange(len(samples))))
    values = _least_squares(waves, samples)
    return values, (samples - np.einsum("a,an", values, waves)).astype(np.complex64)


def _resolved(samples: NDArray[np.complex64], frequencies: list[float]) -> list[float] | None:
    """The frequencies fitted together, as close peaks pull at each other; or None if two share a bin."""
    count, length = len(frequencies), len(samples)
    if count == 1:
        return frequencies
    bins, times = np.array(frequencies) * length, np.arange(length) / length - 0.5
    for _ in range(_REFINEMENTS):
        waves = np.exp(2j * np.pi * np.outer(bins, times))
        values, slopes = np.split(_least_squares(np.vstack([waves, times * waves]), samples), 2)
        bins += np.clip((slopes / values).imag / (2 * np.pi), -0.25, 0.25)
    return (bins / length).tolist() if np.diff(np.sort(bins)).min() > 1 else None


class ToneCanceller:
    """Works in place. What it does to a stream does not depend on how the stream is cut into calls.

    Attributes:
        loops: the state of each tone; a copy may be put back, to go over the same samples again.
    """

    def __init__(self, frame_symbols: int, kernels: Conditioner) -> None:
        self._frame_samples, self._kernels = frame_symbols * RATE, kernels
        self.loops = np.zeros(0, TONE)

    @property
    def frequencies(self) -> list[float]:
        return [RATE * float(frequency) for frequency in self.loops["frequency"]]

    def cancel(self, samples: NDArray[np.complex64]) -> None:
        """Take the known tones out of the stream's next samples."""
        if len(self.loops):
            self._kernels.cancel(self.loops, samples)
            self.loops = self.loops[self.loops["faint"] < GONE]

    def first_suspect(self, windows: NDArray[np.complex64]) -> int | None:
        """The first row that holds a tone. A row's length is a multiple of 64."""
        found = self._first_tone(_spectra(windows), [])
        return None if found is None else found[0]

    def find(self, window: NDArray[np.complex64]) -> list[float]:
        """The new tones in it, with those that show once others are gone; in cycles a sample."""
        found: list[float] = []
        known = self.frequencies
        while len(self.loops) + len(found) < MOST_TONES:
            left = _fit(window, found)[1] if found else window
            if (tone := self._first_tone(_spectra(left[None]), known)) is None:
                break
            if resolved := _resolved(window, [*found, tone[1]]):
                found = resolved
            else:  # what an unsteady tone leaves beside it
                known.append(RATE * tone[1])
        return found

    def add(self, frequencies: list[float], latest: NDArray[np.complex64]) -> None:
        """Follow these tones too, from the start of the samples that `cancel` had last."""
        loops = np.zeros(len(frequencies), TONE)
        loops["frequency"] = loops["tuned"] = frequencies
        loops["value"], left = _fit(latest[: WINDOW // 4], frequencies)
        loops["variance"], loops["gain"] = np.var(left) * RATE / _LOOP_SAMPLES, _FIRST_GAIN
        loops["faint"] = -(len(latest) // _LOOP_SAMPLES)  # it may start anywhere in them
        self._kernels.cancel(loops, latest)
        self.loops = np.r_[self.loops, loops]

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
