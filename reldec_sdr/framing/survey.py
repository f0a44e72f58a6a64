"""Finds out how a stream is framed, by trying the standard markers and each randomiser on it."""

from collections import Counter, deque
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code
from reldec_sdr.framing import markers
from reldec_sdr.framing.code_evidence import CodeEvidence
from reldec_sdr.framing.marked_stream import PIECE, Candidate, MarkedStream
from reldec_sdr.framing.markers import MAX_CODEWORDS, RANDOMISERS, marker_bits, randomiser_bits, signs_of
from reldec_sdr.framing.orientations import MODULATIONS, orientations

_STANDARD_MARKERS = (markers.AR4JA_MARKER, markers.C2_MARKER, markers.MOVE_II_MARKER)
_WORTH_TRYING = 14.0  # nats of a marker, which noise has once in about 500,000 values
_PROOF = 19.0  # nats of a marker and its codeword together, which noise has once in 1e9 tries
_PATIENCE = 16  # markers in a row with no codeword, after which only one in so many is tried
_REMEMBERED = 16  # markers; the latest, since a demodulator's orientation changes
_SURE_PROOFS = 4  # enough to have seen the markers' spacing, if they have one
_REPEATS = 2  # of a spacing, before it counts as the stream's


class Framing(NamedTuple):
    """The arguments of a `Deframer`, after the code."""

    marker: str
    modulation: str
    randomiser: str | None
    codewords: int


class _Search:
    """For one marker. `seen` has the places that look like it, and `proven` those with a codeword too."""

    def __init__(self, code: Code, marker: str, modulation: str) -> None:
        self.marker, signs = marker, signs_of(marker_bits(marker))
        # At a rate of 1 it skips the weakest markers, which are many and would not be tried.
        self.stream = MarkedStream(signs, np.ones(code.n, np.float32), modulation, rate=1, frames_kept=2)
        self.waiting: deque[Candidate] = deque()
        self.seen: deque[Candidate] = deque(maxlen=_REMEMBERED)
        self.proven: deque[Candidate] = deque(maxlen=_REMEMBERED)
        self.randomiser: str | None = None
        self.failures = 0


class FramingSurvey:
    """Takes soft values of any scale and either sign, in constant memory. `given` is the framing in use."""

    def __init__(self, code: Code, given: Framing | None = None) -> None:
        self._code, self.given, self._searches = code, given, []
        own = None
        if given is not None:
            own = marker_bits(given.marker)
            try:
                self._searches.append(_Search(code, given.marker, "oqpsk"))
            except ValueError:  # a marker that only BPSK can use
                self._searches.append(_Search(code, given.marker, "bpsk"))
        for marker in _STANDARD_MARKERS:
            if own is None or not np.array_equal(own, marker_bits(marker)):
                self._searches.append(_Search(code, marker, "oqpsk"))

    def push(self, soft: NDArray[Any]) -> None:
        for first in range(0, len(soft), PIECE):
            with np.errstate(over="ignore", invalid="ignore"):
                piece = np.require(soft[first : first + PIECE], np.float32, ["C", "A"])
            for search in self._searches:
                search.waiting += (
                    each for each in search.stream.append(piece) if each.evidence >= _WORTH_TRYING
                )
                while search.waiting and search.stream.holds(search.waiting[0]):
                    self._try(search, search.waiting.popleft())

    @property
    def proofs(self) -> int:
        """How many of the latest markers had a codeword after them."""
        return len(self._best.proven)

    @property
    def is_sure(self) -> bool:
        return self.proofs >= _SURE_PROOFS

    @property
    def is_periodic(self) -> bool:
        """Whether those stand as far apart as a marker and whole codewords."""
        return self._codewords()[1] >= _REPEATS

    def framing(self) -> Framing | None:
        """One with which codewords were seen to decode. It keeps as much of `given` as it can."""
        best, given = self._best, self.given
        if not best.proven:
            return None
        ways = {each.orientation for each in best.proven}
        choices = MODULATIONS[MODULATIONS.index(given.modulation) :] if given else MODULATIONS
        modulation = next(each for each in choices if ways <= set(orientations(each)))
        codewords = self._codewords()[0] or (given.codewords if given else 1)
        return Framing(best.marker, modulation, best.randomiser, codewords)

    def unexplained_markers(self) -> tuple[str, int] | None:
        """A marker that recurs, and its spacing in values."""
        for search in self._searches:
            for spacing, count in _spacings(search.seen).most_common(1):
                if count >= _REPEATS and spacing > self._code.n:  # closer ones may be part of the data
                    return search.marker, spacing
        return None

    @property
    def _best(self) -> _Search:
        return max(self._searches, key=lambda search: len(search.proven))

    @cached_property
    def _code_evidence(self) -> CodeEvidence:
        return CodeEvidence(self._code)

    @cached_property
    def _randomisers(self) -> dict[str | None, NDArray[np.float32]]:
        return {name: signs_of(randomiser_bits(name, self._code.n)) for name in (None, *RANDOMISERS)}

    def _try(self, search: _Search, candidate: Candidate) -> None:
        # One rail of a long marker is enough to make the places beside it look like one too.
        rivals = (*search.seen, *search.waiting)
        near = (each for each in rivals if abs(each.start - candidate.start) < search.stream.marker_bits)
        if any(each.evidence > candidate.evidence for each in near):
            return
        search.seen.append(candidate)
        search.failures += 1
        if search.failures > _PATIENCE and search.failures % _PATIENCE:
            return
        soft = search.stream.codewords(candidate)
        for name in sorted(self._randomisers, key=lambda name: name != search.randomiser):
            evidence = self._code_evidence(soft * self._randomisers[name])
            if evidence and evidence + candidate.evidence >= _PROOF:
                search.proven.append(candidate)
                search.randomiser, search.failures = name, 0
                return

    def _codewords(self) -> tuple[int, int]:
        """How many follow a marker, and how many spacings show it; or zeros, as for bursts."""
        best = self._best
        for spacing, count in _spacings(best.proven).most_common(1):
            codewords, rest = divmod(spacing - best.stream.marker_bits, self._code.n)
            if not rest and codewords <= MAX_CODEWORDS and (count >= _REPEATS or len(best.proven) == 2):
                return codewords, count
        return 0, 0


def _spacings(places: deque[Candidate]) -> Counter[int]:
    return Counter(later.start - earlier.start for earlier, later in pairwise(places))
