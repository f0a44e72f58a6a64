"""`reldec receive`: decodes a signal from samples. Each kind of signal is a module in cli/receivers."""

import argparse

from reldec_sdr.cli.receivers import dvbs2, link


def register(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "receive",
        help="decode a signal from samples",
        description="Decode a signal from a recording or a pipe.",
    )
    signals = parser.add_subparsers(title="signals", metavar="SIGNAL", required=True)
    link.register(signals)
    dvbs2.register(signals)
