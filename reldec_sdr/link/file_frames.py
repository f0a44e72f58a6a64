"""A file as numbered frames that can arrive in any order, with repeats and losses, among other files' frames.

A frame is a 24-bit number, as many whole bytes of the transfer as fit, zeros, and a CRC-32 XORed with the
file's mark. The transfer is a version byte, the file's length in 64 bits, the first 8 bytes of its SHA-256,
and then the file. In version 1 the mark is always 0.
"""

from collections import OrderedDict
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.arguments import require_integer
from reldec_sdr.codes import Code, Crc
from reldec_sdr.link.transfer import HEADER, MAX_FILE_BYTES, VERSION, Transfer, digest_of

_NUMBER_BYTES = 3
_MAX_FRAMES = 256**_NUMBER_BYTES
_MAX_HELD_BYTES = 3 * MAX_FILE_BYTES
_CRC = Crc.named("crc32")


def _piece_bytes(code: Code) -> int:
    size = (code.k - _CRC.width) // 8 - _NUMBER_BYTES
    if size < 1:
        raise ValueError(
            f"sending a file takes a code of 64 information bits or more; {code.name} has {code.k}"
        )
    return size


def _mark(label: int) -> int:
    """A 16-bit label, then 16 bits that tell it from the remainder that a damaged frame leaves."""
    return label << 16 | (label * 0x9E3779B1 >> 16) & 0xFFFF


def largest_file(code: Code) -> int:
    """In bytes."""
    return min(_MAX_FRAMES * _piece_bytes(code) - HEADER.size, MAX_FILE_BYTES)


def read_file(code: Code, path: Path) -> bytes:
    """The content of a file that this code can send."""
    limit = largest_file(code)
    try:
        size = path.stat().st_size
        if size <= limit and path.is_file():
            return path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from error
    raise ValueError(
        f"{path} is over the limit of {limit} bytes" if size > limit else f"{path} is not a file"
    )


class FileSplitter:
    """The frames of a file, in this `version` of the format."""

    def __init__(self, code: Code, content: bytes, version: int = VERSION) -> None:
        self._k, size, digest = code.k, _piece_bytes(code), digest_of(content)
        header = HEADER.pack(require_integer("version", version, 1, VERSION), len(content), digest)
        padding = bytes(-(len(header) + len(content)) % size)
        self._pieces = np.frombuffer(b"".join([header, content, padding]), np.uint8).reshape(-1, size)
        label = 0 if version == 1 else max(int.from_bytes(digest[:2], "big"), 1)
        self._mark_bits = np.unpackbits(np.array([_mark(label)], ">u4").view(np.uint8))

    def __len__(self) -> int:
        return len(self._pieces)

    def frames(self, numbers: NDArray[np.int64]) -> NDArray[np.uint8]:
        """The information bits (frames, k) of these frames."""
        heads = numbers.astype(">u4").view(np.uint8).reshape(-1, 4)[:, -_NUMBER_BYTES:]
        packed = np.hstack([heads, self._pieces[numbers]])
        frames = _CRC.attach(np.unpackbits(packed, axis=1, count=self._k - _CRC.width))
        frames[:, -_CRC.width :] ^= self._mark_bits
        return frames


class FileAssembler:
    """Collects frames, each file's apart, until they make a file.

    When it holds too much, it forgets the file that has been silent for longest.

    Attributes:
        bad_frames: frames whose CRC failed.
        held_bytes: the memory that the frames take.
    """

    def __init__(self, code: Code) -> None:
        self._size = _piece_bytes(code)
        self._transfers: OrderedDict[int, Transfer] = OrderedDict()
        self.bad_frames = self.held_bytes = 0

    @property
    def received(self) -> int:
        """Distinct good frames of the file that has the most."""
        return self._fullest().received

    @property
    def expected(self) -> int | None:
        """All the frames of that file, or None until its first ones have arrived."""
        return self._fullest().expected

    @property
    def newer_version(self) -> int | None:
        """That file's version of the format, if this release cannot read it."""
        return self._fullest().newer_version

    @property
    def shortfall(self) -> str:
        """Why no file is whole, in words."""
        if self.newer_version:
            return f"it is sent in format {self.newer_version}, and this release reads up to {VERSION}"
        counts = f"{self.received} of {self.expected or 'its'} frames arrived"
        if self.received == self.expected:
            counts += ", but some are another file's"
        return f"{counts}, and {self.bad_frames} failed their CRC"

    def _fullest(self) -> Transfer:
        transfers = list(self._transfers.values())
        return max(transfers, key=lambda transfer: transfer.received, default=Transfer(self._size))

    def add(self, frames: NDArray[np.uint8]) -> bytes | None:
        """Take frames of information bits (frames, k), and return a file if they complete one."""
        remainders = (_CRC.attach(frames[:, : -_CRC.width]) ^ frames)[:, -_CRC.width :]
        marks = np.packbits(remainders.ravel()).view(">u4").tolist()
        for mark, row in zip(marks, np.packbits(frames, axis=1), strict=True):
            if mark != _mark(mark >> 16):
                self.bad_frames += 1
            elif (content := self._add_frame(mark, row.tobytes())) is not None:
                return content
        return None

    def _add_frame(self, mark: int, frame: bytes) -> bytes | None:
        if mark not in self._transfers:
            self._transfers[mark] = Transfer(self._size)
        self._transfers.move_to_end(mark)
        transfer = self._transfers[mark]
        self.held_bytes -= transfer.held_bytes
        number = int.from_bytes(frame[:_NUMBER_BYTES], "big")
        content = transfer.add(number, frame[_NUMBER_BYTES : _NUMBER_BYTES + self._size])
        self.held_bytes += transfer.held_bytes
        while self.held_bytes > _MAX_HELD_BYTES:
            self.held_bytes -= self._transfers.popitem(last=False)[1].held_bytes
        return content
