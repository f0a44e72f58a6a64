"""`reldec send`: turns a file, or packets, into the link's samples."""

import argparse
import itertools
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from reldec_sdr.arguments import require_integer, require_number
from reldec_sdr.cli.options.link import add_link_arguments, link_settings, notes_of
from reldec_sdr.cli.options.values import count, hertz
from reldec_sdr.cli.streams.datagrams import is_udp
from reldec_sdr.cli.streams.inputs import PIPE, is_live, open_bytes
from reldec_sdr.cli.streams.output import Outputs
from reldec_sdr.cli.streams.packet_sources import PacketSource, open_packets
from reldec_sdr.cli.streams.sample_streams import SampleOutput, add_format_argument, add_sample_output
from reldec_sdr.codes import Code
from reldec_sdr.link.file_frames import FileSplitter, largest_file, read_file
from reldec_sdr.link.packets import PacketTransmitter
from reldec_sdr.link.settings import LinkSettings
from reldec_sdr.link.transmitter import LinkTransmitter
from reldec_sdr.modem.pilots import FrameFormat
from reldec_sdr.modem.pulses import PULSE_SYMBOLS
from reldec_sdr.storage.raw_samples import pack_samples

_SAMPLES_PER_WRITE = 2**18  # 2 MB, which hides the cost of a call
# A program that feeds a radio may end with its input, while its last USB transfers are still queued.
_SILENCE_FOR_PIPES = 2**20  # samples
_IDLE_SECONDS = 0.01  # of silence that is written at a time, and so the longest that a packet waits for it


def register(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "send",
        help="turn a file or packets into samples for a radio",
        description="Turn a file or packets into the samples of the radio link. "
        "Transmit only where you are allowed to.",
    )
    parser.add_argument(
        "file", metavar="FILE", help="or - for a pipe, or udp://HOST:PORT to listen for packets"
    )
    parser.add_argument(
        "--packets", action="store_true", help="send a file or a pipe as packets, as it comes"
    )
    parser.add_argument("--count", type=count, metavar="N", help="end after so many packets")
    parser.add_argument(
        "--output", default=PIPE, help="NAME.sigmf-meta, a file of raw samples, or - (default)"
    )
    add_format_argument(parser)
    parser.add_argument(
        "--repeats",
        type=count,
        default=1,
        metavar="N",
        help="copies of a packet, or passes of a file with 0 for ever (%(default)s)",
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


def _add_sink(
    outputs: Outputs, arguments: argparse.Namespace, settings: LinkSettings, frame: FrameFormat
) -> tuple[SampleOutput, int]:
    """And the samples of silence that push the last frame out of it."""
    description = (
        f"{frame!r}, {settings.samples_per_symbol:g} samples a symbol, roll-off {settings.rolloff:g}"
    )
    sink = add_sample_output(
        outputs,
        arguments.output,
        arguments.format,
        arguments.sample_rate,
        arguments.frequency,
        description,
        notes_of(settings),
    )
    if arguments.silence is not None:
        return sink, require_integer("--silence", arguments.silence, 0)
    return sink, _SILENCE_FOR_PIPES if sink.output.is_stream else 0


def _content(name: str, code: Code) -> bytes:
    if name != PIPE:
        return read_file(code, Path(name))
    content, limit = bytearray(), largest_file(code)
    with open_bytes(name, "pipe in what is to be sent, or name a file") as stream:
        while piece := stream.read1(2**20):
            content += piece
            if len(content) > limit:
                raise ValueError(
                    f"the pipe is over the limit of {limit} bytes; --packets sends it as it comes"
                )
    return bytes(content)


def _send_file(arguments: argparse.Namespace, settings: LinkSettings, frame: FrameFormat) -> None:
    rate: Any = settings.samples_per_symbol  # The transmitter refuses one that is not whole.
    with_gap = partial(LinkTransmitter, frame, rate, settings.rolloff, amplitude=arguments.amplitude)
    transmitter = with_gap(gap=arguments.gap)
    frame_samples = transmitter.frame_samples
    if frame_samples > _SAMPLES_PER_WRITE:
        # Frames go one at a time. Once their last pulses have ended, the gap needs no filter.
        transmitter = with_gap(gap=min(arguments.gap, PULSE_SYMBOLS))
    with Outputs(arguments) as outputs:
        sink, silence = _add_sink(outputs, arguments, settings, frame)
        if not require_integer("--repeats", arguments.repeats, 0) and not sink.output.is_stream:
            raise ValueError("--repeats 0 would fill the disk; send for ever only into a pipe")
        splitter = FileSplitter(frame.code, _content(arguments.file, frame.code))
        total = arguments.repeats * len(splitter) or None
        with tqdm(total=total, unit=" frames", disable=None, leave=False) as progress:
            for numbers in _batches(total, max(1, _SAMPLES_PER_WRITE // frame_samples)):
                sink.write(transmitter.push(splitter.frames(numbers % len(splitter))))
                _write_silence(sink, frame_samples - transmitter.frame_samples)
                progress.update(len(numbers))
        sink.write(transmitter.flush())
        _write_silence(sink, silence)
    print(f"sent {total} frames of {frame_samples} samples", file=sys.stderr)


def _next_packet(source: PacketSource, sink: SampleOutput, silence: int, sample_rate: float) -> bytes:
    """A radio must not run dry meanwhile. So a pipe gets `silence` at once, and then more in real time."""
    idle = 0
    if silence and sink.output.is_stream:
        idle = min(int(_IDLE_SECONDS * sample_rate) + 1, _SAMPLES_PER_WRITE)
    due = time.monotonic() - silence / sample_rate  # by the clock, so that the time spent writing counts
    while (packet := source.take(max(due - time.monotonic(), 0) if idle else _IDLE_SECONDS)) is None:
        _write_silence(sink, idle)
        due += idle / sample_rate
    return packet


def _send_bursts(
    source: PacketSource,
    transmitter: PacketTransmitter,
    sink: SampleOutput,
    most: int | None,
    silence: int,
    sample_rate: float,
) -> None:
    with tqdm(unit=" packets", disable=None, leave=False) as progress:
        while transmitter.packets != most and (packet := _next_packet(source, sink, silence, sample_rate)):
            if source.dropped and not transmitter.dropped_packets:
                warnings.warn("datagrams come faster than the link sends them", stacklevel=1)
            transmitter.dropped_packets = source.dropped
            for samples in transmitter.burst(packet)[1]:
                sink.write(samples)
            progress.update()


def _send_packets(arguments: argparse.Namespace, settings: LinkSettings, frame: FrameFormat) -> None:
    if not arguments.repeats:
        raise ValueError("--repeats 0 is for a file; a packet that went on for ever would hold up the next")
    rate: Any = settings.samples_per_symbol
    transmitter = PacketTransmitter(
        frame, rate, settings.rolloff, arguments.gap, arguments.amplitude, arguments.repeats
    )
    most = None if arguments.count is None else require_integer("--count", arguments.count, 1)
    sample_rate = require_number("--sample-rate", arguments.sample_rate, 1, 1e12)
    if is_live(arguments.file):
        arguments.input = arguments.file  # so that a file grows under its own name
    with open_packets(arguments.file) as source, Outputs(arguments) as outputs:
        sink, silence = _add_sink(outputs, arguments, settings, frame)
        try:
            _send_bursts(source, transmitter, sink, most, silence, sample_rate)
        finally:
            with suppress(OSError):  # A terminal that has hung up must not cost the data.
                print(f"sent {transmitter.packets} packets", file=sys.stderr)
        _write_silence(sink, silence)
        outputs.finish()


def run(arguments: argparse.Namespace) -> None:
    settings = link_settings(arguments)
    require_number("--amplitude", arguments.amplitude, 1e-3, 1)
    if arguments.packets or is_udp(arguments.file):
        _send_packets(arguments, settings, settings.frame())
    elif arguments.count is not None:
        raise ValueError("--count is for packets; give --packets, or leave it out")
    else:
        _send_file(arguments, settings, settings.frame())
