"""The recent past of a stream of soft values, and what can be measured at a place in it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.framing import marker_search
from reldec_sdr.framing.orientations import Orientation, orientations

PIECE = 2**16
"""The most values that `append` takes."""

_MAX_RISE_WINDOW = 192  # values compared on each side of a place, to see whether a burst begins there
# Noise gives one candidate in about this many frame lengths, and each costs a failed decoding.
_FRAMES_PER_FALSE_CANDIDATE = 4


class Candidate(NamedTuple):
    """A place where a frame may start. `evidence` is its marker's log likelihood ratio to random bits."""

    start: int
    evidence: float
    orientation: Orientation


def _least_evidence(marker_bits: int, rate: float, tries_per_frame: int) -> tuple[float, float]:
    """What makes a marker a candidate anywhere, and where the level rises."""
    # At a code's waterfall a bit carries a little more than the rate. This is 3.2 deviations under that.
    weakest = marker_bits * (rate + 0.08) * math.log(2) - 1.8 * math.sqrt(marker_bits)
    # Noise passes evidence e about once in 8 exp(e) tries.
    affordable = math.log(_FRAMES_PER_FALSE_CANDIDATE * tries_per_frame / 8)
    least = max(min(affordable, 0.6 * marker_bits * math.log(2)), min(weakest, 12) - 2)
    return least, max(weakest, 2.5)


class MarkedStream:
    """Places count from the stream's first value. Before it lies silence.

    Args:
        marker_signs, randomiser_signs: 1 for each bit 0, and -1 for each bit 1.
        rate: the code's, which tells how weak a marker can be before a frame worth having.
        frames_kept: how many frame lengths before the latest piece can still be read.

    Attributes:
        period: the bits of a marker and its codewords.
        end: how many values have come.
        searched: the first place that has not been searched for a marker.
    """

    def __init__(
        self,
        marker_signs: NDArray[np.float32],
        randomiser_signs: NDArray[np.float32],
        modulation: str,
        rate: float,
        frames_kept: int,
    ) -> None:
        self._randomiser_signs = randomiser_signs
        self.marker_bits, self.period = len(marker_signs), len(marker_signs) + len(randomiser_signs)
        ways = orientations(modulation)
        pairs = self.marker_bits // 2
        if modulation != "bpsk" and abs(marker_signs[: 2 * pairs : 2] @ marker_signs[1::2]) == pairs:
            raise ValueError(
                "this marker puts the same pattern on I and Q, so it cannot show that they are swapped"
            )
        shifts = sorted({way.shift for way in ways}, key=abs)
        least = _least_evidence(self.marker_bits, rate, self.period * len(ways))
        window = min(_MAX_RISE_WINDOW, self.period // 2)
        self._search = marker_search.MarkerSearch(marker_signs, shifts, modulation != "bpsk", *least, window)
        self._lookahead = max(window, self.marker_bits + abs(shifts[-1]))
        self._kept = frames_kept * self.period + 2 * _MAX_RISE_WINDOW
        self._values = np.zeros(2 * (self._kept + PIECE), np.float32)
        self._origin = -self._kept
        # A recording may begin within the first marker.
        self.end, self.searched = 0, -(self.marker_bits // 2)

    def append(self, soft: NDArray[np.float32]) -> list[Candidate]:
        """Add values, and return the markers that the search can now see, in order."""
        used = self.end - self._origin
        if used + len(soft) > len(self._values):
            self._values[: self._kept] = self._values[used - self._kept : used]
            self._origin, used = self.end - self._kept, self._kept
        marker_search.clean(soft, self._values[used:])
        self.end += len(soft)
        first, origin = self.searched, self._origin
        self.searched = max(first, self.end - self._lookahead + 1)
        if self.searched == first:
            return []
        found = self._search.find(self._values, first - origin, self.searched - origin)
        return [Candidate(origin + index, evidence, Orientation(*way)) for index, evidence, *way in found]

    def holds(self, candidate: Candidate) -> bool:
        """Whether all of its frame has come."""
        return candidate.start + candidate.orientation.reach(self.period) <= self.end

    def beside(self, known: Candidate, frames: int) -> Candidate:
        """The place so many frames after `known`, or before it, if the demodulator has not slipped."""
        start, way = known.start + frames * self.period, known.orientation.after(frames * self.period)
        return Candidate(start, self._search.evidence_at(self._values, start - self._origin, way), way)

    def codewords(self, candidate: Candidate) -> NDArray[np.float32]:
        """The soft values after its marker, in the order sent and derandomised: positive for bit 0."""
        out, index = np.empty_like(self._randomiser_signs), candidate.start - self._origin
        marker_search.gather(
            self._values, index, candidate.orientation, self.marker_bits, self._randomiser_signs, out
        )
        return out

    def size(self, candidate: Candidate) -> float:
        """The mean magnitude of its frame's values."""
        return marker_search.mean_size(self._body(candidate))

    def shape(self, candidate: Candidate) -> float:
        """Their mean magnitude over their RMS: 0.8 for noise, and 1 for a clean signal."""
        power = np.square(self._body(candidate), dtype=np.float64).mean()
        return self.size(candidate) / math.sqrt(power) if power else 0

    def _body(self, candidate: Candidate) -> NDArray[np.float32]:
        index = candidate.start - self._origin
        return self._values[index + self.marker_bits : index + self.period]
