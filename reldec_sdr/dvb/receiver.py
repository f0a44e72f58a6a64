"""The DVB-S2 receiver: samples in, transport stream out."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_choice, require_integer, require_number
from reldec_sdr.atomic import PathLike
from reldec_sdr.dvb.baseband import BasebandHeader
from reldec_sdr.dvb.diagnosis import Diagnosis, describe_lost_lock, describe_other_headers, describe_streams
from reldec_sdr.dvb.frame_decoding import Dvbs2FrameDecoder
from reldec_sdr.dvb.framing import Framer, SymbolFrame
from reldec_sdr.dvb.modes import HEADER_SYMBOLS, VL_SNR_SYMBOLS
from reldec_sdr.dvb.reports import BasebandFrame, Received, Status
from reldec_sdr.dvb.sequences import GOLD_PERIOD
from reldec_sdr.dvb.transport import NO_PACKETS, PacketAssembler, StreamChoice
from reldec_sdr.modem.channel_table import ChannelTable
from reldec_sdr.modem.front_end import as_samples

BAD_PACKETS = ("drop", "flag")
RETRIES = 5
MAX_FREQUENCY_OFFSET = 0.12

_PIECE_SAMPLES = 2**16  # with what is made of them, they stay in the cache
_PADDING_SYMBOLS = 128  # of silence, which push a stream's last symbols through the filters
_MOST_WAITING_FRAMES = 4  # for the second thread; it bounds the memory and the delay
_SUSPICIOUS_SYMBOLS = 2**18  # without a valid frame (8 of the longest): keep samples, to say why
_PATIENCE_SYMBOLS = 2**20  # without a valid frame (about a second of amateur television): report it


class Dvbs2Receiver:
    """Takes a stream in pieces of any size and level. It reads each frame's mode from its header.

    Args:
        samples_per_symbol: the sample rate over the symbol rate, from 2 to 1,024. It need not be whole.
        rolloff: of the signal's pulse: 0.35, 0.25 or 0.2, or any other from 0.05 to 0.5.
        gold_code: the number of the symbols' scrambler.
        stream: the identifier of one of several input streams. None takes packets from the first
            transport stream that comes, and gives the frames of all.
        bad_packets: "drop" them, or "flag" them with the transport error indicator.
        max_iterations: of the LDPC decoder, for each try.
        threads: with 2, frames are decoded beside the caller's thread and may come out of a later call.
            The results are the same.
        max_frequency_offset: searched each way, as a share of the symbol rate; up to 0.2.
        table, adapt: as for AdaptiveDemapper.
        retries: further tries at a frame that fails, with the table and with other carriers.
        report: called with a line of text when frames are skipped, or none has decoded for long.
    """

    def __init__(
        self,
        samples_per_symbol: float = 2,
        rolloff: float = 0.35,
        *,
        gold_code: int = 0,
        stream: int | None = None,
        bad_packets: str = "drop",
        max_iterations: int = 50,
        threads: int = 1,
        max_frequency_offset: float = MAX_FREQUENCY_OFFSET,
        table: ChannelTable | PathLike | None = None,
        adapt: bool = True,
        retries: int = RETRIES,
        report: Callable[[str], object] | None = None,
    ) -> None:
        self.samples_per_symbol = rate = require_number("samples_per_symbol", samples_per_symbol, 2, 1024)
        offset = require_number("max_frequency_offset", max_frequency_offset, 0, 0.2)
        self._framer = Framer(rate, require_number("rolloff", rolloff, 0.05, 0.5), offset)
        self._decoder = Dvbs2FrameDecoder(
            require_integer("gold_code", gold_code, 0, GOLD_PERIOD - 1),
            require_integer("max_iterations", max_iterations, 1, 1000),
            table,
            bool(adapt),
            require_integer("retries", retries, 0, 20),
        )
        self._choice = StreamChoice(None if stream is None else require_integer("stream", stream, 0, 255))
        self._assembler = PacketAssembler(require_choice("bad_packets", bad_packets, BAD_PACKETS) == "flag")
        self._worker = ThreadPoolExecutor(1) if require_integer("threads", threads, 1, 2) > 1 else None
        self._waiting: deque[tuple[SymbolFrame, Future[BasebandFrame]]] = deque()
        self._diagnosis, self._report = Diagnosis(self._framer, rate, offset), report or (lambda text: None)
        self._status, self._has_ended = Status(), False
        self._samples, self._last_success = 0, -math.inf
        self._reported: set[str] = set()

    @property
    def status(self) -> Status:
        locked, dummies, bad = self._framer.is_locked, self._framer.dummy_frames, self._assembler.bad_packets
        mode, lost = self._status.mode, self._status.lost_frames
        if mode:
            lost += round(self._framer.missing_symbols / mode.symbols)
        return replace(self._status, locked=locked, lost_frames=lost, dummy_frames=dummies, bad_packets=bad)

    @property
    def has_ended(self) -> bool:
        return self._has_ended

    @property
    def table(self) -> ChannelTable | None:
        """The channel table as adapted so far; None before the first frame, or without one."""
        return self._decoder.table

    def push(self, samples: ArrayLike) -> Received:
        """The packets and frames that these samples complete."""
        if self._has_ended:
            raise ValueError("flush has ended this receiver's stream; make a new receiver for another")
        values, done = as_samples(samples), list[Received]()
        for first in range(0, len(values), _PIECE_SAMPLES):
            piece = values[first : first + _PIECE_SAMPLES]
            if self._symbols_since_success > _SUSPICIOUS_SYMBOLS:
                self._diagnosis.see_samples(piece)
            self._samples += len(piece)
            done += self._decode(self._framer.push(piece), _MOST_WAITING_FRAMES)
        self._report_trouble()
        return _joined(done)

    def wait(self) -> Received:
        """What the second thread still has in hand."""
        return _joined(list(self._decode(iter(()), 0)))

    def flush(self) -> Received:
        """End the stream, and give its last whole frame."""
        if self._has_ended:
            return Received(NO_PACKETS, [])
        self._has_ended = True
        padding = np.zeros(int(_PADDING_SYMBOLS * self.samples_per_symbol), np.complex64)
        done = list(self._decode(self._framer.push(padding, self._samples / self.samples_per_symbol), 0))
        self._report_lost_lock()
        self._report_skipped()
        last = self._assembler.interrupt()
        self._status.packets += len(last)
        if self._worker:
            self._worker.shutdown()
        return _joined([*done, Received(last, [])])

    def diagnose(self) -> str:
        """One line on what was seen, for when no packets come."""
        is_decoding = self._status.valid_frames and self._symbols_since_success <= _PATIENCE_SYMBOLS
        if not (is_decoding or (self._has_ended and self._status.valid_frames)):
            return self._diagnosis.describe()
        if self._choice.followed:
            return self.status.describe()
        number, seen = self._choice.wanted, list(self._choice.seen.values())
        wanted = "transport stream" if number is None else f"transport stream {number}"
        carried = describe_streams(seen) or "baseband headers that are not DVB-S2's"
        return f"{self._status.valid_frames} frames decoded, but no {wanted}: the signal carries {carried}"

    @property
    def _symbols_since_success(self) -> float:
        return (self._samples - self._last_success) / self.samples_per_symbol

    def _decode(self, found: Iterator[SymbolFrame], most_waiting: int) -> Iterator[Received]:
        for frame in found:
            if self._worker is None:
                yield self._take(frame, self._decoder.decode(frame))
                continue
            self._waiting.append((frame, self._worker.submit(self._decoder.decode, frame)))
            yield from self._collect(_MOST_WAITING_FRAMES)
        yield from self._collect(most_waiting)

    def _collect(self, most_waiting: int) -> Iterator[Received]:
        while self._waiting and (len(self._waiting) > most_waiting or self._waiting[0][1].done()):
            frame, decoded = self._waiting.popleft()
            yield self._take(frame, decoded.result())

    def _take(self, found: SymbolFrame, frame: BasebandFrame) -> Received:
        frame.start *= self.samples_per_symbol
        self._count(found, frame)
        header = frame.header if frame.valid else None
        if header:
            self._choice.see(header)
            # Samples that are dropped may take whole frames with them, and leave no gap.
            if not found.missed and self._choice.follows(header) and self._assembler.is_broken_by(header):
                self._status.lost_frames += 1
        packets = self._packets_of(frame, after_gap=bool(found.missed))
        self._status.packets += len(packets)
        return Received(packets, [frame] if header is None or self._choice.wants(header) else [])

    def _count(self, found: SymbolFrame, frame: BasebandFrame) -> None:
        status = self._status
        status.mode, status.esn0_db, status.iterations = frame.mode, frame.esn0_db, frame.iterations
        status.frequency_offset, status.mirrored = frame.frequency_offset, frame.mirrored
        status.valid_frames += frame.valid
        status.lost_frames += (not frame.valid) + found.missed
        self._diagnosis.see_frame(frame, found.header_match)
        if frame.valid:
            self._last_success = frame.start
            self._reported -= {"nothing decodes", "lock lost"}

    def _packets_of(self, frame: BasebandFrame, after_gap: bool) -> NDArray[np.uint8]:
        before = self._assembler.interrupt(may_resume=True) if after_gap else NO_PACKETS
        header = frame.header if frame.valid or frame.header else self._likely_header(frame)
        if header and self._choice.follows(header):
            packets = self._assembler.add(header, frame.data, frame.valid)
        elif header and frame.valid:  # another stream's
            packets = NO_PACKETS
        else:
            packets = self._assembler.interrupt(may_resume=True)
        return np.concatenate([before, packets]) if len(before) else packets

    def _likely_header(self, frame: BasebandFrame) -> BasebandHeader | None:
        """For a failed frame of a lone stream, so that its packets can be counted and flagged."""
        last, first = self._choice.seen.get(None), self._assembler.next_packet_bit
        if last is None or first is None or last.frame_bytes != len(frame.data):
            return None
        return last._replace(first_packet_bit=first)

    def _report_trouble(self) -> None:
        symbols = self._samples / self.samples_per_symbol
        if min(symbols, self._symbols_since_success) > _PATIENCE_SYMBOLS:
            self._report_lost_lock()
            self._report_once("nothing decodes", self.diagnose)
        else:
            self._report_skipped()

    def _report_skipped(self) -> None:
        choice, codes = self._choice, self._framer.other_headers
        if (others := choice.news(self._has_ended)) and choice.followed:
            carried = describe_streams(others)
            self._report(f"giving stream {choice.followed.stream}; the signal also carries {carried}")
        if self._status.valid_frames and codes.keys() & VL_SNR_SYMBOLS:
            self._report_once("VL-SNR", lambda: "skipping DVB-S2X's VL-SNR frames, which are not decoded")
        if self._status.valid_frames and codes.keys() - VL_SNR_SYMBOLS:
            self._report_once("other modes", lambda: describe_other_headers(codes))

    def _report_lost_lock(self) -> None:
        """A fade cannot be told from the end of a transmission, so it is reported and not counted."""
        since, mode = self._framer.silent_since, self._status.mode
        if since is None or mode is None:
            return
        if frames := int((self._samples / self.samples_per_symbol - since + HEADER_SYMBOLS) / mode.symbols):
            finding = describe_lost_lock(round(since * self.samples_per_symbol), frames)
            self._report_once("lock lost", lambda: finding)

    def _report_once(self, kind: str, describe: Callable[[], str]) -> None:
        if kind not in self._reported:
            self._reported.add(kind)
            self._report(describe())


def _joined(parts: list[Received]) -> Received:
    if len(parts) == 1:
        return parts[0]
    packets = [NO_PACKETS, *(part.packets for part in parts)]
    return Received(np.concatenate(packets), [frame for part in parts for frame in part.frames])
