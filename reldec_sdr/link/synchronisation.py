"""Cutting frames out of a stream of samples, with timing and frequency taken from their known symbols.

Nothing is fed back from one frame to the next, so there is no loop to slip or to lock: a lone burst is
received as well as the middle of a long stream.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_integer, require_number
from reldec_sdr.link.detection import Candidate, FrameDetector, match_threshold, symmetric_grid, templates
from reldec_sdr.link.interpolation import REACH, interpolate
from reldec_sdr.modem.pilots import FrameFormat

_MAX_CLOCK_OFFSET = 200e-6
_FALSE_ALARMS = 1e-11
_TIMING_STEP = 0.25  # symbols
_TIMING_TRIALS = symmetric_grid(0.75, _TIMING_STEP)

# After lost samples a real frame can start inside the one before. Data that merely resembles the known
# symbols matches them far worse than that frame's own did.
_OVERLAP_MATCH_RATIO = 0.7


class SynchronisedFrame(NamedTuple):
    symbols: NDArray[np.complex64]  # (symbols,), with the frequency offset removed; gain and phase remain
    start: float  # the first symbol's place in the stream, in samples
    frequency_offset: float  # as a fraction of the symbol rate


class Synchroniser:
    """Takes the output of a matched filter in pieces of any size, and returns the frames in it.

    Args:
        frame: the format sent. It needs a preamble of 16 or more symbols, and 16 or more pilots.
        samples_per_symbol: from 2, which is the quickest, to 16.
        max_frequency_offset: the range searched each way, as a fraction of the symbol rate.
    """

    def __init__(
        self, frame: FrameFormat, samples_per_symbol: int = 2, max_frequency_offset: float = 0.02
    ) -> None:
        if min(frame.preamble, frame.pilots) < 16:
            raise ValueError(f"synchronising takes a preamble of 16 symbols and 16 pilots, unlike {frame}")
        self._frame = frame
        self._spacing = require_integer("samples_per_symbol", samples_per_symbol, 2, 16)
        limit = require_number("max_frequency_offset", max_frequency_offset, 0, 0.2)
        self._detector = FrameDetector(frame, self._spacing, limit)

        self._frequency_step = 1 / (6 * frame.symbols)
        self._frequencies = symmetric_grid(0.5 / self._detector.head_symbols, self._frequency_step)
        self._templates = templates(frame, len(frame.known_positions), self._frequencies)
        self._clocks = 1 + symmetric_grid(_MAX_CLOCK_OFFSET, _TIMING_STEP / frame.symbols)
        self._threshold = match_threshold(len(frame.known_positions), _FALSE_ALARMS)

        self._margin = int((1 + (self._clocks[-1] - 1) * frame.symbols) * self._spacing) + REACH + 2
        self._length = frame.symbols * self._spacing
        self._samples = np.zeros(self._margin, np.complex128)
        self._origin = -self._margin  # the place in the stream of `_samples[0]`
        self._previous = Candidate(-self._length, 0.0, 0.0)

    def push(self, samples: ArrayLike) -> list[SynchronisedFrame]:
        """The frames that these samples complete. A frame is complete a few samples after its end."""
        fresh = np.asarray(samples)
        self._samples = np.concatenate([self._samples, np.where(np.isfinite(fresh), fresh, 0)])
        stop = len(self._samples) - self._length - self._margin
        if stop <= self._margin:
            return []
        candidates = self._detector.find(self._samples, self._margin, stop)
        frames = []
        for index, candidate in enumerate(candidates):
            if self._is_peak(candidates, index) and self._is_new(candidate):
                frames += self._extract(candidate)
        self._samples = self._samples[stop - self._margin :]
        self._origin += stop - self._margin
        return frames

    def _is_peak(self, candidates: list[Candidate], index: int) -> bool:
        this = candidates[index]
        later = candidates[index + 1 : index + 1 + self._spacing]
        return all(other.match <= this.match or other.start - this.start > self._spacing for other in later)

    def _is_new(self, candidate: Candidate) -> bool:
        distance = self._origin + candidate.start - self._previous.start
        if distance >= self._length - 2 * self._margin:
            return True
        return distance > 2 * self._spacing and candidate.match > _OVERLAP_MATCH_RATIO * self._previous.match

    def _extract(self, candidate: Candidate) -> list[SynchronisedFrame]:
        """The frame at this candidate, or none if it does not bear a closer look."""
        frame = self._frame
        carrier = np.exp(-2j * np.pi * candidate.frequency * frame.known_positions)
        clock = self._best_clock(candidate.start, carrier)
        sums = self._correlate(candidate.start, _TIMING_TRIALS[:, np.newaxis], clock, carrier)
        row, column = divmod(int(sums.argmax()), sums.shape[1])
        delay = _TIMING_TRIALS[row] + _TIMING_STEP * _peak_shift(sums[:, column], row)
        frequency = candidate.frequency + self._frequencies[column]
        frequency += self._frequency_step * _peak_shift(sums[row], column)

        positions = np.arange(frame.symbols)
        symbols = interpolate(self._samples, self._times(candidate.start, delay, clock, positions))
        symbols *= np.exp(-2j * np.pi * frequency * positions)
        known = symbols[frame.known_positions]
        explained = abs(np.vdot(frame.known_symbols, known)) ** 2 / len(known)
        if explained <= self._threshold * np.vdot(known, known).real:
            return []
        self._previous = candidate._replace(start=self._origin + candidate.start)
        start = self._previous.start + delay * self._spacing
        return [SynchronisedFrame(symbols.astype(np.complex64), float(start), float(frequency))]

    def _best_clock(self, start: int, carrier: NDArray[np.complex128]) -> float:
        """The symbol period over the nominal one. Only a long frame drifts enough to have a choice."""
        if len(self._clocks) == 1:
            return 1.0
        delays = (-_TIMING_STEP, 0.0, _TIMING_STEP)
        sums = [self._correlate(start, delay, self._clocks[:, np.newaxis], carrier) for delay in delays]
        return float(self._clocks[np.max(sums, axis=(0, 2)).argmax()])

    def _correlate(
        self, start: int, delay: ArrayLike, clock: ArrayLike, carrier: NDArray[np.complex128]
    ) -> NDArray[np.float64]:
        """How well the known symbols fit, (trials, frequencies), for a column of delays or of clocks."""
        known = interpolate(self._samples, self._times(start, delay, clock, self._frame.known_positions))
        return np.abs((known * carrier) @ self._templates)

    def _times(
        self, start: int, delay: ArrayLike, clock: ArrayLike, positions: NDArray[np.int64]
    ) -> NDArray[np.float64]:
        return start + self._spacing * np.add(delay, np.multiply(clock, positions))


def _peak_shift(values: NDArray[np.float64], index: int) -> float:
    """Where the parabola through the largest value and its neighbours peaks, in steps from `index`."""
    if not 0 < index < len(values) - 1:
        return 0.0
    before, peak, after = values[index - 1 : index + 2]
    bend = before - 2 * peak + after
    return 0.5 * (before - after) / bend if bend < 0 else 0.0
