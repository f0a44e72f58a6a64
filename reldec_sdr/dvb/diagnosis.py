"""Judges the receiver's own measurements, when a stream gives no packets."""

import math
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.diagnosis.findings import Finding, Kind
from reldec_sdr.dvb.acquisition import Acquisition
from reldec_sdr.dvb.baseband import BasebandHeader
from reldec_sdr.dvb.framing import SymbolFrame
from reldec_sdr.dvb.modes import (
    DUMMY_SYMBOLS,
    HEADER_SYMBOLS,
    PILOT_SYMBOLS,
    SYMBOLS_BETWEEN_PILOTS,
    VL_SNR_SYMBOLS,
    split_skipped,
)
from reldec_sdr.dvb.reports import BasebandFrame
from reldec_sdr.dvb.wording import Wording
from reldec_sdr.modem.spectrum import find_signals
from reldec_sdr.modem.tuning import Tuning

_MOST_LISTED = 4  # so that a message stays one line
_AMPLE_MARGIN_DB = 1.5  # over a mode's threshold, beyond which noise does not explain a failure
_SCRAMBLED = 0.3  # the pilots' match over the headers', which is about 0.03 under another scrambler
_HARMFUL_DRIFT = 1  # turns that a drift adds over a frame
_WILD = 1e15  # no radio gives samples this large, but a third of all bytes taken for floats do
_GARBLED_SHARE = 0.01  # of the values being wild: more than a glitch


def _listed(items: list[str]) -> str:
    return ", ".join(items if len(items) <= _MOST_LISTED else [*items[:_MOST_LISTED], "others"])


def _other_modes(codes: Counter[int]) -> Finding:
    family = "DVB-S2X's VL-SNR frames" if codes.most_common(1)[0][0] in VL_SNR_SYMBOLS else "a reserved mode"
    numbers = _listed([str(code) for code, _ in codes.most_common()])
    return Finding(Kind.OTHER_MODES, headers=codes.total(), family=family, codes=numbers)


def _pilot_match(symbols: NDArray[np.complex64]) -> float:
    """The share of the pilots' power that is steady within each block of them."""
    period = SYMBOLS_BETWEEN_PILOTS + PILOT_SYMBOLS
    rows = symbols[HEADER_SYMBOLS:][: (len(symbols) - HEADER_SYMBOLS) // period * period].reshape(-1, period)
    pilots = rows[:, SYMBOLS_BETWEEN_PILOTS:].astype(np.complex128)
    return float(np.mean(np.abs(pilots.mean(axis=1)) ** 2) / (np.mean(np.abs(pilots) ** 2) + 1e-30))


def describe_other_headers(codes: Counter[int]) -> str:
    return str(_other_modes(codes))


def describe_lost_lock(sample: int, frames: int) -> str:
    return f"no frame was found after sample {sample:,}; there was room for {frames:,} more"


def describe_streams(headers: list[BasebandHeader]) -> str:
    names = ["one stream" if each.stream is None else f"stream {each.stream}" for each in headers]
    return ", ".join(f"{name} ({each.kind})" for name, each in zip(names, headers, strict=True))


class Diagnosis:
    """What has been seen since the last frame that decoded."""

    def __init__(self, acquisition: Acquisition) -> None:
        self._acquisition = acquisition
        self.forget()

    def forget(self) -> None:
        self._failed: SymbolFrame | None = None
        self._failures, self._matches, self._pilot_matches = 0, 0.0, 0.0
        self._skipped_before = self._acquisition.skipped

    def see_frame(self, found: SymbolFrame, frame: BasebandFrame) -> None:
        if frame.valid:
            self.forget()
            return
        self._failed = found
        self._failures += 1
        self._matches += found.header_match
        self._pilot_matches += _pilot_match(frame.symbols) if frame.mode.has_pilots else found.header_match

    def describe(self, wording: Wording) -> str:
        acquisition = self._acquisition
        samples = acquisition.quiet_samples()
        carriers = [signal.tuning for signal in acquisition.signals or find_signals(samples)]
        carriers.sort(key=lambda tuning: tuning.distance_to(acquisition.framer.tuning.offset))
        others = [tuning for tuning in carriers if not acquisition.is_tuned_to(tuning)]
        finding = self._of_headers(wording)
        if finding is None or (len(others) == len(carriers) > 0 and not acquisition.may_search):
            return str(self._of_carriers(carriers, wording) if carriers else self._of_samples(samples))
        if not others:
            return str(finding)
        return f"{finding}. There is also {_listed([wording.carrier(tuning) for tuning in others])}"

    def _of_headers(self, wording: Wording) -> Finding | None:
        dummy_frames, other_headers = split_skipped(self._acquisition.skipped - self._skipped_before)
        if other_headers.total() > self._failures:
            return _other_modes(other_headers)
        if self._failed:
            return self._of_failures(self._failed, wording)
        if dummy_frames:
            return Finding(Kind.DUMMY_FRAMES, frames=dummy_frames)
        if self._acquisition.framer.is_on_a_header:
            return Finding(Kind.TOO_SHORT, samples=self._acquisition.samples)
        return None

    def _of_failures(self, last: SymbolFrame, wording: Wording) -> Finding:
        match = min(max(self._matches / self._failures, 1e-3), 0.999)  # the signal's share of the power
        esn0_db, mode, heard = 10 * math.log10(match / (1 - match)), last.mode, last.heard
        if esn0_db < mode.threshold_db + _AMPLE_MARGIN_DB:
            kind = Kind.BELOW_THRESHOLD
        elif self._pilot_matches < _SCRAMBLED * self._matches:
            kind = Kind.OTHER_SCRAMBLER
        elif heard.is_drifting and abs(heard.drift) * mode.symbols**2 / 2 > _HARMFUL_DRIFT:
            kind = Kind.DRIFTING
        else:
            kind = Kind.DISTURBED if mode.has_pilots else Kind.DISTURBED_OR_OTHER_SCRAMBLER
        return Finding(
            kind,
            frames=self._failures,
            mode=mode,
            esn0_db=esn0_db,
            drift=wording.drift(
                -heard.drift if last.is_mirrored else heard.drift, last.place.samples_per_symbol
            ),
            codes=f"{wording.name('gold_code')} or {wording.name('root_code')}",
        )

    def _of_carriers(self, carriers: list[Tuning], wording: Wording) -> Finding:
        tried = [tuning for tuning in carriers if self._acquisition.would_try(tuning)]
        if others := [wording.carrier(tuning) for tuning in carriers if tuning not in tried]:
            return Finding(Kind.OTHER_CARRIERS, carriers=_listed(others))
        return Finding(Kind.NO_HEADER, carriers=_listed([wording.carrier(tuning) for tuning in tried]))

    def _of_samples(self, samples: NDArray[np.complex64]) -> Finding:
        acquisition = self._acquisition
        if acquisition.samples < DUMMY_SYMBOLS * acquisition.framer.tuning.samples_per_symbol:
            return Finding(Kind.TOO_SHORT, samples=acquisition.samples)
        if (samples.view(np.uint64) == samples[:1].view(np.uint64)).all():
            return Finding(Kind.CONSTANT)
        if np.mean(~(np.abs(samples.view(np.float32)) < _WILD)) > _GARBLED_SHARE:
            return Finding(Kind.GARBLED)
        return Finding(Kind.NO_SIGNAL)
