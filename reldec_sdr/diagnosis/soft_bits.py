"""Finds out why frames do not decode, by trying the usual mistakes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from reldec_sdr.codes import Code, Crc
from reldec_sdr.decoding import Decoder
from reldec_sdr.decoding.probe import probe_of

Floats = NDArray[np.float32]

_TRIAL_ITERATIONS = 20
_TRIED_EDGES = 4_000_000  # over all the shifts of one frame
NEAR_SHIFTS = 12
_PLAINLY_WORSE = 4  # mean magnitudes
_CLEAR_SCORE = 4  # standard deviations of noise
_PROOF_BITS = 20  # a search tries some 2**11 shifts and signs
_FLIP_SIGN = "change positive_bit ('Positive means' in Companion)"


class Finding(NamedTuple):
    kind: str
    text: str

    @property
    def is_proven(self) -> bool:
        """Whether its remedy was seen to work. The other kinds only describe the input."""
        return self.kind not in ("weak", "noise", "silence")


_WRONG_SIGN = Finding("sign", f"the opposite sign would decode: {_FLIP_SIGN}")


@dataclass
class Suspect:
    """A frame amid its neighbours, positive for bit 0."""

    values: Floats
    start: int
    length: int
    tags: Mapping[str, int] = field(default_factory=dict)
    """Where in `values` tags stand that the decoder ignores, by name."""

    def shifted(self, shifts: NDArray[np.int64]) -> Floats:
        padded = np.pad(self.values, self.length)
        return sliding_window_view(padded, self.length)[self.length + self.start + shifts]

    @property
    def frame(self) -> Floats:
        return self.values[None, self.start : self.start + self.length]


class Trials:
    """Says of frames (count, length) which decode. With `code`, they are its codewords, and it says more."""

    def __init__(self, decodes: Callable[[Floats], NDArray[np.bool_]], code: Code | None = None) -> None:
        self.decodes, self.code = decodes, code
        self.has_crc = code is None

    @classmethod
    def of_code(cls, code: Code, crc: Crc | None) -> "Trials":
        decoder = Decoder.fast(code, _TRIAL_ITERATIONS, crc=crc)
        trials = cls(lambda frames: decoder.decode(frames, warn=False).valid, code)
        trials.has_crc = crc is not None
        return trials

    def costs(self, frames: Floats) -> NDArray[np.float64]:
        """How much decoding had to overrule each frame, in mean magnitudes; infinite where it failed."""
        costs = np.where(self.decodes(frames), 0, np.inf)
        if self.code is not None and (rows := np.flatnonzero(costs == 0)).size:
            probe = probe_of(self.code)
            spread = probe.column_map.spread(frames[rows])
            sizes = np.abs(np.nan_to_num(spread, posinf=0, neginf=0), dtype=np.float64)
            overruled = probe.try_decoding(spread).codewords != (spread < 0)
            costs[rows] = (sizes * overruled).sum(axis=1) / np.maximum(sizes.mean(axis=1), 1e-300)
        return costs

    def proves(self, frames: Floats) -> NDArray[np.bool_]:
        """Which decode to a word that is too near for chance. Heavy-tailed noise decodes now and then."""
        proven = np.array(self.decodes(frames))
        if self.code is not None and not self.has_crc and (rows := np.flatnonzero(proven)).size:
            probe, parities = probe_of(self.code), self.code.n - self.code.k
            words = probe.try_decoding(probe.column_map.spread(frames[rows])).codewords
            doubt = _bits_of_doubt(frames[rows], words[:, self.code.sent_positions])
            proven[rows] = doubt <= parities - min(_PROOF_BITS, parities / 2)
        return proven


def _bits_of_doubt(frames: Floats, words: NDArray[np.uint8]) -> NDArray[np.float64]:
    """log2 of how many words lie as near to each frame as its own does, by Chernoff's bound."""
    values = np.nan_to_num(frames).astype(np.float64)
    towards_word = np.where(words, -values, values)
    typical = np.maximum(np.median(np.abs(values), axis=1, keepdims=True), 1e-30)
    bounds = [
        np.logaddexp(0, -towards_word / typical * scale).sum(axis=1) for scale in np.geomspace(1, 64, 13)
    ]
    return np.min(bounds, axis=0) / np.log(2)


def explain_failures(trials: Trials, suspects: list[Suspect], are_bytes: bool, align_tag: str) -> Finding:
    """The likeliest cause. `are_bytes` says that the values came as int8."""
    # A frame that decodes as it is would seem to be mended by any small change.
    failing = [each for each in suspects if not _is_sound(trials, each.frame)]

    def mostly(change: Callable[[Floats], Floats]) -> bool:
        return 2 * sum(bool(trials.decodes(change(each.frame))[0]) for each in failing) >= len(suspects)

    sizes = np.abs(suspects[0].frame)
    if are_bytes and np.median(sizes) > 64 and np.ptp(sizes) > 1 and mostly(_as_offset_binary):
        return Finding("offset", "the bytes are offset binary, not int8: subtract 128 (Add Const, -128)")
    middle = np.median([np.nan_to_num(each.frame, posinf=0, neginf=0).mean() for each in suspects])
    # A few impulses move the mean by chance.
    chance = 2 * np.nan_to_num(suspects[0].frame, posinf=0, neginf=0).std(dtype=np.float64) / sizes.size**0.5
    is_centred = abs(middle) <= max(0.2 * np.median(sizes), chance)
    # Padding makes one sign common, so the mean alone does not show an offset.
    is_two_sided = is_centred or _has_equal_levels(suspects[0].frame)
    if is_two_sided and mostly(np.negative):
        return _WRONG_SIGN
    if not is_centred and (mostly(lambda x: x - middle) or mostly(lambda x: middle - x)):
        return Finding(
            "one-sided", f"the input is not centred on 0: take its mean, of size {abs(middle):.3g}, off"
        )
    # Values of one sign decode with the other only because they look like the all-zero codeword.
    if not is_two_sided and abs(middle) < 0.5 * np.median(sizes) and mostly(np.negative):
        return _WRONG_SIGN
    return (
        _tag_of_another_name(trials, failing, align_tag)
        or _out_of_step(trials, failing)
        or _what_is_there(trials, suspects, len(failing) < len(suspects))
    )


def explain_false_successes(trials: Trials, suspects: list[Suspect]) -> Finding | None:
    """A few places out of step, a quasi-cyclic codeword is near another, and decodes to that one."""
    near = np.arange(-NEAR_SHIFTS, NEAR_SHIFTS + 1)
    shift = int(near[trials.costs(suspects[0].shifted(near)).argmin()])
    if shift == 0:
        return None
    pairs = [trials.costs(each.shifted(np.array([0, shift]))) for each in suspects]
    if not all(as_given > shifted + _PLAINLY_WORSE for as_given, shifted in pairs):
        return None
    return Finding("step", f"frames pass the parity checks, but are wrong: {_step_advice(shift)}")


def _is_sound(trials: Trials, frame: Floats) -> bool:
    """Values of one sign do not count, since they pass for the all-zero codeword."""
    return bool(0.02 < np.mean(frame < 0) < 0.98 and trials.proves(frame)[0])


def _has_equal_levels(frame: Floats) -> bool:
    above, below = frame[frame > 0], -frame[frame < 0]
    if min(above.size, below.size) < 0.02 * frame.size:
        return False
    levels = float(np.median(above)), float(np.median(below))
    return max(levels) < 1.5 * min(levels)


def _as_offset_binary(frames: Floats) -> Floats:
    return frames - 128 * np.sign(frames)


def _tag_of_another_name(trials: Trials, suspects: list[Suspect], align_tag: str) -> Finding | None:
    for each in suspects:
        for name, place in each.tags.items():
            frame = each.shifted(np.array([place - each.start]))
            for sign, also in ((1, ""), (-1, f", and {_FLIP_SIGN}")):
                if trials.proves(sign * frame)[0]:
                    return Finding(
                        "tag",
                        f"frames start at the tag {name!r}, but the decoder aligns on {align_tag!r}: "
                        f"set align_tag ('Alignment tag' in Companion) to {name!r}{also}",
                    )
    return None


def _reach(trials: Trials, suspect: Suspect) -> int:
    if trials.code is None or suspect.length == len(suspect.values):
        return min(NEAR_SHIFTS, suspect.length // 2)
    return min(suspect.length // 2, max(NEAR_SHIFTS, _TRIED_EDGES // (2 * trials.code.edges)))


def _out_of_step(trials: Trials, suspects: list[Suspect]) -> Finding | None:
    """It takes two frames to show that."""
    if len(suspects) < 2:
        return None
    reach = _reach(trials, suspects[0])
    shifts = np.array(sorted(range(-reach, reach + 1), key=abs)[1:], np.int64)
    for sign, also in ((1, ""), (-1, f", and {_FLIP_SIGN}")):
        located = 0
        for each in suspects:
            shift = shifts[trials.costs(sign * each.shifted(shifts)).argmin(), None]
            if not trials.proves(sign * each.shifted(shift))[0]:
                continue
            if any(trials.proves(sign * other.shifted(shift))[0] for other in suspects if other is not each):
                return Finding("step", _step_advice(int(shift[0])) + also)
            located += 1
        if located >= 2:
            return Finding(
                "step",
                "the stream is out of step, and its codewords do not follow each other directly: "
                "find them with a Soft Deframer, or tag the start of each",
            )
    return None


def _step_advice(shift: int) -> str:
    side, remedy = ("late", f"Skip Head of {shift}") if shift > 0 else ("early", f"Delay of {-shift}")
    return (
        f"the stream is out of step, with frames starting {abs(shift)} items {side}: "
        f"put a {remedy} before the decoder, or find the frames by a sync word or a tag"
    )


def _what_is_there(trials: Trials, suspects: list[Suspect], some_decode: bool) -> Finding:
    frames = [np.nan_to_num(each.frame, posinf=0, neginf=0) for each in suspects]
    if not any(frame.any() for frame in frames):
        return Finding("silence", "the input is all zeros or NaN")
    weak = "the input carries this code, but is too weak for it or has interference"
    if some_decode:
        return Finding("weak", weak)
    if trials.code is not None:
        probe = probe_of(trials.code)
        spread = probe.column_map.spread(np.concatenate(frames))
        parity = probe.evidence.scores(spread, probe.scales(spread))[:, 1]
        if parity.sum() > _CLEAR_SCORE * len(parity) ** 0.5:
            also = ", or its CRC is another one" if trials.has_crc else ""
            return Finding("weak", weak + also)
    if _looks_gaussian(suspects):
        return Finding("noise", "the input looks like plain noise, or a signal that is far too weak")
    return Finding(
        "noise",
        "no codeword was found in the input. It may be clipped noise, interference or too weak a signal, "
        "have another code, CRC or randomiser, "
        f"or be misaligned by more than {_reach(trials, suspects[0])} items",
    )


def _looks_gaussian(suspects: list[Suspect]) -> bool:
    frames = (np.nan_to_num(each.frame, posinf=0, neginf=0) for each in suspects)
    return abs(sum(map(_two_peakedness, frames))) < _CLEAR_SCORE * len(suspects) ** 0.5


def _two_peakedness(frame: NDArray[Any]) -> float:
    """In standard deviations of Gaussian noise."""
    sizes = np.abs(frame[frame != 0], dtype=np.float64)
    return (
        (sizes.mean() ** 2 / np.mean(sizes**2) - 2 / np.pi) * len(sizes) ** 0.5 / 0.339 if len(sizes) else 0
    )
