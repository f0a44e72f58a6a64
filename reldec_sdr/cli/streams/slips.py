"""Tells shifted codewords from true ones, after a value has gone missing or been added.

A quasi-cyclic codeword that is read a place late is, but for the last bit of each circulant, the codeword
with every circulant rotated. So it decodes. The values at those edges tell the two apart, as they then belong
to the next circulant. Their log-likelihood ratios drive a two-state hidden Markov model, in step or not, for
each direction, so that a frame whose own edges say little is judged by its neighbours.
"""

from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code

Floats = NDArray[np.float64]

_SLIP_COST = 18.0  # nats against a slip at any one frame
_MARGIN = 6.0  # nats by which a valid frame is in step; a sound file's last frame lacks them once in e**12
_LEFTOVER_WEIGHT = 13.0  # nats, if the input ends just off a frame: the last one must then show an edge
_ROUGH_LLR = 2  # of a value's sign alone: wrong one time in 8, as near a code's threshold
_VOUCHING = 4  # frames, whose signs together show the margin even on the shortest codes
_MOST_WAITING = 256  # frames behind one in doubt, which bounds the delay and the memory
_DIRECTIONS = (1, -1)  # values that are missing; an extra one is -1


class _Edges:
    """The places in a frame where a shift by `missing` values shows."""

    def __init__(self, code: Code, missing: int) -> None:
        size, sent = code.lifting or 1, code.sent_positions
        sources = np.arange(code.n) + missing
        is_inside = (sources >= 0) & (sources < code.n)
        columns = sent[sources.clip(0, code.n - 1)]
        rotated = columns - columns % size + (columns - missing) % size
        self.places = np.flatnonzero((rotated != sent) | ~is_inside)
        self._own, self._other = sent[self.places], np.where(is_inside, rotated, sent)[self.places]
        self._foreign = np.flatnonzero(~is_inside[self.places])

    def evidence(self, llr: NDArray[Any], words: NDArray[np.uint8]) -> Floats:
        """log P(shifted) / P(in step) for each frame, from log P(1)/P(0) at `places`."""
        own = words.take(self._own, axis=1)  # indexing would go down the columns, and miss the cache
        against = llr * (1 - 2 * own.view(np.int8))
        differs = own != words.take(self._other, axis=1)
        # A bit of the next frame is as likely to be 0 as 1.
        foreign = np.log1p(np.exp(against[:, self._foreign], dtype=np.float32)) - np.log(2)
        return np.einsum("fp->f", (against * differs).astype(np.float32)) + foreign.sum(axis=1)


class SlipGuard:
    """Judges the frames of a quasi-cyclic code in order. A verdict may have to wait for later frames."""

    def __init__(self, code: Code, positive_bit: int) -> None:
        self._code, self._sign = code, 1 if positive_bit else -1
        self._reach = max((code.lifting or 1) // 4, 1)  # values; a frame that is further off does not decode
        self._edges = [_Edges(code, missing) for missing in _DIRECTIONS]
        self._before = [-_SLIP_COST for _ in _DIRECTIONS]  # the log-odds of a shift, before those waiting
        self._evidence, self._valid = np.zeros((len(_DIRECTIONS), 0)), np.zeros(0, bool)
        self._clearest: tuple[float, NDArray[Any], NDArray[np.uint8]] | None = None
        self._missing_at_end = 0  # values, by the input's length

    def observe(self, soft: NDArray[Any], words: NDArray[np.uint8], valid: NDArray[np.bool_]) -> None:
        evidence = np.array([self._rough(edges, soft, words) for edges in self._edges]) * valid
        # A shift lasts, so the next frames can vouch for one that has nothing against it.
        ahead = np.array([np.convolve(each, np.ones(_VOUCHING))[_VOUCHING - 1 :] for each in evidence])
        rows = np.flatnonzero(valid & ((evidence > 0) | (np.minimum(evidence, ahead) > -_MARGIN)).any(axis=0))
        may_be_shifted = valid.copy()
        if rows.size:
            # A constant word, as padding gives, is right wherever it is cut.
            may_be_shifted[rows] = words[rows].min(axis=1) < words[rows].max(axis=1)
            llr = self._measured_llr(soft[rows], words[rows])
            evidence[:, rows] = [edges.evidence(llr[:, edges.places], words[rows]) for edges in self._edges]
            if (strength := evidence.max()) > 0:
                row = evidence.max(axis=0).argmax()
                if self._clearest is None or strength > min(self._clearest[0], _SLIP_COST):
                    self._clearest = strength, soft[row : row + 1].copy(), words[row : row + 1].copy()
        self._evidence = np.hstack([self._evidence, evidence])
        self._valid = np.concatenate([self._valid, may_be_shifted])

    def verdicts(self, waits: bool = True, leftover: int = 0) -> NDArray[np.bool_]:
        """Which of the oldest frames are shifted. If it `waits`, only of those that nothing later can change.

        `leftover` counts the values after the input's last whole frame.
        """
        is_settled = max(self._before) <= -_SLIP_COST and self._evidence.size and self._evidence.max() <= 0
        if is_settled and self._evidence[:, -1].max() <= -_MARGIN:  # as nearly always, which spares the rest
            in_step = np.zeros(len(self._valid), bool)
            self._evidence, self._valid = self._evidence[:, :0], self._valid[:0]
            return in_step
        beliefs = [_carried(*each) for each in zip(self._before, self._evidence, strict=True)]

        def shifted_if(endings: list[float]) -> NDArray[np.bool_]:
            odds = [
                before[:-1] + evidence + _carried(ending, evidence[::-1])[-2::-1]
                for before, evidence, ending in zip(beliefs, self._evidence, endings, strict=True)
            ]
            return self._valid & (np.max(odds, axis=0) > -_MARGIN)

        is_off = [0 < -missing * leftover % self._code.n <= self._reach for missing in _DIRECTIONS]
        if any(is_off):
            self._missing_at_end = self._code.n - leftover if is_off[0] else -leftover
        shifted = shifted_if([_LEFTOVER_WEIGHT if each else 0 for each in is_off])
        count = len(shifted)
        if waits:
            is_open = shifted_if([_SLIP_COST] * 2) != shifted_if([-_SLIP_COST] * 2)
            is_open[:-_MOST_WAITING] = False
            count = int(is_open.argmax()) if is_open.any() else count
        self._before = [float(before[count]) for before in beliefs]
        self._evidence, self._valid = self._evidence[:, count:], self._valid[count:]
        return shifted[:count]

    def missing(self) -> int:
        """How many values the shifted frames lack. It is negative for extra ones."""
        if self._clearest is None or (self._missing_at_end and self._clearest[0] < _MARGIN):
            return self._missing_at_end
        _, soft, words = self._clearest
        shifts = [size * direction for size in range(1, self._reach + 1) for direction in _DIRECTIONS]
        return max(shifts, key=lambda shift: self._rough(_Edges(self._code, shift), soft, words)[0])

    def _scaled(self, soft: NDArray[Any]) -> NDArray[np.float32]:
        """Positive for bit 1, with a mean size of 1 in each frame."""
        with np.errstate(over="ignore"):
            values = soft.astype(np.float32)
        if not np.isfinite(values).all():
            largest = np.abs(np.nan_to_num(values, posinf=0, neginf=0)).max() or 1
            values = np.nan_to_num(values, posinf=largest, neginf=-largest)
        sizes = np.abs(values).mean(axis=1, keepdims=True, dtype=np.float64)
        return values / (self._sign * np.maximum(sizes, 1e-37)).astype(np.float32)

    def _rough(self, edges: _Edges, soft: NDArray[Any], words: NDArray[np.uint8]) -> Floats:
        """From the signs at the edges alone, which is enough for nearly every frame."""
        values = soft.take(edges.places, axis=1)
        signs = (values > 0).view(np.int8) - (values < 0).view(np.int8)
        return edges.evidence(self._sign * _ROUGH_LLR * signs, words)

    def _measured_llr(self, soft: NDArray[Any], words: NDArray[np.uint8]) -> NDArray[Any]:
        """As for Gaussian noise, but no surer than the frame's large values have proved to be."""
        values = self._scaled(soft)
        agreement = values * (2 * words.take(self._code.sent_positions, axis=1).view(np.int8) - 1)
        factor = 2 * agreement.mean(axis=1).clip(0) / np.maximum(agreement.var(axis=1), 1e-6)
        right, wrong = ((sign * agreement > 0.5).sum(axis=1) + 1 for sign in (1, -1))
        limit = np.log(right / wrong).clip(0)[:, None]
        return np.clip(values * factor[:, None], -limit, limit)


def _carried(first: float, evidence: Floats) -> Floats:
    """The log-odds of a shift before each frame and after the last, by the max-log forward recursion."""
    sums = np.concatenate([[0], np.cumsum(evidence)])
    odds = sums + np.maximum(first, np.maximum.accumulate(-_SLIP_COST - sums))
    if odds.max() <= _SLIP_COST:  # only the lower limit was met, which needs no loop
        return odds
    steps = accumulate(
        evidence.tolist(), lambda a, b: min(max(a + b, -_SLIP_COST), _SLIP_COST), initial=first
    )
    return np.array(list(steps))
