"""Code-aided frame synchronisation with a flywheel: finding codewords by the markers before them.

A marker's evidence is a log likelihood ratio, so neighbours and the code add theirs to it. Each frame is
judged when its last value comes, from the values up to there. So nothing waits for the stream to go on, and
how it is cut does not change which are found. A frame left in doubt is looked at again when a later one is
found. Before it leaves, a frame is checked against the next marker, if that has come.
"""

import math
from bisect import bisect_left, bisect_right
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.atomic import PathLike
from reldec_sdr.codes import Code, load_code
from reldec_sdr.framing.code_evidence import CodeEvidence
from reldec_sdr.framing.marked_stream import PIECE, Candidate, MarkedStream
from reldec_sdr.framing.markers import Marker, marker_bits, randomiser_bits, require_codewords, signs_of
from reldec_sdr.framing.misreading import Decode, MisreadingCheck
from reldec_sdr.framing.orientations import Orientation

# Evidence is in nats.
_SURE = 19.0  # enough anywhere: noise reaches it about once in 1e9 tries
_SURE_PAIR = 22.0  # for two markers a frame apart: as rare
_ENOUGH_WHEN_DUE = 9.0  # where a marker is due: once in 1e5
_WORTH_DECODING = 2.0  # a due marker with more is put to the code, even after a miss or a fade
# A quasi-cyclic codeword read a few bits early or late decodes too, wrongly. So a candidate gives way to:
_SLIP = 8  # bits: any stronger one within a demodulator's slip,
_CLOSE = 100  # bits: one this close
_CLEAR_LEAD = 5.0  # that leads by this much evidence,
_OVERRULING = 14.0  # and one with this much within a quarter of a frame.
_MAX_DOUBTFUL_FRAMES = 4  # missed in a row, before the flywheel stops
_FADED = 0.75  # of a neighbour's mean magnitude: a frame with less may be the silence after a burst
_MOST_WITNESSES = 4  # later markers, among which one may be clear enough to show a slip
_LONGEST_WAIT = 2.5  # periods after a marker, by when the next one's codewords have come

_START, _EVIDENCE = itemgetter(0), itemgetter(1)


class MarkedFrame(NamedTuple):
    """A frame that was found."""

    soft: NDArray[np.float32]
    """(n,): the codeword, on the scale of the input and without the randomiser. Positive for bit 0."""
    start: int
    """Where its marker begins, counted from the first value pushed; n more for each codeword in between."""
    orientation: Orientation
    """How the demodulator had turned it."""


class ErasedFrame(MarkedFrame):
    """One that a slip or a phase jump may make decode to a wrong word. Its `soft` is zeros, which fail."""

    received: NDArray[np.float32]
    """What `soft` was."""


class Deframer:
    """Soft bits of any scale and either sign in; the n soft bits of each frame out.

    Args:
        code: a Code, a built-in name or a matrix file.
        marker: hex digits such as "1ACFFC1D", bytes, or bits.
        modulation: "bpsk" resolves inversion. "qpsk" also resolves quarter turns and swapped I and Q, for any
            Gray labelling. "oqpsk" also resolves I and Q that are a symbol apart.
        randomiser: None, "ccsds", "ccsds-17" or "ccsds-tc".
        codewords: how many follow each marker, under one run of the randomiser. Each comes out as a frame.
        decode: judges rows of soft bits after a slip or a phase jump. By default `Decoder.auto` does.

    Attributes:
        period: the values from one marker to the next.
    """

    def __init__(
        self,
        code: Code | PathLike,
        marker: Marker,
        modulation: str = "bpsk",
        randomiser: str | None = None,
        codewords: int = 1,
        *,
        decode: Decode | None = None,
    ) -> None:
        self.code, self.codewords = load_code(code), require_codewords(codewords)
        marker_signs = signs_of(marker_bits(marker))
        randomiser_signs = signs_of(randomiser_bits(randomiser, self.codewords * self.code.n))
        kept = _MAX_DOUBTFUL_FRAMES + 3
        self._stream = MarkedStream(marker_signs, randomiser_signs, modulation, self.code.rate, kept)
        self._code_evidence = CodeEvidence(self.code)
        self._check = MisreadingCheck(self.code, len(marker_signs), randomiser_signs, decode)
        self.period, self._near = self._stream.period, self.code.n // 4
        self._candidates: list[Candidate] = []
        self._judged = 0  # how many of the candidates
        self._last: Candidate | None = None
        self._missed = _MAX_DOUBTFUL_FRAMES + 1  # frames that were due since the last, and did not come
        self._found: list[tuple[Candidate, NDArray[np.float32]]] = []  # markers and their codewords

    @property
    def is_waiting(self) -> bool:
        """Whether frames are held back for the next marker."""
        return bool(self._found)

    def push(self, soft: ArrayLike, *, wait: bool = False) -> list[MarkedFrame]:
        """Take the next values, any number of them, and return the frames that they complete or confirm.

        With `wait`, the latest are held back until the next marker can check them, or is overdue.
        A push without it releases them, even an empty one.
        """
        values = np.asarray(soft)
        if values.ndim != 1 or values.dtype.kind not in "fi":
            raise ValueError(
                f"soft bits must be a 1-D array of signed real numbers, not {values.dtype} {values.shape}"
            )
        for first in range(0, len(values), PIECE):
            with np.errstate(over="ignore", invalid="ignore"):
                piece = np.require(values[first : first + PIECE], np.float32, ["C", "A"])
            self._candidates += self._stream.append(piece)
            while self._judge_next():
                pass
            self._forget()
        return self._release(wait)

    def flush(self) -> list[MarkedFrame]:
        """At the end of the input: the frames held back, and the whole ones of a group that is cut short."""
        last_start = self._stream.end + _SLIP - self._stream.marker_bits - self.code.n
        return [frame for frame in self.push(np.zeros(self.period)) if frame.start <= last_start]

    def _release(self, wait: bool) -> list[MarkedFrame]:
        if not self._found:
            return []
        markers = [marker for marker, _ in self._found]
        wait = wait and self._stream.end <= markers[-1].start + _LONGEST_WAIT * self.period
        if not wait:
            markers += self._marker_after(markers[-1])
        frames: list[MarkedFrame] = []
        for index, (marker, soft) in enumerate(self._found):
            later = markers[index + 1 : index + 1 + _MOST_WITNESSES]
            witness = next((each for each in later if each.evidence >= _ENOUGH_WHEN_DUE), None)
            if wait and witness is None and len(later) < _MOST_WITNESSES:
                break
            doubtful = self._check.doubtful_rows(marker, witness, soft)
            for row in range(self.codewords):
                frame = MarkedFrame(soft[row], marker.start + row * self.code.n, marker.orientation)
                frames.append(_erased(frame) if row in doubtful else frame)
        del self._found[: len(frames) // self.codewords]
        return frames

    def _marker_after(self, last: Candidate) -> list[Candidate]:
        """The next marker, if it has come and its frame has not."""
        if not _SLIP < self._stream.searched - (last.start + self.period) < 2 * self.period:
            return []
        due = self._stream.beside(last, 1)
        clear = (each for each in self._around(due, self._near) if each.evidence >= _OVERRULING)
        return [max([due, *clear], key=_EVIDENCE)]

    def _judge_next(self) -> bool:
        """Judge the earliest place that is still open, if its frame has come."""
        candidate = self._candidates[self._judged] if self._judged < len(self._candidates) else None
        if self._last is not None and self._missed <= _MAX_DOUBTFUL_FRAMES:
            due_start = self._last.start + (self._missed + 1) * self.period
            if candidate is None or due_start - _SLIP <= candidate.start:
                return due_start + self._near < self._stream.searched and self._judge_due(self._last)
        if candidate is None or not self._is_ready(candidate):
            return False
        self._judged += 1
        if self._is_frame(candidate):
            self._accept(candidate)
        return True

    def _is_ready(self, candidate: Candidate) -> bool:
        return self._stream.holds(candidate) and candidate.start + self._near < self._stream.searched

    def _judge_due(self, last: Candidate) -> bool:
        due = self._stream.beside(last, self._missed + 1)
        seen = max([due, *self._around(due, _SLIP)], key=_EVIDENCE)
        if not (self._stream.holds(due) and self._stream.holds(seen)):
            return False
        if seen is not due:
            chosen = self._choose(seen, due)
        elif due.evidence >= _ENOUGH_WHEN_DUE:
            chosen = due
        else:
            is_likely = due.evidence > _WORTH_DECODING or not (self._missed or self._has_faded(due, last))
            chosen = due if is_likely and self._decodes(due, _ENOUGH_WHEN_DUE) else None
        if chosen is None:
            self._missed += 1
        else:
            self._accept(chosen)
        return True

    def _choose(self, seen: Candidate, due: Candidate) -> Candidate | None:
        """The demodulator has slipped or turned, or noise has made the marker look so."""
        if self._decodes(seen, _ENOUGH_WHEN_DUE):
            return seen
        is_clear = seen.evidence >= max(_OVERRULING, due.evidence + _CLEAR_LEAD)
        if not (is_clear and _is_displaced(seen, due)) and self._evidence_with_code(due) >= _ENOUGH_WHEN_DUE:
            return due
        if is_clear:
            return seen
        return due if due.evidence >= _ENOUGH_WHEN_DUE else None

    def _is_frame(self, candidate: Candidate) -> bool:
        last = self._last
        if last is not None and candidate.start < last.start + self.period - _SLIP:
            # Within the last frame: either that was cut short or false, or its data look like a marker.
            if candidate.start < last.start + self._stream.marker_bits + _SLIP:
                return False
            due = self._stream.beside(last, 1).evidence
            rivals_due = due < _ENOUGH_WHEN_DUE or candidate.evidence > due - 1
            return rivals_due and self._decodes(candidate, _SURE)
        if candidate.evidence >= _SURE:
            return not self._is_overruled(candidate, _SLIP)
        if self._is_overruled(candidate, self._near):
            return False
        before = self._stream.beside(candidate, -1).evidence
        is_paired = before >= _ENOUGH_WHEN_DUE and before + candidate.evidence >= _SURE_PAIR
        return is_paired or self._decodes(candidate, _SURE)

    def _around(self, candidate: Candidate, within: int) -> list[Candidate]:
        within = min(within, self._near)
        first = bisect_left(self._candidates, candidate.start - within, key=_START)
        return self._candidates[first : bisect_right(self._candidates, candidate.start + within, key=_START)]

    def _is_overruled(self, candidate: Candidate, within: int) -> bool:
        for rival in self._around(candidate, within):
            distance, lead = abs(rival.start - candidate.start), rival.evidence - candidate.evidence
            if not distance or lead <= 0:
                continue
            if rival.evidence >= _OVERRULING or (lead >= _CLEAR_LEAD and distance <= _CLOSE):
                return True
            if distance <= _SLIP and _is_displaced(rival, candidate):
                return True
        return False

    def _decodes(self, candidate: Candidate, needed: float) -> bool:
        return not self._is_overruled(candidate, self._near) and self._evidence_with_code(candidate) >= needed

    def _evidence_with_code(self, candidate: Candidate) -> float:
        for soft in self._codewords_of(candidate):
            if evidence := self._code_evidence(soft):
                return evidence + max(candidate.evidence, 0)
        return 0

    def _codewords_of(self, candidate: Candidate) -> NDArray[np.float32]:
        return self._stream.codewords(candidate).reshape(self.codewords, -1)

    def _has_faded(self, candidate: Candidate, neighbour: Candidate) -> bool:
        return self._stream.size(candidate) < _FADED * self._stream.size(neighbour)

    def _is_like(self, candidate: Candidate, neighbour: Candidate) -> bool:
        """Whether its values are spread as the neighbour's are, to within chance."""
        stream, chance = self._stream, 1 / math.sqrt(self.code.n)
        tolerance = 0.02 + 2.5 * chance
        is_as_large = math.isclose(stream.size(candidate), stream.size(neighbour), rel_tol=tolerance)
        return is_as_large and abs(stream.shape(candidate) - stream.shape(neighbour)) <= chance

    def _accept(self, candidate: Candidate) -> None:
        is_next = self._last is not None and candidate.start == self._last.start + self.period
        for each in [candidate] if is_next else [*self._overlooked_before(candidate), candidate]:
            self._found.append((each, self._codewords_of(each)))
        self._last, self._missed = candidate, 0

    def _overlooked_before(self, known: Candidate) -> list[Candidate]:
        """The frames that lead up to `known`, which were too doubtful to pass on alone."""
        last, marker = self._last, self._stream.marker_bits
        earliest = -marker if last is None else last.start + marker
        free_from = -marker if last is None else last.start + self.period - _SLIP
        frames = (known.start - earliest) // self.period
        is_gap = last is not None and (known.start - last.start) % self.period == 0
        is_gap = is_gap and frames <= _MAX_DOUBTFUL_FRAMES
        found = []
        for back in range(1, min(frames, _MAX_DOUBTFUL_FRAMES) + 1):
            each = self._stream.beside(known, -back)
            if each.evidence >= _ENOUGH_WHEN_DUE or (is_gap and self._is_like(each, known)):
                found.append(each)
            elif each.start < free_from:
                break
            elif (is_gap or not self._has_faded(each, known)) and self._decodes(each, _ENOUGH_WHEN_DUE):
                found.append(each)
            elif not is_gap:
                break
        return found[::-1]

    def _forget(self) -> None:
        oldest = self._stream.end - (_MAX_DOUBTFUL_FRAMES + 3) * self.period
        count = min(bisect_left(self._candidates, oldest, key=_START), self._judged)
        del self._candidates[:count]
        self._judged -= count


def _erased(frame: MarkedFrame) -> ErasedFrame:
    erased = ErasedFrame(np.zeros_like(frame.soft), frame.start, frame.orientation)
    erased.received = frame.soft
    return erased


def _is_displaced(one: Candidate, other: Candidate) -> bool:
    """Whether they read the values in the same order, from different starts."""
    distance = other.start - one.start
    return distance != 0 and one.orientation.after(distance).shift == other.orientation.shift
