"""Judges the receiver's own measurements, when a stream gives no packets."""

import math
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.diagnosis.findings import Finding, Kind
from reldec_sdr.dvb.baseband import BasebandHeader
from reldec_sdr.dvb.framing import Framer
from reldec_sdr.dvb.modes import DUMMY_SYMBOLS, VL_SNR_SYMBOLS
from reldec_sdr.dvb.reports import BasebandFrame
from reldec_sdr.dvb.survey import Signal, Survey
from reldec_sdr.dvb.timing import MOST_CLOCK_OFFSET

_MOST_LISTED = 4  # so that a message stays one line
_AMPLE_MARGIN_DB = 1.5  # over a mode's threshold, beyond which noise does not explain a failure
_MOST_HEADER_MISMATCH = 0.02  # of the symbol rate, beyond which no header is found


def _listed(items: list[str]) -> str:
    return ", ".join(items if len(items) <= _MOST_LISTED else [*items[:_MOST_LISTED], "others"])


def _other_modes(codes: Counter[int]) -> Finding:
    family = "DVB-S2X's VL-SNR frames" if codes.most_common(1)[0][0] in VL_SNR_SYMBOLS else "a reserved mode"
    numbers = _listed([str(code) for code, _ in codes.most_common()])
    return Finding(Kind.OTHER_MODES, headers=codes.total(), family=family, codes=numbers)


def describe_other_headers(codes: Counter[int]) -> str:
    return str(_other_modes(codes))


def describe_lost_lock(sample: int, frames: int) -> str:
    return f"no frame was found after sample {sample:,}; there was room for {frames:,} more"


def describe_streams(headers: list[BasebandHeader]) -> str:
    names = ["one stream" if each.stream is None else f"stream {each.stream}" for each in headers]
    return ", ".join(f"{name} ({each.kind})" for name, each in zip(names, headers, strict=True))


class Diagnosis:
    """What has been seen since the last frame that decoded."""

    def __init__(self, framer: Framer, samples_per_symbol: float, max_frequency_offset: float) -> None:
        self._rate, self._max_offset = samples_per_symbol, max_frequency_offset
        self._framer, self._other_headers, self._dummy_frames = framer, Counter[int](), 0
        self._survey: Survey | None = None
        self._failed: BasebandFrame | None = None
        self._failures, self._matches = 0, 0.0

    def see_samples(self, samples: NDArray[np.complex64]) -> None:
        self._survey = self._survey or Survey()
        self._survey.add(samples)

    def see_frame(self, frame: BasebandFrame, header_match: float) -> None:
        if frame.valid:
            self._survey, self._failed, self._failures, self._matches = None, None, 0, 0.0
            self._other_headers = self._framer.other_headers.copy()
            self._dummy_frames = self._framer.dummy_frames
        else:
            self._failed = frame
            self._failures += 1
            self._matches += header_match

    def describe(self) -> str:
        return str(self.finding())

    def finding(self) -> Finding:
        other_headers = self._framer.other_headers - self._other_headers
        dummy_frames = self._framer.dummy_frames - self._dummy_frames
        survey = self._survey or Survey()
        signal, has_headers = survey.signal(), bool(other_headers or dummy_frames or self._failed)
        if signal and (mistuning := self._mistuning(signal, has_headers)):
            return mistuning
        if other_headers.total() > self._failures:
            return _other_modes(other_headers)
        if self._failed:
            match = min(max(self._matches / self._failures, 1e-3), 0.999)  # the signal's share of the power
            esn0_db, mode = 10 * math.log10(match / (1 - match)), self._failed.mode
            is_weak = esn0_db < mode.threshold_db + _AMPLE_MARGIN_DB
            kind = Kind.BELOW_THRESHOLD if is_weak else Kind.ABOVE_THRESHOLD
            return Finding(kind, frames=self._failures, mode=mode, esn0_db=esn0_db)
        if dummy_frames:
            return Finding(Kind.DUMMY_FRAMES, frames=dummy_frames)
        if self._framer.is_on_a_header or survey.samples < DUMMY_SYMBOLS * self._rate:
            return Finding(Kind.TOO_SHORT, samples=survey.samples)
        if survey.is_silent():
            return Finding(Kind.CONSTANT)
        if survey.is_garbled():
            return Finding(Kind.GARBLED)
        return Finding(Kind.NO_SIGNAL if signal is None else Kind.NO_HEADER)

    def _mistuning(self, signal: Signal, has_headers: bool) -> Finding | None:
        mismatch = abs(signal.samples_per_symbol / self._rate - 1)
        if has_headers and mismatch > _MOST_HEADER_MISMATCH:
            return None  # that is a neighbour
        if mismatch > MOST_CLOCK_OFFSET:
            return Finding(Kind.OTHER_RATE, seen=signal.samples_per_symbol, told=self._rate)
        # Half the symbol rate off, a header looks like a mirrored one.
        if abs(signal.centre) > (0.25 if has_headers else self._max_offset):
            return Finding(Kind.MISTUNED, offset=signal.centre, searched=self._max_offset)
        return None
