"""The last 32 bits of a file's or a packet's frame: a CRC-32, XORed with a mark that says whose it is.

A mark is a 16-bit label, then 16 bits that follow from the label and the kind of frame. So it can be told
from the remainder that a damaged frame leaves.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code, Crc

FILE_KIND = 0
PACKET_KINDS = range(0xA501, 0xA509)  # one for each version of their format, from 1

_CRC = Crc.named("crc32")
CHECK_BITS = _CRC.width


class MarkedFrame(NamedTuple):
    kind: int  # random, if the frame is damaged
    label: int
    content: bytes  # with the check's bits at its end


def _hash(label: int) -> int:
    return (label * 0x9E3779B1 >> 16) & 0xFFFF


def content_bytes(code: Code) -> int:
    return (code.k - CHECK_BITS) // 8


def mark_frames(rows: NDArray[np.uint8], k: int, kind: int, label: int) -> NDArray[np.uint8]:
    """The information bits (frames, k) that carry these rows of bytes."""
    frames = _CRC.attach(np.unpackbits(rows, axis=1, count=k - CHECK_BITS))
    mark = label << 16 | _hash(label) ^ kind
    frames[:, -CHECK_BITS:] ^= np.unpackbits(np.array([mark], ">u4").view(np.uint8))
    return frames


def read_marks(frames: NDArray[np.uint8]) -> Iterator[MarkedFrame]:
    """Of information bits (frames, k)."""
    remainders = (_CRC.attach(frames[:, :-CHECK_BITS]) ^ frames)[:, -CHECK_BITS:]
    marks = np.packbits(remainders.ravel()).view(">u4").tolist()
    for mark, row in zip(marks, np.packbits(frames, axis=1), strict=True):
        label = mark >> 16
        yield MarkedFrame(mark & 0xFFFF ^ _hash(label), label, row.tobytes())
