"""A packet as numbered frames, which arrives whole and once, or is counted as lost.

A frame is the packet's 32-bit number, its own 16-bit index, as many whole bytes of the body as fit, zeros,
and a check whose mark holds the format's version and the sender's label. The body is the payload's length in
16 bits, a 32-bit digest, and the payload. A sender picks its label and its first number at random.
"""

import hashlib
import secrets
import struct
from collections import OrderedDict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.arguments import require_integer
from reldec_sdr.codes import Code
from reldec_sdr.link.frame_marks import (
    CHECK_BITS,
    FILE_KIND,
    PACKET_KINDS,
    MarkedFrame,
    content_bytes,
    mark_frames,
)

VERSION = 1
MAX_PACKET_BYTES = 2**16 - 1

_FRAME_HEAD, _BODY_HEAD = struct.Struct(">IH"), struct.Struct(">H4s")
_LEAST_PIECE = 2  # bytes, with which the index still counts the frames of the longest packet
_NUMBERS = 2**32
_SAME_RUN = 2**20  # packets each way; a sender that restarts keeps its label and lands so near once in 1e8
_MOST_SENDERS = 256  # that are remembered, so that an old frame of theirs is known as one


def _piece_bytes(code: Code) -> int:
    size = content_bytes(code) - _FRAME_HEAD.size
    if size < _LEAST_PIECE:
        least = CHECK_BITS + 8 * (_FRAME_HEAD.size + _LEAST_PIECE)
        raise ValueError(f"packets take a code of {least} information bits or more; {code.name} has {code.k}")
    return size


def _digest(label: int, number: int, payload: bytes) -> bytes:
    return hashlib.sha256(struct.pack(">HI", label, number) + payload).digest()[:4]


def require_payload(packet: Any) -> bytes:
    try:
        view = memoryview(packet)
    except TypeError:
        raise ValueError(f"a packet must be bytes, not {type(packet).__name__}") from None
    if view.itemsize != 1:
        raise ValueError(f"a packet must be bytes, not items of {view.itemsize} bytes each")
    if not 1 <= view.nbytes <= MAX_PACKET_BYTES:
        raise ValueError(f"a packet holds 1 to {MAX_PACKET_BYTES:,} bytes, not {view.nbytes:,}")
    return view.tobytes()


class PacketSplitter:
    """Numbers one sender's packets. `origin` is its label and then its first number, in 48 bits."""

    def __init__(self, code: Code, origin: int | None = None) -> None:
        self._k, self._size = code.k, _piece_bytes(code)
        origin = secrets.randbits(48) if origin is None else require_integer("origin", origin, 0, 2**48 - 1)
        self._label, self._number = divmod(origin, _NUMBERS)

    def frames(self, packet: bytes) -> NDArray[np.uint8]:
        """The information bits (frames, k) of the next packet."""
        payload, number, size = require_payload(packet), self._number, self._size
        self._number = (number + 1) % _NUMBERS
        body = _BODY_HEAD.pack(len(payload), _digest(self._label, number, payload)) + payload
        rows = b"".join(
            _FRAME_HEAD.pack(number, index) + body[first : first + size].ljust(size, b"\0")
            for index, first in enumerate(range(0, len(body), size))
        )
        table = np.frombuffer(rows, np.uint8).reshape(-1, _FRAME_HEAD.size + size)
        return mark_frames(table, self._k, PACKET_KINDS[VERSION - 1], self._label)

    def skip(self, count: int) -> int:
        """Leave out so many numbers, or as many as a receiver counts at once. Returns how many."""
        count = min(count, _SAME_RUN // 2)
        self._number = (self._number + count) % _NUMBERS
        return count


@dataclass
class _Latest:
    """A sender's latest packet. `pieces` is None once it has been delivered."""

    number: int
    pieces: dict[int, bytes] | None = field(default_factory=dict)
    notes: dict[int, Any] = field(default_factory=dict)
    is_counted_lost: bool = False


class PacketAssembler:
    """Puts packets together. The frames of several senders may take turns.

    Attributes:
        lost: packets of which only a part came, and those between two that were heard.
        file_frames: good frames of a file.
        newer_version: that of packets which this release cannot read, if any came.
    """

    def __init__(self, code: Code) -> None:
        self._size = _piece_bytes(code)
        self._senders: OrderedDict[int, _Latest] = OrderedDict()
        self._open: _Latest | None = None
        self.lost = self.file_frames = 0
        self.newer_version: int | None = None

    def add(self, frame: MarkedFrame, note: Any = None) -> tuple[bytes, list[Any]] | None:
        """If this frame completes a packet: its payload, and the `note` that came with each of its frames."""
        if frame.kind == FILE_KIND:
            self.file_frames += 1
        elif frame.kind in PACKET_KINDS[VERSION:]:
            self.newer_version = PACKET_KINDS.index(frame.kind) + 1
        if frame.kind != PACKET_KINDS[VERSION - 1]:
            return None
        number, index = _FRAME_HEAD.unpack_from(frame.content)
        packet = self._packet_of(frame.label, number)
        if packet is None or packet.pieces is None:
            return None
        if packet is not self._open:
            self.give_up()
            self._open = packet
        if index * self._size < _BODY_HEAD.size + MAX_PACKET_BYTES:
            packet.pieces[index] = frame.content[_FRAME_HEAD.size :][: self._size]
            packet.notes.setdefault(index, note)
        if (payload := self._join(frame.label, number, packet.pieces)) is None:
            return None
        if packet.is_counted_lost:
            self.lost -= 1
        notes = list(packet.notes.values())
        packet.pieces, packet.notes, self._open = None, {}, None
        return payload, notes

    def give_up(self) -> None:
        """Count the unfinished packet as lost. That is taken back if its other frames come after all."""
        if self._open is not None and not self._open.is_counted_lost:
            self._open.is_counted_lost = True
            self.lost += 1

    def _packet_of(self, label: int, number: int) -> _Latest | None:
        """None for an earlier packet, which has been delivered or counted."""
        latest = self._senders.get(label)
        if latest is not None:
            ahead = (number - latest.number + _NUMBERS // 2) % _NUMBERS - _NUMBERS // 2
            if ahead == 0:
                return latest
            if -_SAME_RUN < ahead < 0:
                return None
            if 0 < ahead < _SAME_RUN:
                self.lost += ahead - 1
        self._senders[label] = packet = _Latest(number)
        self._senders.move_to_end(label)
        if len(self._senders) > _MOST_SENDERS:
            self._senders.popitem(last=False)
        return packet

    def _join(self, label: int, number: int, pieces: dict[int, bytes]) -> bytes | None:
        length = int.from_bytes(pieces.get(0, b"")[:2], "big")
        count = -(-(_BODY_HEAD.size + length) // self._size)
        if len(pieces) < count or not length or not all(index in pieces for index in range(count)):
            return None
        body = b"".join(pieces[index] for index in range(count))
        payload = body[_BODY_HEAD.size :][:length]
        return payload if _BODY_HEAD.unpack_from(body)[1] == _digest(label, number, payload) else None
