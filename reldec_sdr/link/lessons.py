"""When the channel table learns: after frames that the stream alone picks, however it is cut into pieces."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.modem.demapper import AdaptiveDemapper
from reldec_sdr.modem.pilots import FrameFormat

_MOST_SYMBOLS = 2**15  # in a lesson; enough to hide what it costs
_MOST_HARD_FRAMES = 8  # in a lesson, so that the table soon follows when it is needed


class Lessons:
    """Collects frames, and teaches them to `demapper` a lesson at a time. The first lessons are short."""

    def __init__(self, demapper: AdaptiveDemapper[FrameFormat]) -> None:
        self._demapper = demapper
        self._most_frames = -(-_MOST_SYMBOLS // demapper.frame.symbols)
        self._size, self._frames, self._hard_frames = 1, 0, 0
        self._collected: list[tuple[NDArray[Any], ...]] = []

    def split(self, is_hard: NDArray[np.bool_]) -> Iterator[slice]:
        """The next frames, in parts that share a table. `collect` each part before taking the next.

        `is_hard` marks those that the starting table left undecoded.
        """
        first = 0
        while first < len(is_hard):
            stop = min(len(is_hard), first + self._size - self._frames)
            hard = np.flatnonzero(is_hard[first:stop])[: _MOST_HARD_FRAMES - self._hard_frames]
            self._hard_frames += len(hard)
            if self._hard_frames == _MOST_HARD_FRAMES:
                stop = first + int(hard[-1]) + 1
            self._frames += stop - first
            yield slice(first, stop)
            if self._frames == self._size or self._hard_frames == _MOST_HARD_FRAMES:
                self._teach()
            first = stop

    def collect(
        self,
        symbols: NDArray[np.complex64],
        noise: NDArray[np.float64],
        codewords: NDArray[np.uint8],
        valid: NDArray[np.bool_],
    ) -> None:
        """Keep these arrays, which must not change, for the lesson. `symbols` have a gain of 1."""
        if self._demapper.is_learning and len(valid):
            self._collected.append((symbols, noise, codewords, valid))

    def _teach(self) -> None:
        if self._collected:
            symbols, noise, codewords, valid = map(np.concatenate, zip(*self._collected, strict=True))
            sent = np.take(codewords, self._demapper.frame.code.sent_positions, axis=1)
            self._demapper.learn(symbols, 1, noise, sent, valid)
        self._size = min(2 * self._size, self._most_frames)
        self._collected, self._frames, self._hard_frames = [], 0, 0
