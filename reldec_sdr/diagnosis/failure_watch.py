"""Watches a decoder's input and results, and reports trouble without contradicting itself."""

from collections import deque
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code, Crc
from reldec_sdr.decoding.suspicions import SignFault, sign_fault
from reldec_sdr.diagnosis.findings import Finding, Kind
from reldec_sdr.diagnosis.soft_bits import Suspect, Trials, explain_failures, find_better_start

Report = Callable[[str], None]

_FIRST_WINDOW = 8  # frames; fewer may all fail by chance
_LAST_WINDOW = 2**16  # frames; a new cause is still found after long noise
_FAILING_SHARE = 0.85  # of a window: 7 of the first 8
_ONE_SIDED_FRAMES = 8  # in a row, so that a glitch is not reported
_KEPT_FRAMES = 5  # three to try, and one each side to shift into
_RARER_SIGN = 0.2  # of a frame's values; a frame with fewer of one sign is mostly padding
_MOST_TAG_NAMES = 16  # in a frame; each costs two decodings
_LIFTING_THAT_HIDES_A_SHIFT = 16  # with narrower circulants, a shift by one breaks too many bits to decode
_WEAK_OR_NOISE = (Kind.WEAK, Kind.WEAK_OR_OTHER_CRC, Kind.NOISE, Kind.NO_CODEWORD)
_UNPROVEN = (*_WEAK_OR_NOISE, Kind.SILENCE, Kind.WORKED_BEFORE)


class _Watch:
    """It describes a failing input once. Only a proven cause may follow that, and nothing follows a cause."""

    def __init__(self, report: Report, positive_is_one: bool) -> None:
        self._report, self._sign = report, np.float32(-1 if positive_is_one else 1)
        self._has_described = self._has_named_cause = self._has_worked = False
        self._window = _FIRST_WINDOW
        self._frames = self._failures = 0
        self._one_sided = _ONE_SIDED_FRAMES - 1  # at the start, one frame is enough

    def _say(self, finding: Finding | None, preface: str = "") -> None:
        if finding is None or self._has_named_cause or (self._has_described and finding.kind in _UNPROVEN):
            return
        self._has_described, self._has_named_cause = True, finding.kind not in _UNPROVEN
        self._report(f"{preface}{finding}")

    def _check_signs(self, frames: NDArray[Any]) -> None:
        fault = sign_fault(frames)
        # A run of zero bytes is never positive, and is no mistake.
        is_harmless = fault in (None, SignFault.NEVER_POSITIVE, SignFault.RARELY_POSITIVE)
        self._one_sided = 0 if is_harmless else self._one_sided + len(frames)
        if self._one_sided >= _ONE_SIDED_FRAMES:
            self._say(Finding(Kind.ONE_SIDED, fault=fault))

    def _is_failing(self, frames: int, failures: int) -> bool:
        """Counts these. Says yes ever more rarely, so that noise does not double the work."""
        self._frames, self._failures = self._frames + frames, self._failures + failures
        if self._frames < self._window:
            return False
        is_failing = self._failures >= _FAILING_SHARE * self._frames
        self._has_worked |= 2 * self._failures < self._frames
        self._window = min(2 * self._window, _LAST_WINDOW) if is_failing else self._window
        self._frames = self._failures = 0
        return is_failing and not self._has_named_cause

    def _explain(self, trials: Trials, suspects: list[Suspect], dtype: np.dtype, align_tag: str = "") -> None:
        finding = explain_failures(trials, suspects, dtype == np.int8, align_tag)
        # Frames that decoded rule out the wrong code, and say more than the look of a few that did not.
        if self._has_worked and finding.kind in _WEAK_OR_NOISE:
            finding = Finding(Kind.WORKED_BEFORE)
        self._say(finding, "nearly every frame fails: ")


class PacketWatch(_Watch):
    """For packets of any length. `decodes` says whether one's LLRs decode, and must change nothing."""

    def __init__(
        self, report: Report, positive_is_one: bool, decodes: Callable[[NDArray[np.float32]], bool]
    ) -> None:
        super().__init__(report, positive_is_one)
        self._trials = Trials(lambda frames: np.array([decodes(frame) for frame in frames]))
        self._failed: deque[NDArray[Any]] = deque(maxlen=_KEPT_FRAMES - 1)

    def observe(self, soft: NDArray[Any], valid: bool) -> None:
        self._check_signs(soft[None])
        if not valid:
            self._failed.append(soft)
        if self._is_failing(1, not valid):
            suspects = [Suspect(each * self._sign, 0, len(each)) for each in self._failed]
            self._explain(self._trials, suspects, soft.dtype)


class StreamWatch(_Watch):
    """For a stream of codewords."""

    def __init__(
        self, report: Report, positive_is_one: bool, code: Code, crc: Crc | None, align_tag: str
    ) -> None:
        super().__init__(report, positive_is_one)
        self._code, self._crc, self._align_tag = code, crc, align_tag
        self._may_hide_a_shift = crc is None and (code.lifting or 0) >= _LIFTING_THAT_HIDES_A_SHIFT
        self._kept: deque[tuple[NDArray[Any], bool, dict[str, int]]] = deque(maxlen=_KEPT_FRAMES)

    @cached_property
    def _trials(self) -> Trials:
        return Trials.of_code(self._code, self._crc)

    def observe(
        self, frames: NDArray[Any], valid: NDArray[np.bool_], tags: Iterable[tuple[str, int]]
    ) -> None:
        """`tags` gives names and places in `frames` (count, n). It is read only when something is amiss."""
        self._check_signs(frames)
        failures = len(valid) - int(np.count_nonzero(valid))
        if self._may_hide_a_shift or 2 * failures > len(valid):
            self._keep(frames, valid, tags)
        else:
            self._kept.clear()
        if self._is_failing(len(valid), failures) and len(self._kept) > 2:
            self._explain(self._trials, self._suspects(), frames.dtype, self._align_tag)
        if self._may_hide_a_shift and len(self._kept) == _KEPT_FRAMES and self._kept[1][1]:
            self._may_hide_a_shift = False
            if not self._has_named_cause:
                finding = find_better_start(self._trials, self._suspects(), is_thorough=False)
                self._say(finding, "frames pass the parity checks, but are wrong: ")

    def _keep(self, frames: NDArray[Any], valid: NDArray[np.bool_], tags: Iterable[tuple[str, int]]) -> None:
        first = max(0, len(frames) - _KEPT_FRAMES)
        marks: list[dict[str, int]] = [{} for _ in frames[first:]]
        for name, offset in tags:
            row, place = divmod(offset, self._code.n)
            if row >= first and place and len(marks[row - first]) < _MOST_TAG_NAMES:
                marks[row - first][name] = place
        self._kept.extend(zip(frames[first:].copy(), valid[first:].tolist(), marks, strict=True))

    def _suspects(self) -> list[Suspect]:
        frames, _, marks = zip(*self._kept, strict=True)
        values, n = np.concatenate(frames) * self._sign, self._code.n
        return [
            Suspect(values, row * n, n, {name: row * n + place for name, place in marks[row].items()})
            for row in range(1, len(frames) - 1)
        ]


class StartWatch:
    """For a file. Looks at the latest frames ever more rarely, until it knows where they start."""

    def __init__(self, code: Code, crc: Crc | None, positive_is_one: bool) -> None:
        self._trials, self._sign = Trials.of_code(code, crc), np.float32(-1 if positive_is_one else 1)
        self._kept = np.zeros((0, code.n), np.float32)
        self._frames, self._is_settled = 0, False
        self._next_look = 4  # frames: two to try, and one each side

    def observe(self, soft: NDArray[Any]) -> Finding | None:
        """Takes the next frames, and returns a better start or sign once at most."""
        if self._is_settled:
            return None
        with np.errstate(over="ignore"):
            latest = soft[-_KEPT_FRAMES:].astype(np.float32) * self._sign
        self._kept = np.concatenate([self._kept, latest])[-_KEPT_FRAMES:]
        self._frames += len(soft)
        if self._frames < self._next_look:
            return None
        self._next_look, inner, n = 2 * self._frames, self._kept[1:-1], soft.shape[1]
        suspects = [Suspect(self._kept.ravel(), row * n, n) for row in range(1, len(self._kept) - 1)]
        finding = find_better_start(self._trials, suspects, is_thorough=True)
        # Silence and runs of one bit decode wherever they are cut.
        is_varied = all(_RARER_SIGN < np.mean(frame < 0) < 1 - _RARER_SIGN for frame in inner)
        self._is_settled = finding is not None or (is_varied and bool(self._trials.decodes(inner).all()))
        return finding
