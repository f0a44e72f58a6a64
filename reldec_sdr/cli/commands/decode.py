"""`reldec decode`: a file or a pipe of soft bits to the bits that they carry."""

import argparse
import sys
import warnings
from collections.abc import Iterable

import numpy as np

from reldec_sdr.arguments import require_integer
from reldec_sdr.cli.options.decoder import add_decoder_arguments, decoder_from_arguments
from reldec_sdr.cli.options.framing import SATDUMP_SUFFIX, add_framing_arguments, framing_from_arguments
from reldec_sdr.cli.options.transport import add_code_or_block_arguments, code_or_block_from_arguments
from reldec_sdr.cli.options.values import count
from reldec_sdr.cli.streams import frame_streams as streams
from reldec_sdr.cli.streams.frame_streams import counted
from reldec_sdr.cli.streams.inputs import PIPE
from reldec_sdr.cli.streams.marked_decoding import MarkedDecoding
from reldec_sdr.cli.streams.output import Output, Outputs
from reldec_sdr.cli.streams.soft_decoding import Decoded, SoftDecoding
from reldec_sdr.codes import Code, Crc
from reldec_sdr.codes.crc import payload_bits
from reldec_sdr.decoding import Decoder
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
from reldec_sdr.storage.values.text import encoding_of
from reldec_sdr.storage.values.writing import BitWriter

_LONGEST_DOUBT = 0.5  # seconds that a frame which may be shifted waits for the next to come down a pipe
_HEAD_BYTES = 256  # that show whether values are single bytes
_LONGEST_SILENCE = 2**23  # zero bytes before those, which are held in memory
_MOST_UNLIKE_SHARE = 0.5  # of two histograms of bytes: float32 has 0.75 or more, and chance gives 0.3


def register(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "decode",
        help="decode a file of soft bits",
        description="Decode soft bits of any scale, one for each bit sent, into bytes with the highest bit "
        "first. By default they are float32 and positive for bit 1, as GNU Radio's File Sink writes them.",
    )
    add_code_or_block_arguments(parser, for_files=True)
    streams.add_stream_arguments(parser, "a file of soft bits")
    group = parser.add_argument_group("input")
    group.add_argument(
        "--input-format",
        "--format",
        choices=SOFT_FORMATS,
        metavar="FORMAT",
        help=f"{', '.join(SOFT_FORMATS)} (default: by the content and the suffix, or float32)",
    )
    group.add_argument(
        "--positive-bit",
        type=int,
        choices=(0, 1),
        help="the bit that a positive value means (default: 1, or as --marker shows)",
    )
    group.add_argument("--skip", type=count, default=0, metavar="N", help="values before the first frame")
    group.add_argument("--no-calibrate", action="store_true", help="take the values as true LLRs")
    add_framing_arguments(
        parser,
        modulation_help="bpsk undoes inversion; qpsk also quarter turns and swapped I and Q; "
        "oqpsk also I and Q that are a symbol apart",
    )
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
    framing = framing_from_arguments(arguments, code)
    length = payload_bits(code.k, None if arguments.crc is None else Crc.named(arguments.crc))
    threads = available_cores() if arguments.threads is None else arguments.threads
    decoder = decoder_from_arguments(code, arguments, threads=threads)
    writer = BitWriter(output, output_format, length, arguments.bytes)
    with streams.reading(arguments.input):
        input_format = arguments.input_format or _input_format(arguments, source)
    skip = require_integer("--skip", arguments.skip, 0)
    reader = FrameReader(source, input_format, 1 if framing else code.n, skip)
    calibrate, are_bits = not arguments.no_calibrate, input_format in ("packed", "unpacked")
    decoding: SoftDecoding | MarkedDecoding
    if framing and isinstance(decoder, Decoder):
        decoding = MarkedDecoding(decoder, framing, calibrate=calibrate, are_bits=are_bits, skipped=skip)
    else:
        positive_bit = 1 if arguments.positive_bit is None else arguments.positive_bit
        decoding = SoftDecoding(
            decoder, positive_bit, calibrate=calibrate, are_bits=are_bits, rv=arguments.rv or 0, skipped=skip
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
            feed.show(_tally(decoding))
        write(decoding.flush(len(reader.rest)))
    if not decoding.frames and not framing:
        held = counted(len(reader.rest), "value")
        raise ValueError(f"the input has {held} as {input_format}, and one frame of {code.name} has {code.n}")
    writer.finish()
    if decoding.valid_frames:
        outputs.finish()
    else:
        outputs.keep_new_files()
    if arguments.bytes is not None and writer.bytes < arguments.bytes:
        warnings.warn(
            f"the frames hold only {writer.bytes} of the {arguments.bytes} bytes asked for", stacklevel=1
        )
    if isinstance(decoding, SoftDecoding):
        _warn_of_doubts(arguments, code, decoding, len(reader.rest))
    if not arguments.quiet:
        fate = f"{output} is left as it was" if output.replaces else f"wrote {counted(writer.bytes, 'byte')}"
        print(f"{_tally(decoding)}; {fate}", file=sys.stderr)
    if feed.fault is not None:
        raise feed.fault
    if not decoding.valid_frames:
        raise ValueError(_failure(decoding, input_format, arguments.crc))


def _failure(decoding: SoftDecoding | MarkedDecoding, input_format: str, crc: str | None) -> str:
    if decoding.advice is not None:
        return "no frame is valid"
    read_as = f"--format (read as {input_format})"
    if isinstance(decoding, SoftDecoding):
        return f"no frame is valid; check the code, {read_as} and where frames start (--skip, or --marker)"
    if decoding.frames:
        suspects = "the code, --crc" if crc else "the code"
        return f"no frame is valid, though markers were found; check the SNR, {suspects} and {read_as}"
    return f"no marker with a whole frame after it was found; check --marker and {read_as}"


def _input_format(arguments: argparse.Namespace, source: ByteSource) -> str:
    name = arguments.input
    may_be_satdumps = name.lower().endswith(SATDUMP_SUFFIX) or (arguments.marker and name == PIPE)
    if may_be_satdumps and _are_single_bytes(_head_past_silence(source)):
        name += ".int8"
    return soft_format_of(name, source)


def _head_past_silence(source: ByteSource) -> bytes:
    """Zeros look the same in every format."""
    head = source.peek(_HEAD_BYTES)
    while len(head) < _LONGEST_SILENCE and (missing := _HEAD_BYTES - len(head.lstrip(b"\0"))) > 0:
        wanted = len(head) + missing
        if len(head := source.peek(wanted)) < wanted:
            break
    return head


def _are_single_bytes(head: bytes) -> bool:
    """The second and last of each four, both Q in QPSK, are then spread alike; those of float32 are not."""
    fours = np.frombuffer(head, np.uint8, len(head) // 4 * 4).reshape(-1, 4)
    fours = fours[fours.any(axis=1)]
    second, last = (np.bincount(fours[:, place] >> 4, minlength=16) for place in (1, 3))
    is_text = bool(len(fours) and encoding_of(head))
    return not is_text and np.abs(second - last).sum() / 2 <= _MOST_UNLIKE_SHARE * len(fours)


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
    frames = first + np.arange(len(found.valid))
    columns = {"frame": frames, "valid": found.valid, "iterations": found.iterations}
    if found.starts is not None:
        columns["start"] = found.starts
    rows = np.column_stack(list(columns.values())).tolist()
    text = "".join(",".join(map(str, row)) + "\n" for row in (rows if first else [columns, *rows]))
    report.write(text.encode(), unit=len(text))


def _tally(decoding: SoftDecoding | MarkedDecoding) -> str:
    guesses = f", and {decoding.guesses:,} only a best guess" if decoding.guesses else ""
    tally = f"{decoding.valid_frames:,} of {counted(decoding.frames, 'frame')} valid{guesses}"
    if isinstance(decoding, MarkedDecoding) and decoding.lost_frames:
        return f"{tally}, and {decoding.lost_frames:,} more lost in the gaps between them"
    return tally


def _warn_of_doubts(
    arguments: argparse.Namespace, code: Code | TransportBlock, decoding: SoftDecoding, left: int
) -> None:
    if left:
        warnings.warn(
            f"the input is no whole number of frames of {code.n} values; the last {left} are left out",
            stacklevel=1,
        )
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
