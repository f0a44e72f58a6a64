"""From a radio's samples to the symbols of each frame, with timing, frequency and phase corrected."""

import copy
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_integer, require_number
from reldec_sdr.kernels.signal.front_end import (
    FIX,
    MARGIN,
    PULSE_PHASES,
    PULSE_TAPS,
    RATE,
    Conditioner,
    FrameKernel,
)
from reldec_sdr.link.missing_frames import MissingFrames
from reldec_sdr.modem.front_end import FrontEnd, Resampler, as_samples
from reldec_sdr.modem.pilots import FrameFormat
from reldec_sdr.modem.pulses import PULSE_SYMBOLS, root_raised_cosine

# Evidence is in nats: noise exceeds e with probability exp(-e), at one place and frequency.
_SURE_ANYWHERE = 29  # once in 4e12, for a search of the whole band
_SURE_IN_NARROW_SEARCH = 23.5  # once in 2e10; such a frame must also pass the next test
_COHERENT_FALSE_ALARMS = 1e-11  # per place and frequency, of the match over all known symbols
SURE_WHEN_DUE = 20  # once in 5e8. A frame with less was only due, and may be noise unless it decodes.

_PREAMBLE_FALSE_ALARMS = 1e-3  # per place and frequency; each costs a test on the pilots
_LONGEST_SEARCHED_PREAMBLE = 1024  # symbols, which bounds the size of the FFT
_WHITE_ENOUGH = 8.0  # white noise is more coloured than this once in 70 windows
_WEAKEST_EBN0 = 1.25  # as a ratio (1 dB): weaker frames are taken to be undecodable
_PULSE_CORRELATION = 1.25  # the pulse's squared autocorrelation, summed over the whiteness test's three lags
_COLOUR_SHARE = 0.7  # of a frame's ideal autocorrelation that the test is trusted to see
_COLOUR_MARGIN = 2.5  # deviations by which noise may lower that
_RISE_SHARE = 0.25  # of a frame's power: half a symbol rate off and late in a stretch, it adds more than this
_HISTORY = (
    32 * RATE
)  # samples kept before the search's cursor, besides one frame, for the filter and a margin
_TAIL = 4 * RATE  # samples past a frame that its last pulses reach
_FILTERED_TAIL = -3 * RATE  # samples: this search does without a frame's end, which the resampler holds back
_INTERPOLATED_TAIL = 3  # symbols past a frame from which its last ones are interpolated
_RESAMPLER_REACH = 16  # symbols, more than it holds back
_LARGEST_SAMPLE = 1e15  # in magnitude; sums of larger ones' powers overflow a float32

Pulse = Callable[[NDArray[np.float64]], NDArray[np.float64]]
Found = tuple[NDArray[Any], NDArray[np.complex64]]


def _match_threshold(symbols: int, false_alarms: float) -> float:
    """The share of their energy that so many known symbols explain in noise, with this probability."""
    return 1 - false_alarms ** (1 / (symbols - 1))


def _weakest_esn0(frame: FrameFormat) -> float:
    return _WEAKEST_EBN0 * frame.code.k / len(frame.data_positions)


def _least_colour(frame: FrameFormat, window: int) -> float:
    """The Box-Pierce statistic below which a window holds no decodable frame, and is not searched."""
    esn0 = _weakest_esn0(frame)
    deviations = np.sqrt(_PULSE_CORRELATION * RATE * window) * _COLOUR_SHARE * esn0 / (esn0 + RATE)
    deviations -= _COLOUR_MARGIN
    return min(_WHITE_ENOUGH, 1 + deviations**2) if deviations > 0 else 0.0


def _frame_kernel(
    frame: FrameFormat, samples_per_symbol: float, max_offset: float, is_filtered: bool
) -> FrameKernel:
    if min(frame.preamble, frame.pilots) < 16:
        raise ValueError(f"synchronising takes a preamble of 16 symbols and 16 pilots, unlike {frame!r}")
    head = frame.preamble + min(frame.pilots, max(frame.preamble, 32))
    kernel = FrameKernel(
        frame.known_positions, frame.known_symbols.real, frame.preamble, head, frame.constellation.points
    )
    searched = min(frame.preamble, _LONGEST_SEARCHED_PREAMBLE)
    window = min(frame.symbols, max(512, searched**2 // 2))
    least_colour = -1 if is_filtered else _least_colour(frame, window)
    # On noise, the normalised correlation of n symbols exceeds m with probability (1 - m) ** (n - 1).
    least_match = _match_threshold(searched, _PREAMBLE_FALSE_ALARMS)
    noise_band = min(samples_per_symbol / RATE, 1)
    sure, tail = (_SURE_IN_NARROW_SEARCH, _FILTERED_TAIL) if is_filtered else (_SURE_ANYWHERE, _TAIL)
    rise = 0 if is_filtered else 1 + _RISE_SHARE * _weakest_esn0(frame)
    kernel.set_search(searched, window, noise_band, least_colour, least_match, max_offset, sure, tail, rise)
    return kernel


def _filter_tables(pulse: Pulse) -> tuple[NDArray[np.float64], NDArray[np.float64], float]:
    """A polyphase matched filter, its derivative, and the curvature of the filtered pulse at its peak."""
    places = np.arange(PULSE_TAPS) - (PULSE_TAPS // 2 - 1) - np.arange(PULSE_PHASES)[:, None] / PULSE_PHASES
    times, step = places / RATE, 1e-3
    scale = (np.abs(times) <= PULSE_SYMBOLS / 2 + 0.5 / RATE) / np.sqrt(RATE)
    slopes = (pulse(times - step) - pulse(times + step)) / (2 * step) * scale
    return pulse(times) * scale, slopes, max(np.sum(slopes**2) / PULSE_PHASES, 1e-6)


def _find_all(kernel: FrameKernel, frame: FrameFormat, samples: NDArray[np.complex64], origin: int) -> Found:
    room = (origin + len(samples) - kernel.cursor) // (RATE * frame.symbols) + 2
    fixes, symbols = kernel.find(samples, origin, room)
    while len(fixes) == room:  # only where frames overlap
        more = kernel.find(samples, origin, room)
        fixes, symbols, room = np.r_[fixes, more[0]], np.r_[symbols, more[1]], 2 * room
    return fixes, symbols


class FrameFinder:
    """Finds the frames of one stream. The arguments are those of `LinkReceiver`.

    A frame is described by a record with the fields of `Fix` in kernels/signal/front/front.h.
    """

    def __init__(
        self, frame: FrameFormat, samples_per_symbol: float, rolloff: float, max_frequency_offset: float
    ) -> None:
        require_number("rolloff", rolloff, 0.2, 0.5)
        limit = require_number("max_frequency_offset", max_frequency_offset, 0, 0.5)
        self._frame, self.front_end = frame, FrontEnd(samples_per_symbol, frame.symbols)
        self._kernel = _frame_kernel(frame, samples_per_symbol, limit, is_filtered=False)
        self.set_pulse(lambda times: root_raised_cosine(times, rolloff))
        self.follow_phase = self._kernel.follow

    def set_pulse(self, pulse: Pulse) -> None:
        """Match the filter to this pulse of unit energy, a function of the symbols from its middle."""
        self._kernel.set_pulse(*_filter_tables(pulse))

    def push(self, samples: ArrayLike) -> Found:
        """The frames that these samples complete: their records, and their symbols over their gain."""
        self.front_end.push(samples, self._kernel.cursor - _HISTORY - RATE * self._frame.symbols)
        return _find_all(self._kernel, self._frame, self.front_end.samples, self.front_end.origin)

    def oversample(self, fixes: NDArray[Any]) -> NDArray[np.complex64]:
        """Frames of the latest push at two samples a symbol, with margins, and with their phase left in."""
        return self._kernel.oversample(self.front_end.samples, self.front_end.origin, fixes)


class SynchronisedFrame(NamedTuple):
    symbols: NDArray[np.complex64]  # (symbols,), with the frequency offset removed; gain and phase remain
    start: float  # the first symbol's place in the stream, in samples
    frequency_offset: float  # in its middle, as a fraction of the symbol rate


class FilteredFrameFinder:
    """The same search behind a matched filter. The arguments are those of `frame_synchroniser`.

    It has no FrontEnd, whose look-ahead would hold back the last frame of a stream.

    Attributes:
        missing: counts the frames that a run lacks.
    """

    def __init__(
        self, frame: FrameFormat, samples_per_symbol: int = 2, max_frequency_offset: float = 0.02
    ) -> None:
        rate = require_integer("samples_per_symbol", samples_per_symbol, 2, 16)
        limit = require_number("max_frequency_offset", max_frequency_offset, 0, 0.2)
        self._frame, self._rate, self._step = frame, rate, rate / RATE
        self._kernel = _frame_kernel(frame, rate, limit, is_filtered=True)
        # The filter only interpolates: a sinc under a Gaussian window, which ends within a symbol.
        taps, slopes, _ = _filter_tables(lambda t: np.sqrt(RATE) * np.sinc(RATE * t) * np.exp(-3 * t**2))
        # The curvature sets the size of a timing step, and the usual roll-off's is near enough for any.
        self._kernel.set_pulse(taps, slopes, _filter_tables(lambda t: root_raised_cosine(t, 0.35))[2])
        self._resampler = Resampler(rate, RATE, Conditioner())
        self._unused_resampler = copy.copy(self._resampler)
        # The stream from the symbol `_first` on, as given and as resampled.
        self._given = self._resampled = np.zeros(0, np.complex64)
        self._first, self._waiting = 0, np.zeros(0, FIX)
        self.missing = MissingFrames(frame.symbols, self._oversample)

    def push(self, samples: ArrayLike) -> list[SynchronisedFrame]:
        """The frames that these samples complete. A frame is complete a few symbols after its end."""
        given = as_samples(samples)
        self._hold(np.where(np.abs(given) < _LARGEST_SAMPLE, given, np.complex64(0)))
        fixes = _find_all(self._kernel, self._frame, self._resampled, RATE * self._first)[0]
        fixes = np.concatenate([self._waiting, fixes[fixes["evidence"] > SURE_WHEN_DUE]])
        ends = fixes["start"] / RATE + fixes["clock"] * self._frame.symbols + _INTERPOLATED_TAIL
        is_complete = ends * self._rate <= self._first * self._rate + len(self._given)
        self._waiting, found = fixes[~is_complete], []
        for row in np.flatnonzero(is_complete):
            fix, symbols = fixes[row], self._cut_out(fixes[row : row + 1], ends[row])
            if self._is_coherent(symbols):
                self.missing.note(fixes[row : row + 1])
                frequency = float(fix["frequency"] + fix["drift"] * (self._frame.symbols / 2))
                start = float(fix["start"] * self._step)
                found.append(SynchronisedFrame(symbols * float(fix["gain"]), start, frequency))
        return found

    def _hold(self, samples: NDArray[np.complex64]) -> None:
        needed = int(self._waiting["start"].min(initial=self._kernel.cursor)) - _HISTORY
        dropped = max(0, needed // RATE - self._frame.symbols - self._first)
        self._given = np.concatenate([self._given[dropped * self._rate :], samples])
        self._resampled = np.concatenate([self._resampled[dropped * RATE :], self._resampler.push(samples)])
        self._first += dropped

    def _oversample(self, fixes: NDArray[Any]) -> NDArray[np.complex64]:
        return self._kernel.oversample(self._resampled, RATE * self._first, fixes)

    def _cut_out(self, fix: NDArray[Any], end: float) -> NDArray[np.complex64]:
        """One frame's symbols over their gain, from the input before the symbol `end`.

        Not those of the search: its phase tracking fits some noise, which would bias a later Es/N0.
        """
        first = max(0, int(fix["start"][0]) // RATE - _RESAMPLER_REACH)
        held = self._first * self._rate
        given = self._given[first * self._rate - held : int(end * self._rate) - held]
        padding = np.zeros(_RESAMPLER_REACH * self._rate, np.complex64)
        resampled = copy.copy(self._unused_resampler).push(np.concatenate([given, padding]))
        whole = fix.copy()
        whole["stop"] = RATE * first + len(resampled)
        return self._kernel.oversample(resampled, RATE * first, whole)[0, 2 * MARGIN : -2 * MARGIN : 2]

    def _is_coherent(self, symbols: NDArray[np.complex64]) -> bool:
        """Whether one gain explains the known symbols. The search allows for echoes, which coloured noise
        and other signals can mimic, and here no decoder follows to turn those down."""
        known = symbols[self._frame.known_positions]
        explained = abs(np.vdot(self._frame.known_symbols, known)) ** 2 / len(known)
        return bool(
            explained > _match_threshold(len(known), _COHERENT_FALSE_ALARMS) * np.vdot(known, known).real
        )
