"""From a radio's samples to the symbols of each frame, with timing, frequency and phase corrected."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_number
from reldec_sdr.kernels.signal.front_end import PULSE_PHASES, PULSE_TAPS, RATE, FrameKernel
from reldec_sdr.link.detection import match_threshold
from reldec_sdr.modem.front_end import FrontEnd
from reldec_sdr.modem.pilots import FrameFormat
from reldec_sdr.modem.pulses import PULSE_SYMBOLS, root_raised_cosine

_PREAMBLE_FALSE_ALARMS = 1e-3
_LONGEST_SEARCHED_PREAMBLE = 1024
_HISTORY = 32 * RATE
_WHITE_ENOUGH = 8.0  # white noise is more coloured than this once in 70 windows
_WEAKEST_EBN0 = 1.25


def _least_colour(frame: FrameFormat, window: int) -> float:
    """Below this, a window cannot hold even the weakest frame that might decode, so it is not searched."""
    esn0 = _WEAKEST_EBN0 * frame.code.k / len(frame.data_positions)
    deviations = np.sqrt(1.25 * RATE * window) * 0.7 * esn0 / (esn0 + RATE) - 2.5
    return min(_WHITE_ENOUGH, 1 + deviations**2) if deviations > 0 else 0.0


class FrameFinder:
    """Finds the frames of one stream. The arguments are those of `LinkReceiver`.

    A frame is described by a record with the fields of `Fix` in kernels/signal/front/front.h.
    """

    def __init__(
        self, frame: FrameFormat, samples_per_symbol: float, rolloff: float, max_frequency_offset: float
    ) -> None:
        if min(frame.preamble, frame.pilots) < 16:
            raise ValueError(f"synchronising takes a preamble of 16 symbols and 16 pilots, unlike {frame}")
        self._frame, self._rolloff = frame, require_number("rolloff", rolloff, 0.2, 0.5)
        self.front_end = FrontEnd(samples_per_symbol, frame.symbols)
        head = frame.preamble + min(frame.pilots, max(frame.preamble, 32))
        self._kernel = FrameKernel(
            frame.known_positions, frame.known_symbols.real, frame.preamble, head, frame.constellation.points
        )
        searched = min(frame.preamble, _LONGEST_SEARCHED_PREAMBLE)
        window = min(frame.symbols, max(512, searched**2 // 2))
        self._kernel.set_search(
            searched,
            window,
            min(samples_per_symbol / RATE, 1),
            _least_colour(frame, window),
            match_threshold(searched, _PREAMBLE_FALSE_ALARMS),
            require_number("max_frequency_offset", max_frequency_offset, 0, 0.5),
        )
        self.set_pulse(lambda times: root_raised_cosine(times, rolloff))
        self.follow_phase = self._kernel.follow

    def set_pulse(self, pulse: Callable[[NDArray[np.float64]], NDArray[np.float64]]) -> None:
        """Match the filter to this pulse of unit energy, a function of the symbols from its middle."""
        places = (
            np.arange(PULSE_TAPS) - (PULSE_TAPS // 2 - 1) - np.arange(PULSE_PHASES)[:, None] / PULSE_PHASES
        )
        times, step = places / RATE, 1e-3
        scale = (np.abs(times) <= PULSE_SYMBOLS / 2 + 0.5 / RATE) / np.sqrt(RATE)
        slopes = (pulse(times - step) - pulse(times + step)) / (2 * step) * scale
        self._kernel.set_pulse(pulse(times) * scale, slopes, max(np.sum(slopes**2) / PULSE_PHASES, 1e-6))

    def push(self, samples: ArrayLike) -> tuple[NDArray[Any], NDArray[np.complex64]]:
        """The frames that these samples complete: their records, and their symbols over their gain."""
        stream = self.front_end
        stream.push(samples, self._kernel.cursor - _HISTORY)
        room = (stream.origin + len(stream.samples) - self._kernel.cursor) // (RATE * self._frame.symbols) + 2
        fixes, symbols = self._kernel.find(stream.samples, stream.origin, room)
        while len(fixes) == room:  # only where frames overlap
            more = self._kernel.find(stream.samples, stream.origin, room)
            fixes, symbols, room = np.r_[fixes, more[0]], np.r_[symbols, more[1]], 2 * room
        return fixes, symbols

    def oversample(self, fixes: NDArray[Any]) -> NDArray[np.complex64]:
        """Frames of the latest push at two samples a symbol, with margins, and with their phase left in."""
        return self._kernel.oversample(self.front_end.samples, self.front_end.origin, fixes)
