"""Choosing an input stream, and turning its data fields into the packets of an MPEG transport stream."""

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.dvb.baseband import HEADER_BYTES, TRANSPORT_STREAM, BasebandHeader
from reldec_sdr.dvb.crc8 import packets_hold

PACKET_BYTES = 188
NO_PACKETS = np.zeros((0, PACKET_BYTES), np.uint8)

_SYNC_BYTE, _ERROR_FLAG = 0x47, 0x80
NULL_PACKET = np.array([_SYNC_BYTE, 0x1F, 0xFF, 0x10] + [0xFF] * (PACKET_BYTES - 4), np.uint8)


def holds_packets(header: BasebandHeader) -> bool:
    """A packet may be followed by 2 or 3 bytes of time, and 1 that counts the null packets before it."""
    sizes = header.packet_bits, header.data_bits, header.first_packet_bit or 0
    fits = PACKET_BYTES <= sizes[0] // 8 <= PACKET_BYTES + 4 and sizes[2] <= sizes[1]
    return header.kind == TRANSPORT_STREAM and fits and not any(size % 8 for size in sizes)


class StreamChoice:
    """Follows the transport stream that is `wanted`, or with None the first that comes.

    Attributes:
        seen: the latest header of each stream.
        followed: the first header of the stream that it follows.
    """

    def __init__(self, wanted: int | None) -> None:
        self.wanted = wanted
        self.seen: dict[int | None, BasebandHeader] = {}
        self.followed: BasebandHeader | None = None

    def see(self, header: BasebandHeader) -> None:
        self.seen[header.stream] = header
        # A signal has either one stream or several, so a change between those is a new signal.
        is_new = self.followed is None or (self.followed.stream is None) != (header.stream is None)
        if is_new and self.wants(header) and holds_packets(header):
            self.followed = header

    def wants(self, header: BasebandHeader) -> bool:
        return self.wanted in (None, header.stream)

    def follows(self, header: BasebandHeader) -> bool:
        return self.followed is not None and header.stream == self.followed.stream and holds_packets(header)


class PacketAssembler:
    """A packet is good if all its bytes come from valid frames, and its CRC does not fail.

    That CRC travels in place of the next packet's sync byte. If it never comes, the BCH code vouches.

    Attributes:
        bad_packets: how many were dropped, or flagged.
    """

    def __init__(self, flags_bad: bool) -> None:
        self._flags_bad, self.bad_packets = flags_bad, 0
        self._held, self._held_is_sound = b"", True
        self._size, self._has_counts = PACKET_BYTES, False

    @property
    def next_packet_bit(self) -> int | None:
        """Where in the next data field a packet should start, if that is known."""
        return 8 * (self._size - len(self._held)) if self._held else None

    def is_broken_by(self, header: BasebandHeader) -> bool:
        """Whether this header shows that data is missing since the last frame added."""
        first, expected = header.first_packet_bit, self.next_packet_bit
        return first is not None and expected is not None and first != expected

    def add(self, header: BasebandHeader, frame: bytes, is_sound: bool) -> NDArray[np.uint8]:
        """The packets (count, 188) that this frame completes. Its header must pass `holds_packets`."""
        field = frame[HEADER_BYTES : header.frame_bytes]
        first, size = header.first_packet_bit, header.packet_bits // 8
        lacking = size - len(self._held)
        joins = len(field) <= lacking if first is None else first == 8 * lacking
        joins = joins and (is_sound or lacking > 0)  # a frame that failed cannot fault the packet before it
        before = NO_PACKETS
        if not (self._held and joins and size == self._size):
            before, field = self.interrupt(), b"" if first is None else field[first // 8 :]
        self._size, self._has_counts = size, header.deletes_null_packets and size > PACKET_BYTES
        content = self._held + field
        is_good = packets_hold(content, size)
        count = len(is_good)
        packets = np.frombuffer(content, np.uint8, count * size).reshape(count, size)
        is_good[:1] &= self._held_is_sound
        is_good &= is_sound
        self._held = content[count * size :]
        self._held_is_sound = is_sound and (self._held_is_sound or count > 0)
        packets = self._finish(packets, is_good)
        return np.concatenate([before, packets]) if len(before) else packets

    def interrupt(self) -> NDArray[np.uint8]:
        """Frames are missing here, or the stream has ended. Returns the packet held, if it is whole."""
        held, is_sound, self._held, self._held_is_sound = self._held, self._held_is_sound, b"", True
        if len(held) < self._size:
            return NO_PACKETS
        return self._finish(np.frombuffer(held, np.uint8)[None], np.array([is_sound]))

    def _finish(self, received: NDArray[np.uint8], is_good: NDArray[np.bool_]) -> NDArray[np.uint8]:
        packets = received[:, :PACKET_BYTES].copy()
        packets[:, 0] = _SYNC_BYTE
        if bad := len(packets) - np.count_nonzero(is_good):
            self.bad_packets += int(bad)
            packets[~is_good, 1] |= _ERROR_FLAG
            if not self._flags_bad:
                received, packets, is_good = received[is_good], packets[is_good], is_good[is_good]
        if not self._has_counts:
            return packets
        places = np.repeat(np.arange(len(packets)), received[:, -1] * is_good)
        return np.insert(packets, places, NULL_PACKET, axis=0)
