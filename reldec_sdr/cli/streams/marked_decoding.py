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
from reldec_sdr.framing.deframing import Deframer, ErasedFrame, MarkedFrame
from reldec_sdr.framing.survey import Framing, FramingSurvey
from reldec_sdr.modem.calibration import Calibrator

_VALUES_AT_ONCE = 2**20  # as float32 they are copied several times, so this bounds the memory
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
        self._deframer = Deframer(decoder.code, *framing, decode=self._decode)
        self._survey = FramingSurvey(decoder.code, framing)
        self._calibrator = Calibrator(decoder.code, remembers=False) if calibrate else None
        self._last_start: int | None = None
        self.frames = self.valid_frames = self.guesses = self.lost_frames = 0
        self.advice: str | None = None

    @property
    def is_waiting(self) -> bool:
        return self._deframer.is_waiting

    def push(self, values: NDArray[Any]) -> Iterator[Decoded]:
        soft, deframer = self._bits.as_soft(values).ravel(), self._deframer
        if soft.dtype.kind in "ub":
            raise ValueError(
                "the values are never negative, so no marker can be found; take their middle off"
            )
        for first in range(0, len(soft), _VALUES_AT_ONCE):
            piece, valid_before = soft[first : first + _VALUES_AT_ONCE], self.valid_frames
            yield from self._pass_on(deframer.push(piece, wait=True))
            used = (self.valid_frames - valid_before) * deframer.period / deframer.codewords
            if not self.advice and used < _HEALTHY_SHARE * len(piece):
                self._survey.push(piece)
                if self._survey.is_sure:
                    self._advise()

    def release(self) -> Iterator[Decoded]:
        """Judges the waiting frames without the next marker."""
        yield from self._pass_on(self._deframer.push([]))

    def flush(self, leftover: int) -> Iterator[Decoded]:
        yield from self._pass_on(self._deframer.flush())
        if not self.advice and (self._survey.proofs or not self.valid_frames):
            self._advise()

    def _pass_on(self, frames: list[MarkedFrame]) -> Iterator[Decoded]:
        if not frames:
            return
        # An erased frame is not valid, but its bits may be right, and a CRC of the user's can tell.
        soft = [frame.received if isinstance(frame, ErasedFrame) else frame.soft for frame in frames]
        result = self._decode(np.array(soft))
        is_guess = result.rescued & ~result.valid
        result.valid[[isinstance(frame, ErasedFrame) for frame in frames]] = False
        for frame in frames[:: self._deframer.codewords]:
            self._count_gap_before(frame.start)
        self.frames += len(frames)
        self.valid_frames += int(result.valid.sum())
        self.guesses += int(is_guess.sum())
        starts = self._skipped + np.array([frame.start for frame in frames])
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
