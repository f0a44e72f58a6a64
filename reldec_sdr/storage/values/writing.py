"""Frames of bits to a file or a pipe."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.storage.values.arrays import npy_header
from reldec_sdr.storage.values.reading import RAW_TYPES

# What bits 0 and 1 become. The integers leave room for noise to be added.
_LEVELS = {
    "float32": (-1, 1),
    "float64": (-1, 1),
    "int8": (-64, 64),
    "int16": (-8192, 8192),
    "uint8": (64, 192),
}


class BitWriter:
    """Frames follow each other with no gap. Packed bits stop after `most_bytes`, if that is given.

    `stream` is a binary file, or acts as one. A .npy file is valid after every write.
    """

    def __init__(self, stream: Any, bit_format: str, length: int, most_bytes: int | None = None) -> None:
        self._stream, self._format, self._length, self._most_bytes = stream, bit_format, length, most_bytes
        self._rest = np.zeros(0, np.uint8)
        self.frames = self.bytes = 0

    def write(self, bits: NDArray[np.uint8]) -> None:
        """(frames, length). They are passed on at once, for whatever reads a pipe."""
        if self._format == "packed":
            joined = np.concatenate([self._rest, bits.ravel()])
            whole = len(joined) - len(joined) % 8
            content, self._rest = np.packbits(joined[:whole]), joined[whole:]
        elif self._format == "text":
            content = np.full((len(bits), 2 * self._length), ord(" "), np.uint8)
            content[:, ::2], content[:, -1] = bits + ord("0"), ord("\n")
        elif self._format in _LEVELS:
            content = np.array(_LEVELS[self._format], RAW_TYPES[self._format]).take(bits)
        else:
            content = bits
        if self._format == "npy":
            self._put_rows(content.tobytes())
        else:
            self._put(content.tobytes())
        self.frames += len(bits)

    def finish(self) -> None:
        """Fill the last byte with zeros, or give an array of no frames its header."""
        self._put(np.packbits(self._rest).tobytes())
        self._rest = self._rest[:0]
        if self._format == "npy" and not self.bytes:
            self._put(npy_header(0, self._length))

    def _put_rows(self, rows: bytes) -> None:
        """The header then counts those that found room."""
        if not rows:
            return
        header = npy_header(len(rows) // self._length, self._length)
        try:
            self._put(rows if self.bytes else header + rows)
        finally:
            if (size := self._stream.tell() - len(header)) >= 0:
                end = len(header) + size - size % self._length
                self._stream.truncate(end)
                self._stream.seek(0)
                self._stream.write(npy_header(size // self._length, self._length))
                self._stream.seek(end)

    def _put(self, content: bytes) -> None:
        if self._most_bytes is not None:
            content = content[: self._most_bytes - self.bytes]
        self.bytes += len(content)
        self._stream.write(content)
        self._stream.flush()
