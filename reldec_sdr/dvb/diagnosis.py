"""One line on why a stream gave no packets."""

import math
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.dvb.baseband import BasebandHeader
from reldec_sdr.dvb.framing import Framer
from reldec_sdr.dvb.modes import DUMMY_SYMBOLS, FIRST_S2X_CODE
from reldec_sdr.dvb.reports import BasebandFrame
from reldec_sdr.dvb.survey import Signal, Survey
from reldec_sdr.dvb.timing import MOST_CLOCK_OFFSET

_MOST_LISTED = 4
_AMPLE_MARGIN_DB = 1.5
_MOST_HEADER_MISMATCH = 0.02  # of the symbol rate, beyond which no header is found


def _listed(items: list[str]) -> str:
    return ", ".join(items[:_MOST_LISTED] + ["others"] * (len(items) > _MOST_LISTED))


def describe_other_headers(codes: Counter[int]) -> str:
    kind = "DVB-S2X" if codes.most_common(1)[0][0] >= FIRST_S2X_CODE else "a mode that DVB-S2 reserves"
    numbers = _listed([str(code) for code, _ in codes.most_common()])
    seen = f"{codes.total()} headers of {kind} were seen (PLS code {numbers})"
    return f"{seen}, and only DVB-S2's 28 modes are received"


def describe_streams(headers: list[BasebandHeader]) -> str:
    names = [
        ("one stream" if each.stream is None else f"stream {each.stream}") + f" ({each.kind})"
        for each in headers
    ]
    return _listed(names)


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
            self._other_headers, self._dummy_frames = (
                self._framer.other_headers.copy(),
                self._framer.dummy_frames,
            )
        else:
            self._failed, self._failures, self._matches = (
                frame,
                self._failures + 1,
                self._matches + header_match,
            )

    def describe(self) -> str:
        other_headers = self._framer.other_headers - self._other_headers
        dummy_frames = self._framer.dummy_frames - self._dummy_frames
        survey = self._survey or Survey()
        signal = survey.signal()
        if signal and (
            mistuning := self._describe_mistuning(signal, bool(other_headers or dummy_frames or self._failed))
        ):
            return mistuning
        if other_headers.total() > self._failures:
            return describe_other_headers(other_headers)
        if self._failed:
            return self._describe_failures(self._failed)
        if dummy_frames:
            return f"only dummy frames were seen, {dummy_frames} of them: the transmitter has nothing to send"
        if self._framer.is_on_a_header or survey.samples < DUMMY_SYMBOLS * self._rate:
            return f"the input's {survey.samples} samples hold no whole frame"
        if survey.is_silent():
            return "only silence was seen: all samples are alike"
        if survey.is_garbled():
            return "the samples are not plausible numbers; check their format"
        if signal is None:
            return "only noise was seen: no DVB-S2 header, and no signal with a symbol rate"
        return "a signal at this symbol rate was seen, but no DVB-S2 header; it may be DVB-S, or too weak"

    def _describe_mistuning(self, signal: Signal, has_headers: bool) -> str | None:
        mismatch = abs(signal.samples_per_symbol / self._rate - 1)
        if has_headers and mismatch > _MOST_HEADER_MISMATCH:
            return None  # that is a neighbour
        if mismatch > MOST_CLOCK_OFFSET:
            return (
                f"a signal with {signal.samples_per_symbol:.4f} samples a symbol was seen, and the receiver "
                f"was told {self._rate:g}; check both rates, and the samples' format"
            )
        # Half the symbol rate off, a header looks like a mirrored one.
        if abs(signal.centre) > (0.25 if has_headers else self._max_offset):
            return (
                f"a signal at this symbol rate was seen {signal.centre:+.0%} of that rate off the centre, "
                f"and the search covers {self._max_offset:.0%}; tune nearer, or check the samples' format"
            )
        return None

    def _describe_failures(self, frame: BasebandFrame) -> str:
        match = min(max(self._matches / self._failures, 1e-3), 0.999)
        esn0_db, needed = 10 * math.log10(match / (1 - match)), frame.mode.threshold_db
        seen = f"{self._failures} frames of {frame.mode} were seen at an Es/N0 of about {esn0_db:.1f} dB"
        if esn0_db < needed + _AMPLE_MARGIN_DB:
            return f"{seen}, and none decoded: the mode needs {needed:.1f} dB"
        return f"{seen}, which is enough, but none decoded; check the Gold code, and look for interference"
