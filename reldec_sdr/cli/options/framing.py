"""The flags for markers and randomisers."""

import argparse

from reldec_sdr.cli.options.code import given_flags
from reldec_sdr.codes import Code
from reldec_sdr.framing.markers import AR4JA_MARKER, C2_MARKER, RANDOMISERS, marker_bits, require_codewords
from reldec_sdr.framing.orientations import MODULATIONS
from reldec_sdr.framing.survey import Framing
from reldec_sdr.nr import TransportBlock

SATDUMP_SUFFIX = ".soft"  # its files hold int8


def add_framing_arguments(parser: argparse.ArgumentParser, modulation_help: str) -> None:
    group = parser.add_argument_group("markers", "For codewords that follow a sync word, as in CCSDS.")
    group.add_argument(
        "--marker", metavar="HEX", help=f"CCSDS has {AR4JA_MARKER} for AR4JA, and {C2_MARKER} for C2"
    )
    group.add_argument("--randomiser", type=str.lower, choices=("none", *RANDOMISERS), help="default: none")
    group.add_argument(
        "--modulation", type=str.lower, choices=MODULATIONS, help=f"{modulation_help} (default: bpsk)"
    )
    group.add_argument("--codewords", type=int, metavar="N", help="after each marker (default: 1)")


def framing_from_arguments(arguments: argparse.Namespace, code: Code | TransportBlock) -> Framing | None:
    if arguments.marker is None:
        if flags := given_flags(arguments, ("randomiser", "modulation", "codewords")):
            raise ValueError(f"{flags[0]} needs --marker, such as {AR4JA_MARKER} or {C2_MARKER}")
        return None
    if isinstance(code, TransportBlock):
        raise ValueError("--marker does not apply to a transport block")
    marker_bits(arguments.marker)
    return Framing(
        arguments.marker,
        arguments.modulation or "bpsk",
        None if arguments.randomiser == "none" else arguments.randomiser,
        1 if arguments.codewords is None else require_codewords(arguments.codewords),
    )
