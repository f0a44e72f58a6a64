"""`reldec send`: turns a file into the link's samples."""

import argparse
import itertools
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from tqdm import tqdm

from reldec_sdr.arguments import require_integer, require_number
from reldec_sdr.cli.options.link import add_link_arguments, frame_from_arguments
from reldec_sdr.cli.options.values import count, hertz
from reldec_sdr.cli.streams.inputs import PIPE
from reldec_sdr.cli.streams.output import Outputs
from reldec_sdr.cli.streams.sample_streams import SampleOutput, add_format_argument, add_sample_output
from reldec_sdr.link.file_frames import FileSplitter, read_file
from reldec_sdr.link.transmitter import LinkTransmitter
from reldec_sdr.modem.pulses import PULSE_SYMBOLS
from reldec_sdr.storage.raw_samples import pack_samples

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
    parser.add_argument("--sample-rate", type=hertz, default=2e6, metavar="HZ", help="noted in SigMF (2M)")
    parser.add_argument("--frequency", type=hertz, default=0.0, metavar="HZ", help="noted in SigMF")
    parser.add_argument("--force", action="store_true", help="replace an existing file")
    add_link_arguments(parser)
    parser.set_defaults(run=run)


def _batches(total: int | None, size: int) -> Iterator[np.ndarray]:
    for first in itertools.count(0, size) if total is None else range(0, total, size):
        yield np.arange(first, first + size if total is None else min(first + size, total))


def _write_silence(sink: SampleOutput, samples: int) -> None:
    zero = bytes(pack_samples(np.zeros(1, np.complex64), sink.part))
    piece = zero * min(_SAMPLES_PER_WRITE, samples)
    for first in range(0, samples, _SAMPLES_PER_WRITE):
        sink.output.write(piece[: (samples - first) * len(zero)], len(zero))


def run(arguments: argparse.Namespace) -> None:
    frame = frame_from_arguments(arguments)
    amplitude = require_number("--amplitude", arguments.amplitude, 1e-3, 1)
    with_gap = partial(
        LinkTransmitter, frame, arguments.samples_per_symbol, arguments.rolloff, amplitude=amplitude
    )
    transmitter = with_gap(gap=arguments.gap)
    frame_samples = transmitter.frame_samples
    if frame_samples > _SAMPLES_PER_WRITE:
        # Frames go one at a time. Once their last pulses have ended, the gap needs no filter.
        transmitter = with_gap(gap=min(arguments.gap, PULSE_SYMBOLS))
    splitter = FileSplitter(frame.code, read_file(frame.code, Path(arguments.file)))
    total = require_integer("--repeats", arguments.repeats, 0) * len(splitter) or None
    description = (
        f"{frame}, {arguments.samples_per_symbol:g} samples a symbol, roll-off {arguments.rolloff:g}"
    )
    with Outputs(arguments) as outputs:
        sink = add_sample_output(
            outputs,
            arguments.output,
            arguments.format,
            arguments.sample_rate,
            arguments.frequency,
            description,
        )
        if total is None and not sink.output.is_stream:
            raise ValueError("--repeats 0 would fill the disk; send for ever only into a pipe")
        usual = _SILENCE_FOR_PIPES if sink.output.is_stream else 0
        silence = usual if arguments.silence is None else require_integer("--silence", arguments.silence, 0)
        with tqdm(total=total, unit=" frames", disable=None, leave=False) as progress:
            for numbers in _batches(total, max(1, _SAMPLES_PER_WRITE // frame_samples)):
                sink.write(transmitter.push(splitter.frames(numbers % len(splitter))))
                _write_silence(sink, frame_samples - transmitter.frame_samples)
                progress.update(len(numbers))
        sink.write(transmitter.flush())
        _write_silence(sink, silence)
    print(f"sent {total} frames of {frame_samples} samples", file=sys.stderr)
