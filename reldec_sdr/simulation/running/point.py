"""One point of a run: cuts its frames into chunks, and adds their counts up in frame order.

A frame depends on the seed and its number alone, and the sums end on an exact frame. So chunks can
be sized by the clock and finish in any order without changing a count. Where a finished run is extended,
each decoder joins at the frame on which it had stopped.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.simulation.results.counts import COUNTS, SimulationResult
from reldec_sdr.simulation.running.experiment import FRAME_ERRORS, Chunk, Experiment, Outcome

_GROWTH = 8  # the most that a chunk outgrows the last, whose time is a rough guide
_MOST_PROBES = 4  # chunks in flight until their length is known; more would swamp a cluster's scheduler


class Limits(NamedTuple):
    """A decoder stops at whichever comes first. None is no limit."""

    frames: int | None
    frame_errors: int | None

    def share_done(self, result: SimulationResult) -> float:
        """1 at a limit, and more past it."""
        counts = result.frames, result.frame_errors
        return max(count / limit for count, limit in zip(counts, self, strict=True) if limit)

    def are_reached(self, frames: int, frame_errors: int) -> bool:
        counts = frames, frame_errors
        return any(limit and count >= limit for count, limit in zip(counts, self, strict=True))


class Point:
    def __init__(self, results: Sequence[SimulationResult], limits: Limits, experiment: Experiment) -> None:
        # Only ever replaced whole, so that it is fit to save wherever Ctrl-C falls.
        self.results = tuple(results)
        self.value = results[0].point
        self._limits = limits
        self._batch_frames = experiment.link.batch_frames
        # Fewer frames would leave vector lanes empty.
        self._smallest = min(max(d.lanes for d in experiment.decoders.values()), self._batch_frames)
        self._joins = sorted({result.frames for result in results if not result.complete})
        self._handed_out = 0
        self._early: dict[int, Outcome] = {}
        self._frames_in_time = self._smallest
        self._is_probing = True
        self._in_flight = 0

    @property
    def frames(self) -> int:
        """How far the last decoder that is still running has come, or else the one that went furthest."""
        running = [result.frames for result in self.results if not result.complete]
        return min(running, default=max(result.frames for result in self.results))

    @property
    def complete(self) -> bool:
        return all(result.complete for result in self.results)

    @property
    def is_begun(self) -> bool:
        return self._handed_out > 0 or any(result.frames for result in self.results)

    @property
    def share_done(self) -> float:
        return min(1, *map(self._limits.share_done, self.results))

    def next_chunk(self, slots: int) -> Chunk | None:
        """The next frames for one of `slots` chunks in flight, or None if there are none for now."""
        start, last = max(self._handed_out, self.frames), self._limits.frames
        if self.complete or start == last or (self._is_probing and self._in_flight >= _MOST_PROBES):
            return None
        size = self._frames_in_time
        if last is not None and not self._is_probing:
            # Chunks shrink towards the end, so that the workers finish together.
            size = min(size, max((last - start) // slots, size // _GROWTH, self._smallest))
        stop = start + size if last is None else min(start + size, last)
        if stop != last and size >= self._batch_frames:
            stop -= stop % self._batch_frames  # a batch that is cut in two is generated twice
        stop = min([stop, *(join for join in self._joins if join > start)])
        self._handed_out = stop
        self._in_flight += 1
        running = [result for result in self.results if not result.complete and result.frames <= start]
        return Chunk(self.value, start, stop, {r.decoder: self._errors_wanted(r) for r in running})

    def add(self, outcome: Outcome, chunk_seconds: float) -> None:
        """Count a finished chunk, and size the next ones to take `chunk_seconds`."""
        size = outcome.chunk.stop - outcome.chunk.start
        room = chunk_seconds / max(outcome.seconds, 1e-9)
        self._frames_in_time = max(self._smallest, round(size * min(room, _GROWTH)))
        self._is_probing &= room > _GROWTH**2
        self._in_flight -= 1
        self._early[outcome.chunk.start] = outcome
        while not self.complete and (start := self.frames) in self._early:
            totals = self._early.pop(start).totals
            self.results = tuple(
                r if r.complete or r.frames > start else self._extend(r, totals[r.decoder])
                for r in self.results
            )

    def _errors_wanted(self, result: SimulationResult) -> int | None:
        return self._limits.frame_errors and self._limits.frame_errors - result.frame_errors

    def _extend(self, result: SimulationResult, totals: NDArray[np.int64]) -> SimulationResult:
        wanted = self._errors_wanted(result)
        row = totals[wanted - 1] if wanted and totals[-1, FRAME_ERRORS] >= wanted else totals[-1]
        sums: dict[str, Any] = {}
        for name, count in zip(COUNTS, row.tolist(), strict=True):
            before = getattr(result, name) if result.frames else 0
            # A sum that misses some frames stays unknown.
            sums[name] = None if before is None or count < 0 else before + count
        complete = self._limits.are_reached(sums["frames"], sums["frame_errors"])
        return replace(result, **sums, complete=complete)
