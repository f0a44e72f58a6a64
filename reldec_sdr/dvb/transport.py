"""Choosing an input stream, and turning its data fields into the packets of an MPEG transport stream."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.dvb.baseband import HEADER_BYTES, TRANSPORT_STREAM, BasebandHeader
from reldec_sdr.dvb.crc8 import packets_hold

PACKET_BYTES = 188
NO_PACKETS = np.zeros((0, PACKET_BYTES), np.uint8)

_SYNC_BYTE, _ERROR_FLAG = 0x47, 0x80
NULL_PACKET = np.array([_SYNC_BYTE, 0x1F, 0xFF, 0x10] + [0xFF] * (PACKET_BYTES - 4), np.uint8)

_ROUND_FRAMES = 32  # without a new stream, after which every busy stream has had its turn
_SURE_VOTES = 4  # on the CRC's place: two packets that pass in one place only
_LEAST_VOTES = 2  # to move to MATLAB's place; chance gives one to every 256th packet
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


class _Batch(NamedTuple):
    received: NDArray[np.uint8]
    """(count, size): each row starts with the byte that stands in for the sync byte."""
    is_good: NDArray[np.bool_]
    has_counts: bool
    is_checked: bool


class _Cutter:
    """Cuts data fields into packets, for headers that point `shift` bytes after a CRC.

    Attributes:
        batches: the packets cut since `clear`.
        failures: how many of them came in valid frames, and failed their CRC.
    """

    def __init__(self, shift: int) -> None:
        self.shift, self._held, self._held_is_sound = shift, b"", True
        self._size, self._has_counts = PACKET_BYTES, False
        self.clear()

    def clear(self) -> None:
        self.batches: list[_Batch] = []
        self.failures = 0

    @property
    def next_packet_bit(self) -> int | None:
        return 8 * ((self.shift - len(self._held)) % self._size) if self._held else None

    def add(self, header: BasebandHeader, frame: bytes, is_sound: bool) -> None:
        field, size = frame[HEADER_BYTES : header.frame_bytes], header.packet_bits // 8
        first, expected = header.first_packet_bit, self.next_packet_bit
        joins = expected is not None and (8 * len(field) <= expected if first is None else first == expected)
        # A frame that failed cannot fault the packet before it, of which it holds only the CRC.
        if not (joins and size == self._size and (is_sound or len(self._held) < size)):
            self.interrupt()
            field = b"" if first is None else bytes(self.shift) + field[first // 8 :]
        self._size, self._has_counts = size, header.deletes_null_packets and size > PACKET_BYTES
        content = self._held + field
        holds = packets_hold(content, size)
        count = len(holds)
        if count:
            are_sound = np.full(count, is_sound)
            are_sound[0] &= self._held_is_sound
            self.failures += int(np.count_nonzero(are_sound > holds))
            self._keep(content, are_sound & holds, is_checked=True)
        self._held = content[count * size :]
        self._held_is_sound = len(self._held) <= self.shift or (
            is_sound and (self._held_is_sound or count > 0)
        )

    def interrupt(self) -> None:
        if len(self._held) == self._size:
            self._keep(self._held, np.array([self._held_is_sound]), is_checked=False)
        self._held, self._held_is_sound = b"", True

    def unfinished(self) -> bytes:
        return self._held if self._held_is_sound and len(self._held) < self._size else b""

    def go_on_from(self, unfinished: bytes) -> None:
        self._held = unfinished

    def distinct_passes(self) -> int:
        checked = [batch for batch in self.batches if batch.is_checked]
        return len({row[1:].tobytes() for batch in checked for row in batch.received[batch.is_good]})

    def _keep(self, content: bytes, is_good: NDArray[np.bool_], is_checked: bool) -> None:
        received = np.frombuffer(content, np.uint8, len(is_good) * self._size).reshape(-1, self._size)
        self.batches.append(_Batch(received, is_good, self._has_counts, is_checked))


class PacketAssembler:
    """A packet is good if all its bytes come from valid frames, and its CRC does not fail.

    That CRC travels in place of the next packet's sync byte. If it never comes, the BCH code vouches.
    The standard's headers point at that byte. MATLAB's point at the next, as in DVB-T2. At the start, after
    a gap and after a failed CRC, the stream is cut both ways, and packets wait until their CRCs tell which.

    Attributes:
        bad_packets: how many were dropped, or flagged.
    """

    def __init__(self, flags_bad: bool) -> None:
        self._flags_bad, self.bad_packets = flags_bad, 0
        self._cutters = [_Cutter(0), _Cutter(1)]  # the one in use, and while in doubt the other
        # Two senders may take turns under one name. So a break sets its unfinished packet aside, by shift,
        # and the next break takes that up again if it fits.
        self._set_aside: dict[int, bytes] = {}
        self._set_aside_bit: int | None = None

    @property
    def next_packet_bit(self) -> int | None:
        """Where in the next data field a packet should start, if that is known."""
        return self._cutters[0].next_packet_bit

    def is_broken_by(self, header: BasebandHeader) -> bool:
        """Whether this header shows that data is missing since the last frame added."""
        return self._is_out_of_step(header) and header.first_packet_bit != self._set_aside_bit

    def _is_out_of_step(self, header: BasebandHeader) -> bool:
        first, expected = header.first_packet_bit, self.next_packet_bit
        return first is not None and expected is not None and first != expected

    def add(self, header: BasebandHeader, frame: bytes, is_sound: bool) -> NDArray[np.uint8]:
        """The packets (count, 188) that this frame completes. Its header must pass `holds_packets`."""
        before = self._change_over(header) if self._is_out_of_step(header) else NO_PACKETS
        for cutter in self._cutters:
            cutter.add(header, frame, is_sound)
        packets = self._release(may_wait=True)
        return np.concatenate([before, packets]) if len(before) else packets

    def interrupt(self, may_resume: bool = False) -> NDArray[np.uint8]:
        """The stream has ended, or frames are missing here. Returns the whole packets that need not wait."""
        for cutter in self._cutters:
            cutter.interrupt()
        packets = self._release(may_wait=may_resume)
        self._doubt()
        self._set_aside, self._set_aside_bit = {}, None
        return packets

    def _change_over(self, header: BasebandHeader) -> NDArray[np.uint8]:
        earlier = {} if self.is_broken_by(header) else self._set_aside
        latest = {cutter.shift: cutter.unfinished() for cutter in self._cutters}, self.next_packet_bit
        packets = self.interrupt(may_resume=True)
        self._set_aside, self._set_aside_bit = latest
        for cutter in self._cutters:
            cutter.go_on_from(earlier.get(cutter.shift, b""))
        return packets

    def _doubt(self) -> None:
        if len(self._cutters) == 1:
            self._cutters.append(_Cutter(1 - self._cutters[0].shift))

    def _choose(self, may_wait: bool) -> bool:
        """Put the better cutter first, and drop the other if that is sure. False means to wait."""
        standard, matlab = sorted(self._cutters, key=lambda cutter: cutter.shift)
        # A CRC cannot see zeros in front, so MATLAB's packets pass both ways while their PIDs are under 256.
        # The standard's do so only by chance, which a packet that repeats has just once.
        votes = matlab.distinct_passes() + standard.failures - 2 * matlab.failures
        is_sure = abs(votes) >= _SURE_VOTES
        if may_wait and not is_sure and sum(len(batch.is_good) for batch in matlab.batches) <= _MOST_WAITING:
            return False
        if standard.failures < matlab.failures:
            self._cutters = [standard, matlab]
        elif votes >= _LEAST_VOTES:
            self._cutters = [matlab, standard]
        if is_sure:
            self._cutters.pop()
        return True

    def _release(self, may_wait: bool) -> NDArray[np.uint8]:
        if len(self._cutters) > 1 and not self._choose(may_wait):
            return NO_PACKETS
        parts = [self._finish(batch) for batch in self._cutters[0].batches]
        if self._cutters[0].failures:
            self._doubt()
        for cutter in self._cutters:
            cutter.clear()
        return parts[0] if len(parts) == 1 else np.concatenate([NO_PACKETS, *parts])

    def _finish(self, batch: _Batch) -> NDArray[np.uint8]:
        received, is_good, has_counts, _ = batch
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
