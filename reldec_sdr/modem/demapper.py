"""Frames of symbols to LLRs, under a mixture model of the noise that adapts: the channel table."""

import functools
import math
from typing import Any, Generic, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from reldec_sdr.arguments import require_number
from reldec_sdr.atomic import PathLike
from reldec_sdr.decoding import Decoder
from reldec_sdr.kernels.signal.demap import BIN_EDGES, FrameDemapper, fit_weights
from reldec_sdr.modem.channel_table import WIDTHS, ChannelTable, bin_chances, load_channel_table
from reldec_sdr.modem.pilots import SymbolLayout, require_frame_format

GAUSSIAN = "gaussian"
MEMORY_SYMBOLS = 30_000

# In each state, the starting table counts for as much as this many symbols seen.
_PRIOR_SYMBOLS = 50
_CHANCES = bin_chances()
_ROUNDS_A_FRAME = 2  # of expectation-maximisation, which fits the mixture's weights
_SYMBOLS_A_ROUND = 1024  # a long frame gets more rounds
_MOST_ROUNDS = 16  # in one call, which bounds its time
_HIT_BINS = BIN_EDGES[:-1] >= 12  # squared errors over N0 that Gaussian noise reaches once in 160,000 symbols
_RARE_HITS = 2e-4  # a share of the symbols, 30 times that: under it the noise counts as Gaussian
# `demap_and_learn` learns at least this often.
_PIECE_SYMBOLS = 2**14

Layout = TypeVar("Layout", bound=SymbolLayout)


class AdaptiveDemapper(Generic[Layout]):
    """Demaps batches of frames, and learns from them once they are decoded. It serves one thread at a time.

    With a table, each frame's gain and N0 are only a start: it refits them to the symbols that were not hit.
    A symbol that is exactly 0, or not finite, is an erasure.

    Args:
        table: where adapting starts, and returns to: a ChannelTable, its file, or None for the shipped one.
            "gaussian" uses none, and gives the exact LLRs for the gain and N0 given.
        adapt: if false, the table stays as it is.
        memory: what it has learned fades by a factor of e in this many symbols. None forgets nothing.
    """

    def __init__(
        self,
        frame: Layout,
        table: ChannelTable | PathLike | None = None,
        adapt: bool = True,
        memory: float | None = MEMORY_SYMBOLS,
    ) -> None:
        self.adapt = bool(adapt)
        self._memory = math.inf if memory is None else require_number("memory", memory, 1)
        self._kernels: WeakKeyDictionary[SymbolLayout, FrameDemapper] = WeakKeyDictionary()
        self.use_frame(frame)
        self.start_from(table)

    def use_frame(self, frame: Layout) -> None:
        """Go on with frames of another format, and keep what was learned."""
        if not isinstance(frame, SymbolLayout):
            require_frame_format(frame)
        self.frame = frame
        if frame not in self._kernels:
            self._kernels[frame] = FrameDemapper(
                frame.constellation.points,
                frame.known_positions,
                frame.known_symbols.real,
                frame.data_positions,
                frame.bit_places,
                frame.scrambler,
            )
        self._kernel = self._kernels[frame]
        self.__dict__.pop("_decoder", None)

    def start_from(self, table: ChannelTable | PathLike | None) -> None:
        """Take another table, and forget all that was learned."""
        if isinstance(table, str) and table == GAUSSIAN:
            self._peaks: NDArray[np.float32] | None = None
            self._starting_peaks = self._peaks
            return
        self._start = load_channel_table(table)
        self._prior, self._weights = self._start.weights * _PRIOR_SYMBOLS, self._start.weights.copy()
        self._counts, self._frames = np.zeros((len(self._weights), len(_CHANCES))), 0
        self._use_weights()
        self._starting_peaks = self._peaks

    def _use_weights(self) -> None:
        self._peaks = np.ascontiguousarray((self._weights / WIDTHS).T, np.float32)

    @property
    def table(self) -> ChannelTable | None:
        """The table as adapted so far, or None for Gaussian LLRs."""
        if self._peaks is None:
            return None
        if not self._frames:
            return self._start
        return ChannelTable(self._weights, {"method": "adapted", "frames": self._frames})

    @property
    def is_learning(self) -> bool:
        return self.adapt and self._peaks is not None

    @property
    def noise_is_gaussian(self) -> bool:
        """Whether the frames last learned from were free of interference, so that the table adds nothing."""
        return self.is_learning and self._counts[:, _HIT_BINS].sum() < _RARE_HITS * self._counts.sum()

    def demap(
        self, received: ArrayLike, gain: ArrayLike, noise_variance: ArrayLike, gaussian: bool = False
    ) -> NDArray[np.float32]:
        """LLRs (frames, n), log P(0)/P(1), of frames (frames, symbols) that each have a gain and an N0.

        `gaussian` leaves the table out, which is quicker.
        """
        peaks = None if gaussian else self._peaks
        return self._kernel.demap(*self._checked(received, gain, noise_variance), peaks)

    def demap_unadapted(
        self, received: ArrayLike, gain: ArrayLike, noise_variance: ArrayLike
    ) -> NDArray[np.float32]:
        """As `demap` before anything was learned, so that no earlier frame bears on the LLRs."""
        return self._kernel.demap(*self._checked(received, gain, noise_variance), self._starting_peaks)

    def demap_roughly(self, received: NDArray[np.complex64]) -> NDArray[np.float32]:
        """Max-log soft values (n,), of no set scale, for one frame at a gain of 1. They cost far less."""
        return self._kernel.demap_roughly(received)

    def learn(
        self,
        received: ArrayLike,
        gain: ArrayLike,
        noise_variance: ArrayLike,
        sent_bits: ArrayLike,
        valid: ArrayLike,
    ) -> None:
        """Learn from all known symbols, and from the code bits (frames, n) of the `valid` frames."""
        if not self.is_learning:
            return
        frames, gains, variances = self._checked(received, gain, noise_variance)
        count, sent = len(frames), np.ascontiguousarray(sent_bits, np.uint8)
        if sent.shape != (count, self.frame.code.n):
            raise ValueError(f"sent_bits must have the shape {count, self.frame.code.n}, not {sent.shape}")
        is_valid = _for_each_frame("valid", valid, count, np.bool_)
        if not count:
            return
        # While every frame decodes, the newest quarter of them are enough to follow the noise.
        is_settled = self._frames * self.frame.symbols > 2 * self._memory and is_valid.all()
        first = 3 * count // 4 if is_settled else 0
        memory = self._memory * (count - first) / count
        frames, gains, variances = frames[first:], gains[first:], variances[first:]
        self._kernel.count(frames, gains, variances, sent[first:], is_valid[first:], self._counts, memory)
        rounds = max(_ROUNDS_A_FRAME, self.frame.symbols // _SYMBOLS_A_ROUND) * (count - first)
        fit_weights(self._weights, self._counts, self._prior, _CHANCES, min(rounds, _MOST_ROUNDS))
        self._frames += count
        self._use_weights()

    def demap_and_learn(
        self, received: ArrayLike, gain: ArrayLike, noise_variance: ArrayLike
    ) -> NDArray[np.float32]:
        """As `demap`, but it also learns from the frames, with a fast decoder of its own."""
        if not self.is_learning:
            return self.demap(received, gain, noise_variance)
        arrays, code = self._checked(received, gain, noise_variance), self.frame.code
        llr, step = np.empty((len(arrays[0]), code.n), np.float32), -(-_PIECE_SYMBOLS // self.frame.symbols)
        for first in range(0, len(llr), step):
            frames, gains, variances = (array[first : first + step] for array in arrays)
            llr[first : first + step] = self.demap(frames, gains, variances)
            result = self._decoder.decode(llr[first : first + step], warn=False)
            sent = np.take(result.codewords, code.sent_positions, axis=1)
            self.learn(frames, gains, variances, sent, result.valid)
        return llr

    @functools.cached_property
    def _decoder(self) -> Decoder:
        return Decoder.fast(self.frame.code, max_iterations=25)

    def _checked(
        self, received: ArrayLike, gain: ArrayLike, noise_variance: ArrayLike
    ) -> tuple[NDArray[np.complex64], NDArray[np.complex128], NDArray[np.float64]]:
        frames = np.ascontiguousarray(received, np.complex64)
        if frames.ndim != 2 or frames.shape[1] != self.frame.symbols:
            raise ValueError(
                f"received must have the shape (frames, {self.frame.symbols}), not {frames.shape}"
            )
        variances = _for_each_frame("noise_variance", noise_variance, len(frames), np.float64)
        if (variances < 0).any():
            raise ValueError("noise_variance must not be negative")
        return frames, _for_each_frame("gain", gain, len(frames), np.complex128), variances


def _for_each_frame(name: str, values: ArrayLike, frames: int, dtype: DTypeLike) -> NDArray[Any]:
    array = np.ascontiguousarray(values, dtype)
    if array.shape == (frames,):
        return array
    if array.shape != (1,):
        raise ValueError(f"{name} must be one value, or one for each of {frames} frames, not {array.shape}")
    return np.repeat(array, frames)
