"""Packets over the link: bytes to a burst of samples, and back."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_integer
from reldec_sdr.decoding import Decoder
from reldec_sdr.link.frame_marks import read_marks
from reldec_sdr.link.packet_frames import VERSION, PacketAssembler, PacketSplitter
from reldec_sdr.link.receiver import LinkReceiver, ReceivedFrames
from reldec_sdr.link.transmitter import LinkTransmitter
from reldec_sdr.modem.front_end import as_samples
from reldec_sdr.modem.pilots import FrameFormat

_TAIL_SYMBOLS = 48  # of silence after a burst's last frame, more than the filters of both ends hold back
_SAMPLES_PER_PIECE = 2**18  # 2 MB, which hides the cost of a call
_MOST_REPEATS = 100
_PATIENCE = 8  # frame lengths without a frame, after which an unfinished packet is counted as lost

# A link that is so far behind is too slow for its source.
_MOST_WAITING_PACKETS = 2**14
_MOST_WAITING_BYTES = 2**26


def is_too_many(packets: int, size: int) -> bool:
    """Whether so many packets, of `size` bytes in all, are more than may wait for a transmitter."""
    return packets > _MOST_WAITING_PACKETS or size > _MOST_WAITING_BYTES


class PacketTransmitter:
    """Makes each packet of 1 to 65,535 bytes a burst. The arguments are those of `LinkTransmitter`, and:

    Args:
        repeats: times that a burst holds its frames, so that one copy fills the gaps of another.

    Attributes:
        packets: those sent so far.
        dropped_packets: add to it any that you had no room to queue. A receiver then counts them as lost.
    """

    def __init__(
        self,
        frame: FrameFormat,
        samples_per_symbol: int = 4,
        rolloff: float = 0.35,
        gap: int = 32,
        amplitude: float = 0.5,
        repeats: int = 1,
    ) -> None:
        self._link = LinkTransmitter(frame, samples_per_symbol, rolloff, gap, amplitude)
        self._splitter = PacketSplitter(frame.code)
        self._repeats = require_integer("repeats", repeats, 1, _MOST_REPEATS)
        self._tail = max(_TAIL_SYMBOLS - int(gap), 0) * int(samples_per_symbol)
        self.frame = frame
        self.packets = self.dropped_packets = self._skipped = 0

    def push(self, packet: bytes) -> NDArray[np.complex64]:
        """Its burst, with enough silence at the end for a receiver to give the packet out."""
        return np.concatenate(list(self.burst(packet)[1]))

    def burst(self, packet: bytes) -> tuple[int, Iterator[NDArray[np.complex64]]]:
        """The length of the same burst, and its samples in pieces. Take all of them before the next."""
        frames = np.tile(self._splitter.frames(packet), (self._repeats, 1))
        self.packets += 1
        # After this packet, since a gap before the first one cannot be seen.
        self._skipped += self._splitter.skip(self.dropped_packets - self._skipped)
        return len(frames) * self._link.frame_samples + self._tail, self._pieces(frames)

    def _pieces(self, frames: NDArray[np.uint8]) -> Iterator[NDArray[np.complex64]]:
        count = max(1, _SAMPLES_PER_PIECE // self._link.frame_samples)
        for first in range(0, len(frames), count):
            yield self._link.push(frames[first : first + count])
        if self._tail:
            ends = self._link.flush()[: self._tail]
            yield np.pad(ends, (0, self._tail - len(ends)))


@dataclass(frozen=True)
class ReceivedPacket:
    """A packet that arrived whole.

    Attributes:
        start: the input sample at which the first symbol peaks, of the first of its frames to decode.
        esn0_db, frequency_offset: the means over its frames; the latter as a fraction of the symbol rate.
    """

    payload: bytes
    start: float
    esn0_db: float
    frequency_offset: float


class PacketReceiver:
    """Takes samples in pieces of any size, and returns the packets in them.

    The arguments are those of `LinkReceiver`. `report` is also told if a file is being sent instead.

    Attributes:
        link: the LinkReceiver.
        packets: those given out so far.
    """

    def __init__(
        self,
        frame: FrameFormat,
        samples_per_symbol: float = 4,
        rolloff: float = 0.35,
        max_frequency_offset: float = 0.5,
        decoder: Decoder | None = None,
        *,
        report: Callable[[str], None] | None = None,
        **options: Any,
    ) -> None:
        self.link = LinkReceiver(
            frame, samples_per_symbol, rolloff, max_frequency_offset, decoder, report=report, **options
        )
        self._collector, self._report = PacketCollector(self.link), report

    @property
    def packets(self) -> int:
        return self._collector.packets

    @property
    def lost_packets(self) -> int:
        """Those of which only a part came, and those that a sender sent between two that were heard."""
        return self._collector.assembler.lost

    def push(self, samples: ArrayLike) -> list[ReceivedPacket]:
        """The packets that these samples complete."""
        stream = as_samples(samples)
        return self._collect(self.link.push(stream), len(stream))

    def flush(self) -> list[ReceivedPacket]:
        """At the end of a stream: any packet that is not yet out. An unfinished one is counted as lost."""
        packets = self._collect(self.link.flush(), 0)
        self._collector.assembler.give_up()
        return packets

    def _collect(self, frames: ReceivedFrames, samples: int) -> list[ReceivedPacket]:
        packets = self._collector.add(frames, samples)
        if self._report is not None and (mismatch := self._collector.mismatch):
            self._report(mismatch)
            self._report = None
        return packets


class PacketCollector:
    """From the frames of a LinkReceiver to packets, each with what was measured of its frames."""

    def __init__(self, link: LinkReceiver) -> None:
        if link.decoder.crc is not None:
            raise ValueError("a packet's frames have a CRC of their own, so the decoder must have none")
        self.assembler, self.packets = PacketAssembler(link.frame.code), 0
        self._patience, self._silence = _PATIENCE * link.frame.symbols * link.samples_per_symbol, 0

    @property
    def mismatch(self) -> str | None:
        """What is being sent, if it is not packets that this release reads."""
        if version := self.assembler.newer_version:
            return f"packets are sent in format {version}, and this release reads up to {VERSION}"
        return "a file is being sent, not packets" if self.assembler.file_frames else None

    def add(self, frames: ReceivedFrames, samples: int) -> list[ReceivedPacket]:
        """Take the frames that so many more samples gave."""
        if not len(frames):
            self._silence += samples
            if self._silence > self._patience:
                self.assembler.give_up()
            return []
        self._silence, packets = 0, []
        rows = np.flatnonzero(frames.valid | frames.rescued)
        readings = np.column_stack([frames.start, frames.esn0_db, frames.frequency_offset])[rows].tolist()
        for frame, reading in zip(read_marks(frames.bits[rows]), readings, strict=True):
            if (whole := self.assembler.add(frame, reading)) is not None:
                payload, own = whole
                _, esn0_db, offset = np.mean(own, axis=0).tolist()
                packets.append(ReceivedPacket(payload, min(own)[0], esn0_db, offset))
        self.packets += len(packets)
        return packets
