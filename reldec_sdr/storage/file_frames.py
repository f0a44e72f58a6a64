"""A file as numbered frames that can arrive in any order, with repeats and losses.

A frame is a 24-bit number, as many whole bytes of the transfer as fit, zeros, and a CRC-32. The transfer
is a version byte, the file's length in 64 bits, the first 8 bytes of its SHA-256, and then the file.
"""

import hashlib
import struct

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code, Crc

_VERSION = 1
_HEADER = struct.Struct(">BQ8s")
_NUMBER_BYTES = 3
_MAX_FRAMES = 256**_NUMBER_BYTES
_MAX_FILE_BYTES = 2**28
_CRC = Crc.named("crc32")


def _piece_bytes(code: Code) -> int:
    size = (code.k - _CRC.width) // 8 - _NUMBER_BYTES
    if size < 1:
        raise ValueError(
            f"sending a file takes a code of 64 information bits or more; {code.name} has {code.k}"
        )
    return size


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()[:8]


def largest_file(code: Code) -> int:
    """In bytes."""
    return min(_MAX_FRAMES * _piece_bytes(code) - _HEADER.size, _MAX_FILE_BYTES)


class FileSplitter:
    """The frames of a file."""

    def __init__(self, code: Code, content: bytes) -> None:
        self._k, size = code.k, _piece_bytes(code)
        header = _HEADER.pack(_VERSION, len(content), _digest(content))
        padding = bytes(-(len(header) + len(content)) % size)
        self._pieces = np.frombuffer(b"".join([header, content, padding]), np.uint8).reshape(-1, size)

    def __len__(self) -> int:
        return len(self._pieces)

    def frames(self, numbers: NDArray[np.int64]) -> NDArray[np.uint8]:
        """The information bits (frames, k) of these frames."""
        heads = numbers.astype(">u4").view(np.uint8).reshape(-1, 4)[:, -_NUMBER_BYTES:]
        packed = np.hstack([heads, self._pieces[numbers]])
        return _CRC.attach(np.unpackbits(packed, axis=1, count=self._k - _CRC.width))


class FileAssembler:
    """Collects frames until they make a file.

    Attributes:
        expected: the frames of the whole file, or None until its first ones have arrived.
        bad_frames: frames whose CRC failed.
    """

    def __init__(self, code: Code) -> None:
        self._size = _piece_bytes(code)
        self._header_frames = -(-_HEADER.size // self._size)
        self._pieces: dict[int, bytes] = {}
        self._first_missing = 0
        self.expected: int | None = None
        self.bad_frames = 0

    @property
    def received(self) -> int:
        """Distinct good frames of the file."""
        return sum(number < (self.expected or _MAX_FRAMES) for number in list(self._pieces))

    def add(self, frames: NDArray[np.uint8]) -> bytes | None:
        """Take frames of information bits (frames, k), and return the file if they complete it."""
        good = _CRC.holds(frames)
        self.bad_frames += int(np.count_nonzero(~good))
        for row in np.packbits(frames[good], axis=1):
            number = int.from_bytes(row[:_NUMBER_BYTES].tobytes(), "big")
            piece = row[_NUMBER_BYTES : _NUMBER_BYTES + self._size].tobytes()
            if self._pieces.get(number, piece) != piece:
                self._forget()  # the sender has moved on to another file
            self._pieces[number] = piece
            if (content := self._assemble()) is not None:
                return content
        return None

    def _forget(self) -> None:
        self._pieces, self._first_missing, self.expected = {}, 0, None

    def _join(self, count: int) -> bytes:
        return b"".join(self._pieces[number] for number in range(count))

    def _assemble(self) -> bytes | None:
        while self._first_missing in self._pieces:
            self._first_missing += 1
        if self._first_missing < self._header_frames:
            return None
        version, length, digest = _HEADER.unpack_from(self._join(self._header_frames))
        if version != _VERSION:
            raise ValueError(
                f"the file is sent in format {version}, and this release reads format {_VERSION}"
            )
        self.expected = -(-(_HEADER.size + length) // self._size)
        if self._first_missing < self.expected:
            return None
        content = self._join(self.expected)[_HEADER.size : _HEADER.size + length]
        if _digest(content) == digest:
            return content
        self._forget()  # pieces of two files
        return None
