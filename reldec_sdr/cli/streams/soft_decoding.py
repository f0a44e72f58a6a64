"""Decodes the frames of a file a batch at a time, counts them, and says what is wrong if it can tell."""

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.cli.streams.frame_streams import counted
from reldec_sdr.cli.streams.framing_advice import framing_advice
from reldec_sdr.cli.streams.slips import SlipGuard
from reldec_sdr.decoding import Decoder
from reldec_sdr.diagnosis.failure_watch import StartWatch
from reldec_sdr.diagnosis.findings import Finding, Kind
from reldec_sdr.diagnosis.soft_bits import find_wrong_values
from reldec_sdr.framing.survey import FramingSurvey
from reldec_sdr.modem.calibration import Calibrator
from reldec_sdr.nr import TransportBlock

_GLANCE = 64  # values; soft ones show themselves at once, which spares reading the rest
_HARD_LEVEL = 4.0  # the LLR of a bit that is wrong one time in 55
_ZEROS_AT_ONCE = 2**20  # values, as in a piece of a file
_FAILING_RUN = 4  # frames in a row, after which a slip is looked for
_SURVEYED_FRAMES = 5  # at the start, searched for markers even if they decode


class Decoded(NamedTuple):
    bits: NDArray[np.uint8]
    valid: NDArray[np.bool_]
    iterations: NDArray[np.int64]
    is_guess: NDArray[np.bool_]
    """Rescued, but not valid."""
    starts: NDArray[np.int64] | None = None
    """Where in the input each was found, if by a marker."""

    def rows(self, part: slice) -> "Decoded":
        return Decoded._make(None if column is None else column[part] for column in self)

    def followed_by(self, later: "Decoded") -> "Decoded":
        pairs: Iterator[Any] = zip(self, later, strict=True)
        return Decoded._make(None if pair[0] is None else np.concatenate(pair) for pair in pairs)


class HardBits:
    """Turns values that are all 0 or 1 into soft ones."""

    def __init__(self, must_be_bits: bool, positive_bit: int) -> None:
        self._must_be_bits = self.are_bits = must_be_bits
        self._positive_bit = positive_bit

    def as_soft(self, values: NDArray[Any]) -> NDArray[Any]:
        only_bits = _are_bits(values.flat[:_GLANCE]) and _are_bits(values)
        if self._must_be_bits and not only_bits:
            raise ValueError("the input has values other than 0 and 1, so its --format is not unpacked")
        self.are_bits = only_bits and (self.are_bits or bool(values.any()))
        if not self.are_bits:
            return values
        level = np.float32(_HARD_LEVEL)
        return np.where(values == self._positive_bit, level, -level)


def withdraw_silence(soft: NDArray[Any], result: Any) -> None:
    """It fits every codeword, and so proves none."""
    suspects = np.flatnonzero(result.valid & ~result.bits.any(axis=1))
    result.valid[suspects] = np.nan_to_num(soft[suspects]).any(axis=1)


class SoftDecoding:
    """Values that are all 0 or 1 are taken as bits, and any others as soft values of any scale.

    Frames come out in order, but two kinds wait for later ones: zeros at the start, which may be bits or
    silence, and a frame that may be shifted. The counts are of those that have come out.
    """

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
        self._skipped = skipped
        self._start_watch = self._slip_watch = self._guard = self._calibrator = self._survey = None
        if isinstance(decoder, Decoder):
            self._start_watch = StartWatch(decoder.code, decoder.crc, bool(positive_bit))
            self._slip_watch = StartWatch(decoder.code, decoder.crc, bool(positive_bit))
            self._survey = FramingSurvey(decoder.code)
            self._guard = SlipGuard(decoder.code, positive_bit) if decoder.code.lifting else None
            self._calibrator = Calibrator(decoder.code, remembers=False) if calibrate else None
        self._n = decoder.code.n if isinstance(decoder, Decoder) else decoder.n
        self._waiting: Decoded | None = None
        self._zero_frames, self._are_zeros_digits, self._knows_kind = 0, True, are_bits
        self._after_valid = 0  # the frame that follows the last valid one
        self._told_missing = 0  # values, in the last warning of a slip
        self._decoder, self._positive_bit, self._calibrate, self._rv = decoder, positive_bit, calibrate, rv
        self._bits = HardBits(are_bits, positive_bit)
        self.frames = self.valid_frames = self.guesses = 0
        self.advice: str | None = None

    @property
    def are_bits(self) -> bool:
        return self._bits.are_bits

    @property
    def is_waiting(self) -> bool:
        """Whether a frame that may be shifted is held back."""
        return self._waiting is not None

    def push(self, values: NDArray[Any]) -> Iterator[Decoded]:
        if not self._knows_kind:
            if not values.any():
                self._zero_frames += len(values)
                self._are_zeros_digits &= values.dtype.kind in "ub"
                return
            yield from self._leading_zeros(_are_bits(values))
        yield from self._push(values)

    def release(self, leftover: int = 0) -> Iterator[Decoded]:
        """Judges the frames that may be shifted by what has come so far."""
        if self._guard and self._waiting:
            yield from self._pass_on(self._waiting, self._guard.verdicts(waits=False, leftover=leftover))

    def flush(self, leftover: int) -> Iterator[Decoded]:
        """At the end of the input, which has `leftover` values after its last frame."""
        if not self._knows_kind:
            # Nothing but zeros came. They are bits if they are written as `reldec encode` writes bits.
            yield from self._leading_zeros(self._are_zeros_digits)
        yield from self.release(leftover)
        if self._survey and not self.valid_frames and not self.advice:
            self._tell_of_markers(self._survey)

    def _leading_zeros(self, are_bits: bool) -> Iterator[Decoded]:
        self._knows_kind, self._bits.are_bits, step = True, are_bits, max(_ZEROS_AT_ONCE // self._n, 1)
        for first in range(0, self._zero_frames, step):
            yield from self._push(np.zeros((min(step, self._zero_frames - first), self._n), np.float32))

    def _push(self, values: NDArray[Any]) -> Iterator[Decoded]:
        soft, had_valid = self._bits.as_soft(values), self.valid_frames > 0
        result = self._decode(soft, self._positive_bit)
        is_guess = result.rescued & ~result.valid if self._start_watch else np.zeros(len(soft), bool)
        withdraw_silence(soft, result)
        may_have_markers = self._look_for_markers(soft, result.valid)
        found = Decoded(result.bits, result.valid, result.iterations, is_guess)
        shifted = np.zeros(len(soft), bool)
        if self._guard:
            self._guard.observe(soft, result.codewords, result.valid)
            shifted = self._guard.verdicts()
        if self._waiting:
            found = self._waiting.followed_by(found)
        # A wrong start is best told by trying others, which also finds a wrong sign.
        finding = None if self.advice or may_have_markers else self._diagnose(soft, result.valid, had_valid)
        if finding and not had_valid and not (found.valid[: len(shifted)] & ~shifted).any():
            self._advise(finding)
        yield from self._pass_on(found, shifted)
        if finding and not self.advice:
            self._advise(finding)

    def _look_for_markers(self, soft: NDArray[Any], valid: NDArray[np.bool_]) -> bool:
        """Whether codewords were seen after markers. Once that is sure, it clears `valid`."""
        if (survey := self._survey) is None:
            return False
        if not survey.is_periodic:
            is_failing = 2 * valid.sum() < len(valid)
            survey.push((soft if is_failing else soft[: max(_SURVEYED_FRAMES - self.frames, 0)]).ravel())
            if survey.is_periodic or (survey.is_sure and is_failing and not self.advice):
                self._tell_of_markers(survey)
        if survey.is_periodic:
            valid[:] = False  # the markers shift them, and a shifted codeword may decode to another
        return survey.is_periodic or (survey.proofs > 0 and not valid.any())

    def _tell_of_markers(self, survey: FramingSurvey) -> None:
        if advice := framing_advice(survey):
            self._warn(advice)

    def _pass_on(self, found: Decoded, shifted: NDArray[np.bool_]) -> Iterator[Decoded]:
        """The first frames of `found`, on which these are the verdicts. The rest wait."""
        count = len(shifted)
        self._waiting = found.rows(slice(count, None)) if count < len(found.valid) else None
        if not count:
            return
        found = found.rows(slice(count))
        found = found._replace(valid=found.valid & ~shifted)
        if self._guard and shifted.any() and not self._told_missing:
            self._note_valid(found.valid[: shifted.argmax()])
            self._tell_of_slip(self._guard.missing())
        if self._note_valid(found.valid) and not shifted.any() and self._guard:
            self._told_missing = 0  # back in step, so another slip is news
        self.frames += count
        self.valid_frames += int(found.valid.sum())
        self.guesses += int(found.is_guess.sum())
        yield found

    def _note_valid(self, valid: NDArray[np.bool_]) -> bool:
        if (rows := np.flatnonzero(valid)).size:
            self._after_valid = self.frames + int(rows[-1]) + 1
        return bool(rows.size)

    def _decode(self, soft: NDArray[Any], positive_bit: int) -> Any:
        if isinstance(self._decoder, TransportBlock):
            llr = np.negative(soft, dtype=np.result_type(soft.dtype, np.float32)) if positive_bit else soft
            return self._decoder.decode(llr, self._rv, calibrate=self._calibrate, warn=False)
        return self._decoder.decode(
            soft, positive_is_one=bool(positive_bit), calibrator=self._calibrator, warn=False
        )

    def _diagnose(self, soft: NDArray[Any], valid: NDArray[np.bool_], had_valid: bool) -> Finding | None:
        def decodes_negated(frames: NDArray[Any]) -> NDArray[np.bool_]:
            return self._decode(frames, 1 - self._positive_bit).valid

        is_doubted = not had_valid and not self.are_bits and not (valid.all() and _is_noiseless(soft))
        if is_doubted and (finding := find_wrong_values(soft, valid, decodes_negated)):
            return finding
        finding = self._start_watch.observe(soft) if self._start_watch else None
        if not finding and self._slip_watch and had_valid and not valid[-_FAILING_RUN:].any():
            finding = self._slip_watch.observe(soft)
        if finding and self.are_bits and (finding.is_negated or finding.kind is Kind.WRONG_SIGN):
            return None  # --positive-bit does nothing to bits
        return finding

    def _advise(self, finding: Finding) -> None:
        other_sign = f"--positive-bit {1 - self._positive_bit}"
        if finding.kind is Kind.ONE_SIDED:
            self._warn(f"{finding}. For bytes around 128, pass --format uint8")
        elif finding.kind is Kind.WRONG_SIGN:
            self._warn(f"the frames decode with the other sign; pass {other_sign}")
        else:
            missing = finding.facts["items"] * (-1 if finding.kind is Kind.LATE else 1)
            self._tell_of_slip(missing, f" {other_sign}" if finding.is_negated else "")

    def _tell_of_slip(self, missing: int, other_flags: str = "") -> None:
        self._told_missing, frame = missing, self._after_valid
        place = self._skipped + frame * self._n
        skip = place - missing
        if frame:
            fault = f"{counted(abs(missing), 'value')} too {'few' if missing > 0 else 'many'}"
            self._warn(
                f"the input slips at frame {frame} (counted from 0), near value {place}, with {fault}. "
                f"The frames from there on are out of step, and not valid; "
                f"for them, pass --skip {skip}{other_flags}"
            )
            return
        if self._skipped < self._n:  # a longer skip is over a heading, which must stay left out
            skip %= self._n
        self._warn(
            "from frame 0 on the input is out of step, so even valid frames are wrong; "
            f"pass --skip {skip}{other_flags}"
        )

    def _warn(self, advice: str) -> None:
        self.advice = advice
        warnings.warn(advice, stacklevel=2)


def _is_noiseless(soft: NDArray[Any]) -> bool:
    """As `reldec encode` writes it. A run of zero bytes then has one sign, and that is no mistake."""
    return bool((np.abs(soft) == np.abs(soft[0, 0])).all())


def _are_bits(values: NDArray[Any]) -> bool:
    return bool(((values == 0) | (values == 1)).all())
