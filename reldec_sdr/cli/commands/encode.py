"""`reldec encode`: a file or a pipe to codewords."""

import argparse
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.cli.options.transport import add_code_or_block_arguments, code_or_block_from_arguments
from reldec_sdr.cli.streams import frame_streams as streams
from reldec_sdr.cli.streams.frame_streams import counted
from reldec_sdr.cli.streams.output import Outputs
from reldec_sdr.codes import CRC_NAMES, Code, Crc
from reldec_sdr.codes.crc import payload_bits
from reldec_sdr.storage.values.byte_source import ByteSource
from reldec_sdr.storage.values.reading import BIT_FORMATS, SOFT_FORMATS, FrameReader, format_by_suffix
from reldec_sdr.storage.values.writing import BitWriter

_BITS_AT_ONCE = 2**22  # of the output, which a low rate makes many times the input


def register(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "encode",
        help="turn a file into codewords",
        description="Cut a file into frames and encode each. Bits are packed into bytes, the highest first.",
    )
    add_code_or_block_arguments(parser, for_files=True)
    streams.add_stream_arguments(parser, "any file")
    parser.add_argument("--input-format", choices=BIT_FORMATS, help="default: packed, or npy by its suffix")
    parser.add_argument(
        "--output-format",
        "--format",
        choices=SOFT_FORMATS,
        metavar="FORMAT",
        help=f"{', '.join(SOFT_FORMATS)} (default: by the suffix, or packed); bit 1 is positive",
    )
    parser.add_argument("--crc", metavar="NAME", help=f"end each frame with it: {', '.join(CRC_NAMES)}")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    with Outputs(arguments) as outputs, streams.open_source(arguments.input) as source:
        _encode(arguments, source, outputs)


def _encode(arguments: argparse.Namespace, source: ByteSource, outputs: Outputs) -> None:
    by_suffix = "npy" if format_by_suffix(arguments.input) == "npy" else "packed"
    input_format = arguments.input_format or by_suffix
    output_format = arguments.output_format or format_by_suffix(arguments.output) or "packed"
    output = streams.add_bit_output(outputs, arguments.output, output_format)
    code = code_or_block_from_arguments(arguments)
    crc = None if arguments.crc is None else Crc.named(arguments.crc)
    length, step = payload_bits(code.k, crc), max(_BITS_AT_ONCE // code.n, 1)
    encode = code.encode if isinstance(code, Code) else lambda bits: code.encode(bits, arguments.rv or 0)
    writer = BitWriter(output, output_format, code.n)
    with streams.FrameFeed(arguments, source) as feed:
        reader = FrameReader(source, input_format, length)
        for payloads in feed.batches(_payloads(reader, length)):
            for first in range(0, len(payloads), step):
                part = payloads[first : first + step]
                writer.write(encode(part if crc is None else crc.attach(part)))
            feed.bar.set_postfix_str(counted(writer.frames, "frame"), refresh=False)
        if not writer.frames:
            raise ValueError("the input is empty")
    writer.finish()
    outputs.finish()
    if len(reader.rest) and feed.fault is None:
        remedy = f"; reldec decode --bytes {source.position} takes them off"
        advice = remedy if input_format == "packed" else ""
        warnings.warn(
            f"the input is no whole number of frames of {length} bits, "
            f"so the last is filled with {counted(length - len(reader.rest), 'zero')}{advice}",
            stacklevel=1,
        )
    if not arguments.quiet:
        frames, size = counted(writer.frames, "frame"), counted(writer.bytes, "byte")
        print(f"encoded {frames} into {size}", file=sys.stderr)
    if feed.fault is not None:
        raise feed.fault


def _payloads(reader: FrameReader, length: int) -> Iterator[NDArray[np.uint8]]:
    yield from map(_as_bits, reader)
    if len(reader.rest):
        yield _as_bits(np.pad(reader.rest, (0, length - len(reader.rest)))[None])


def _as_bits(values: NDArray[Any]) -> NDArray[np.uint8]:
    if (is_other := (values != 0) & (values != 1)).any():
        raise ValueError(
            f"it holds {values[is_other][0]:g}, not a bit; --input-format packed encodes a file's bytes"
        )
    return values.astype(np.uint8, copy=False)
