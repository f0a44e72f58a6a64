"""What any receiver does to a radio's samples first: blank clicks, resample, and cancel DC and tones."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_number
from reldec_sdr.kernels.signal.front_end import PLACE_BITS, RATE, RESAMPLER_PHASES, Conditioner
from reldec_sdr.modem.pulses import root_raised_cosine
from reldec_sdr.modem.tones import WINDOW, ToneCanceller

_SPARE_ROOM = 4  # the store's size over what it must hold, so that it is seldom shifted
_SHORT_STEP = 0.65  # input samples an output, under which four of them span three symbols
_BLOCK = WINDOW // 4  # samples over which a rise in power is measured, to about 5%
_RISE = 1.25  # in power over two blocks before, which a tone 6 dB under the signal makes
_HOP = 2 * WINDOW  # samples between two looks for fainter tones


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
        step, self._kernels = samples_per_symbol / rate, kernels
        if step > 1:
            reach = 2 * math.ceil(3.5 * step)
        elif rate < RATE:  # the matched filter takes out the nearest images, so a few taps are enough
            reach = 2 if step < _SHORT_STEP else 4
        else:
            reach = 8
        times = np.arange(1 - reach, reach + 1) - np.arange(RESAMPLER_PHASES)[:, None] / RESAMPLER_PHASES
        if rate < RATE:
            taps = np.sinc(times / step) * np.i0(min(4.5, 1.5 * reach) * np.sqrt(1 - (times / reach) ** 2))
        elif step > 1:
            # This shape leaves white noise white, as the search's test of whiteness needs.
            taps = root_raised_cosine(times / step, 0.38) * np.i0(2 * np.sqrt(1 - (times / reach) ** 2))
        else:
            taps = np.sinc(times) * np.i0(5 * np.sqrt(1 - (times / reach) ** 2))
        # Where images pass, those of DC make the phases' sums differ.
        sums = taps.sum(axis=1, keepdims=True)
        self._taps = np.repeat(taps / (sums if samples_per_symbol >= 2 else sums.mean()), 2, axis=1).astype(
            "f4"
        )
        self._held, self._place, self._step = (
            np.zeros(reach - 1, np.complex64),
            0,
            round(step * 2**PLACE_BITS),
        )

    def push(self, samples: NDArray[np.complex64]) -> NDArray[np.complex64]:
        """A multiple of RATE samples."""
        held = np.concatenate([self._held, samples])
        usable = (len(held) - self._taps.shape[1] // 2 - 2 << PLACE_BITS) - self._place
        count = max(0, usable // self._step) // RATE * RATE
        made = self._kernels.resample(held, self._place, self._step, self._taps, count)
        used, self._place = divmod(self._place + count * self._step, 2**PLACE_BITS)
        self._held = held[used:]
        return made


class SampleStore:
    """Takes a stream in pieces of any size, and holds its latest part, blanked, at `rate` samples a symbol.

    Sample i of those is at the time of the input's sample i * samples_per_symbol / rate.

    Args:
        samples_per_symbol: of the input. It need not be whole.
        frame_symbols: the shortest period with which the signal may repeat, and so make tones of its own.
        rate: 4, or 2 for a signal that lies near the centre.
        click_symbols: how far it looks ahead to tell a click from the start of a burst; a multiple of 4.

    Attributes:
        held, origin: what it holds, and the place of the first in the stream.
        cleaned: the place up to which the known tones have been taken out.
    """

    def __init__(self, samples_per_symbol: float, frame_symbols: int, rate: int, click_symbols: int) -> None:
        self._kernels, self._rate = Conditioner(), rate
        self._half_block = click_symbols * math.ceil(samples_per_symbol / 2)
        needs_resampler = samples_per_symbol != rate
        self._resampler = Resampler(samples_per_symbol, rate, self._kernels) if needs_resampler else None
        self._tones = ToneCanceller(frame_symbols * rate // RATE, self._kernels)
        self._unblanked = self._store = self.held = np.zeros(0, np.complex64)
        self.origin = self.cleaned = self._first = 0

    @property
    def tones(self) -> list[float]:
        """The frequencies being cancelled, as fractions of the symbol rate."""
        return [frequency * self._rate / RATE for frequency in self._tones.frequencies]

    @property
    def end(self) -> int:
        return self.origin + len(self.held)

    def between(self, first: int, end: int) -> NDArray[np.complex64]:
        return self.held[max(first - self.origin, 0) : max(end - self.origin, 0)]

    def take(self, samples: ArrayLike, keep_from: int) -> None:
        """Take more samples, and forget those before the place `keep_from`."""
        given = as_samples(samples)
        dropped = max(0, min(keep_from, self.cleaned) - WINDOW - self.origin) // RATE * RATE
        self.held = self.held[dropped:]
        self.origin += dropped
        self._first += dropped
        if self._resampler is None:
            added = self._blank(self._room(len(self._unblanked) + len(given)), given)
        else:
            raw = np.empty(len(self._unblanked) + len(given), np.complex64)
            fresh = self._resampler.push(raw[: self._blank(raw, given)])
            added = len(fresh)
            self._room(added)[:] = fresh
        self.held = self._store[self._first :][: len(self.held) + added]

    def clean(self, until: int) -> None:
        """Take the known tones out, up to this place."""
        until = max(min(until + -until % RATE, self.end), self.cleaned)
        self._tones.cancel(self.between(self.cleaned, until))
        self.cleaned = until

    def cancel_new_tones(self, first: int, end: int) -> bool:
        """Look for tones before `end`, and take them out from `first` on. Both lie within what is clean."""
        window = self.between(max(end - WINDOW, 0), min(end, self.cleaned))
        found = self._tones.find(window[len(window) % _BLOCK :]) if len(window) >= _BLOCK else []
        if found:
            self._tones.add(found, self.between(first // RATE * RATE, self.cleaned))
        return bool(found)

    def _room(self, count: int) -> NDArray[np.complex64]:
        """For so many samples after those held, which it moves only once in several calls."""
        kept = len(self.held)
        if self._first + kept + count > len(self._store):
            if _SPARE_ROOM * (kept + count) > 2 * len(self._store):
                self._store = np.empty(_SPARE_ROOM * (kept + count), np.complex64)
            self._store[:kept], self._first = self.held, 0
        return self._store[self._first + kept :][:count]

    def _blank(self, raw: NDArray[np.complex64], given: NDArray[np.complex64]) -> int:
        """Fill `raw` with what was left over and `given`, and return how many of those are done."""
        raw[: len(self._unblanked)], raw[len(self._unblanked) :] = self._unblanked, given
        done = self._kernels.blank(raw, self._half_block)
        self._unblanked = raw[done:].copy()
        return done


class FrontEnd(SampleStore):
    """A store that looks for tones by itself: at the start, wherever the power rises, and at intervals.

    It never changes a sample that it has shown, so its `samples` are the same for any pieces. A tone that
    starts later stays in them until it is found.
    """

    def __init__(
        self, samples_per_symbol: float, frame_symbols: int, rate: int = RATE, click_symbols: int = 4
    ) -> None:
        given = require_number("samples_per_symbol", samples_per_symbol, 2, 1024)
        super().__init__(given, frame_symbols, rate, click_symbols)
        # Waiting this long for the first look delays no frame.
        self._first_look = min(max(frame_symbols * rate // 64, 4) * 64, WINDOW)
        self._last_found = 0

    @property
    def samples(self) -> NDArray[np.complex64]:
        return self.between(self.origin, self.cleaned)

    def push(self, samples: ArrayLike, keep_from: int) -> None:
        self.take(samples, keep_from)
        if not self.cleaned:
            if self.end < self._first_look:
                return
            self.clean(self._first_look)
            if found := self._tones.find(self.samples):
                self._tones.add(found, self.samples)
        while self.cleaned < self.end:
            first, loops = self.cleaned, self._tones.loops.copy()
            raw = self.between(first, self.end).copy() if len(loops) else None
            self.clean(self.end)
            if (suspect := self._first_suspect(first)) is None:
                return
            self._tones.loops, self.cleaned = loops, first
            if raw is not None:
                self.between(first, self.end)[:] = raw
            self._look(*suspect)

    def _first_suspect(self, since: int) -> tuple[int, int] | None:
        """The end and the length of the first window, of those that end after `since`, that holds a tone."""
        first = max(since // _BLOCK - 2, 0)
        parts = (
            self.between(first * _BLOCK, self.end // _BLOCK * _BLOCK).view(np.float32).reshape(-1, 2 * _BLOCK)
        )
        if len(parts) + first <= since // _BLOCK:
            return None
        power = np.einsum("bn,bn->b", parts, parts)
        ends = (first + 3 + np.flatnonzero(power[2:] > _RISE * np.minimum(power[:-2], power[1:-1]))) * _BLOCK
        regular = range(since + _HOP - (since + WINDOW) % _HOP, self.end + 1, _HOP)
        suspects = []
        for length, candidates in ((_BLOCK, ends.tolist()), (WINDOW, regular)):
            if fresh := [end for end in candidates if end - length >= self._last_found]:
                row = self._tones.first_suspect(np.stack([self.between(end - length, end) for end in fresh]))
                suspects += [] if row is None else [(fresh[row], length)]
        return min(suspects, key=lambda suspect: (suspect[0], -suspect[1]), default=None)

    def _look(self, end: int, length: int) -> None:
        self.clean(end)
        window = self.between(end - length, end).copy()
        if found := self._tones.find(window):
            self._tones.add(found, window)
            self._last_found = end
