"""The DVB-S2 receiver: samples in, transport stream out."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_choice, require_integer, require_number
from reldec_sdr.atomic import PathLike
from reldec_sdr.dvb.acquisition import PIECE_SAMPLES, Acquisition, Hints
from reldec_sdr.dvb.baseband import BasebandHeader
from reldec_sdr.dvb.decoder_pool import Decoded, DecoderPool
from reldec_sdr.dvb.diagnosis import Diagnosis, describe_lost_lock, describe_other_headers, describe_streams
from reldec_sdr.dvb.frame_decoding import Dvbs2FrameDecoder
from reldec_sdr.dvb.framing import SymbolFrame
from reldec_sdr.dvb.modes import HEADER_SYMBOLS, VL_SNR_SYMBOLS, split_skipped
from reldec_sdr.dvb.reports import BasebandFrame, Received, Status
from reldec_sdr.dvb.sequences import GOLD_PERIOD, gold_code_of
from reldec_sdr.dvb.transport import NO_PACKETS, PacketAssembler, StreamChoice
from reldec_sdr.dvb.wording import Wording
from reldec_sdr.modem.channel_table import ChannelTable
from reldec_sdr.modem.front_end import as_samples
from reldec_sdr.modem.tuning import FEWEST_SAMPLES_PER_SYMBOL, MOST_SAMPLES_PER_SYMBOL, wrapped

BAD_PACKETS = ("drop", "flag")
RETRIES = 5
MAX_FREQUENCY_OFFSET = 0.12

_MOST_THREADS = 1024  # more can only be a mistyped number
_PATIENCE_SYMBOLS = 2**20  # without a valid frame (about a second of amateur television): report it
_PATIENCE_SAMPLES = 2**24  # the same for a narrow carrier, whose symbols come slowly
_FAILING = 4  # bad packets for each good one, which no loss of under half the frames explains
_PATIENCE_FRAMES = 32  # valid ones, before it says that their packets fail


class Dvbs2Receiver:
    """Takes a stream in pieces of any size and level. It finds the carrier, and reads each frame's mode.

    The first two arguments and `offset` are hints. Until a search finds better, it listens where they say,
    or else at the centre with 2 samples a symbol and a roll-off of 0.35.

    Args:
        samples_per_symbol: the sample rate over the symbol rate, from 1.1 to 1,024, and within 3%.
        rolloff: of the signal's pulse, from 0.05 to 0.5.
        sample_rate: in Hz, for `offset`, the status and the messages.
        offset: in Hz above the centre, and within a symbol rate. It picks one of several carriers.
        search: False keeps to the hints.
        gold_code: the number of the symbols' scrambler. Some operators give its `root_code` instead.
        stream: the identifier of one of several input streams. None takes packets from the first
            transport stream that comes, and gives the frames of all.
        bad_packets: "drop" them, or "flag" them with the transport error indicator.
        max_iterations: of the LDPC decoder, for each try.
        threads: with more than 1, so many decode beside the caller's, and a later call may give a frame.
        max_frequency_offset: the share of the symbol rate within which it needs no search; up to 0.2.
        table, adapt: as for AdaptiveDemapper.
        retries: how hard it tries a frame that fails. 0 is one try, and over 2 adds code-aided recovery.
        report: called with a line of text when frames are skipped, or none has decoded for long.

    Attributes:
        wording: how its messages spell frequencies and settings.
    """

    def __init__(
        self,
        samples_per_symbol: float | None = None,
        rolloff: float | None = None,
        *,
        sample_rate: float | None = None,
        offset: float | None = None,
        search: bool = True,
        gold_code: int = 0,
        root_code: int | None = None,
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
        if sample_rate is not None:
            sample_rate = require_number("sample_rate", sample_rate, 1)
        make_decoder = partial(
            Dvbs2FrameDecoder,
            _gold_code(gold_code, root_code),
            require_integer("max_iterations", max_iterations, 1, 1000),
            table,
            bool(adapt),
            require_integer("retries", retries, 0, 20),
        )
        self._acquisition = Acquisition(
            _hints(samples_per_symbol, offset, rolloff, sample_rate),
            require_number("max_frequency_offset", max_frequency_offset, 0, 0.2),
            sample_rate,
            bool(search),
            lambda frame: make_decoder().decode(frame).valid,
        )
        self._pool = DecoderPool(make_decoder, require_integer("threads", threads, 1, _MOST_THREADS))
        self._choice = StreamChoice(None if stream is None else require_integer("stream", stream, 0, 255))
        self._flags_bad = require_choice("bad_packets", bad_packets, BAD_PACKETS) == "flag"
        self._assembler = PacketAssembler(self._flags_bad)
        self._diagnosis, self._report = Diagnosis(self._acquisition), report or (lambda text: None)
        self.wording = Wording(sample_rate)
        self._status, self._has_ended, self._last_success = Status(), False, -math.inf
        self._settled_losses = 0, 0  # lost frames and bad packets, if the next frame failed and came again
        self._reported: set[str] = set()

    @property
    def samples_per_symbol(self) -> float:
        """As told, or as found."""
        return self._acquisition.framer.tuning.samples_per_symbol

    @property
    def status(self) -> Status:
        framer, mode, lost = self._acquisition.framer, self._status.mode, self._status.lost_frames
        return replace(
            self._status,
            locked=framer.is_locked,
            lost_frames=lost + (round(framer.missing_symbols / mode.symbols) if mode else 0),
            dummy_frames=split_skipped(self._acquisition.skipped)[0],
            bad_packets=self._assembler.bad_packets,
        )

    @property
    def has_ended(self) -> bool:
        return self._has_ended

    @property
    def table(self) -> ChannelTable | None:
        """The channel table as adapted so far; None before the first frame, or without one."""
        return self._pool.first.table

    def push(self, samples: ArrayLike) -> Received:
        """The packets and frames that these samples complete."""
        if self._has_ended:
            raise ValueError("flush has ended this receiver's stream; make a new receiver for another")
        values, done, acquisition = as_samples(samples), list[Received](), self._acquisition
        while len(values):
            count = PIECE_SAMPLES - acquisition.samples % PIECE_SAMPLES
            done += self._take_all(self._pool.decode(acquisition.push(values[:count])))
            if len(values) >= count:
                done += self._take_all(self._pool.decode(acquisition.follow()))
                done += self._search()
            values = values[count:]
        self._report_trouble()
        return _joined(done)

    def wait(self) -> Received:
        """What the other threads still have in hand."""
        return _joined(self._take_all(self._pool.collect()))

    def flush(self) -> Received:
        """End the stream, and give its last whole frame."""
        if self._has_ended:
            return Received(NO_PACKETS, [])
        self._has_ended = True
        done = [*self._take_all(self._pool.decode(self._acquisition.flush())), *self._search(), self.wait()]
        self._report_lost_lock()
        self._report_skipped()
        last = self._assembler.interrupt()
        self._status.packets += len(last)
        self._report_crcs()
        self._pool.close()
        return _joined([*done, Received(last, [])])

    def diagnose(self) -> str:
        """One line on what was seen, for when no packets come."""
        status = self.status
        if not status.valid_frames or (self._has_waited_long and not self._has_ended):
            return self._diagnosis.describe(self.wording)
        if self._choice.followed is None:
            number, seen = self._choice.wanted, list(self._choice.seen.values())
            wanted = "transport stream" if number is None else f"transport stream {number}"
            carried = describe_streams(seen) or "baseband headers that are not DVB-S2's"
            return f"{status.valid_frames} frames decoded, but no {wanted}: the signal carries {carried}"
        if self._fails_crcs:
            bad, good = status.bad_packets, self._good_packets
            return (
                f"{status.valid_frames} frames decoded, but {bad} of {bad + good} packets failed "
                f"their CRC; {self.wording.setting('bad_packets', 'flag')} passes them on"
            )
        return status.describe()

    @property
    def _good_packets(self) -> int:
        return self._status.packets - (self._assembler.bad_packets if self._flags_bad else 0)

    @property
    def _fails_crcs(self) -> bool:
        """Some pass by chance, and frames that were lost take packets with them."""
        status = self._status
        return (
            self._assembler.bad_packets > _FAILING * self._good_packets
            and status.valid_frames > status.lost_frames
        )

    @property
    def _has_waited_long(self) -> bool:
        waited = self._acquisition.samples - max(self._last_success, 0)
        return waited > min(_PATIENCE_SYMBOLS * self.samples_per_symbol, _PATIENCE_SAMPLES)

    def _search(self) -> list[Received]:
        """At a better tuning it goes back to the last valid frame, so what was lost since then is not."""
        acquisition, has_ended = self._acquisition, self._has_ended
        if not acquisition.is_due(has_ended):
            return []
        done = [self.wait()]
        if acquisition.is_due(has_ended) and (frames := acquisition.search(has_ended)) is not None:
            done += [self._forget_failures(), *self._take_all(self._pool.decode(frames))]
        return done

    def _forget_failures(self) -> Received:
        """The frames since the last valid one will come again. Packets that went out flagged still count."""
        self._diagnosis.forget()
        lost_frames, bad_packets = self._settled_losses
        if self._status.lost_frames == lost_frames:
            return Received(NO_PACKETS, [])
        self._status.lost_frames, packets = lost_frames, self._assembler.interrupt()
        self._status.packets += len(packets)
        if not self._flags_bad:
            self._assembler.bad_packets = bad_packets
        return Received(packets, [])

    def _take_all(self, decoded: Decoded) -> list[Received]:
        return [self._take(*pair) for pair in decoded]

    def _take(self, found: SymbolFrame, frame: BasebandFrame) -> Received:
        self._count(found, frame)
        header = frame.header if frame.valid else None
        if header:
            self._choice.see(header)
            # Samples that are dropped may take whole frames with them, and leave no gap.
            if not found.missed and self._choice.follows(header) and self._assembler.is_broken_by(header):
                self._status.lost_frames += 1
        packets = self._packets_of(frame, after_gap=bool(found.missed))
        self._status.packets += len(packets)
        if frame.valid:
            is_cut = bool(self._assembler.next_packet_bit)
            self._settled_losses = self._status.lost_frames, self._assembler.bad_packets + is_cut
        return Received(packets, [frame] if header is None or self._choice.wants(header) else [])

    def _count(self, found: SymbolFrame, frame: BasebandFrame) -> None:
        status, rate, sample_rate = self._status, found.place.samples_per_symbol, self.wording.sample_rate
        offset = wrapped(found.place.offset + frame.frequency_offset / rate)
        frame.start *= rate
        frame.frequency_offset = wrapped(offset - (self._acquisition.hints.offset or 0)) * rate
        status.mode, status.esn0_db, status.iterations = frame.mode, frame.esn0_db, frame.iterations
        status.frequency_offset, status.mirrored = frame.frequency_offset, frame.mirrored
        status.samples_per_symbol, status.rolloff = rate, found.place.rolloff
        if sample_rate:
            status.offset, status.symbol_rate = offset * sample_rate, sample_rate / rate
        status.valid_frames += frame.valid
        status.lost_frames += (not frame.valid) + found.missed
        self._diagnosis.see_frame(found, frame)
        if frame.valid:
            self._acquisition.see_valid(found, offset)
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
        if self._has_waited_long:
            self._report_lost_lock()
            self._report_once("nothing decodes", self.diagnose)
            return
        self._report_skipped()
        if self._status.valid_frames > _PATIENCE_FRAMES:
            self._report_crcs()

    def _report_crcs(self) -> None:
        if self._fails_crcs:
            self._report_once("CRC", self.diagnose)

    def _report_skipped(self) -> None:
        choice, codes = self._choice, split_skipped(self._acquisition.skipped)[1]
        if (others := choice.news(self._has_ended)) and choice.followed:
            carried = describe_streams(others)
            self._report(f"giving stream {choice.followed.stream}; the signal also carries {carried}")
        if self._status.valid_frames and codes.keys() & VL_SNR_SYMBOLS:
            self._report_once("VL-SNR", lambda: "skipping DVB-S2X's VL-SNR frames, which are not decoded")
        if self._status.valid_frames and codes.keys() - VL_SNR_SYMBOLS:
            self._report_once("other modes", lambda: describe_other_headers(codes))

    def _report_lost_lock(self) -> None:
        """A fade cannot be told from the end of a transmission, so it is reported and not counted."""
        since, mode = self._acquisition.framer.silent_since, self._status.mode
        if since is None or mode is None:
            return
        symbols = (self._acquisition.samples - since) / self.samples_per_symbol
        if frames := int((symbols + HEADER_SYMBOLS) / mode.symbols):
            finding = describe_lost_lock(round(since), frames)
            self._report_once("lock lost", lambda: finding)

    def _report_once(self, kind: str, describe: Callable[[], str]) -> None:
        if kind not in self._reported:
            self._reported.add(kind)
            self._report(describe())


def _hints(
    samples_per_symbol: float | None, offset: float | None, rolloff: float | None, sample_rate: float | None
) -> Hints:
    if samples_per_symbol is not None:
        limits = FEWEST_SAMPLES_PER_SYMBOL, MOST_SAMPLES_PER_SYMBOL
        samples_per_symbol = require_number("samples_per_symbol", samples_per_symbol, *limits)
    if offset and sample_rate is None:
        raise ValueError("an offset needs the sample_rate")
    if offset and sample_rate:
        offset = require_number("offset", offset, -sample_rate / 2, sample_rate / 2) / sample_rate
    if rolloff is not None:
        rolloff = require_number("rolloff", rolloff, 0.05, 0.5)
    return Hints(samples_per_symbol, offset, rolloff)


def _gold_code(gold_code: int, root_code: int | None) -> int:
    if root_code is None:
        return require_integer("gold_code", gold_code, 0, GOLD_PERIOD - 1)
    if gold_code:
        raise ValueError("gold_code and root_code name the same thing; give one of them")
    return gold_code_of(require_integer("root_code", root_code, 1, GOLD_PERIOD))


def _joined(parts: list[Received]) -> Received:
    if len(parts) == 1:
        return parts[0]
    packets = [NO_PACKETS, *(part.packets for part in parts)]
    return Received(np.concatenate(packets), [frame for part in parts for frame in part.frames])
