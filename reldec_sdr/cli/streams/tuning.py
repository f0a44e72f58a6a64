"""Bringing a signal that was recorded off-centre to the middle of its samples."""

import argparse
from collections.abc import Iterator

from reldec_sdr.arguments import require_number
from reldec_sdr.cli.options.values import hertz
from reldec_sdr.cli.streams.sample_streams import SampleInput, Samples
from reldec_sdr.modem.mixer import Mixer


def add_offset_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--offset",
        type=hertz,
        default=0.0,
        metavar="HZ",
        help="how far above the input's centre the signal is",
    )


def centred(source: SampleInput, offset: float) -> Iterator[Samples]:
    """The pieces of `source`, moved down by `offset` Hz."""
    if not offset:
        yield from source.pieces
        return
    if source.sample_rate is None:
        raise ValueError("--offset needs the sample rate; give --sample-rate")
    rate = require_number("--sample-rate", source.sample_rate, 1)
    mixer = Mixer(require_number("--offset", offset, -rate / 2, rate / 2) / rate)
    yield from map(mixer.push, source.pieces)
