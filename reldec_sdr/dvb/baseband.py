"""The header of a baseband frame."""

import struct
from typing import NamedTuple

from reldec_sdr.dvb.crc8 import crc8

HEADER_BYTES = 10
TRANSPORT_STREAM = "transport"

_HIGH_EFFICIENCY = "GSE high efficiency"
_KINDS = ("generic packets", "generic continuous", _HIGH_EFFICIENCY, TRANSPORT_STREAM)
_NO_PACKET_STARTS = 0xFFFF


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


def read_header(frame: bytes) -> BasebandHeader | None:
    """None if its CRC fails, or its data field would not fit in `frame`."""
    flags, stream, packet_bits, data_bits, _, first, crc = struct.unpack_from(">BBHHBHB", frame)
    kind = _KINDS[flags >> 6]
    if kind == _HIGH_EFFICIENCY and crc ^ 1 == crc8(frame[: HEADER_BYTES - 1]):
        crc ^= 1  # that mode marks itself by inverting the CRC's last bit
    if crc != crc8(frame[: HEADER_BYTES - 1]) or data_bits > 8 * (len(frame) - HEADER_BYTES):
        return None
    return BasebandHeader(
        kind=kind,
        stream=None if flags & 0x20 else stream,
        deletes_null_packets=bool(flags & 0x04),
        packet_bits=packet_bits,
        data_bits=data_bits,
        first_packet_bit=None if first == _NO_PACKET_STARTS else first,
    )
