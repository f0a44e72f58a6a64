"""Decodes the frames of a file a batch at a time, counts them, and says what is wrong if it can tell."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.decoding import Decoder
from reldec_sdr.diagnosis.failure_watch import StartWatch
from reldec_sdr.diagnosis.findings import Finding, Kind
from reldec_sdr.diagnosis.soft_bits import find_wrong_values
from reldec_sdr.modem.calibration import Calibrator
from reldec_sdr.nr import TransportBlock

_GLANCE = 64  # values; soft ones show themselves at once, which spares reading the rest
_HARD_LEVEL = 4.0  # the LLR of a bit that is wrong one time in 55


class Decoded(NamedTuple):
    bits: NDArray[np.uint8]
    valid: NDArray[np.bool_]
    iterations: NDArray[np.int64]
    guesses: int
    """Frames that are rescued but not valid."""


class SoftDecoding:
    """Values that are all 0 or 1 are taken as bits, and any others as soft values of any scale."""

    def __init__(
        self,
        decoder: Decoder | TransportBlock,
        positive_bit: int,
        *,
        calibrate: bool,
        are_bits: bool,
        rv: int,
        skipped: int,
    ) -> None:
        self._skipped, self._start_watch = skipped, None
        if isinstance(decoder, Decoder):
            self._start_watch = StartWatch(decoder.code, decoder.crc, bool(positive_bit))
        self._decoder, self._positive_bit, self._calibrate, self._rv = decoder, positive_bit, calibrate, rv
        self._calibrator = Calibrator(decoder.code) if calibrate and isinstance(decoder, Decoder) else None
        self._must_be_bits = self.are_bits = are_bits
        self.frames = self.valid_frames = self.guesses = 0
        self.advice: str | None = None

    def decode(self, values: NDArray[Any]) -> Decoded:
        soft = self._as_soft(values)
        found = self._decode(soft, self._positive_bit)
        # Silence fits every codeword, and so proves none.
        suspects = np.flatnonzero(found.valid & ~found.bits.any(axis=1))
        found.valid[suspects] = np.nan_to_num(soft[suspects]).any(axis=1)
        if self.advice is None and (finding := self._diagnose(soft, found.valid)):
            self.advice = self._in_words(finding, soft.shape[1])
            warnings.warn(self.advice, stacklevel=2)
        self.frames += len(values)
        self.valid_frames += int(found.valid.sum())
        self.guesses += found.guesses
        return found

    def _as_soft(self, values: NDArray[Any]) -> NDArray[Any]:
        only_bits = _are_bits(values[0, :_GLANCE]) and _are_bits(values)
        if self._must_be_bits and not only_bits:
            raise ValueError("the input has values other than 0 and 1, so its --format is not unpacked")
        self.are_bits = only_bits and (self.are_bits or bool(values.any()))
        if not self.are_bits:
            return values
        level = np.float32(_HARD_LEVEL)
        return np.where(values == self._positive_bit, level, -level)

    def _decode(self, soft: NDArray[Any], positive_bit: int, remembers: bool = True) -> Decoded:
        found: Any
        if isinstance(self._decoder, TransportBlock):
            llr = np.negative(soft, dtype=np.result_type(soft.dtype, np.float32)) if positive_bit else soft
            found = self._decoder.decode(llr, self._rv, calibrate=self._calibrate, warn=False)
            guesses = 0
        else:
            calibrator = self._calibrator if remembers else Calibrator(self._decoder.code)
            found = self._decoder.decode(
                soft, positive_is_one=bool(positive_bit), calibrator=calibrator, warn=False
            )
            guesses = int(np.count_nonzero(found.rescued & ~found.valid))
        return Decoded(found.bits, found.valid, found.iterations, guesses)

    def _diagnose(self, soft: NDArray[Any], valid: NDArray[np.bool_]) -> Finding | None:
        def decodes_negated(frames: NDArray[Any]) -> NDArray[np.bool_]:
            return self._decode(frames, 1 - self._positive_bit, remembers=False).valid

        is_doubted = not self.valid_frames and not self.are_bits
        if is_doubted and (finding := find_wrong_values(soft, valid, decodes_negated)):
            return finding
        finding = self._start_watch.observe(soft) if self._start_watch else None
        if finding and self.are_bits and (finding.is_negated or finding.kind is Kind.WRONG_SIGN):
            return None  # --positive-bit does nothing to bits
        return finding

    def _in_words(self, finding: Finding, n: int) -> str:
        other_sign = f"--positive-bit {1 - self._positive_bit}"
        if finding.kind is Kind.ONE_SIDED:
            return f"{finding}. For bytes around 128, pass --format uint8"
        if finding.kind is Kind.WRONG_SIGN:
            return f"the frames decode with the other sign; pass {other_sign}"
        skip = self._skipped + (1 if finding.kind is Kind.LATE else -1) * finding.facts["items"]
        if self._skipped < n:  # a longer skip is over a heading, which must stay left out
            skip %= n
        flags = f"--skip {skip} {other_sign}" if finding.is_negated else f"--skip {skip}"
        return f"the input is out of step, so even valid frames are wrong; pass {flags}"


def _are_bits(values: NDArray[Any]) -> bool:
    return bool(((values == 0) | (values == 1)).all())
