"""`reldec simulate`: error rates by Monte Carlo simulation."""

import argparse
import os
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

from reldec_sdr.cli.options.comparison import (
    CHANNEL_OPTIONS,
    Candidate,
    add_modulation_argument,
    candidates_from_arguments,
)
from reldec_sdr.cli.options.decoder import add_decoder_arguments
from reldec_sdr.cli.options.plot import add_reference_arguments
from reldec_sdr.cli.options.transport import add_code_or_block_arguments
from reldec_sdr.cli.options.values import count, number_list, shows_progress
from reldec_sdr.cli.streams.output import Output, Outputs
from reldec_sdr.codes.standards import is_built_in
from reldec_sdr.simulation import (
    RequiredSnr,
    SimulationResult,
    load_results,
    plot_results,
    required_snr,
    simulate,
)
from reldec_sdr.simulation.chain.channels import CHANNELS, DEMAPPERS, USUAL_HITS
from reldec_sdr.simulation.chain.interleavers import INTERLEAVERS
from reldec_sdr.simulation.plots.labels import curves
from reldec_sdr.simulation.plots.plotting import image_format
from reldec_sdr.simulation.plots.ranking import interval_text, ranking
from reldec_sdr.simulation.plots.table import ResultTable
from reldec_sdr.simulation.running.checkpoint import Checkpoint
from reldec_sdr.simulation.running.experiment import COUNT_BITS
from reldec_sdr.simulation.search.steps import USUAL_FRAME_ERRORS

_PASSED_ON = (*CHANNEL_OPTIONS, "seed", "count_bits", "threads", "scheduler")
_LEAST_ERRORS_DRAWN = 3  # frame errors; with fewer, a rate's interval spans well over a decade


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "simulate",
        help="measure error rates",
        description="Send random codewords through a noisy channel, decode them and count the errors. "
        "Several codes and modulations are compared in one run.",
    )
    points = parser.add_mutually_exclusive_group(required=True)
    points.add_argument(
        "--ebn0",
        type=number_list,
        metavar="DB",
        help="Eb/N0 values, such as 2,2.5,3, or FIRST:LAST:STEP such as 2:3:0.5",
    )
    points.add_argument("--esn0", type=number_list, metavar="DB", help="the same, as the SNR of a symbol")
    points.add_argument(
        "--probability", type=number_list, metavar="P", help="of a flip or an erasure, for bsc and bec"
    )
    points.add_argument(
        "--target-fer",
        type=float,
        metavar="FER",
        help="search for the SNR that gives this frame error rate, such as 1e-3; the decoder is then auto",
    )
    add_decoder_arguments(parser)
    _add_channel_arguments(parser.add_argument_group("channel"))
    _add_counting_arguments(
        parser.add_argument_group(
            "counting", "With neither limit, a point ends at 100 errors or 100,000 frames."
        )
    )
    _add_running_arguments(parser.add_argument_group("running and saving"))
    add_code_or_block_arguments(parser)
    parser.add_argument("more_codes", nargs="*", default=[], metavar="CODE", help="others to compare it with")
    parser.set_defaults(run=run)


def _add_channel_arguments(group: Any) -> None:
    add_modulation_argument(group)
    group.add_argument("--channel", type=str.lower, choices=CHANNELS, default="awgn", help="default: awgn")
    group.add_argument(
        "--fading-block",
        type=count,
        metavar="SYMBOLS",
        help="how long a Rayleigh gain holds (default: a frame)",
    )
    shares, powers = (
        ", ".join(f"{hits[part]:g} for {kind}" for kind, hits in USUAL_HITS.items()) for part in (0, 1)
    )
    group.add_argument("--hit-share", type=float, metavar="SHARE", help=f"of the symbols (default: {shares})")
    group.add_argument(
        "--hit-power",
        dest="hit_power_db",
        type=float,
        metavar="DB",
        help=f"over the signal's (default: {powers})",
    )
    group.add_argument(
        "--demapper",
        metavar="NAME",
        help=f"{', '.join(DEMAPPERS)}, or a channel table's file (default: table under hits, else gaussian)",
    )
    group.add_argument("--interleaver", choices=INTERLEAVERS, help="default: the one that goes with the code")
    group.add_argument("--all-zero", action="store_true", help="send the all-zero codeword, not random ones")
    group.add_argument("--seed", type=int, default=0, help="decides every bit and all noise (default: 0)")


def _add_counting_arguments(group: Any) -> None:
    group.add_argument("--frames", type=count, metavar="N", help="end a point after N frames, such as 1e9")
    group.add_argument(
        "--frame-errors",
        type=count,
        metavar="N",
        help="end a point after N frame errors; "
        f"with --target-fer, a larger N than {USUAL_FRAME_ERRORS} narrows the interval",
    )
    group.add_argument("--all-points", action="store_true", help="go on after a point that had no errors")
    group.add_argument(
        "--count-bits",
        choices=COUNT_BITS,
        default="info",
        help="count errors over the information bits (default) or over all bits sent",
    )


def _add_running_arguments(group: Any) -> None:
    where = group.add_mutually_exclusive_group()
    where.add_argument("--threads", type=int, metavar="N", help="default: one for each core")
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this Dask cluster, not on local threads"
    )
    group.add_argument("--output", "-o", metavar="CSV", help="the result file, saved as the run goes")
    group.add_argument("--plot", metavar="IMAGE", help="draw FER and BER to a .png, .svg or .pdf file")
    add_reference_arguments(group)
    existing = group.add_mutually_exclusive_group()
    existing.add_argument(
        "--resume",
        action="store_true",
        help="continue the run in --output, or add frames, errors, points, decoders or codes to it",
    )
    existing.add_argument("--force", action="store_true", help="replace existing files")
    group.add_argument("--quiet", action="store_true", help="draw no progress bar")


def run(arguments: argparse.Namespace) -> None:
    if arguments.target_fer is not None and (arguments.frames is not None or arguments.all_points):
        flag = "--all-points" if arguments.all_points else "--frames"
        raise ValueError(f"{flag} does not apply to --target-fer, whose precision is set by --frame-errors")
    # No output may replace the file of any code.
    files = [name for name in arguments.more_codes if not is_built_in(name)]
    with Outputs(argparse.Namespace(**vars(arguments), files=files)) as outputs:
        table, plot = _add_outputs(arguments, outputs)
        results = _simulate(arguments, table)
        if plot is not None:
            if arguments.resume and os.path.isfile(arguments.output):
                results = load_results(arguments.output)  # with the points of earlier runs
            if arguments.target_fer is not None:
                results = _without_probes(results)
            axis = "ebn0" if arguments.esn0 is None else "esn0"
            marks = {name: getattr(arguments, name) for name in ("capacity", "uncoded", "target_fer")}
            plot.save(partial(plot_results, results, overwrite=True, axis=axis, **marks), ".png")


def _without_probes(results: list[SimulationResult]) -> list[SimulationResult]:
    """A search's brief probes, with next to no errors, would put spikes in its curve and stretch the axis."""
    kept = []
    for curve in curves(results).values():
        kept += [result for result in curve if result.frame_errors >= _LEAST_ERRORS_DRAWN] or curve
    return kept


def _simulate(arguments: argparse.Namespace, table: Output | None) -> list[SimulationResult]:
    is_search = arguments.target_fer is not None
    candidates = candidates_from_arguments(arguments, "auto" if is_search else "learned")
    results: list[SimulationResult] = []

    def run_into(path: os.PathLike[str] | None) -> None:
        options = {name: getattr(arguments, name) for name in _PASSED_ON}
        options["progress"] = shows_progress(arguments)
        if path is not None:
            is_shared = len(candidates) > 1 or (is_search and len(candidates[0].decoders) > 1)
            options["output"] = Checkpoint(path, arguments.resume, arguments.force, is_shared)
        try:
            for counted in (_search if is_search else _sweep)(arguments, candidates, options):
                results.extend(counted)
        except BaseException as error:
            results.extend(getattr(error, "results", []))
            _advise_resuming(error, table, results)
            raise

    if table is None:
        run_into(None)
        return results
    earlier = table.path.read_bytes() if table.replaces and arguments.force else None
    try:
        table.save(run_into, ".csv")  # a stream gets the last of the saves alone
    except BaseException:
        # A run saves as it starts. Rows without a frame are not worth the file that they replaced.
        is_empty = not any(result.frames for result in results)
        if earlier is not None and is_empty and table.path.read_bytes() != earlier:
            table.write(earlier)
            table.publish()
        raise
    return results


def _is_cut_short(error: BaseException) -> bool:
    """Whether the same command could go on from where this error ended it."""
    causes = KeyboardInterrupt, ConnectionError, ImportError, MemoryError
    return isinstance(error, causes) and not isinstance(error, BrokenPipeError)


def _advise_resuming(error: BaseException, table: Output | None, results: list[SimulationResult]) -> None:
    if _is_cut_short(error) and table and not table.is_stream and table.path.is_file():
        advice = f"--resume continues the run in {table}"
        if isinstance(error, KeyboardInterrupt):
            print(f"reldec: {advice}", file=sys.stderr)
        elif any(result.frames for result in results):
            raise OSError(f"{error}. Then {advice}") from error


def _sweep(
    arguments: argparse.Namespace, candidates: list[Candidate], options: dict[str, Any]
) -> Iterator[list[SimulationResult]]:
    """Prints a table for each candidate, and yields its results."""
    limits = {name: getattr(arguments, name) for name in ("frames", "frame_errors", "all_points")}
    points = {"ebn0_db": arguments.ebn0, "esn0_db": arguments.esn0, "probability": arguments.probability}
    asked = len(arguments.ebn0 or arguments.esn0 or arguments.probability)
    for index, (code, modulation, decoders) in enumerate(candidates):
        if index:
            print()
        printer = _Printer("best" in (arguments.schedule or []), with_esn0=arguments.esn0 is not None)
        try:
            results = simulate(
                code,
                decoders=decoders,
                modulation=modulation,
                on_point=printer,
                **points,
                **limits,
                **options,
            )
        except BaseException as error:
            if _is_cut_short(error):
                printer.print_unfinished(getattr(error, "results", []))
            raise
        yield results
        if skipped := asked - len({result.point for result in results}):
            easier = "1 easier point was" if skipped == 1 else f"{skipped} easier points were"
            print(f"A point had no errors, so {easier} skipped; --all-points runs every point.")


def _search(
    arguments: argparse.Namespace, candidates: list[Candidate], options: dict[str, Any]
) -> Iterator[list[SimulationResult]]:
    """Yields the points of each search, and prints one table of them all, however it ends."""
    if arguments.frame_errors is not None:
        options = options | {"frame_errors": arguments.frame_errors}
    searches = [(each, label) for each in candidates for label in each.decoders]
    found: list[RequiredSnr] = []
    unfinished: list[SimulationResult] = []
    try:
        for (code, modulation, decoders), label in searches:
            found.append(
                required_snr(code, arguments.target_fer, {label: decoders[label]}, modulation, **options)
            )
            yield found[-1].results
            if len(searches) > 1 and not arguments.quiet:
                done = f"{len(found)} of {len(searches)}"
                print(f"reldec: {done}: {_state(found[-1])}", file=sys.stderr)
    except BaseException as error:
        unfinished = getattr(error, "results", [])
        raise
    finally:
        if found:
            print(ranking(found))
        if unfinished:
            print(f"Unfinished: {_state(RequiredSnr.from_results(unfinished, arguments.target_fer))}")


def _state(found: RequiredSnr) -> str:
    first = found.results[0]
    return f"{first.code}, {first.modulation.upper()}, {first.decoder}: Eb/N0 in dB {interval_text(found)}"


def _add_outputs(arguments: argparse.Namespace, outputs: Outputs) -> tuple[Output | None, Output | None]:
    """The result file and the plot."""
    table = plot = None
    if arguments.output is not None:
        table = outputs.add(arguments.output, "pass --resume to continue it or --force to replace it")
    if arguments.resume and (table is None or table.is_stream):
        raise ValueError("--resume needs --output, the result file of the run to continue")
    if arguments.plot is not None:
        plot = outputs.add(arguments.plot)
        image_format(plot.name_with(".png"))
    elif arguments.capacity or arguments.uncoded:
        raise ValueError("--capacity and --uncoded need --plot, the image to draw them in")
    return table, plot


class _Printer:
    """Prints each point as it completes, under one heading."""

    def __init__(self, with_rescues: bool, with_esn0: bool) -> None:
        self._with_rescues, self._with_esn0 = with_rescues, with_esn0
        self._table: ResultTable | None = None
        self._printed: set[float] = set()

    def __call__(self, results: list[SimulationResult]) -> None:
        if self._table is None:
            self._table = ResultTable(results, self._with_rescues, self._with_esn0)
            print(self._table.heading())
        print("\n".join(map(self._table.row, results)), flush=True)
        self._printed.add(results[0].point)

    def print_unfinished(self, results: list[SimulationResult]) -> None:
        """Show what a run that was cut short had counted, which may be saved nowhere else."""
        if rest := [result for result in results if result.frames and result.point not in self._printed]:
            print("Unfinished:")
            self(rest)
