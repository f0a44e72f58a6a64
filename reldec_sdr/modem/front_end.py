"""What any receiver does to a radio's samples first: blank clicks, resample, and cancel DC and tones."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_number
from reldec_sdr.kernels.signal.front_end import RATE, RESAMPLER_PHASES, Conditioner
from reldec_sdr.modem.pulses import root_raised_cosine
from reldec_sdr.modem.tones import ToneCanceller

_SPARE_ROOM = 4  # the store's size over what it must hold, so that it is seldom shifted


def as_samples(samples: ArrayLike) -> NDArray[np.complex64]:
    array = np.asarray(samples)
    if array.ndim != 1 or array.dtype.kind not in "iufc":
        raise ValueError(f"samples must be one row of numbers, not {array.dtype} of shape {array.shape}")
    if array.dtype == np.complex64:
        return array
    with np.errstate(over="ignore"):
        return array.astype(np.complex64)


class Resampler:
    """A polyphase resampler without delay, to `rate` samples a symbol.

    At 4 it passes 1.2 times the symbol rate each way, and at 2, 0.78.
    """

    def __init__(self, samples_per_symbol: float, rate: int, kernels: Conditioner) -> None:
        self._step, self._kernels = samples_per_symbol / rate, kernels
        reach = 2 * math.ceil(3.5 * self._step) if self._step > 1 else 8
        times = np.arange(1 - reach, reach + 1) - np.arange(RESAMPLER_PHASES)[:, None] / RESAMPLER_PHASES
        if rate < RATE:
            taps = np.sinc(times / self._step) * np.i0(4.5 * np.sqrt(1 - (times / reach) ** 2))
        elif self._step > 1:
            # This shape leaves white noise white, as the search's test of whiteness needs.
            taps = root_raised_cosine(times / self._step, 0.38) * np.i0(2 * np.sqrt(1 - (times / reach) ** 2))
        else:
            taps = np.sinc(times) * np.i0(5 * np.sqrt(1 - (times / reach) ** 2))
        self._taps = np.repeat(taps / taps.sum(axis=1, keepdims=True), 2, axis=1).astype(np.float32)
        self._held, self._place = np.zeros(reach - 1, np.complex64), 0.0

    def push(self, samples: NDArray[np.complex64]) -> NDArray[np.complex64]:
        """A multiple of RATE samples."""
        held = np.concatenate([self._held, samples])
        usable = len(held) - self._taps.shape[1] // 2 - 2 - self._place
        count = max(0, int(usable / self._step)) // RATE * RATE
        made = self._kernels.resample(held, self._place, self._step, self._taps, count)
        used, self._place = divmod(self._place + count * self._step, 1)
        self._held = held[int(used) :]
        return made


class FrontEnd:
    """Takes a stream in pieces of any size, and holds its latest part, cleaned, at `rate` samples a symbol.

    Sample i of those is at the time of the input's sample i * samples_per_symbol / rate.

    Args:
        samples_per_symbol: of the input, from 2 to 1,024. It need not be whole.
        frame_symbols: the shortest period with which the signal may repeat, and so make tones of its own.
        rate: 4, or 2 for a signal that lies near the centre.
        click_symbols: how far it looks ahead to tell a click from the start of a burst; a multiple of 4.

    Attributes:
        samples, origin: what it holds, and the place of the first in the stream.
    """

    def __init__(
        self, samples_per_symbol: float, frame_symbols: int, rate: int = RATE, click_symbols: int = 4
    ) -> None:
        given, self._rate = require_number("samples_per_symbol", samples_per_symbol, 2, 1024), rate
        self._kernels, self._half_block = Conditioner(), click_symbols * math.ceil(given / 2)
        self._resampler = None if given == rate else Resampler(given, rate, self._kernels)
        self._tones = ToneCanceller(frame_symbols * rate // RATE, self._kernels)
        self._unblanked = self._store = self.samples = np.zeros(0, np.complex64)
        self.origin = self._first = 0

    @property
    def tones(self) -> list[float]:
        """The frequencies being cancelled, as fractions of the symbol rate."""
        return [frequency * self._rate / RATE for frequency in self._tones.frequencies]

    def push(self, samples: ArrayLike, keep_from: int, is_settled: bool = False) -> None:
        """Take more samples, and forget those before the place `keep_from`.

        While `is_settled`, it looks for new tones less often.
        """
        given = as_samples(samples)
        dropped = max(0, min(keep_from, self._tones.oldest_needed) - self.origin) // RATE * RATE
        self.samples = self.samples[dropped:]
        self.origin += dropped
        self._first += dropped
        kept = len(self.samples)
        if self._resampler is None:
            added = self._blank(self._room(len(self._unblanked) + len(given)), given)
        else:
            raw = np.empty(len(self._unblanked) + len(given), np.complex64)
            fresh = self._resampler.push(raw[: self._blank(raw, given)])
            added = len(fresh)
            self._room(added)[:] = fresh
        self.samples = self._store[self._first :][: kept + added]
        self._tones.clean(self.samples, self.origin, kept, is_settled)

    def _room(self, count: int) -> NDArray[np.complex64]:
        """For so many samples after those held, which it moves only once in several calls."""
        kept = len(self.samples)
        if self._first + kept + count > len(self._store):
            if _SPARE_ROOM * (kept + count) > 2 * len(self._store):
                self._store = np.empty(_SPARE_ROOM * (kept + count), np.complex64)
            self._store[:kept], self._first = self.samples, 0
        return self._store[self._first + kept :][:count]

    def _blank(self, raw: NDArray[np.complex64], given: NDArray[np.complex64]) -> int:
        """Fill `raw` with what was left over and `given`, and return how many of those are done."""
        raw[: len(self._unblanked)], raw[len(self._unblanked) :] = self._unblanked, given
        done = self._kernels.blank(raw, self._half_block)
        self._unblanked = raw[done:].copy()
        return done
