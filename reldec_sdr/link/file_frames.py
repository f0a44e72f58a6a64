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
from reldec_sdr.codes import Code
from reldec_sdr.link.frame_marks import FILE_KIND, PACKET_KINDS, content_bytes, mark_frames, read_marks
from reldec_sdr.link.transfer import HEADER, MAX_FILE_BYTES, VERSION, Transfer, digest_of

_NUMBER_BYTES = 3
_MAX_FRAMES = 256**_NUMBER_BYTES
_MAX_HELD_BYTES = 3 * MAX_FILE_BYTES
_BAD_PER_PACKET_FRAME = 100  # at most, to be believed; one damaged frame in 8,000 looks like a packet's


def _piece_bytes(code: Code) -> int:
    size = content_bytes(code) - _NUMBER_BYTES
    if size < 1:
        raise ValueError(
            f"sending a file takes a code of 64 information bits or more; {code.name} has {code.k}"
        )
    return size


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
        self._label = 0 if version == 1 else max(int.from_bytes(digest[:2], "big"), 1)

    def __len__(self) -> int:
        return len(self._pieces)

    def frames(self, numbers: NDArray[np.int64]) -> NDArray[np.uint8]:
        """The information bits (frames, k) of these frames."""
        heads = numbers.astype(">u4").view(np.uint8).reshape(-1, 4)[:, -_NUMBER_BYTES:]
        return mark_frames(np.hstack([heads, self._pieces[numbers]]), self._k, FILE_KIND, self._label)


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
        self.bad_frames = self.held_bytes = self._packet_frames = 0

    @property
    def hears_only_packets(self) -> bool:
        return not self._transfers and self._packet_frames * _BAD_PER_PACKET_FRAME > self.bad_frames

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
        if self.hears_only_packets:
            return "packets are being sent, not a file"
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
        for kind, label, frame in read_marks(frames):
            if kind in PACKET_KINDS:
                self._packet_frames += 1
            elif kind != FILE_KIND:
                self.bad_frames += 1
            elif (content := self._add_frame(label, frame)) is not None:
                return content
        return None

    def _add_frame(self, label: int, frame: bytes) -> bytes | None:
        if label not in self._transfers:
            self._transfers[label] = Transfer(self._size)
        self._transfers.move_to_end(label)
        transfer = self._transfers[label]
        self.held_bytes -= transfer.held_bytes
        number = int.from_bytes(frame[:_NUMBER_BYTES], "big")
        content = transfer.add(number, frame[_NUMBER_BYTES : _NUMBER_BYTES + self._size])
        self.held_bytes += transfer.held_bytes
        while self.held_bytes > _MAX_HELD_BYTES:
            self.held_bytes -= self._transfers.popitem(last=False)[1].held_bytes
        return content
