"""The header of a baseband frame, and the CRC that guards it and each packet."""

import struct
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

HEADER_BYTES = 10
LONGEST_CRC_SPAN = 191
TRANSPORT_STREAM = "transport"

_KINDS = ("generic packets", "generic continuous", "GSE high efficiency", TRANSPORT_STREAM)
_NO_PACKET_STARTS = 0xFFFF
_CRC_POLYNOMIAL = 0x1D5


class BasebandHeader(NamedTuple):
    kind: str
    """"transport", "generic packets", "generic continuous" or "GSE high efficiency"."""
    stream: int | None
    """The input stream's identifier, or None if the signal has one stream."""
    deletes_null_packets: bool
    packet_bits: int
    data_bits: int
    first_packet_bit: int | None
    """Where in the data field the first packet starts, if one does."""

    @property
    def frame_bytes(self) -> int:
        """The header and the data field."""
        return HEADER_BYTES + -(-self.data_bits // 8)


@cache
def _crc_table() -> NDArray[np.uint8]:
    """(places, 256): what each byte adds to the CRC, with the last place at the end."""
    step = np.arange(256)
    for _ in range(8):
        step = (step << 1) ^ (step >> 7) * _CRC_POLYNOMIAL
    rows = [step]
    for _ in range(LONGEST_CRC_SPAN - 1):
        rows.append(step[rows[-1]])
    return np.array(rows[::-1], np.uint8)


def crc8(rows: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Of each row of bytes."""
    places = 256 * np.arange(LONGEST_CRC_SPAN - rows.shape[-1], LONGEST_CRC_SPAN)
    return np.bitwise_xor.reduce(_crc_table().take(places + rows), axis=-1)


def read_header(frame: bytes) -> BasebandHeader | None:
    """None if its CRC fails, or its data field would not fit in `frame`."""
    flags, stream, packet_bits, data_bits, _, first, crc = struct.unpack_from(">BBHHBHB", frame)
    kind = _KINDS[flags >> 6]
    # The high-efficiency mode marks itself by turning the CRC's last bit.
    wrong = crc ^ int(crc8(np.frombuffer(frame, np.uint8, HEADER_BYTES - 1)))
    if wrong > (kind == _KINDS[2]) or data_bits > 8 * (len(frame) - HEADER_BYTES):
        return None
    return BasebandHeader(
        kind=kind,
        stream=None if flags & 0x20 else stream,
        deletes_null_packets=bool(flags & 0x04),
        packet_bits=packet_bits,
        data_bits=data_bits,
        first_packet_bit=None if first == _NO_PACKET_STARTS else first,
    )
