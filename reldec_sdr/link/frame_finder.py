"""From a radio's samples to the symbols of each frame, with timing, frequency and phase corrected."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_integer, require_number
from reldec_sdr.kernels.signal.front_end import (
    MARGIN,
    PULSE_PHASES,
    PULSE_TAPS,
    RATE,
    Conditioner,
    FrameKernel,
)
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
_HISTORY = 32 * RATE  # samples kept before the search's cursor, for the filter and a frame's margin
_FILTER_REACH = 7 * RATE  # samples
_LARGEST_SAMPLE = 1e15  # in magnitude; sums of larger ones' powers overflow a float32

Pulse = Callable[[NDArray[np.float64]], NDArray[np.float64]]
Found = tuple[NDArray[Any], NDArray[np.complex64]]


def _match_threshold(symbols: int, false_alarms: float) -> float:
    """The share of their energy that so many known symbols explain in noise, with this probability."""
    return 1 - false_alarms ** (1 / (symbols - 1))


def _least_colour(frame: FrameFormat, window: int) -> float:
    """The Box-Pierce statistic below which a window holds no decodable frame, and is not searched."""
    esn0 = _WEAKEST_EBN0 * frame.code.k / len(frame.data_positions)
    deviations = np.sqrt(_PULSE_CORRELATION * RATE * window) * _COLOUR_SHARE * esn0 / (esn0 + RATE)
    deviations -= _COLOUR_MARGIN
    return min(_WHITE_ENOUGH, 1 + deviations**2) if deviations > 0 else 0.0


def _frame_kernel(
    frame: FrameFormat, samples_per_symbol: float, max_offset: float, sure: float, noise_is_white: bool
) -> FrameKernel:
    if min(frame.preamble, frame.pilots) < 16:
        raise ValueError(f"synchronising takes a preamble of 16 symbols and 16 pilots, unlike {frame}")
    head = frame.preamble + min(frame.pilots, max(frame.preamble, 32))
    kernel = FrameKernel(
        frame.known_positions, frame.known_symbols.real, frame.preamble, head, frame.constellation.points
    )
    searched = min(frame.preamble, _LONGEST_SEARCHED_PREAMBLE)
    window = min(frame.symbols, max(512, searched**2 // 2))
    least_colour = _least_colour(frame, window) if noise_is_white else -1
    # On noise, the normalised correlation of n symbols exceeds m with probability (1 - m) ** (n - 1).
    least_match = _match_threshold(searched, _PREAMBLE_FALSE_ALARMS)
    noise_band = min(samples_per_symbol / RATE, 1)
    kernel.set_search(searched, window, noise_band, least_colour, least_match, max_offset, sure)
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
        self._kernel = _frame_kernel(frame, samples_per_symbol, limit, _SURE_ANYWHERE, noise_is_white=True)
        self.set_pulse(lambda times: root_raised_cosine(times, rolloff))
        self.follow_phase = self._kernel.follow

    def set_pulse(self, pulse: Pulse) -> None:
        """Match the filter to this pulse of unit energy, a function of the symbols from its middle."""
        self._kernel.set_pulse(*_filter_tables(pulse))

    def push(self, samples: ArrayLike) -> Found:
        """The frames that these samples complete: their records, and their symbols over their gain."""
        self.front_end.push(samples, self._kernel.cursor - _HISTORY)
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
    """

    def __init__(
        self, frame: FrameFormat, samples_per_symbol: int = 2, max_frequency_offset: float = 0.02
    ) -> None:
        rate = require_integer("samples_per_symbol", samples_per_symbol, 2, 16)
        limit = require_number("max_frequency_offset", max_frequency_offset, 0, 0.2)
        self._frame, self._step = frame, rate / RATE
        self._kernel = _frame_kernel(frame, rate, limit, _SURE_IN_NARROW_SEARCH, noise_is_white=False)
        # The filter only interpolates: a sinc under a Gaussian window, which ends within a symbol.
        taps, slopes, _ = _filter_tables(lambda t: np.sqrt(RATE) * np.sinc(RATE * t) * np.exp(-3 * t**2))
        # The curvature sets the size of a timing step, and the usual roll-off's is near enough for any.
        self._kernel.set_pulse(taps, slopes, _filter_tables(lambda t: root_raised_cosine(t, 0.35))[2])
        self._resampler = Resampler(rate, RATE, Conditioner())
        self._held, self._origin = np.zeros(0, np.complex64), 0

    def push(self, samples: ArrayLike) -> list[SynchronisedFrame]:
        """The frames that these samples complete. A frame is complete a few symbols after its end."""
        given = as_samples(samples)
        fresh = self._resampler.push(np.where(np.abs(given) < _LARGEST_SAMPLE, given, np.complex64(0)))
        dropped = max(0, self._kernel.cursor - _HISTORY - self._origin)
        # The kernel waits for what a matched filter would need past a frame. Zeros stand in for that.
        padded = np.concatenate([self._held[dropped:], fresh, np.zeros(_FILTER_REACH, np.complex64)])
        self._held, self._origin = padded[:-_FILTER_REACH], self._origin + dropped
        fixes = _find_all(self._kernel, self._frame, padded, self._origin)[0]
        fixes = fixes[fixes["evidence"] > SURE_WHEN_DUE]
        # Not the symbols of the search: its phase tracking fits some noise, which would bias a later Es/N0.
        frames = self._kernel.oversample(padded, self._origin, fixes)[:, 2 * MARGIN : -2 * MARGIN : 2]
        frequencies = fixes["frequency"] + fixes["drift"] * (self._frame.symbols / 2)
        return [
            SynchronisedFrame(
                symbols * float(fix["gain"]), float(fix["start"] * self._step), float(frequency)
            )
            for symbols, fix, frequency in zip(frames, fixes, frequencies, strict=True)
            if self._is_coherent(symbols)
        ]

    def _is_coherent(self, symbols: NDArray[np.complex64]) -> bool:
        """Whether one gain explains the known symbols. The search allows for echoes, which coloured noise
        and other signals can mimic, and here no decoder follows to turn those down."""
        known = symbols[self._frame.known_positions]
        explained = abs(np.vdot(self._frame.known_symbols, known)) ** 2 / len(known)
        return bool(
            explained > _match_threshold(len(known), _COHERENT_FALSE_ALARMS) * np.vdot(known, known).real
        )
