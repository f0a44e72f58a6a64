"""`reldec receive link`: writes the file that `reldec send` or the blocks sent."""

import argparse
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from tqdm import tqdm

from reldec_sdr.cli.options.decoder import OTHER_NAMES, decoder_name
from reldec_sdr.cli.options.link import add_link_arguments, frame_from_arguments
from reldec_sdr.cli.streams.output import Outputs
from reldec_sdr.cli.streams.sample_streams import SampleInput, add_input_arguments, open_input
from reldec_sdr.cli.streams.tuning import add_offset_argument, centred
from reldec_sdr.decoding import DECODERS, make_decoder
from reldec_sdr.link.file_frames import FileAssembler
from reldec_sdr.link.receiver import RETRIES, LinkReceiver, ReceivedFrames


def register(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "link",
        help="a file from reldec send, or from the link's blocks",
        description="Receive a file from the radio link. It ends as soon as the file is whole.",
    )
    add_input_arguments(parser)
    parser.add_argument("--output", default="received.bin", help="the file to write, or - (%(default)s)")
    parser.add_argument("--force", action="store_true", help="replace an existing file")
    add_offset_argument(parser)
    parser.add_argument(
        "--max-frequency-offset",
        type=float,
        default=0.5,
        metavar="SHARE",
        help="searched each way, as a share of the symbol rate (%(default)s)",
    )
    parser.add_argument(
        "--decoder", default="auto", choices=[*DECODERS, *OTHER_NAMES], metavar="NAME", help="(%(default)s)"
    )
    parser.add_argument("--table", metavar="FILE", help="a channel table to start from, or gaussian for none")
    parser.add_argument("--no-adapt", action="store_true", help="keep the channel table as it is")
    parser.add_argument(
        "--retries", type=int, default=RETRIES, metavar="N", help="of a failed frame (%(default)s)"
    )
    add_link_arguments(parser)
    parser.set_defaults(run=run)


class _Status:
    """The frames so far, and the SNR and frequency of the latest, in words."""

    def __init__(self, receiver: LinkReceiver, sample_rate: float | None) -> None:
        self._receiver, self._sample_rate, self._signal = receiver, sample_rate, ""

    def note(self, frames: ReceivedFrames) -> None:
        offset, rate = frames.frequency_offset[-1], self._sample_rate
        if rate:
            away = f"{offset * rate / self._receiver.samples_per_symbol:+.0f} Hz off"
        else:
            away = f"{offset:+.3f} of the symbol rate off"
        self._signal = f", Es/N0 {np.median(frames.esn0_db):.1f} dB, {away}"
        if frames.mirrored[-1]:
            self._signal += ", mirrored"

    def __str__(self) -> str:
        decoded, lost = self._receiver.valid_frames, self._receiver.lost_frames
        losses = f", {lost} lost" if lost else ""
        return f"{decoded} of {decoded + lost} frames decoded{losses}{self._signal}"


def _frames(
    receiver: LinkReceiver, source: SampleInput, offset: float
) -> Iterator[tuple[int, ReceivedFrames]]:
    """How many samples each piece has, and its frames."""
    for samples in centred(source, offset):
        yield len(samples), receiver.push(samples)
    yield 0, receiver.flush()


def _collect(receiver: LinkReceiver, source: SampleInput, offset: float) -> bytes:
    assembler = FileAssembler(receiver.frame.code)
    with tqdm(total=source.length, unit="S", unit_scale=True, disable=None, leave=False) as progress:
        status = _Status(receiver, source.sample_rate)
        try:
            for samples, frames in _frames(receiver, source, offset):
                if len(frames):
                    status.note(frames)
                    if (content := assembler.add(frames.bits)) is not None:
                        return content
                if progress.update(samples):
                    parts = f"{assembler.received}/{assembler.expected or '?'}"
                    progress.set_postfix_str(f"file {parts}, {status}")
        finally:
            progress.close()
            if receiver.frames:
                with suppress(OSError):  # A terminal that has hung up must not cost the file.
                    print(status, file=sys.stderr)
    if not receiver.frames:
        raise ValueError("no frame was found; check --format, --samples-per-symbol, --code and --modulation")
    raise ValueError(f"the file did not arrive: {assembler.shortfall}")


def _receiver(arguments: argparse.Namespace) -> LinkReceiver:
    frame = frame_from_arguments(arguments)
    return LinkReceiver(
        frame,
        arguments.samples_per_symbol,
        arguments.rolloff,
        arguments.max_frequency_offset,
        make_decoder(frame.code, decoder_name(arguments.decoder)),
        table=arguments.table,
        adapt=not arguments.no_adapt,
        retries=arguments.retries,
        report=warnings.warn,
    )


def run(arguments: argparse.Namespace) -> None:
    with Outputs(arguments) as outputs:
        output = outputs.add(arguments.output)
        with open_input(arguments) as source:
            content = _collect(_receiver(arguments), source, arguments.offset)
            output.write(content)
            outputs.finish()
            print(f"wrote {len(content)} bytes to {output}", file=sys.stderr)
