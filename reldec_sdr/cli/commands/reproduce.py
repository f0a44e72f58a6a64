"""`reldec reproduce`."""

import argparse
from typing import Any

from reldec_sdr.cli.options.values import count, shows_progress
from reldec_sdr.simulation.paper.reproduce import FULL_FRAMES, QUICK_FRAMES, reproduce_paper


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
    options = {"seed": arguments.seed, "threads": arguments.threads, "overwrite": arguments.force}
    print(reproduce_paper(arguments.output, arguments.frames, progress=shows_progress(arguments), **options))
    print(f"Wrote the results, tables and figures to {arguments.output}")
