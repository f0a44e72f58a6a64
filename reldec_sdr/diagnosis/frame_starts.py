"""Notices that the frames of a file start elsewhere than they are taken to."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code, Crc
from reldec_sdr.diagnosis.soft_bits import NEAR_SHIFTS, Suspect, Trials

_FEWEST_FRAMES, _KEPT_FRAMES = 4, 5
_TRIED_EDGES = 2_000_000  # over all the shifts of one frame, each way
_PLAINLY_WORSE = 4  # mean magnitudes


class Start(NamedTuple):
    shift: int  # how many values later
    is_negated: bool


class StartWatch:
    """Looks at the latest frames ever more rarely, until it knows where they start.

    Valid frames prove nothing: a few places out of step, a quasi-cyclic codeword decodes to another.
    """

    def __init__(self, code: Code, crc: Crc | None, positive_is_one: bool) -> None:
        self._code, self._trials = code, Trials.of_code(code, crc)
        self._sign = np.float32(-1 if positive_is_one else 1)
        self._kept = np.zeros((0, code.n), np.float32)
        self._frames, self._next_look, self._is_settled = 0, _FEWEST_FRAMES, False

    def observe(self, soft: NDArray[Any]) -> Start | None:
        """Takes the next frames, and returns a better start once at most."""
        if self._is_settled:
            return None
        with np.errstate(over="ignore"):
            latest = soft[-_KEPT_FRAMES:].astype(np.float32) * self._sign
        self._kept = np.concatenate([self._kept, latest])[-_KEPT_FRAMES:]
        self._frames += len(soft)
        if self._frames < self._next_look:
            return None
        self._next_look, n = 2 * self._frames, self._code.n
        return self._search(
            [Suspect(self._kept.ravel(), row * n, n) for row in range(1, len(self._kept) - 1)]
        )

    def _search(self, suspects: list[Suspect]) -> Start | None:
        given = self._trials.costs(np.concatenate([each.frame for each in suspects]))
        decodes = bool(np.isfinite(given).all())
        reach = NEAR_SHIFTS if decodes else max(NEAR_SHIFTS, _TRIED_EDGES // self._code.edges)
        reach = min(reach, self._code.n // 2)
        shifts = np.array(sorted(range(-reach, reach + 1), key=abs))
        for sign in (1, -1):
            shift = shifts[self._trials.costs(sign * suspects[0].shifted(shifts)).argmin(), None]
            shifted = self._trials.costs(sign * np.concatenate([each.shifted(shift) for each in suspects]))
            if (given > shifted + _PLAINLY_WORSE).all():
                self._is_settled = True
                return Start(int(shift[0]), sign < 0)
        # Silence and runs of one bit decode wherever they are cut.
        self._is_settled = decodes and all(0.2 < np.mean(each.frame < 0) < 0.8 for each in suspects)
        return None
