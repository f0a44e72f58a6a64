"""`reldec send`: turns a file into the link's samples."""

import argparse
import itertools
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from tqdm import tqdm

from reldec_sdr.arguments import require_integer, require_number
from reldec_sdr.cli.options.link import add_link_arguments, frame_from_arguments
from reldec_sdr.cli.options.values import count
from reldec_sdr.cli.streams.sample_streams import PIPE, add_format_argument, is_stream, open_output
from reldec_sdr.link.file_frames import FileSplitter, read_file
from reldec_sdr.link.transmitter import LinkTransmitter

_SAMPLES_PER_WRITE = 2**18  # 2 MB, which hides the cost of a call
# A program that feeds a radio may end with its input, while its last USB transfers are still queued.
_SILENCE_FOR_PIPES = 2**20  # samples


def register(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "send",
        help="turn a file into samples for a radio",
        description="Turn a file into the samples of the radio link. Transmit only where you are allowed to.",
    )
    parser.add_argument("file", metavar="FILE")
    parser.add_argument(
        "--output", default=PIPE, help="NAME.sigmf-meta, a file of raw samples, or - (default)"
    )
    add_format_argument(parser)
    parser.add_argument(
        "--repeats", type=count, default=1, metavar="N", help="passes; 0 for ever (%(default)s)"
    )
    parser.add_argument(
        "--gap", type=count, default=32, metavar="SYMBOLS", help="after each frame (%(default)s)"
    )
    parser.add_argument(
        "--amplitude", type=float, default=0.5, help="RMS, of a full scale of 1 (%(default)s)"
    )
    parser.add_argument(
        "--silence", type=count, metavar="SAMPLES", help="at the end (2**20 in a pipe, else 0)"
    )
    parser.add_argument("--sample-rate", type=float, default=2e6, metavar="HZ", help="noted in SigMF (2e6)")
    parser.add_argument("--frequency", type=float, default=0.0, metavar="HZ", help="noted in SigMF")
    parser.add_argument("--force", action="store_true", help="replace an existing file")
    add_link_arguments(parser)
    parser.set_defaults(run=run)


def _batches(total: int | None, size: int) -> Iterator[np.ndarray]:
    for first in itertools.count(0, size) if total is None else range(0, total, size):
        yield np.arange(first, first + size if total is None else min(first + size, total))


def run(arguments: argparse.Namespace) -> None:
    frame, output = frame_from_arguments(arguments), arguments.output
    amplitude = require_number("--amplitude", arguments.amplitude, 1e-3, 1)
    transmitter = LinkTransmitter(
        frame, arguments.samples_per_symbol, arguments.rolloff, arguments.gap, amplitude
    )
    splitter = FileSplitter(frame.code, read_file(frame.code, Path(arguments.file)))
    total = require_integer("--repeats", arguments.repeats, 0) * len(splitter) or None
    if total is None and not is_stream(output):
        raise ValueError("--repeats 0 would fill the disk; send for ever only into a pipe")
    usual = _SILENCE_FOR_PIPES if is_stream(output) else 0
    silence = usual if arguments.silence is None else require_integer("--silence", arguments.silence, 0)
    description = (
        f"{frame}, {arguments.samples_per_symbol:g} samples a symbol, roll-off {arguments.rolloff:g}"
    )
    with (
        open_output(
            output, arguments.format, arguments.sample_rate, arguments.frequency, description, arguments.force
        ) as write,
        tqdm(total=total, unit=" frames", disable=None, leave=False) as progress,
    ):
        for numbers in _batches(total, max(1, _SAMPLES_PER_WRITE // transmitter.frame_samples)):
            write(transmitter.push(splitter.frames(numbers % len(splitter))))
            progress.update(len(numbers))
        write(transmitter.flush())
        for places in _batches(silence, _SAMPLES_PER_WRITE):
            write(np.zeros(len(places), np.complex64))
    print(f"sent {total} frames of {transmitter.frame_samples} samples", file=sys.stderr)
