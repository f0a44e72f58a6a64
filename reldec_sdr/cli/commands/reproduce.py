"""`reldec reproduce`."""

import argparse
from pathlib import Path
from typing import Any

from reldec_sdr.atomic import holds_data
from reldec_sdr.cli.options.values import count, shows_progress
from reldec_sdr.cli.streams.output import Outputs
from reldec_sdr.simulation.paper.reproduce import FULL_FRAMES, QUICK_FRAMES, reproduce_paper

_UNFINISHED = "unfinished"


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "reproduce",
        help="regenerate the RELDEC paper's figures and Table I",
        description="Runs the paper's experiments twice: on the all-zero codeword, and on random codewords.",
    )
    size = parser.add_mutually_exclusive_group()
    size.add_argument(
        "--frames", type=count, default=FULL_FRAMES, help="the most at a point; the default takes hours"
    )
    size.add_argument(
        "--quick",
        dest="frames",
        action="store_const",
        const=QUICK_FRAMES,
        help=f"{QUICK_FRAMES} frames: a few minutes",
    )
    parser.add_argument(
        "-o", "--output", metavar="DIR", default="paper-results", help="default: paper-results"
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, help="default: all cores")
    parser.add_argument("--force", action="store_true", help="replace earlier results in DIR")
    parser.add_argument("--quiet", action="store_true", help="show no progress bar")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> None:
    folder = Path(arguments.output)
    # Earlier results stay until the new ones are complete, which takes hours.
    is_staged = arguments.force and holds_data(folder / "results.csv")
    target = folder / _UNFINISHED if is_staged else folder
    options = {"seed": arguments.seed, "threads": arguments.threads, "overwrite": arguments.force}
    table = reproduce_paper(target, arguments.frames, progress=shows_progress(arguments), **options)
    if is_staged:
        made = [path for path in target.iterdir() if path.is_file()]
        with Outputs(arguments) as outputs:
            for path in made:
                outputs.add(folder / path.name).write(path.read_bytes())
        for path in made:
            path.unlink()
        target.rmdir()
    print(table)
    print(f"Wrote the results, tables and figures to {arguments.output}")
