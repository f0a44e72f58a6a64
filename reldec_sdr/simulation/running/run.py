"""`simulate`: keeps the workers fed with chunks until every point has reached its limit."""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from itertools import groupby, islice
from typing import Any

from reldec_sdr.arguments import require_choice, require_integer
from reldec_sdr.atomic import PathLike
from reldec_sdr.codes import Code, load_code
from reldec_sdr.simulation.results.counts import SimulationResult
from reldec_sdr.simulation.running import plan
from reldec_sdr.simulation.running.checkpoint import Checkpoint
from reldec_sdr.simulation.running.experiment import COUNT_BITS, Chunk, Experiment
from reldec_sdr.simulation.running.link import Link
from reldec_sdr.simulation.running.point import Point
from reldec_sdr.simulation.running.progress import ProgressBar
from reldec_sdr.simulation.running.workers import LocalThreads, Workers, available_cores

_POLL_SECONDS = 0.2
_MAX_THREADS = 1024

PointCallback = Callable[[list[SimulationResult]], object]


def simulate(
    code: Code | PathLike,
    ebn0_db: float | Iterable[float],
    decoders: plan.Decoders = "learned",
    *,
    frames: int | None = None,
    frame_errors: int | None = None,
    seed: int = 0,
    modulation: str = "bpsk",
    channel: str = "awgn",
    fading_block: int | None = None,
    all_zero: bool = False,
    count_bits: str = "info",
    threads: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    output: PathLike | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
    on_point: PointCallback | None = None,
) -> list[SimulationResult]:
    """Measure error rates, and return a result for each decoder at each Eb/N0, point by point.

    Every decoder gets the same frames. The counts depend on `seed`, not on where the work runs.

    Args:
        code: a Code, a built-in name or a path.
        ebn0_db: one Eb/N0 in dB or several, with the rate taken as k / n.
        decoders: a Decoder or a decoder's name, a list of them, or a dict from label to either.
            If a decoder checks a CRC, the random payloads carry it.
        frames, frame_errors: each decoder leaves a point at whichever comes first. With neither
            given, they are 100,000 frames and 100 errors.
        modulation: "bpsk" or "qpsk".
        channel: "awgn", or "rayleigh" with gains known to the receiver.
        fading_block: the symbols for which a Rayleigh gain holds; by default a frame.
        all_zero: send the all-zero codeword instead of random ones.
        count_bits: count errors over the k information bits ("info") or the n bits sent ("all").
        threads: local threads; by default one for each core.
        scheduler, client: run on a Dask cluster instead, given by its address or a `Client`.
        output: a CSV file, saved every second. If it exists, `resume` continues the run in it and
            `overwrite` replaces it.
        progress: draw a progress bar on standard error.
        on_point: called with the results of each Eb/N0 once it is complete, in order.

    An error that ends a run, Ctrl-C included, has the results so far as its attribute `results`.
    """
    points_db, limits = plan.checked_points(ebn0_db), plan.checked_limits(frames, frame_errors)
    threads = available_cores() if threads is None else require_integer("threads", threads, 1, _MAX_THREADS)
    if scheduler is not None and client is not None:
        raise ValueError("give a scheduler's address or a client, not both")
    if resume and output is None:
        raise ValueError("resuming needs the output file of the run to resume")
    checkpoint = None if output is None else Checkpoint(output, resume, overwrite)
    code = load_code(code)
    labelled = plan.labelled_decoders(code, decoders)
    link = Link(
        code=code,
        crc=plan.shared_crc(code, labelled.values()),
        all_zero=all_zero,
        modulation=modulation,
        channel=channel,
        fading_block=None if fading_block is None else require_integer("fading_block", fading_block, 1),
        seed=require_integer("seed", seed, 0, 2**128 - 1),
    )
    experiment = Experiment(link, labelled, require_choice("count_bits", count_bits, COUNT_BITS))
    results = plan.planned_results(experiment, points_db, limits)
    if checkpoint:
        results = checkpoint.restore(results)
    by_point = groupby(results, key=lambda result: result.ebn0_db)
    run = _Run([Point(list(rows), limits, experiment) for _, rows in by_point], checkpoint, on_point)
    workers = _start_workers(experiment, threads, client if scheduler is None else scheduler)
    try:
        return run.finish(workers, progress)
    finally:
        workers.close(hurry=isinstance(sys.exc_info()[1], KeyboardInterrupt))


def _start_workers(experiment: Experiment, threads: int, cluster: Any) -> Workers:
    if cluster is None:
        return LocalThreads(experiment, threads)
    from reldec_sdr.simulation.running.cluster import DaskWorkers

    return DaskWorkers(experiment, cluster)


class _Run:
    def __init__(self, points: list[Point], checkpoint: Checkpoint | None, on_point: PointCallback | None):
        self.points = points
        self._checkpoint = checkpoint
        self._on_point = on_point
        self._unreported = deque(points)
        self._by_ebn0 = {point.ebn0_db: point for point in points}
        self._in_flight = 0

    def finish(self, workers: Workers, progress: bool) -> list[SimulationResult]:
        try:
            try:
                self._run_points(workers, progress)
            except MemoryError as error:
                raise workers.release_memory() from error
        except BaseException as error:
            # The counts outlive any failure: in the error, and in the file once a frame has been counted.
            error.results = self._results()  # type: ignore[attr-defined]
            if any(point.frames for point in self.points):
                with suppress(OSError, ValueError, MemoryError):
                    self._save()
            raise
        self._save()
        return self._results()

    def _run_points(self, workers: Workers, progress: bool) -> None:
        with closing(ProgressBar(self.points, progress)) as bar:
            workers.wait_until_ready()
            self._report(bar)
            while self._unreported:
                if self._checkpoint and self._checkpoint.is_due():
                    self._save()
                bar.show(self._unreported[0])
                self._exchange_chunks(workers)
                self._report(bar)

    def _exchange_chunks(self, workers: Workers) -> None:
        slots = workers.slots()
        for chunk in islice(self._chunks(slots), max(slots - self._in_flight, 0)):
            workers.submit(chunk)
            self._in_flight += 1
        for outcome in workers.collect(_POLL_SECONDS):
            self._in_flight -= 1
            self._by_ebn0[outcome.chunk.ebn0_db].add(outcome, workers.chunk_seconds)

    def _chunks(self, slots: int) -> Iterator[Chunk]:
        for point in self._unreported:
            while chunk := point.next_chunk(slots):
                yield chunk

    def _report(self, bar: ProgressBar) -> None:
        while self._unreported and self._unreported[0].complete:
            point = self._unreported.popleft()
            if self._on_point:
                bar.clear()
                self._on_point(list(point.results))

    def _results(self) -> list[SimulationResult]:
        return [result for point in self.points for result in point.results]

    def _save(self) -> None:
        if self._checkpoint:
            self._checkpoint.save(self._results())
