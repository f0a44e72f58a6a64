"""`reldec encode`: a file or a pipe to codewords."""

import argparse
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.cli.options.framing import SATDUMP_SUFFIX, add_framing_arguments, framing_from_arguments
from reldec_sdr.cli.options.transport import add_code_or_block_arguments, code_or_block_from_arguments
from reldec_sdr.cli.streams import frame_streams as streams
from reldec_sdr.cli.streams.frame_streams import counted
from reldec_sdr.cli.streams.output import Outputs
from reldec_sdr.codes import CRC_NAMES, Code, Crc
from reldec_sdr.codes.crc import payload_bits
from reldec_sdr.framing.markers import Framer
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
    add_framing_arguments(
        parser, modulation_help="all give the same values, which are I, Q, I, Q... for QPSK"
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    with Outputs(arguments) as outputs, streams.open_source(arguments.input) as source:
        _encode(arguments, source, outputs)


def _encode(arguments: argparse.Namespace, source: ByteSource, outputs: Outputs) -> None:
    by_suffix = "npy" if format_by_suffix(arguments.input) == "npy" else "packed"
    input_format = arguments.input_format or by_suffix
    usual = "int8" if arguments.marker and arguments.output.lower().endswith(SATDUMP_SUFFIX) else "packed"
    output_format = arguments.output_format or format_by_suffix(arguments.output) or usual
    output = streams.add_bit_output(outputs, arguments.output, output_format)
    code = code_or_block_from_arguments(arguments)
    crc = None if arguments.crc is None else Crc.named(arguments.crc)
    framing, framer, codewords = framing_from_arguments(arguments, code), None, 1
    if framing is not None:
        codewords = framing.codewords
        framer = Framer(code.n, framing.marker, framing.randomiser, codewords)
    length, step = payload_bits(code.k, crc), codewords * max(_BITS_AT_ONCE // (codewords * code.n), 1)
    encode = code.encode if isinstance(code, Code) else lambda bits: code.encode(bits, arguments.rv or 0)
    writer = BitWriter(output, output_format, framer.bits_out if framer else code.n)
    with streams.FrameFeed(arguments, source) as feed:
        payloads = _Payloads(FrameReader(source, input_format, length), length, codewords)
        for batch in feed.batches(payloads):
            for first in range(0, len(batch), step):
                part = batch[first : first + step]
                words = encode(part if crc is None else crc.attach(part))
                writer.write(framer.attach(words) if framer else words)
            feed.show(counted(codewords * writer.frames, "frame"))
        if not writer.frames:
            raise ValueError("the input is empty")
    writer.finish()
    outputs.finish()
    if payloads.filling and feed.fault is None:
        remedy = f"; reldec decode --bytes {source.position} takes them off"
        advice = remedy if input_format == "packed" else ""
        unit = "frames" if codewords == 1 else f"runs of {codewords} frames"
        warnings.warn(
            f"the input is no whole number of {unit} of {length} bits, "
            f"so the last is filled with {counted(payloads.filling, 'zero')}{advice}",
            stacklevel=1,
        )
    if not arguments.quiet:
        frames, size = counted(codewords * writer.frames, "frame"), counted(writer.bytes, "byte")
        print(f"encoded {frames} into {size}", file=sys.stderr)
    if feed.fault is not None:
        raise feed.fault


class _Payloads:
    """Yields arrays (a multiple of `codewords`, length). Then `filling` counts the zeros added."""

    def __init__(self, reader: FrameReader, length: int, codewords: int) -> None:
        self._reader, self._length, self._codewords = reader, length, codewords
        self.filling = 0

    def __iter__(self) -> Iterator[NDArray[np.uint8]]:
        spare = np.zeros((0, self._length), np.uint8)
        for batch in map(_as_bits, self._reader):
            rows = np.concatenate([spare, batch]) if len(spare) else batch
            whole, spare = np.split(rows, [len(rows) - len(rows) % self._codewords])
            yield whole
        if len(rest := np.append(spare, _as_bits(self._reader.rest))):
            self.filling = self._codewords * self._length - len(rest)
            yield np.pad(rest, (0, self.filling)).reshape(-1, self._length)


def _as_bits(values: NDArray[Any]) -> NDArray[np.uint8]:
    if (is_other := (values != 0) & (values != 1)).any():
        raise ValueError(
            f"it holds {values[is_other][0]:g}, not a bit; --input-format packed encodes a file's bytes"
        )
    return values.astype(np.uint8, copy=False)
