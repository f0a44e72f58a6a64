"""Keeps a framer on the carrier. While no frame decodes it searches the spectrum, retunes, and goes back."""

from collections import Counter, deque
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.dvb.framing import Framer, SymbolFrame
from reldec_sdr.dvb.modes import HEADER_SYMBOLS
from reldec_sdr.dvb.timing import MOST_CLOCK_OFFSET
from reldec_sdr.modem.spectrum import Signal, find_signals
from reldec_sdr.modem.tuning import Tuning, wrapped

PIECE_SAMPLES = 2**16  # it decides only after whole pieces, which also stay in the cache
HEADER_PATIENCE = 70_000  # symbols, which hold two headers of any mode

_USUAL = Tuning(2, 0, 0.35)  # tried first, for whatever is not told
_FIRST_SEARCH = 2**18  # samples without a valid frame; each search then waits for four times as many
_SEARCHED_SAMPLES = 2**22  # at most, at a time; enough for 30,000 symbols a second at 10 MS/s
_LEAST_SEARCHED = 2**20  # samples, however low the sample rate
_KEPT_SAMPLES = 2**23  # at most, to go back over: 64 MiB
_LONGEST_WAIT = 2.0  # seconds between two searches
_TRIED_FRAMES = 3  # of each of several carriers, to tell which of them decode
_RATE_TOLERANCE = 0.03  # by which a carrier's symbol rate may differ from the one told
_OFFSET_TOLERANCE = 1.15  # symbol rates from the frequency told; the next channel is 1.2 or more away
_OFF_CENTRE = 0.08  # symbol rates, past which the front end's filter would cut into the signal
_OTHER_ROLLOFF = 0.09  # a matched filter that is off by less loses under 0.05 dB

Samples = NDArray[np.complex64]


class Hints(NamedTuple):
    """The fields of a Tuning, each None if it was not told."""

    samples_per_symbol: float | None
    offset: float | None
    rolloff: float | None

    def tuning(self) -> Tuning:
        return Tuning(*(usual if told is None else told for told, usual in zip(self, _USUAL, strict=True)))

    def allow(self, tuning: Tuning) -> bool:
        rate, offset = self.samples_per_symbol, self.offset
        if rate is not None and abs(tuning.samples_per_symbol / rate - 1) > _RATE_TOLERANCE:
            return False
        return offset is None or tuning.distance_to(offset) * tuning.samples_per_symbol < _OFFSET_TOLERANCE


class History:
    """The latest samples of a stream, from the place `first` to `end`."""

    def __init__(self) -> None:
        self._pieces: deque[Samples] = deque()
        self.first = self.end = 0

    def add(self, samples: Samples, keep_from: float) -> None:
        self._pieces.append(samples.copy())
        self.end += len(samples)
        while self._pieces and self.first + len(self._pieces[0]) <= keep_from:
            self.first += len(self._pieces.popleft())

    def since(self, place: int) -> Iterator[Samples]:
        skipped = place - self.first
        for piece in self._pieces:
            if skipped < len(piece):
                yield piece[max(skipped, 0) :]
            skipped -= len(piece)


def _is_among(tuning: Tuning, others: list[Tuning]) -> bool:
    return any(tuning.covers(other.offset) and other.covers(tuning.offset) for other in others)


def shows_a_header(tuning: Tuning, pieces: Iterator[Samples], max_offset: float = _OFF_CENTRE) -> bool:
    framer, count = Framer(tuning, max_offset), 0
    for piece in pieces:
        deque(framer.push(piece), 0)
        count += len(piece)
        if framer.has_seen_header:
            return True
    deque(framer.flush(count), 0)
    return framer.has_seen_header


class Acquisition:
    """Its owner feeds it, tells it of each valid frame, and lets it search whenever that is due.

    Args:
        decodes: tries a frame, without any effect on the owner's decoders.

    Attributes:
        signals: what was last found, since the last valid frame.
    """

    def __init__(
        self,
        hints: Hints,
        max_offset: float,
        sample_rate: float | None,
        may_search: bool,
        decodes: Callable[[SymbolFrame], bool],
    ) -> None:
        self.hints, self._max_offset, self.may_search, self._decodes = hints, max_offset, may_search, decodes
        longest = _SEARCHED_SAMPLES if sample_rate is None else int(_LONGEST_WAIT * sample_rate)
        self._longest_wait = min(max(longest, _FIRST_SEARCH), _SEARCHED_SAMPLES)
        self._window = min(max(2 * longest, _LEAST_SEARCHED), _SEARCHED_SAMPLES)
        self._told, self._kept = hints.tuning(), _KEPT_SAMPLES if may_search else _FIRST_SEARCH
        self.framer, self._history, self._home_end = Framer(self._told, max_offset), History(), 0
        self._home: Framer | None = None  # listens at the centre, while a carrier far from it is received
        self._valid_end: float | None = None
        self._decoded: Tuning | None = None  # the carrier of the last valid frame
        self._headless: list[Tuning] = []  # carriers of another kind, as two searches have shown
        self._searched, self._skipped = 0, Counter[int]()
        self._lacks_rolloff = may_search and hints.rolloff is None
        self.signals: list[Signal] = []

    @property
    def samples(self) -> int:
        return self._history.end

    @property
    def skipped(self) -> Counter[int]:
        return self._skipped + self.framer.skipped

    def quiet_samples(self) -> Samples:
        """Those that a search would look at."""
        first = max(self.samples - self._window, int(self._quiet_since))
        return np.concatenate([np.zeros(0, np.complex64), *self._history.since(first)])

    def push(self, samples: Samples) -> Iterator[SymbolFrame]:
        """They must not reach past a multiple of PIECE_SAMPLES."""
        needed = 0 if self._lacks_rolloff else min(self._quiet_since, self.framer.oldest_needed)
        self._history.add(samples, max(needed - PIECE_SAMPLES, self.samples - self._kept))
        return self.framer.push(samples)

    def flush(self) -> Iterator[SymbolFrame]:
        return self.framer.flush(self.samples)

    def see_valid(self, frame: SymbolFrame, offset: float) -> None:
        """`offset` is its frequency in cycles a sample."""
        self._valid_end = (frame.start + frame.mode.symbols) * frame.place.samples_per_symbol
        self._decoded, self.signals, self._headless = frame.place._replace(offset=offset), [], []

    @property
    def _anchor(self) -> float | None:
        return self._decoded.offset if self._decoded else self.hints.offset

    @property
    def _quiet_since(self) -> float:
        return max(self._valid_end or 0, self.framer.last_skipped)

    def is_due(self, has_ended: bool = False) -> bool:
        """Whether to search. A valid frame that it has not been told of can only turn a yes into a no."""
        quiet, since = self.samples - self._quiet_since, self.samples - self._searched
        if not self.may_search:
            return False
        patience = HEADER_PATIENCE * self.framer.tuning.samples_per_symbol if self._quiet_since else 0
        if has_ended:
            return since > 0 and not (self.framer.is_on_a_header and quiet < patience)
        return quiet >= max(patience, _FIRST_SEARCH) and since >= min(0.75 * quiet, self._longest_wait)

    def search(self, has_ended: bool) -> Iterator[SymbolFrame] | None:
        """If it finds a better tuning, the frames since the last valid one, as they are at that tuning."""
        first = max(int(self._quiet_since), self.samples - self._kept, 0)
        found, known = find_signals(self.quiet_samples()), [signal.tuning for signal in self.signals]
        before, self._searched, self.signals = self._searched, self.samples, found or self.signals
        headless, self._headless = self._headless, []
        for tuning in self._failing_last(self._choices(found, has_ended)):
            if self.is_tuned_to(tuning):
                if self.framer.has_seen_header:
                    return None
                continue
            end = self.samples if _is_among(tuning, headless) else before
            if shows_a_header(tuning, self._from_before(end, tuning)):
                return self._start_again(tuning, first, has_ended)
            if _is_among(tuning, known):
                self._headless.append(tuning)
        is_heard = self._home is not None or self.framer.tuning == self._told
        if not is_heard and shows_a_header(
            self._told, self._from_before(before, self._told), self._max_offset
        ):
            return self._start_again(self._told, first, has_ended)
        return None

    def _from_before(self, place: int, tuning: Tuning) -> Iterator[Samples]:
        """The quiet samples from two headers before this place."""
        first = max(place - HEADER_PATIENCE * tuning.samples_per_symbol, self._quiet_since)
        return self._history.since(max(int(first), self.samples - self._kept))

    def _choices(self, signals: list[Signal], has_ended: bool) -> list[Tuning]:
        """Those that fit the hints, the best first."""
        anchor, has_rate = self._anchor, self.hints.samples_per_symbol is not None
        strongest_first = [signal.tuning for signal in sorted(signals, key=lambda signal: -signal.density)]
        fitting = [tuning for tuning in strongest_first if self.would_try(tuning)]
        if anchor is None and not has_rate:
            return sorted(fitting, key=lambda tuning: not self.is_tuned_to(tuning))
        if not (has_rate or has_ended or self.samples >= self._longest_wait):
            # A wide neighbour shows sooner than a narrow carrier at the very frequency.
            fitting = [tuning for tuning in fitting if tuning.covers(anchor or 0)]
        return sorted(fitting, key=lambda tuning: tuning.distance_to(anchor or 0))

    def _failing_last(self, tunings: list[Tuning]) -> Iterator[Tuning]:
        """Unless a frequency was told or has decoded, a carrier that does not decode gives way to others."""
        is_free, failing = self._anchor is None and len(tunings) > 1, []
        for tuning in tunings:
            if is_free and not self._is_as_told(tuning) and self._fails(tuning):
                failing.append(tuning)
            else:
                yield tuning
        yield from failing

    def _is_as_told(self, tuning: Tuning) -> bool:
        return Hints(*self._told).allow(tuning) and tuning.covers(self._told.offset)

    def _fails(self, tuning: Tuning) -> bool:
        framer = Framer(tuning, _OFF_CENTRE)
        frames = (frame for piece in self._from_before(self.samples, tuning) for frame in framer.push(piece))
        tried = list(islice(frames, _TRIED_FRAMES))
        return bool(tried) and not any(map(self._decodes, tried))

    def would_try(self, tuning: Tuning) -> bool:
        """Once a carrier has decoded, only one of its rate near it will do, or any other in its place."""
        if not self.may_search:
            return self.is_tuned_to(tuning)
        if (last := self._decoded) is None:
            return self.hints.allow(tuning)
        is_same = Hints(*last).allow(tuning) or tuning.covers(last.offset)
        return is_same and self.hints._replace(offset=None).allow(tuning)

    def is_tuned_to(self, tuning: Tuning) -> bool:
        own = self.framer.tuning
        return (
            abs(tuning.samples_per_symbol / own.samples_per_symbol - 1) < MOST_CLOCK_OFFSET / 2
            and tuning.distance_to(self._followed) * own.samples_per_symbol
            < min(_OFF_CENTRE, self._max_offset + 0.01)
            and abs(tuning.rolloff - own.rolloff) < _OTHER_ROLLOFF
        )

    @property
    def _followed(self) -> float:
        return wrapped(
            self.framer.tuning.offset + self.framer.frequency / self.framer.tuning.samples_per_symbol
        )

    def _start_again(self, tuning: Tuning, first: int, has_ended: bool) -> Iterator[SymbolFrame]:
        rate, told = tuning.samples_per_symbol, self._told
        if abs(told.samples_per_symbol / rate - 1) < MOST_CLOCK_OFFSET / 5:
            tuning = tuning._replace(samples_per_symbol=told.samples_per_symbol)  # 2 needs no resampler
        if tuning.distance_to(told.offset) < (1 / rate + 1 / told.samples_per_symbol) / 2:
            self._home = None
        elif self._anchor is None:
            self._home, self._home_end = Framer(told, self._max_offset, first=self.samples), self.samples
        first = max(int(first - HEADER_SYMBOLS * rate), self.samples - self._kept, 0)
        home, reach = wrapped(told.offset - tuning.offset) * rate, max(self._max_offset, _OFF_CENTRE)
        self._use(Framer(tuning, reach, home, first, self._valid_end))
        self._lacks_rolloff = False
        return self._replay(first, has_ended)

    def _use(self, framer: Framer) -> None:
        self._skipped, self.framer = self.skipped, framer

    def _replay(self, first: int, has_ended: bool = False) -> Iterator[SymbolFrame]:
        for piece in self._history.since(first):
            yield from self.framer.push(piece)
        if has_ended:
            yield from self.flush()

    def follow(self) -> Iterator[SymbolFrame]:
        """Keep a locked carrier in the front end's middle, and match the filter to it once."""
        if home := self._home:
            frames = [frame for piece in self._history.since(self._home_end) for frame in home.push(piece)]
            self._home_end = self.samples
            if frames:
                self._use(home)
                self._home = self._decoded = None
                return iter(frames)
        framer, own = self.framer, self.framer.tuning
        offset, rolloff = self._followed if abs(framer.frequency) > _OFF_CENTRE else own.offset, own.rolloff
        if self._lacks_rolloff and self.samples >= _FIRST_SEARCH and framer.is_locked:
            latest = np.concatenate(list(self._history.since(self.samples - _FIRST_SEARCH)))
            for tuning, _ in find_signals(latest):
                rolloff = tuning.rolloff if self.is_tuned_to(tuning._replace(rolloff=rolloff)) else rolloff
            self._lacks_rolloff = False
        first = max(int(framer.oldest_needed), 0)
        if (offset, rolloff) == own[1:] or not framer.is_locked or first < self.samples - self._kept:
            return iter(())
        framer.retune(offset, rolloff, first)
        return self._replay(first)
