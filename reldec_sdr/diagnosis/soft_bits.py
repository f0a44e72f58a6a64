"""Finds out why frames do not decode, by trying the usual mistakes."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import product
from math import ceil

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from reldec_sdr.codes import Code, Crc
from reldec_sdr.decoding import Decoder
from reldec_sdr.decoding.probe import probe_of
from reldec_sdr.decoding.suspicions import sign_fault
from reldec_sdr.diagnosis.findings import Finding, Kind

Floats = NDArray[np.float32]
Decodes = Callable[[Floats], NDArray[np.bool_]]

_TRIAL_ITERATIONS = 20  # a mended frame needs fewer, and most trials fail
_TRIED_EDGES = 2_000_000  # over the shifts of one frame each way, which bounds a search's time
_NEAR_SHIFTS = 12  # values each way; a frame that is further out of step does not decode
_PLAINLY_WORSE = 4  # mean magnitudes: more than a few values at a frame's ends can explain
_CLEAR_SCORE = 4  # standard deviations, which noise passes once in 16,000 tries
_PROOF_BITS = 20  # a search tries some 2**11 shifts and signs
_RARE_SIGN = 0.02  # of a frame's values; fewer of one sign are strays
_NEGATED_FRAMES = 16  # spread over a batch, since only a part of a file may hold a signal
_TELLING_SHARE = 0.2  # of those frames: more than decode by chance
_HALF_RANGE = 64  # of int8; offset binary, read as int8, puts most magnitudes above it
_HARMLESS_MEAN = 0.2  # median magnitudes: too small an offset to be why all frames fail
_ONE_SIDED_MEAN = 0.5  # median magnitudes; with more, a negated frame may pass for the all-zero codeword
_EQUAL_LEVELS = 1.5  # the ratio of the two signs' median magnitudes, beyond which there is an offset
_GEARY_DEVIATION = 0.339  # of Geary's squared ratio on n Gaussian values, times sqrt(n)


@dataclass
class Suspect:
    """A frame amid its neighbours, positive for bit 0."""

    values: Floats
    start: int
    length: int
    tags: Mapping[str, int] = field(default_factory=dict)
    """Where in `values` tags stand that the decoder ignores, by name."""

    def shifted(self, shifts: list[int]) -> Floats:
        padded = np.pad(self.values, self.length)
        return sliding_window_view(padded, self.length)[self.length + self.start + np.array(shifts)]

    @property
    def frame(self) -> Floats:
        return self.values[None, self.start : self.start + self.length]


class Trials:
    """Says of frames (count, length) which decode. With `code`, they are its codewords, and it says more."""

    def __init__(self, decodes: Decodes, code: Code | None = None, has_crc: bool = True) -> None:
        self.decodes, self.code, self.has_crc = decodes, code, has_crc

    @classmethod
    def of_code(cls, code: Code, crc: Crc | None) -> "Trials":
        decoder = Decoder.fast(code, _TRIAL_ITERATIONS, crc=crc)
        return cls(lambda frames: decoder.decode(frames, warn=False).valid, code, crc is not None)

    def costs(self, frames: Floats) -> NDArray[np.float64]:
        """How much decoding had to overrule each frame, in mean magnitudes; infinite where it failed."""
        costs = np.where(self.decodes(frames), 0, np.inf)
        if self.code is not None and (rows := np.flatnonzero(costs == 0)).size:
            probe = probe_of(self.code)
            spread = probe.column_map.spread(frames[rows])
            sizes = np.abs(_finite(spread), dtype=np.float64)
            overruled = probe.try_decoding(spread).codewords != (spread < 0)
            costs[rows] = (sizes * overruled).sum(axis=1) / np.maximum(sizes.mean(axis=1), 1e-300)
        return costs

    def proves(self, frame: Floats) -> bool:
        """Whether (1, length) decodes to a word too near for chance. Heavy-tailed noise decodes at times."""
        decodes = bool(self.decodes(frame)[0])
        if not decodes or self.code is None or self.has_crc:
            return decodes
        probe, parities = probe_of(self.code), self.code.n - self.code.k
        word = probe.try_decoding(probe.column_map.spread(frame)).codewords[:, self.code.sent_positions]
        return _bits_of_doubt(frame, word) <= parities - min(_PROOF_BITS, parities / 2)


def _finite(values: Floats) -> Floats:
    return np.nan_to_num(values, posinf=0, neginf=0)


def _bits_of_doubt(frame: Floats, word: NDArray[np.uint8]) -> float:
    """log2 of how many words lie as near to the frame as its own does, by Chernoff's bound."""
    values = np.nan_to_num(frame).astype(np.float64)
    against_word = np.where(word, values, -values) / max(np.median(np.abs(values)), 1e-30)
    bound = min(np.logaddexp(0, against_word * scale).sum() for scale in np.geomspace(1, 64, 13))
    return float(bound / np.log(2))


def explain_failures(trials: Trials, suspects: list[Suspect], are_bytes: bool, align_tag: str) -> Finding:
    """The likeliest cause. `are_bytes` says that the values came as int8."""
    # A frame that decodes as it is would seem to be mended by any small change.
    failing = [each for each in suspects if not _is_sound(trials, each.frame)]

    def mostly(change: Callable[[Floats], Floats]) -> bool:
        return 2 * sum(bool(trials.decodes(change(each.frame))[0]) for each in failing) >= len(suspects)

    sizes = np.abs(suspects[0].frame)
    may_be_offset = are_bytes and np.median(sizes) > _HALF_RANGE and np.ptp(sizes) > 1
    if may_be_offset and mostly(lambda x: x - 128 * np.sign(x)):
        return Finding(Kind.OFFSET_BINARY)
    middle = np.median([_finite(each.frame).mean() for each in suspects])
    # A few impulses move the mean by chance.
    chance = 2 * _finite(suspects[0].frame).std(dtype=np.float64) / sizes.size**0.5
    is_centred = abs(middle) <= max(_HARMLESS_MEAN * np.median(sizes), chance)
    # Padding makes one sign common, so the mean alone does not show an offset.
    is_two_sided = is_centred or _has_equal_levels(suspects[0].frame)
    if is_two_sided and mostly(np.negative):
        return Finding(Kind.WRONG_SIGN)
    if not is_centred and (mostly(lambda x: x - middle) or mostly(lambda x: middle - x)):
        return Finding(Kind.OFF_CENTRE, size=abs(middle))
    # Values of one sign decode with the other only because they look like the all-zero codeword.
    if not is_two_sided and abs(middle) < _ONE_SIDED_MEAN * np.median(sizes) and mostly(np.negative):
        return Finding(Kind.WRONG_SIGN)
    return (
        _tag_of_another_name(trials, failing, align_tag)
        or _out_of_step(trials, failing)
        or _what_is_there(trials, suspects, len(failing) < len(suspects))
    )


def find_wrong_values(soft: Floats, valid: NDArray[np.bool_], decodes_negated: Decodes) -> Finding | None:
    """What one batch (frames, n) shows by itself, however few its frames."""
    if fault := sign_fault(soft):
        return Finding(Kind.ONE_SIDED, fault=fault)
    if valid.any() or not (rows := np.flatnonzero(np.nan_to_num(soft).any(axis=1))).size:
        return None
    tried = soft[rows[:: ceil(len(rows) / _NEGATED_FRAMES)]]
    return Finding(Kind.WRONG_SIGN) if decodes_negated(tried).mean() >= _TELLING_SHARE else None


def find_better_start(trials: Trials, suspects: list[Suspect], is_thorough: bool) -> Finding | None:
    """A start, or a sign, with which every frame decodes plainly better.

    Valid frames prove nothing: a few places out of step, a quasi-cyclic codeword decodes to another.
    A thorough search also tries the other sign, and far shifts unless all the frames decode.
    """
    given = trials.costs(np.concatenate([each.frame for each in suspects]))
    reach = _reach(trials, suspects[0], is_near=bool(np.isfinite(given).all()) or not is_thorough)
    for sign in (1, -1) if is_thorough else (1,):
        shift = _best_shift(trials, suspects[0], sign, range(-reach, reach + 1))
        shifted = trials.costs(sign * np.concatenate([each.shifted([shift]) for each in suspects]))
        if (given > shifted + _PLAINLY_WORSE).all():
            return _moved(shift, sign) if shift else Finding(Kind.WRONG_SIGN)
    return None


def _reach(trials: Trials, suspect: Suspect, is_near: bool = False) -> int:
    affordable = 0 if is_near or trials.code is None else _TRIED_EDGES // trials.code.edges
    return min(suspect.length // 2, max(_NEAR_SHIFTS, affordable))


def _best_shift(trials: Trials, suspect: Suspect, sign: int, shifts: Iterable[int]) -> int:
    """Of equally good ones, the smallest."""
    tried = sorted(shifts, key=abs)
    return tried[trials.costs(sign * suspect.shifted(tried)).argmin()]


def _moved(shift: int, sign: int) -> Finding:
    return Finding(Kind.LATE if shift > 0 else Kind.EARLY, sign < 0, items=abs(shift))


def _is_sound(trials: Trials, frame: Floats) -> bool:
    """Values of one sign do not count, since they pass for the all-zero codeword."""
    return bool(_RARE_SIGN < np.mean(frame < 0) < 1 - _RARE_SIGN) and trials.proves(frame)


def _has_equal_levels(frame: Floats) -> bool:
    above, below = frame[frame > 0], -frame[frame < 0]
    if min(above.size, below.size) < _RARE_SIGN * frame.size:
        return False
    levels = float(np.median(above)), float(np.median(below))
    return max(levels) < _EQUAL_LEVELS * min(levels)


def _tag_of_another_name(trials: Trials, suspects: list[Suspect], align_tag: str) -> Finding | None:
    for each in suspects:
        for (name, place), sign in product(each.tags.items(), (1, -1)):
            if trials.proves(sign * each.shifted([place - each.start])):
                return Finding(Kind.OTHER_TAG, sign < 0, tag=name, align_tag=align_tag)
    return None


def _out_of_step(trials: Trials, suspects: list[Suspect]) -> Finding | None:
    """It takes two frames to show that: at one shift, or each at its own."""
    if len(suspects) < 2:
        return None
    reach = _reach(trials, suspects[0])
    shifts = [shift for shift in range(-reach, reach + 1) if shift]
    for sign in (1, -1):
        located = 0
        for each in suspects:
            shift = _best_shift(trials, each, sign, shifts)
            if not trials.proves(sign * each.shifted([shift])):
                continue
            if any(trials.proves(sign * other.shifted([shift])) for other in suspects if other is not each):
                return _moved(shift, sign)
            located += 1
        if located >= 2:
            return Finding(Kind.GAPS)
    return None


def _what_is_there(trials: Trials, suspects: list[Suspect], some_decode: bool) -> Finding:
    frames = [_finite(each.frame) for each in suspects]
    if not any(frame.any() for frame in frames):
        return Finding(Kind.SILENCE)
    if some_decode:
        return Finding(Kind.WEAK)
    clear = _CLEAR_SCORE * len(frames) ** 0.5  # for a sum over the frames
    if trials.code is not None:
        probe = probe_of(trials.code)
        spread = probe.column_map.spread(np.concatenate(frames))
        if probe.evidence.scores(spread, probe.scales(spread))[:, 1].sum() > clear:
            return Finding(Kind.WEAK_OR_OTHER_CRC if trials.has_crc else Kind.WEAK)
    if abs(sum(_geary_score(frame) for frame in frames if frame.any())) < clear:
        return Finding(Kind.NOISE)
    return Finding(Kind.NO_CODEWORD, reach=_reach(trials, suspects[0]))


def _geary_score(frame: Floats) -> float:
    """Geary's test of normality, on the squared ratio, in standard deviations. Two peaks make it positive."""
    sizes = np.abs(frame[frame != 0], dtype=np.float64)
    return (sizes.mean() ** 2 / np.mean(sizes**2) - 2 / np.pi) * len(sizes) ** 0.5 / _GEARY_DEVIATION
