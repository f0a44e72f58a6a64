"""The radio channels of a simulation: bits become symbols, meet fading, noise and hits, and become LLRs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.channel.awgn import awgn_llr, complex_noise, esn0_from_ebn0, noise_variance
from reldec_sdr.channel.fading import rayleigh_gains, rayleigh_llr
from reldec_sdr.channel.interference import bursts, impulses
from reldec_sdr.channel.mapping import Modulation
from reldec_sdr.kernels.signal.demap import FrameDemapper
from reldec_sdr.modem.channel_table import WIDTHS, ChannelTable
from reldec_sdr.simulation.chain.own import checked_symbols
from reldec_sdr.simulation.results.channel_names import ChannelName

Symbols = NDArray[np.complex64]
Impairment = Callable[[Symbols, np.random.Generator], ArrayLike]


@dataclass(frozen=True)
class AxisChannel:
    """BPSK or Gray QPSK, which is BPSK on each axis. Its LLRs are drawn at once, with no symbols."""

    name: ChannelName
    modulation: str
    rate: float

    def __call__(self, sent: NDArray[np.uint8], ebn0_db: float, rng: np.random.Generator) -> NDArray[Any]:
        if self.name.kind == "rayleigh":
            return rayleigh_llr(sent, ebn0_db, self.rate, rng, self.modulation, self.name.fading_block)
        return awgn_llr(sent, ebn0_db, self.rate, rng)


@dataclass(frozen=True, kw_only=True, eq=False)
class SymbolChannel:
    """Any modulation. `demapper` is "gaussian", "ideal" or a table."""

    name: ChannelName
    modulation: Modulation
    rate: float
    bit_places: NDArray[np.int64]
    demapper: str | ChannelTable
    impairment: Impairment | None
    scrambles: bool  # else the all-zero codeword would be one point, sent again and again

    def __call__(self, sent: NDArray[np.uint8], ebn0_db: float, rng: np.random.Generator) -> NDArray[Any]:
        width = self.modulation.bits_per_symbol
        flips = rng.integers(0, 2, sent.shape, np.uint8) if self.scrambles else None
        symbols = self.modulation.symbols(self._interleave(sent if flips is None else sent ^ flips))
        if self.impairment is not None:
            symbols = checked_symbols(self.impairment(symbols, rng), symbols.shape)
        background = noise_variance(esn0_from_ebn0(ebn0_db, self.rate, width))
        received, precision = self._disturb(symbols, background, rng)
        if isinstance(self.demapper, ChannelTable):
            llr = self._demap_by_table(received, background, self.demapper)
        else:
            llr = self.modulation.llrs(received, precision).take(self.bit_places, axis=1)
        return llr if flips is None else np.where(flips, -llr, llr)

    def _interleave(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Zeros fill the last symbol."""
        length = len(self.bit_places)
        sources = np.full(length + -length % self.modulation.bits_per_symbol, -1)
        sources[self.bit_places] = np.arange(length)
        placed = bits.take(sources, axis=1)
        placed[:, sources < 0] = 0
        return placed

    def _disturb(
        self, symbols: Symbols, background: float, rng: np.random.Generator
    ) -> tuple[Symbols, NDArray[np.float32]]:
        """The symbols over their gains, and the 1 / N0 that the receiver takes each to have."""
        name, (frames, length) = self.name, symbols.shape
        noise = complex_noise(symbols.shape, background, rng)
        precision = np.full(symbols.shape, 1 / background, np.float32)
        if name.kind == "rayleigh":
            block = min(name.fading_block or length, length)
            sizes = np.abs(rayleigh_gains((frames, -(-length // block)), rng)).clip(1e-6)
            # Circular noise is the same after any turn of phase.
            sizes = sizes.repeat(block, axis=1)[:, :length]
            noise /= sizes
            precision *= sizes**2
        elif name.hit_share is not None and name.hit_power_db is not None:
            model = impulses if name.kind == "impulsive" else bursts
            hits = model((frames, length), rng, name.hit_share, name.hit_power_db)
            noise += hits
            if self.demapper == "ideal":
                precision[hits != 0] = 1 / (background + 10 ** (name.hit_power_db / 10))
        noise += symbols
        return noise, precision

    def _demap_by_table(self, received: Symbols, background: float, table: ChannelTable) -> NDArray[Any]:
        constellation = self.modulation.constellation()
        assert constellation is not None
        frames, length = received.shape
        kernel = FrameDemapper(
            constellation.points,
            np.zeros(0, np.int64),
            np.zeros(0, np.float32),
            np.arange(length),
            self.bit_places,
            np.zeros(len(self.bit_places), np.uint8),
        )
        peaks = np.ascontiguousarray((table.weights / WIDTHS).T, np.float32)
        gains, noises = np.ones(frames, np.complex128), np.full(frames, background)
        return kernel.demap(np.ascontiguousarray(received), gains, noises, peaks)
