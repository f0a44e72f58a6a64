"""Whole frames of soft values or bits from a file or a pipe, in any of its formats."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.storage.raw_samples import format_of
from reldec_sdr.storage.values.arrays import NPY_MAGIC, read_npy, read_raw
from reldec_sdr.storage.values.byte_source import PIECE_BYTES, ByteSource
from reldec_sdr.storage.values.text import encoding_of, read_text

RAW_TYPES: dict[str, np.dtype] = {
    "float32": np.dtype("<f4"),
    "float64": np.dtype("<f8"),
    "int8": np.dtype("i1"),
    "int16": np.dtype("<i2"),
    "uint8": np.dtype("u1"),
}
BIT_FORMATS = ("packed", "unpacked", "npy", "text")
SOFT_FORMATS = (*RAW_TYPES, "npy", "text", "packed", "unpacked")

_SUFFIXES = {
    "float32": ("f32", "float", "float32"),
    "float64": ("f64", "float64"),
    "int8": ("i8", "s8", "int8"),
    "int16": ("i16", "s16", "int16"),
    "uint8": ("u8", "uint8"),
    "npy": ("npy",),
    "text": ("txt", "csv", "tsv"),
}
_FOREIGN = {
    b"\x1f\x8b\x08": "it is compressed; pipe it in through zcat",
    b"PK\x03\x04": "it is an archive, such as .npz; save the one array with np.save",
    b"MATLAB ": "it is a MATLAB file; write the values with fwrite(file, values, 'float32')",
    b"RIFF": "it is a WAV file of samples; demodulate them first",
}
_HEAD_BYTES = 64
_MOST_ODD_FLOATS = 0.1


def format_by_suffix(name: str) -> str | None:
    suffix = Path(name).suffix.lower().removeprefix(".")
    return next((named for named, suffixes in _SUFFIXES.items() if suffix in suffixes), None)


def soft_format_of(name: str, source: ByteSource) -> str:
    """By the content and the suffix. Bytes that say nothing of themselves are float32, if they can be."""
    head, named = source.peek(_HEAD_BYTES), format_by_suffix(name)
    if head.startswith(NPY_MAGIC):
        return "npy"
    for magic, problem in _FOREIGN.items():
        if head.startswith(magic):
            raise ValueError(problem)
    if format_of(Path(name)):
        raise ValueError("its suffix stands for complex samples; demodulate them, or name a --format")
    chosen = named or ("text" if encoding_of(head) else "float32")
    if chosen == "float32":
        # Other types, read so, have exponents all over the range.
        exponents = np.frombuffer(head, "<u4", len(head) // 4) & 0x7FFFFFFF
        exponents = exponents[exponents != 0] >> 23
        is_odd = (exponents < 127 - 50) | ((exponents > 127 + 105) & (exponents < 254))
        if is_odd.sum() > _MOST_ODD_FLOATS * len(exponents):
            raise ValueError(
                "it does not look like float32 values; name its --format, such as int8, "
                "or packed for the bits that reldec encode writes"
            )
    return chosen


class FrameReader:
    """Yields arrays (frames, length) as they arrive, after `skip` values. Then `rest` has those left over."""

    def __init__(self, source: ByteSource, value_format: str, length: int, skip: int = 0) -> None:
        self._skip = skip
        self._source, self._format, self._length = source, value_format, length
        self.rest: NDArray[Any] = np.zeros(0, np.uint8)

    def __iter__(self) -> Iterator[NDArray[Any]]:
        for piece in self._pieces():
            piece, self._skip = piece[self._skip :], max(self._skip - len(piece), 0)
            values = np.concatenate([self.rest, piece]) if len(self.rest) else piece
            whole = len(values) - len(values) % self._length
            self.rest = values[whole:]
            if whole:
                yield values[:whole].reshape(-1, self._length)
        if self._format == "packed" and len(self.rest) < 8 and not self.rest.any():
            self.rest = self.rest[:0]  # zeros that only fill the last byte

    def _pieces(self) -> Iterator[NDArray[Any]]:
        source = self._source
        if self._format == "npy":
            yield from read_npy(source, self._length)
        elif self._format == "text":
            yield from read_text(source, self._length)
        elif self._format == "packed":
            while content := source.read_some(PIECE_BYTES // 32):
                yield np.unpackbits(np.frombuffer(content, np.uint8))
        else:
            dtype = RAW_TYPES["uint8" if self._format == "unpacked" else self._format]
            for piece in read_raw(source, dtype, self._length):
                yield (piece ^ 0x80).view(np.int8) if self._format == "uint8" else piece
