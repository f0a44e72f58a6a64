"""`reldec decode`: a file or a pipe of soft values to the bits that they carry."""

import argparse
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from reldec_sdr.arguments import require_integer
from reldec_sdr.atomic import atomic_write
from reldec_sdr.cli.options.decoder import add_decoder_arguments, decoder_from_arguments
from reldec_sdr.cli.options.transport import add_code_or_block_arguments, code_or_block_from_arguments
from reldec_sdr.cli.options.values import count
from reldec_sdr.cli.streams import frame_streams as streams
from reldec_sdr.cli.streams.frame_streams import counted
from reldec_sdr.cli.streams.sample_streams import PIPE
from reldec_sdr.cli.streams.soft_decoding import Decoded, SoftDecoding
from reldec_sdr.codes import Code, Crc
from reldec_sdr.codes.crc import payload_bits
from reldec_sdr.nr import TransportBlock
from reldec_sdr.simulation.running.workers import available_cores
from reldec_sdr.storage.values.reading import (
    BIT_FORMATS,
    SOFT_FORMATS,
    FrameReader,
    format_by_suffix,
    soft_format_of,
)


def register(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "decode",
        help="decode a file of soft values",
        description="Decode soft values of any scale, one for each bit sent, into bytes with the highest bit "
        "first. By default they are float32 and positive for bit 1, as GNU Radio's File Sink writes them.",
    )
    add_code_or_block_arguments(parser, for_files=True)
    streams.add_stream_arguments(parser, "a file of soft values")
    group = parser.add_argument_group("input")
    group.add_argument(
        "--input-format",
        "--format",
        choices=SOFT_FORMATS,
        metavar="FORMAT",
        help=f"{', '.join(SOFT_FORMATS)} (default: by the content and the suffix, or float32)",
    )
    group.add_argument(
        "--positive-bit", type=int, choices=(0, 1), help="the bit that a positive value means (default: 1)"
    )
    group.add_argument("--skip", type=count, default=0, metavar="N", help="values before the first frame")
    group.add_argument("--no-calibrate", action="store_true", help="take the values as true LLRs")
    group = parser.add_argument_group("output")
    group.add_argument("--output-format", choices=BIT_FORMATS, help="default: packed, or npy by its suffix")
    group.add_argument("--drop-invalid", action="store_true", help="leave out the frames that do not decode")
    group.add_argument(
        "--bytes", type=count, metavar="N", help="write no more, to take off a last frame's filling"
    )
    group.add_argument(
        "--report", metavar="CSV", help="write a row for each frame: is it valid, its iterations"
    )
    add_decoder_arguments(parser, compares=False)
    parser.add_argument("--threads", type=int, metavar="N", help="default: one for each core")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    output_format = _checked_outputs(arguments)
    code = code_or_block_from_arguments(arguments)
    length = payload_bits(code.k, None if arguments.crc is None else Crc.named(arguments.crc))
    threads = available_cores() if arguments.threads is None else arguments.threads
    decoder = decoder_from_arguments(code, arguments, threads=threads)
    with (
        streams.open_source(arguments.input) as source,
        streams.open_writer(arguments.output, output_format, length, arguments.bytes) as writer,
        _open_report(arguments.report) as report,
        streams.FrameFeed(arguments, source) as feed,
    ):
        with streams.reading(arguments.input):
            input_format = arguments.input_format or soft_format_of(arguments.input, source)
        reader = FrameReader(source, input_format, code.n, require_integer("--skip", arguments.skip, 0))
        decoding = SoftDecoding(
            decoder,
            1 if arguments.positive_bit is None else arguments.positive_bit,
            calibrate=not arguments.no_calibrate,
            are_bits=input_format in ("packed", "unpacked"),
            rv=arguments.rv or 0,
            skipped=arguments.skip,
        )
        for values in feed.batches(reader):
            found = decoding.decode(values)
            report(decoding.frames - len(values), found)
            writer.write((found.bits[found.valid] if arguments.drop_invalid else found.bits)[:, :length])
            feed.bar.set_postfix_str(_tally(decoding), refresh=False)
        if not decoding.frames:
            held = counted(len(reader.rest), "value")
            raise ValueError(
                f"the input has {held} as {input_format}, and one frame of {code.name} has {code.n}"
            )
    _warn_of_doubts(arguments, code, decoding, len(reader.rest), writer.bytes)
    if not arguments.quiet:
        print(f"{_tally(decoding)}; wrote {counted(writer.bytes, 'byte')}", file=sys.stderr)
    if feed.interruption is not None:
        raise feed.interruption
    if not decoding.valid_frames:
        if decoding.advice is not None:
            raise ValueError("no frame is valid")
        causes = f"check the code, --format (read as {input_format}) and where frames start (--skip)"
        raise ValueError(f"no frame is valid; {causes}")


def _checked_outputs(arguments: argparse.Namespace) -> str:
    """Returns the format of the bits."""
    output, report = arguments.output, arguments.report
    bit_format = arguments.output_format or ("npy" if format_by_suffix(output) == "npy" else "packed")
    streams.check_output(output, arguments.force, bit_format)
    if report is not None:
        if report == PIPE or os.path.realpath(report) == os.path.realpath(output):
            raise ValueError("--report needs a file of its own")
        streams.check_output(report, arguments.force)
    if arguments.bytes is not None:
        require_integer("--bytes", arguments.bytes, 1)
        if bit_format != "packed":
            raise ValueError(f"--bytes is for packed output, not for {bit_format}")
    return bit_format


@contextmanager
def _open_report(name: str | None) -> Iterator[Callable[[int, Decoded], object]]:
    """Yields a function that takes the number of a batch's first frame, and its results."""
    if name is None:
        yield lambda *_: None
        return
    with atomic_write(name) as stream:

        def add(first: int, found: Decoded) -> None:
            rows = enumerate(zip(found.valid.tolist(), found.iterations.tolist(), strict=True), first)
            stream.write("".join(f"{frame},{valid:d},{work}\n" for frame, (valid, work) in rows).encode())

        stream.write(b"frame,valid,iterations\n")
        yield add


def _tally(decoding: SoftDecoding) -> str:
    guesses = f", and {decoding.guesses:,} only a best guess" if decoding.guesses else ""
    return f"{decoding.valid_frames:,} of {counted(decoding.frames, 'frame')} valid{guesses}"


def _warn_of_doubts(
    arguments: argparse.Namespace, code: Code | TransportBlock, decoding: SoftDecoding, left: int, size: int
) -> None:
    if left:
        warnings.warn(
            f"the input is no whole number of frames of {code.n} values; the last {left} are left out",
            stacklevel=1,
        )
    if arguments.bytes is not None and size < arguments.bytes:
        warnings.warn(f"the frames hold only {size} of the {arguments.bytes} bytes asked for", stacklevel=1)
    is_sign_unproven = arguments.positive_bit is None and arguments.crc is None and not decoding.are_bits
    if is_sign_unproven and decoding.valid_frames and _has_inverse(code) and not arguments.quiet:
        print(
            f"{code.name} decodes with either sign; if every bit comes out inverted, pass --positive-bit 0",
            file=sys.stderr,
        )


def _has_inverse(code: Code | TransportBlock) -> bool:
    """Whether the bits of a codeword, all inverted, are those of another."""
    if isinstance(code, TransportBlock):
        return False
    return bool(code.encode(np.ones(code.k, np.uint8))[: code.n - code.fill_bits].all())
