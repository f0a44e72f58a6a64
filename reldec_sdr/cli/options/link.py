"""What `reldec send` and `reldec receive link` must agree on."""

import argparse

from reldec_sdr.modem.constellations import CONSTELLATIONS
from reldec_sdr.modem.pilots import FrameFormat


def add_link_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("link options, the same at both ends")
    group.add_argument(
        "--code", default="wran-384-256", help="a built-in name or a matrix file (%(default)s)"
    )
    group.add_argument("--modulation", default="bpsk", choices=CONSTELLATIONS, help="(%(default)s)")
    group.add_argument("--samples-per-symbol", type=float, default=4, metavar="N", help="(%(default)s)")
    group.add_argument("--rolloff", type=float, default=0.35, help="of the pulse (%(default)s)")
    group.add_argument(
        "--preamble", type=int, metavar="SYMBOLS", help="instead of the number that suits the code"
    )
    group.add_argument("--pilots", type=int, metavar="SYMBOLS", help="likewise")


def frame_from_arguments(arguments: argparse.Namespace) -> FrameFormat:
    return FrameFormat(arguments.code, arguments.modulation, arguments.preamble, arguments.pilots)
