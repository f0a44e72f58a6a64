"""`reldec plot`: overlays result files."""

import argparse
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from reldec_sdr.cli.options.plot import add_reference_arguments
from reldec_sdr.cli.options.values import short_names
from reldec_sdr.cli.streams.output import Outputs
from reldec_sdr.simulation import SimulationResult, load_results, plot_results
from reldec_sdr.simulation.plots.labels import conditions
from reldec_sdr.simulation.plots.plotting import AXES, DEFAULT_METRICS, METRICS, image_format


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "plot",
        help="overlay result files",
        description="Draw the result files of reldec simulate in one figure.",
    )
    parser.add_argument("files", nargs="+", metavar="CSV", help="result files, finished or not")
    parser.add_argument(
        "--output",
        "-o",
        metavar="IMAGE",
        help="a .png, .svg or .pdf file (default: the first CSV's name, as .png)",
    )
    parser.add_argument(
        "--metric",
        default=",".join(DEFAULT_METRICS),
        metavar="NAMES",
        help=f"one panel each: {', '.join(METRICS)} (default: %(default)s)",
    )
    parser.add_argument("--axis", choices=AXES, default="ebn0", help="draw against Eb/N0 (default) or Es/N0")
    add_reference_arguments(parser)
    parser.add_argument("--title", help="default: the conditions that all curves share")
    parser.add_argument("--force", action="store_true", help="replace an existing image")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    files = {name: load_results(path) for path, name in short_names(arguments.files).items()}
    metrics = arguments.metric.replace(",", " ").split()
    options = {name: getattr(arguments, name) for name in ("title", "axis", "capacity", "uncoded")}
    draw = partial(plot_results, _told_apart(files), metrics=metrics, overwrite=True, **options)
    with Outputs(arguments) as outputs:
        output = outputs.add(arguments.output or Path(arguments.files[0]).with_suffix(".png"))
        image_format(output.name_with(".png"))
        output.save(draw, ".png")
        print(f"wrote {output}")


def _told_apart(files: dict[str, list[SimulationResult]]) -> list[SimulationResult]:
    """Add the file's name to the label of a curve that another file has too."""

    def curve(result: SimulationResult) -> tuple[str, ...]:
        return (result.decoder, *conditions(result))

    files_with = Counter(key for results in files.values() for key in set(map(curve, results)))
    return [
        replace(result, decoder=f"{result.decoder} ({name})") if files_with[curve(result)] > 1 else result
        for name, results in files.items()
        for result in results
    ]
