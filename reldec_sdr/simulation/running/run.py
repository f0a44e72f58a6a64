"""`simulate`: keeps the workers fed with chunks until every point has reached its limit."""

import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from itertools import groupby, islice
from typing import Any

from reldec_sdr.arguments import require_choice, require_integer
from reldec_sdr.atomic import PathLike
from reldec_sdr.channel.mapping import as_modulation
from reldec_sdr.codes import Code, load_code
from reldec_sdr.modem.channel_table import ChannelTable
from reldec_sdr.modem.constellations import Constellation
from reldec_sdr.nr import TransportBlock
from reldec_sdr.resources import available_cores
from reldec_sdr.simulation.chain.channels import ChannelOptions
from reldec_sdr.simulation.chain.decoders import Decoders, labelled_decoders, shared_crc
from reldec_sdr.simulation.chain.own import ChannelFunction, OwnDecoder
from reldec_sdr.simulation.chain.radio import Impairment
from reldec_sdr.simulation.results.counts import SimulationResult
from reldec_sdr.simulation.running import plan
from reldec_sdr.simulation.running.checkpoint import Checkpoint
from reldec_sdr.simulation.running.experiment import COUNT_BITS, Chunk, Experiment
from reldec_sdr.simulation.running.link import Link
from reldec_sdr.simulation.running.point import Point
from reldec_sdr.simulation.running.progress import ProgressBar
from reldec_sdr.simulation.running.workers import LocalThreads, Workers

_POLL_SECONDS = 0.2
_MAX_THREADS = 1024

PointCallback = Callable[[list[SimulationResult]], object]


def simulate(
    code: Code | TransportBlock | PathLike,
    ebn0_db: plan.Values = None,
    decoders: Decoders | None = None,
    *,
    esn0_db: plan.Values = None,
    probability: plan.Values = None,
    frames: int | None = None,
    frame_errors: int | None = None,
    all_points: bool = True,
    seed: int = 0,
    modulation: str | Constellation | None = None,
    channel: str | ChannelFunction = "awgn",
    fading_block: int | None = None,
    hit_share: float | None = None,
    hit_power_db: float | None = None,
    interleaver: str | None = None,
    demapper: ChannelTable | PathLike | None = None,
    impairment: Impairment | None = None,
    all_zero: bool = False,
    count_bits: str = "info",
    threads: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    output: PathLike | Checkpoint | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
    on_point: PointCallback | None = None,
) -> list[SimulationResult]:
    """Measure error rates, and return a result for each decoder at each point, point by point.

    Every decoder gets the same frames. The counts depend on `seed`, not on where the work runs.

    Args:
        code: a Code, a built-in name, a path, or a 5G TransportBlock, whose `fer` is its block error rate.
        ebn0_db: one Eb/N0 in dB or several, with the rate taken as k / n.
        decoders: a Decoder, a decoder's name or a function, a list of them, or a dict from label to any.
            The default is "learned", or a transport block's own. If a decoder checks a CRC, the random
            payloads carry it. A function takes LLRs (frames, n), positive for bit 0, and returns the
            information bits or the codewords, `(bits, valid)`, `(bits, valid, iterations)` or a DecodeResult.
        esn0_db: the points as Es/N0 in dB, in place of `ebn0_db`.
        probability: the points of the "bsc" and "bec" channels.
        frames, frame_errors: each decoder leaves a point at whichever comes first. With neither
            given, they are 100,000 frames and 100 errors.
        all_points: if false, once no decoder has had an error at a point, the later points on a better
            channel are not run, and have no results.
        modulation: "bpsk" (the default; a transport block has its own), "qpsk", "8psk", "16qam", "64qam",
            "256qam", "1024qam", DVB-S2's "16apsk" or "32apsk", or a Constellation.
        channel: "awgn"; "rayleigh", with gains known to the receiver; "impulsive" or "burst", which add hits
            to AWGN; "bsc" or "bec"; or a function `(sent, point, rng)` from bits (frames, n) to their LLRs.
        fading_block: the symbols for which a Rayleigh gain holds; by default a frame.
        hit_share, hit_power_db: the share of the symbols that is hit, and the power over the signal's.
            By default 0.03 at 15 dB for "impulsive", and 0.1 at 10 dB for "burst".
        interleaver: "link", "dvb-s2", "random" or "none"; by default the one that goes with the code.
        demapper: "table" (the shipped channel table, and the default under hits), a ChannelTable or its file,
            "gaussian" (which expects no hits) or "ideal" (which is told of each).
        impairment: a function `(symbols, rng)` that changes the symbols before the channel does.
        all_zero: send the all-zero codeword instead of random ones.
        count_bits: count errors over the k information bits ("info") or the n bits sent ("all").
        threads: local threads; by default one for each core, but only one if they would call your functions.
        scheduler, client: run on a Dask cluster instead, given by its address or a `Client`.
        output: a CSV file, saved every second. If it exists, `resume` continues the run in it, also to
            higher limits or with more points or decoders, and `overwrite` replaces it.
        progress: draw a progress bar on standard error, unless that goes to a file or a pipe.
        on_point: called with the results of each point once it is complete, in order.

    An error that ends a run, Ctrl-C included, has the results so far as its attribute `results`.
    """
    limits = plan.checked_limits(frames, frame_errors)
    threads = None if threads is None else require_integer("threads", threads, 1, _MAX_THREADS)
    if scheduler is not None and client is not None:
        raise ValueError("give a scheduler's address or a client, not both")
    checkpoint = Checkpoint.of(output, resume, overwrite)
    code = code_or_block(code, modulation)
    if require_choice("count_bits", count_bits, COUNT_BITS) == "all" and isinstance(code, TransportBlock):
        raise ValueError("the errors of a transport block are counted over its payload, not over all bits")
    labelled = labelled_decoders(code, decoders, needs_codewords=count_bits == "all")
    options = ChannelOptions(
        channel=channel,
        modulation=modulation,
        fading_block=fading_block,
        hit_share=hit_share,
        hit_power_db=hit_power_db,
        interleaver=interleaver,
        demapper=demapper,
        impairment=impairment,
        all_zero=all_zero,
    )
    link = Link(
        code=code,
        crc=shared_crc(code.k, labelled.values()),
        all_zero=all_zero,
        channel=options.build(code),
        seed=require_integer("seed", seed, 0, 2**128 - 1),
    )
    experiment = Experiment(link, labelled, count_bits)
    sweep = plan.checked_sweep(link, ebn0_db, esn0_db, probability)
    results = plan.planned_results(experiment, sweep, limits)
    if checkpoint:
        results = checkpoint.restore(results, limits)
    by_point = groupby(results, key=lambda result: result.point)
    points = [Point(list(rows), limits, experiment) for _, rows in by_point]
    run = _Run(points, checkpoint, on_point, all_points)
    workers = _start_workers(experiment, threads, client if scheduler is None else scheduler)
    try:
        return run.finish(workers, progress)
    finally:
        workers.close(hurry=isinstance(sys.exc_info()[1], KeyboardInterrupt))


def code_or_block(code: Code | TransportBlock | PathLike, modulation: Any) -> Code | TransportBlock:
    if isinstance(code, str) and TransportBlock.is_name(code):
        width = 2 if modulation is None else as_modulation(modulation).bits_per_symbol
        return TransportBlock.named(code, modulation_order=width)
    return code if isinstance(code, TransportBlock) else load_code(code)


def _start_workers(experiment: Experiment, threads: int | None, cluster: Any) -> Workers:
    if cluster is None:
        # A user's function may keep state, which several threads would spoil without a sign.
        calls_the_user = experiment.link.channel.calls_the_user or any(
            isinstance(decoder, OwnDecoder) for decoder in experiment.decoders.values()
        )
        return LocalThreads(experiment, threads or (1 if calls_the_user else available_cores()))
    from reldec_sdr.simulation.running.cluster import DaskWorkers

    return DaskWorkers(experiment, cluster)


class _Run:
    def __init__(
        self,
        points: list[Point],
        checkpoint: Checkpoint | None,
        on_point: PointCallback | None,
        all_points: bool,
    ):
        self.points = points
        self._all_points = all_points
        self._checkpoint = checkpoint
        self._on_point = on_point
        self._unreported = deque(points)
        self._by_value = {point.value: point for point in points}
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
            if any(result.frames for result in self._results()):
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
            self._by_value[outcome.chunk.point].add(outcome, workers.chunk_seconds)

    def _chunks(self, slots: int) -> Iterator[Chunk]:
        for index, point in enumerate(self._unreported):
            # A point that may yet be dropped waits, so that the counts do not depend on the clock.
            if any(self._spares(earlier, point) for earlier in islice(self._unreported, index)):
                return
            while chunk := point.next_chunk(slots):
                yield chunk

    def _report(self, bar: ProgressBar) -> None:
        while self._unreported and self._unreported[0].complete:
            point = self._unreported.popleft()
            if self._on_point:
                bar.clear()
                self._on_point(list(point.results))
            for spared in [later for later in self._unreported if self._spares(point, later)]:
                self._unreported.remove(spared)
                self.points.remove(spared)

    def _spares(self, point: Point, later: Point) -> bool:
        """Whether `later` need not be begun, as long as `point` has no errors."""
        if self._all_points or later.is_begun or any(result.frame_errors for result in point.results):
            return False
        if point.results[0].probability is None:
            return later.value > point.value
        return later.value < point.value

    def _results(self) -> list[SimulationResult]:
        return [result for point in self.points for result in point.results]

    def _save(self) -> None:
        if self._checkpoint:
            self._checkpoint.save(self._results())
