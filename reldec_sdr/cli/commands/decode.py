"""`reldec decode`: a file or a pipe of soft values to the bits that they carry."""

import argparse
import sys
import warnings
from collections.abc import Iterable

import numpy as np

from reldec_sdr.arguments import require_integer
from reldec_sdr.cli.options.decoder import add_decoder_arguments, decoder_from_arguments
from reldec_sdr.cli.options.transport import add_code_or_block_arguments, code_or_block_from_arguments
from reldec_sdr.cli.options.values import count
from reldec_sdr.cli.streams import frame_streams as streams
from reldec_sdr.cli.streams.frame_streams import counted
from reldec_sdr.cli.streams.output import Output, Outputs
from reldec_sdr.cli.streams.soft_decoding import Decoded, SoftDecoding
from reldec_sdr.codes import Code, Crc
from reldec_sdr.codes.crc import payload_bits
from reldec_sdr.nr import TransportBlock
from reldec_sdr.resources import available_cores
from reldec_sdr.storage.values.byte_source import ByteSource
from reldec_sdr.storage.values.reading import (
    BIT_FORMATS,
    SOFT_FORMATS,
    FrameReader,
    format_by_suffix,
    soft_format_of,
)
from reldec_sdr.storage.values.writing import BitWriter

_LONGEST_DOUBT = 0.5  # seconds that a frame which may be shifted waits for the next to come down a pipe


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
    with Outputs(arguments) as outputs, streams.open_source(arguments.input) as source:
        _decode(arguments, source, outputs)


def _decode(arguments: argparse.Namespace, source: ByteSource, outputs: Outputs) -> None:
    output_format = _output_format(arguments)
    output = streams.add_bit_output(outputs, arguments.output, output_format)
    report = None if arguments.report is None else outputs.add(arguments.report)
    code = code_or_block_from_arguments(arguments)
    length = payload_bits(code.k, None if arguments.crc is None else Crc.named(arguments.crc))
    threads = available_cores() if arguments.threads is None else arguments.threads
    decoder = decoder_from_arguments(code, arguments, threads=threads)
    writer = BitWriter(output, output_format, length, arguments.bytes)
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

    def write(batches: Iterable[Decoded]) -> None:
        for found in batches:
            for each in outputs:
                each.is_sound = decoding.valid_frames > 0
            bits = (found.bits[found.valid] if arguments.drop_invalid else found.bits)[:, :length]
            # A file comes first, as a pipe's reader may stall or quit.
            if not output.is_stream:
                writer.write(bits)
            if report is not None:
                _add_rows(report, decoding.frames - len(found.valid), found)
            if output.is_stream:
                writer.write(bits)

    with streams.FrameFeed(arguments, source) as feed:
        for values in feed.batches(reader):
            write(decoding.push(values))
            if decoding.is_waiting and source.is_quiet(_LONGEST_DOUBT):
                write(decoding.release())
            feed.bar.set_postfix_str(_tally(decoding), refresh=False)
        write(decoding.flush(len(reader.rest)))
    if not decoding.frames:
        held = counted(len(reader.rest), "value")
        raise ValueError(f"the input has {held} as {input_format}, and one frame of {code.name} has {code.n}")
    writer.finish()
    if decoding.valid_frames:
        outputs.finish()
    else:
        outputs.keep_new_files()
    _warn_of_doubts(arguments, code, decoding, len(reader.rest), writer.bytes)
    if not arguments.quiet:
        fate = f"{output} is left as it was" if output.replaces else f"wrote {counted(writer.bytes, 'byte')}"
        print(f"{_tally(decoding)}; {fate}", file=sys.stderr)
    if feed.fault is not None:
        raise feed.fault
    if not decoding.valid_frames:
        if decoding.advice is not None:
            raise ValueError("no frame is valid")
        causes = f"check the code, --format (read as {input_format}) and where frames start (--skip)"
        raise ValueError(f"no frame is valid; {causes}")


def _output_format(arguments: argparse.Namespace) -> str:
    by_suffix = "npy" if format_by_suffix(arguments.output) == "npy" else "packed"
    bit_format = arguments.output_format or by_suffix
    if arguments.bytes is not None:
        require_integer("--bytes", arguments.bytes, 1)
        if bit_format != "packed":
            raise ValueError(f"--bytes is for packed output, not for {bit_format}")
    return bit_format


def _add_rows(report: Output, first: int, found: Decoded) -> None:
    """`first` is the number of the batch's first frame."""
    rows = enumerate(zip(found.valid.tolist(), found.iterations.tolist(), strict=True), first)
    heading = "" if first else "frame,valid,iterations\n"
    text = heading + "".join(f"{frame},{valid:d},{work}\n" for frame, (valid, work) in rows)
    report.write(text.encode(), unit=len(text))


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
