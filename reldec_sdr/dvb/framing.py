"""From a stream of samples to frames of symbols: searching for a header, then going from each to the next."""

import copy
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.dvb.header_frequencies import CarrierEstimate, HeaderFrequencies
from reldec_sdr.dvb.modes import ALL_MODES, DUMMY_SYMBOLS, HEADER_SYMBOLS, Mode, frame_symbols
from reldec_sdr.dvb.timing import MOST_CLOCK_OFFSET, SymbolClock
from reldec_sdr.kernels.signal.demodulation import LONGEST_PULSE, PICK_PHASES, PICK_TAPS, SymbolKernel
from reldec_sdr.modem.front_end import SampleStore
from reldec_sdr.modem.mixer import Mixer
from reldec_sdr.modem.pulses import root_raised_cosine
from reldec_sdr.modem.tuning import Tuning

_RATE = 2  # samples a symbol, after the front end
_MARGIN = 8  # symbols filtered beyond each end of a frame, for the interpolator
_REACH = LONGEST_PULSE + _MARGIN  # symbols that the filters read beyond those
_PADDING_SYMBOLS = 128  # of silence, which push a stream's last symbols through the filters
_SEARCH_SYMBOLS = 2**12  # searched in one call; about the shortest frame, so that waiting delays none
_TONE_HOP = 2**16  # symbols between two looks for tones, while the headers show none
_DISTURBED = 0.8  # a header's match over the last one's, which a tone 6 dB under the signal leaves
# Evidence, in nats: noise passes E with a chance of exp(-E) for each code, place and frequency that is tried.
# The false alarms below are estimates from that. A true header at -2 dB averages 42.
_STILL_THERE = 9  # for a known code at a known place: 1e-4 a frame
_DUE = 14  # for any of the 256 codes at a known place: 2e-4 a frame
_AFTER_GUESSES = 20  # the same, where that place is itself in doubt: 5e-7 a frame
_ANYWHERE = 27  # for any code, place and frequency: 4e-8 a symbol, so the next header must confirm it
_SURE = 38  # the same, and needing no second header: 1e-12 a symbol
_POWER_STRIDE = 7  # samples between those that give the power; odd, so as not to keep step with the symbols
_MOST_GUESSES = 3  # frames in a row without a header; a burst takes fewer, a fade more
_MOST_MISSING_SHARE = 0.02  # of a stream's last frame, which the LDPC code can fill in
_MOST_SEARCH_OFFSET = 0.25  # cycles a symbol each way; further off, a header looks like a mirrored one


class Header(NamedTuple):
    """See satellite/satellite.h."""

    evidence: float
    match: float
    frequency: float
    place: float
    code: int
    is_mirrored: bool


@dataclass
class SymbolFrame:
    mode: Mode
    symbols: NDArray[np.float32]
    """I and Q. The next header follows the frame."""
    next_code: int | None
    """That header's, if it is there."""
    start: float
    """In nominal symbols since the stream began."""
    place: Tuning
    """Frequencies count from there, in cycles a symbol, and are those after undoing a mirror."""
    tuning: float
    """The frequency that was taken off."""
    heard: CarrierEstimate
    """What the headers so far say of the carrier, in the frame's middle."""
    is_mirrored: bool
    header_match: float
    missed: int = 0
    """How many frames would fit in the gap before it."""


class _Lock:
    """What one frame says of the next."""

    def __init__(self, header: Header, start: float, frequency: float) -> None:
        self.code, self.is_mirrored, self.clock = header.code, header.is_mirrored, SymbolClock(start)
        self.carrier = HeaderFrequencies(frequency)
        self.is_confirmed = header.evidence > _SURE
        self.frames, self.guesses = 0, 0
        self.unconfirmed: list[SymbolFrame] = []


def symbol_kernel(rolloff: float) -> SymbolKernel:
    """A root-raised-cosine matched filter, and a polyphase interpolator of Kaiser-windowed sincs."""
    reach = min(math.ceil(1 + 1.4 / rolloff), LONGEST_PULSE)
    distance = np.arange(PICK_TAPS) - (PICK_TAPS // 2 - 1) - np.arange(PICK_PHASES)[:, None] / PICK_PHASES
    interpolator = np.sinc(distance) * np.i0(4.5 * np.sqrt(1 - (2 * distance / PICK_TAPS) ** 2)) / np.i0(4.5)
    return SymbolKernel(root_raised_cosine(np.arange(2 * reach + 1) / _RATE, rolloff) / _RATE, interpolator)


class Framer:
    """Times are in nominal symbols since its first sample, and frequencies in cycles a symbol.

    Args:
        home: the frequency around which it searches, besides that of the last frame.
        first: the place of its first sample in the stream.
        last_end: the sample at which an earlier frame ended, for counting the frames in the gap.

    Attributes:
        frequency: of the last frame, as it came.
        skipped: how many frames it has stepped over, by their code: dummy frames, and those of other modes.
        last_skipped: the sample at which the latest of those began.
    """

    def __init__(
        self,
        tuning: Tuning,
        max_offset: float,
        home: float = 0,
        first: int = 0,
        last_end: float | None = None,
    ) -> None:
        self._max_offset, self._home, self.frequency = max_offset, home, 0.0
        self._start_at(tuning, first)
        self._lock: _Lock | None = None
        self._cursor = -_MARGIN  # where a search would go on
        self._last_end = None if last_end is None else (last_end - first) / tuning.samples_per_symbol
        self._gap = self._present_power = self._missing = 0.0
        self.skipped, self.last_skipped, self.has_seen_header = Counter[int](), 0.0, False

    def _start_at(self, tuning: Tuning, first: int) -> None:
        self.tuning, self._zero, self._last_look = tuning, first / tuning.samples_per_symbol, -math.inf
        self._mixer = Mixer(tuning.offset)
        self._stream = SampleStore(tuning.samples_per_symbol, DUMMY_SYMBOLS, _RATE, click_symbols=16)
        self._kernel = symbol_kernel(tuning.rolloff)

    @property
    def oldest_needed(self) -> float:
        """The earliest sample from which `retune` could go on."""
        return (self._zero + self._cursor - 2 * _REACH) * self.tuning.samples_per_symbol

    def retune(self, offset: float, rolloff: float, first: int) -> None:
        """Keep the lock, with another centre or filter. The stream must come again from sample `first`."""
        rate = self.tuning.samples_per_symbol
        later, higher = first / rate - self._zero, (offset - self.tuning.offset) * rate
        self._start_at(Tuning(rate, offset, rolloff), first)
        self._cursor, self._home, self.frequency = (
            int(self._cursor - later),
            self._home - higher,
            self.frequency - higher,
        )
        self._last_end = None if self._last_end is None else self._last_end - later
        if lock := self._lock:
            lock.clock.start -= later
            lock.carrier.move(higher if lock.is_mirrored else -higher)

    @property
    def is_locked(self) -> bool:
        return self._lock is not None and self._lock.frames > 0 and not self._lock.guesses

    @property
    def is_on_a_header(self) -> bool:
        """Whether it has read a header, and waits for the rest of that frame."""
        return self._lock is not None and self._lock.is_confirmed and not self._lock.guesses

    @property
    def silent_since(self) -> float | None:
        """The sample at which the last frame ended, unless it is reading another."""
        if self._last_end is None or (self._lock and not self._lock.guesses):
            return None
        return (self._zero + self._last_end) * self.tuning.samples_per_symbol

    @property
    def missing_symbols(self) -> float:
        """Those that it has searched since the last frame, and in which a signal still seemed to be."""
        return self._missing

    def push(self, samples: NDArray[np.complex64]) -> Iterator[SymbolFrame]:
        return self._push(samples, None)

    def flush(self, samples: int) -> Iterator[SymbolFrame]:
        """The stream has ended, after so many samples."""
        rate = self.tuning.samples_per_symbol
        return self._push(np.zeros(int(_PADDING_SYMBOLS * rate), np.complex64), samples / rate - self._zero)

    def _push(self, samples: NDArray[np.complex64], end: float | None) -> Iterator[SymbolFrame]:
        self._stream.take(self._mixer.push(samples), _RATE * (self._cursor - _REACH))
        held = self._stream.end / _RATE - _REACH - 4 * _MARGIN
        while self._lock is not None or self._search(held if end is None else end, end is not None):
            if (lock := self._lock) is None:
                continue
            if (length := frame_symbols(lock.code)) is None:
                self._skip_other(lock)
            elif end is None and lock.clock.latest_end(length + HEADER_SYMBOLS) > held:
                return
            elif end is not None and lock.clock.start + length * (1 - _MOST_MISSING_SHARE) > end:
                if not lock.guesses and lock.is_confirmed:
                    return
                self._lock = None
            else:
                yield from self._follow(lock, length, end)

    def _filter(self, first: int, count: int, frequency: float, is_mirrored: bool) -> bool:
        """False if there is only silence."""
        stream = self._stream
        stream.clean(_RATE * (first + count + LONGEST_PULSE))
        samples = stream.between(stream.origin, stream.cleaned)
        return self._kernel.filter(samples, _RATE * first - stream.origin, count, frequency, is_mirrored) > 0

    def _cancel_new_tones(self, first: int, count: int) -> bool:
        self._last_look, end = first + count, _RATE * (first + count)
        self._stream.clean(end)
        return self._stream.cancel_new_tones(_RATE * (first - LONGEST_PULSE), end)

    def _power(self, first: int, count: int) -> float:
        some = self._stream.between(_RATE * first, _RATE * (first + count))[::_POWER_STRIDE]
        return float(np.vdot(some, some).real) / max(len(some), 1)

    def _search(self, until: float, is_last: bool) -> bool:
        """Search a stretch, and lock on its first header. False if there is too little left."""
        count = min(int(until) - HEADER_SYMBOLS - self._cursor, _SEARCH_SYMBOLS)
        if count < (1 if is_last else _SEARCH_SYMBOLS):
            return False
        self._cancel_new_tones(self._cursor, count + HEADER_SYMBOLS)
        centre, reach = (
            (self._home + self.frequency) / 2,
            abs(self._home - self.frequency) / 2 + self._max_offset,
        )
        if reach > _MOST_SEARCH_OFFSET:
            centre, reach = self.frequency, self._max_offset
        if self._filter(self._cursor, count + HEADER_SYMBOLS + _MARGIN, centre, False):
            header = Header(*self._kernel.search(count, reach, _ANYWHERE))
            if header.evidence:
                frequency = header.frequency + (-centre if header.is_mirrored else centre)
                self._lock = _Lock(header, self._cursor + header.place, frequency)
                self.has_seen_header |= self._lock.is_confirmed
                count = int(header.place) + 3  # past the places that the search has compared
        if self._last_end is not None and self._power(self._cursor, count) > self._present_power:
            self._missing += max(min(self._cursor + count - self._last_end, count), 0)
        self._cursor += count
        return True

    def _skip_other(self, lock: _Lock) -> None:
        if lock.is_confirmed:
            self.skipped[lock.code] += 1
            self._cursor, self._last_end = int(lock.clock.start) + DUMMY_SYMBOLS - HEADER_SYMBOLS, None
        self._lock = None

    def _follow(self, lock: _Lock, length: int, end: float | None) -> Iterator[SymbolFrame]:
        """Read the frame that is due. One without a header is taken to be like the last, until one comes."""
        count, first = length + HEADER_SYMBOLS, math.floor(lock.clock.start)
        tuning = lock.carrier.after(length / 2).frequency
        clock, symbols, own, following = self._read(lock, length, tuning)
        is_due = first + count > self._last_look + _TONE_HOP or following.match < _DISTURBED * own.match
        if is_due and self._cancel_new_tones(first, count):
            clock, symbols, own, following = self._read(lock, length, tuning)
        lock.clock = clock
        has_next = following.evidence > (_DUE if lock.is_confirmed and not lock.guesses else _AFTER_GUESSES)
        is_there = own.code == lock.code and own.evidence > _STILL_THERE and (lock.is_confirmed or has_next)
        if not (is_there or lock.guesses):
            self._lock = None
            return
        if not (lock.frames or lock.guesses):
            lock.carrier.hear(tuning + own.frequency, own.match)
        lock.carrier.advance(length)
        if has_next:
            lock.carrier.hear(tuning + following.frequency, following.match)
        start, next_code = clock.start, following.code if has_next else None
        if mode := ALL_MODES.get(lock.code):
            carrier = self.tuning, tuning, lock.carrier.after(-length / 2), lock.is_mirrored
            lock.unconfirmed.append(
                SymbolFrame(mode, symbols, next_code, self._zero + start, *carrier, own.match)
            )
        clock.advance(length)
        if has_next or not lock.guesses:
            # Halfway from the signal and the noise down to the noise alone, which fills twice the band.
            noise_share = _RATE * (1 - own.match) / (own.match + _RATE * (1 - own.match))
            self._present_power = self._power(first, DUMMY_SYMBOLS) * (1 + noise_share) / 2
            yield from self._accept(lock, start)
        if has_next:
            lock.code, lock.guesses = following.code, 0
        elif end is None or clock.start + HEADER_SYMBOLS < end:
            lock.guesses += 1
        if lock.guesses > _MOST_GUESSES:
            self._lock = None

    def _read(
        self, lock: _Lock, length: int, tuning: float
    ) -> tuple[SymbolClock, NDArray[np.float32], Header, Header]:
        """The clock after this frame's timing, its symbols, and the likeliest header at each end."""
        clock, count = copy.copy(lock.clock), length + HEADER_SYMBOLS
        first, filtered = (
            math.floor(clock.start) - _MARGIN,
            int(count * (1 + MOST_CLOCK_OFFSET)) + 2 * _MARGIN,
        )
        self._filter(first, filtered, tuning, lock.is_mirrored)
        clock.fit(self._kernel.time(), first)
        symbols = self._kernel.pick(clock.start - first, clock.period, count)
        own, following = (Header(*self._kernel.read_header(symbols, place)) for place in (0, length))
        return clock, symbols, own, following

    def _accept(self, lock: _Lock, start: float) -> list[SymbolFrame]:
        if not lock.frames and self._last_end is not None:
            self._gap += max(start - self._last_end, 0)
        frames, lock.unconfirmed, lock.is_confirmed = lock.unconfirmed, [], True
        if frames:
            if self._gap > HEADER_SYMBOLS:  # at least the rest of a frame whose start was dropped
                frames[0].missed = max(round(self._gap / frames[0].mode.symbols), 1)
            self._gap = 0
        else:
            self.skipped[lock.code] += 1 + lock.guesses
            self.last_skipped = (self._zero + start) * self.tuning.samples_per_symbol
        frequency = lock.carrier.after(0).frequency
        self.frequency, self.has_seen_header = -frequency if lock.is_mirrored else frequency, True
        lock.frames, self._missing = lock.frames + 1, 0
        # After dropped samples, the next header lies inside this frame.
        self._cursor, self._last_end = int(start) + HEADER_SYMBOLS, lock.clock.start
        return frames
