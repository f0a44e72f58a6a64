"""Choosing an input stream, and turning its data fields into the packets of an MPEG transport stream."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.dvb.baseband import HEADER_BYTES, TRANSPORT_STREAM, BasebandHeader
from reldec_sdr.dvb.crc8 import crc8, packets_hold

PACKET_BYTES = 188
NO_PACKETS = np.zeros((0, PACKET_BYTES), np.uint8)

_SYNC_BYTE, _ERROR_FLAG = 0x47, 0x80
NULL_PACKET = np.array([_SYNC_BYTE, 0x1F, 0xFF, 0x10] + [0xFF] * (PACKET_BYTES - 4), np.uint8)

_ROUND_FRAMES = 32  # without a new stream, after which every busy stream has had its turn
# Votes on where the sender puts the CRC.
_SURE_VOTES = 4  # two packets whose CRC holds in one place only
_EARLIER_VOTES = 2  # for what held before a gap, across which the sender may have changed
_MOST_WAITING = 64  # packets that do not tell, which bounds the delay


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
        self._frames_since_new, self._has_news = 0, False

    def see(self, header: BasebandHeader) -> None:
        self._frames_since_new += 1
        if header.stream not in self.seen:
            self._frames_since_new, self._has_news = 0, True
        self.seen[header.stream] = header
        # A signal has either one stream or several, so a change between those is a new signal.
        is_new = self.followed is None or (self.followed.stream is None) != (header.stream is None)
        if is_new and self.wants(header) and holds_packets(header):
            self.followed = header

    def news(self, has_ended: bool) -> list[BasebandHeader]:
        """All other streams, if one of them could have been followed instead, and a new one has come.

        It waits until no more are coming, so that one warning can name them all.
        """
        if not (self._has_news and (has_ended or self._frames_since_new >= _ROUND_FRAMES)):
            return []
        self._has_news = False
        if self.wanted is not None or self.followed is None or self.followed.stream is None:
            return []
        others = [
            header for stream, header in self.seen.items() if stream not in (None, self.followed.stream)
        ]
        return others if any(map(holds_packets, others)) else []

    def wants(self, header: BasebandHeader) -> bool:
        return self.wanted in (None, header.stream)

    def follows(self, header: BasebandHeader) -> bool:
        return self.followed is not None and header.stream == self.followed.stream and holds_packets(header)


class _Slot(NamedTuple):
    """The `size` bytes from a place where the headers say that a packet starts."""

    content: bytes
    """With the byte that follows, if that came. It may also lack its own last byte."""
    size: int
    has_count: bool
    is_sound: bool

    def holds(self, crc_is_last: bool) -> bool | None:
        """None if the CRC never came."""
        covered = self.content[: self.size] if crc_is_last else self.content[1:]
        return crc8(covered) == 0 if len(covered) == self.size else None


def _votes_for_last(slots: list[_Slot]) -> int:
    """Positive if each slot seems to end with its own CRC, and negative if it starts with the last one's."""
    votes, contents = 0, [b"", *(slot.content[: slot.size] for slot in slots), b""]
    for slot, before, own, after in zip(slots, contents, contents[1:], contents[2:], strict=False):
        last, following = slot.holds(True), slot.holds(False)
        if not slot.is_sound or last is None:
            continue
        if not last:
            votes -= 0 if following is False else 2
        elif following is False:
            votes += 2
        # A CRC cannot see zeros in front, so both hold if slots start with 0. That is usual for a packet's
        # first byte, as in any PID under 256; but for a CRC it is a rare chance, unless the packet repeats.
        elif following is None or (own[0] == 0 and own not in (before, after)):
            votes += 1
    return votes


class PacketAssembler:
    """A packet is good if all its bytes come from valid frames, and its CRC does not fail.

    That CRC travels in place of the next packet's sync byte. If it never comes, the BCH code vouches.
    The standard's headers point at that byte. MATLAB's point at the next, as in DVB-T2, so that a packet ends
    with its own CRC. At the start, after a gap and after a failure, packets wait until their CRCs tell which.

    Attributes:
        bad_packets: how many were dropped, or flagged.
    """

    def __init__(self, flags_bad: bool) -> None:
        self._flags_bad, self.bad_packets = flags_bad, 0
        self._held, self._held_is_sound = b"", True
        self._size, self._has_counts = PACKET_BYTES, False
        self._crc_is_last, self._is_sure, self._earlier_votes = False, False, 0
        self._waiting: list[_Slot] = []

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
        # A frame that failed cannot fault the packet before it, of which it holds only the CRC.
        joins = joins and (is_sound or lacking > int(self._crc_is_last))
        before = NO_PACKETS
        if not (self._held and joins and size == self._size):
            before, field = self.interrupt(may_resume=True), b"" if first is None else field[first // 8 :]
        self._size, self._has_counts = size, header.deletes_null_packets and size > PACKET_BYTES
        content = self._held + field
        shifted = b"\0" + content[:-1] if self._crc_is_last else content
        holds = packets_hold(shifted, size)
        count = len(holds)
        are_sound = np.full(count, is_sound)
        are_sound[:1] &= self._held_is_sound
        self._held = content[count * size :]
        self._held_is_sound = is_sound and (self._held_is_sound or count > 0)
        if self._is_sure and (holds >= are_sound).all():
            received = np.frombuffer(shifted, np.uint8, count * size).reshape(count, size)
            packets = self._finish(received, are_sound, self._has_counts)
        else:
            for start, sound in zip(range(0, count * size, size), are_sound.tolist(), strict=True):
                self._waiting.append(_Slot(content[start : start + size + 1], size, self._has_counts, sound))
            packets = self._decide(must=False)
        return np.concatenate([before, packets]) if len(before) else packets

    def interrupt(self, may_resume: bool = False) -> NDArray[np.uint8]:
        """The stream has ended, or frames are missing here. Returns the whole packets that need not wait."""
        held, is_sound, self._held, self._held_is_sound = self._held, self._held_is_sound, b"", True
        if len(held) >= self._size - 1:
            self._waiting.append(_Slot(held, self._size, self._has_counts, is_sound))
        packets = self._release() if self._is_sure else self._decide(must=not may_resume)
        self._is_sure = False
        return packets

    def _decide(self, must: bool) -> NDArray[np.uint8]:
        votes = self._earlier_votes + _votes_for_last(self._waiting)
        self._is_sure = abs(votes) >= _SURE_VOTES
        if not (self._is_sure or must or len(self._waiting) > _MOST_WAITING):
            return NO_PACKETS
        if votes:
            self._crc_is_last = votes > 0
        self._earlier_votes = _EARLIER_VOTES if self._crc_is_last else -_EARLIER_VOTES
        return self._release()

    def _release(self) -> NDArray[np.uint8]:
        slots, self._waiting, packets = self._waiting, [], [NO_PACKETS]
        for slot in slots:
            content = b"\0" + slot.content if self._crc_is_last else slot.content
            if len(content) >= slot.size:
                is_good = np.array([slot.is_sound and slot.holds(self._crc_is_last) is not False])
                packets.append(
                    self._finish(np.frombuffer(content, np.uint8, slot.size)[None], is_good, slot.has_count)
                )
        return np.concatenate(packets)

    def _finish(
        self, received: NDArray[np.uint8], is_good: NDArray[np.bool_], has_counts: bool
    ) -> NDArray[np.uint8]:
        packets = received[:, :PACKET_BYTES].copy()
        packets[:, 0] = _SYNC_BYTE
        if bad := len(packets) - np.count_nonzero(is_good):
            self.bad_packets += int(bad)
            packets[~is_good, 1] |= _ERROR_FLAG
            if not self._flags_bad:
                received, packets, is_good = received[is_good], packets[is_good], is_good[is_good]
        if not has_counts:
            return packets
        places = np.repeat(np.arange(len(packets)), received[:, -1] * is_good)
        return np.insert(packets, places, NULL_PACKET, axis=0)
