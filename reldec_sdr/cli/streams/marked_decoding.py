"""Finds the frames of a file by their markers, decodes and counts them, and names better flags."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.cli.streams.framing_advice import framing_advice
from reldec_sdr.cli.streams.soft_decoding import Decoded, HardBits, withdraw_silence
from reldec_sdr.decoding import Decoder
from reldec_sdr.decoding.result import DecodeResult
from reldec_sdr.framing.deframing import Deframer, InferredFrame, MarkedFrame
from reldec_sdr.framing.misreading import MisreadingCheck
from reldec_sdr.framing.survey import Framing, FramingSurvey
from reldec_sdr.modem.calibration import Calibrator

_VALUES_AT_ONCE = 2**20  # as float32 they are copied several times, so this bounds the memory
_LONGEST_WAIT = 2.5  # periods after a marker, by when the next one's codewords have come
_MOST_WITNESSES = 4  # markers that a frame waits for, if they are too weak to show a slip
_HEALTHY_SHARE = 0.75  # of the values, in valid frames; with fewer, other framings are tried


class MarkedDecoding:
    """Used as `SoftDecoding` is. A marker's frames wait for the next marker, which may show a slip.

    Attributes:
        lost_frames: how many would have fitted between those that were found.
    """

    def __init__(
        self, decoder: Decoder, framing: Framing, *, calibrate: bool, are_bits: bool, skipped: int
    ) -> None:
        self._decoder, self._skipped, self._bits = decoder, skipped, HardBits(are_bits, 1)
        self._deframer, self._survey = Deframer(decoder.code, *framing), FramingSurvey(decoder.code, framing)
        self._calibrator = Calibrator(decoder.code, remembers=False) if calibrate else None
        self._check = MisreadingCheck(self._deframer, framing.randomiser, self._decode)
        self._waiting: list[MarkedFrame] = []
        self._last_start: int | None = None
        self._pushed = 0
        self.frames = self.valid_frames = self.guesses = self.lost_frames = 0
        self.advice: str | None = None

    @property
    def is_waiting(self) -> bool:
        return bool(self._waiting)

    def push(self, values: NDArray[Any]) -> Iterator[Decoded]:
        soft, deframer = self._bits.as_soft(values).ravel(), self._deframer
        if soft.dtype.kind in "ub":
            raise ValueError(
                "the values are never negative, so no marker can be found; take their middle off"
            )
        for first in range(0, len(soft), _VALUES_AT_ONCE):
            piece, valid_before = soft[first : first + _VALUES_AT_ONCE], self.valid_frames
            self._waiting += deframer.push(piece)
            self._pushed += len(piece)
            yield from self._pass_on(self._count_ready())
            used = (self.valid_frames - valid_before) * deframer.period / deframer.codewords
            if not self.advice and used < _HEALTHY_SHARE * len(piece):
                self._survey.push(piece)
                if self._survey.is_sure:
                    self._advise()

    def release(self) -> Iterator[Decoded]:
        """Judges the waiting frames without the next marker."""
        yield from self._pass_on(len(self._waiting))

    def flush(self, leftover: int) -> Iterator[Decoded]:
        self._waiting += self._deframer.flush()
        yield from self.release()
        if not self.advice and (self._survey.proofs or not self.valid_frames):
            self._advise()

    def _count_ready(self) -> int:
        """Of the waiting frames, those that a later marker can vouch for, or that have waited long enough."""
        codewords = self._deframer.codewords
        firsts = self._waiting[::codewords]
        if not firsts or self._pushed > firsts[-1].start + _LONGEST_WAIT * self._deframer.period:
            return len(self._waiting)
        ready = len(firsts) - 1
        while ready > max(len(firsts) - _MOST_WITNESSES, 0) and isinstance(firsts[ready], InferredFrame):
            ready -= 1
        return ready * codewords

    def _pass_on(self, count: int) -> Iterator[Decoded]:
        if not count:
            return
        frames, self._waiting = self._waiting, self._waiting[count:]
        soft = np.array([frame.soft for frame in frames[:count]])
        result, codewords = self._decode(soft), self._deframer.codewords
        is_guess = result.rescued & ~result.valid
        for first in range(0, count, codewords):
            rows = slice(first, first + codewords)
            self._count_gap_before(frames[first].start)
            if result.valid[rows].any():
                later = frames[rows.stop : rows.stop + _MOST_WITNESSES * codewords : codewords]
                doubts = self._check.doubts(frames[first], later, soft[rows], result.codewords[rows])
                result.valid[rows] &= ~doubts
        self.frames += count
        self.valid_frames += int(result.valid.sum())
        self.guesses += int(is_guess.sum())
        starts = self._skipped + np.array([frame.start for frame in frames[:count]])
        yield Decoded(result.bits, result.valid, result.iterations, is_guess, starts)

    def _decode(self, soft: NDArray[np.float32]) -> DecodeResult:
        result = self._decoder.decode(soft, calibrator=self._calibrator, warn=False)
        withdraw_silence(soft, result)
        return result

    def _count_gap_before(self, start: int) -> None:
        if self._last_start is not None:
            periods = round((start - self._last_start) / self._deframer.period)
            self.lost_frames += max(periods - 1, 0) * self._deframer.codewords
        self._last_start = start

    def _advise(self) -> None:
        self.advice = framing_advice(self._survey)
        if self.advice:
            warnings.warn(self.advice, stacklevel=2)
