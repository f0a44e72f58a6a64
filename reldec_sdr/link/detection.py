"""Finding where frames start in a stream of samples, and roughly at what frequency.

A match is the share of the received energy that the known symbols explain, from 0 to 1. It does not
depend on the receiver's gain, and on noise alone its distribution is known, which sets the thresholds.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from reldec_sdr.modem.pilots import FrameFormat

_PREAMBLE_FALSE_ALARMS = 1e-3
_HEAD_FALSE_ALARMS = 1e-7
_CANDIDATES_AT_ONCE = 256


class Candidate(NamedTuple):
    start: int  # in samples
    frequency: float  # in cycles a symbol
    match: float


def match_threshold(symbols: int, false_alarms: float) -> float:
    """The match over this many known symbols that noise exceeds with probability `false_alarms`."""
    return 1 - false_alarms ** (1 / (symbols - 1))


def symmetric_grid(limit: float, step: float) -> NDArray[np.float64]:
    """Multiples of `step`, just enough that anything within +-`limit` is within half a step of one."""
    count = round(limit / step)
    return np.arange(-count, count + 1) * step


def templates(frame: FrameFormat, count: int, frequencies: NDArray[np.float64]) -> NDArray[np.complex128]:
    """Columns (count, frequencies) that correlate the first `count` known symbols at each frequency."""
    turns = np.outer(frame.known_positions[:count], frequencies)
    return frame.known_symbols[:count, np.newaxis].conj() * np.exp(-2j * np.pi * turns)


class FrameDetector:
    """Tries the preamble at every sample, then the frame's head (with as many pilots) where that passes."""

    def __init__(self, frame: FrameFormat, samples_per_symbol: int, max_frequency_offset: float) -> None:
        head = frame.preamble + min(frame.pilots, max(frame.preamble, 32))
        self.head_symbols = int(frame.known_positions[head - 1]) + 1
        self._head_offsets = frame.known_positions[:head] * samples_per_symbol
        self._frequencies = symmetric_grid(max_frequency_offset, 1 / (4 * self.head_symbols))
        conjugates = np.ascontiguousarray(templates(frame, head, self._frequencies).T.conj())
        # With real and imaginary parts interleaved, these rows give the two parts of each correlation.
        self._head = np.stack([conjugates, 1j * conjugates]).view(np.float64)
        self._head_threshold = match_threshold(head, _HEAD_FALSE_ALARMS)

        self._preamble_threshold = match_threshold(frame.preamble, _PREAMBLE_FALSE_ALARMS) * frame.preamble
        self._preamble_offsets = self._head_offsets[: frame.preamble]
        self._size = fft.next_fast_len(max(2048, 4 * frame.preamble * samples_per_symbol))
        coarse = symmetric_grid(max_frequency_offset, 1 / (3 * frame.preamble))
        filters = np.zeros((len(coarse), self._size), np.complex128)
        filters[:, -self._preamble_offsets] = templates(frame, frame.preamble, coarse).T
        self._spectra = fft.fft(filters)

    def find(self, samples: NDArray[np.complex128], first: int, stop: int) -> list[Candidate]:
        """Likely starts in [first, stop), in order. `samples` must reach a frame's length past `stop`."""
        step = self._size - int(self._preamble_offsets[-1])
        candidates: list[Candidate] = []
        for begin in range(first, stop, step):
            count = min(step, stop - begin)
            starts = begin + self._match_preamble(samples[begin : begin + self._size], count)
            for index in range(0, len(starts), _CANDIDATES_AT_ONCE):
                candidates += self._match_head(samples, starts[index : index + _CANDIDATES_AT_ONCE])
        return candidates

    def _match_preamble(self, window: NDArray[np.complex128], count: int) -> NDArray[np.intp]:
        sums = fft.ifft(self._spectra * fft.fft(window, self._size), overwrite_x=True)[:, :count]
        strongest = (sums.real**2 + sums.imag**2).max(axis=0)
        power = window.real**2 + window.imag**2
        reach = int(self._preamble_offsets[-1]) + 1
        spacing = int(self._preamble_offsets[1])
        energy = np.lib.stride_tricks.sliding_window_view(power, reach)[:count, ::spacing].sum(axis=1)
        # In silence the transform's rounding errors would otherwise pass for a match.
        return np.flatnonzero((strongest > self._preamble_threshold * energy) & (energy > 0))

    def _match_head(self, samples: NDArray[np.complex128], starts: NDArray[np.intp]) -> list[Candidate]:
        heads = samples[starts[:, np.newaxis] + self._head_offsets]
        # A matrix product would wake BLAS threads, which then spin on the flowgraph's other cores.
        sums = np.hypot(*np.einsum("cs,pfs->pcf", heads.view(np.float64), self._head))
        match = sums.max(axis=1) ** 2 / (np.sum(np.abs(heads) ** 2, axis=1) * heads.shape[1])
        return [
            Candidate(int(starts[row]), float(self._frequencies[sums[row].argmax()]), float(match[row]))
            for row in np.flatnonzero(match > self._head_threshold)
        ]
