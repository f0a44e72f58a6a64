"""Bringing a signal that was recorded off-centre to the middle of its samples."""

import argparse
from collections.abc import Iterator

import numpy as np

from reldec_sdr.arguments import require_number
from reldec_sdr.cli.streams.sample_streams import SampleInput, Samples


def add_offset_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--offset",
        type=float,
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
    step, turns = require_number("--offset", offset, -rate / 2, rate / 2) / rate, 0.0
    wave = np.zeros(0, np.complex64)
    for samples in source.pieces:
        if len(samples) > len(wave):
            wave = np.exp(-2j * np.pi * step * np.arange(len(samples))).astype(np.complex64)
        yield samples * wave[: len(samples)] * np.complex64(np.exp(-2j * np.pi * turns))
        turns = (turns + step * len(samples)) % 1
