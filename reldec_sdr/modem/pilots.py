"""The layout of a radio frame: a preamble, then one scrambled codeword with pilots spread through it."""

import hashlib
import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_integer
from reldec_sdr.atomic import PathLike
from reldec_sdr.codes import Code, load_code
from reldec_sdr.modem.constellations import Constellation, as_constellation
from reldec_sdr.modem.modulation import demodulate, modulate

_MAX_PREAMBLE = 4096
_MAX_PILOTS = 2**17

# The lower a code's rate, the weaker its symbols where it starts to work. A preamble with the energy
# of this many information bits is still found there.
_PREAMBLE_INFORMATION_BITS = 21


def _fixed_bits(purpose: str, count: int) -> NDArray[np.uint8]:
    """Bits that look random and are the same on every machine."""
    digest = hashlib.shake_128(f"reldec_sdr frame 1 {purpose}".encode()).digest(-(-count // 8))
    return np.unpackbits(np.frombuffer(digest, np.uint8), count=count)


def _interleaver(length: int, width: int) -> NDArray[np.int64]:
    """The first bits of all symbols take the start of a codeword, the second what follows, and so on."""
    if width <= 2:
        return np.arange(length)
    place, symbol = np.divmod(np.arange(length), -(-length // width))
    if width % 2 == 0:
        # I and Q trade places in half the symbols. If not, a mirrored frame can be another codeword.
        place ^= _fixed_bits("axes", int(symbol.max()) + 1)[symbol]
    return symbol * width + place


class SymbolLayout:
    """Where a frame has its known symbols and the bits of its codeword. See FrameFormat's attributes."""

    code: Code
    constellation: Constellation
    bits_per_symbol: int
    symbols: int
    known_positions: NDArray[np.int64]
    known_symbols: NDArray[np.complex64]
    data_positions: NDArray[np.int64]
    scrambler: NDArray[np.uint8]
    bit_places: NDArray[np.int64]


class FrameFormat(SymbolLayout):
    """What a transmitter and a receiver agree on. Known symbols are +1 or -1 under any modulation.

    Args:
        code: a Code, a built-in name or a matrix file. A frame holds one codeword.
        modulation: "bpsk", "qpsk", "8psk", "16qam", "64qam" or a Constellation.
        preamble: known symbols at the start. The default is 32, or more for a low rate.
        pilots: known symbols spread evenly through the data, the last of them ending the frame. The
            default is as many as the default preamble, and at least one for every 16 data symbols.

    Attributes:
        symbols: the length of a frame.
        known_positions, known_symbols: the preamble and the pilots, both (preamble + pilots,).
        data_positions: the symbols that carry the codeword.
        constellation, modulation: the points of those symbols, and their name.
        scrambler: (n,), the bits that are added to a codeword.
        bit_places: (n,), where each code bit goes among the bits of the data symbols.
    """

    def __init__(
        self,
        code: Code | PathLike,
        modulation: str | Constellation = "bpsk",
        preamble: int | None = None,
        pilots: int | None = None,
    ) -> None:
        self.code = load_code(code)
        self.constellation = as_constellation(modulation)
        self.modulation = self.constellation.name
        self.bits_per_symbol = self.constellation.bits_per_symbol
        self._modulation = modulation
        data = -(-self.code.n // self.bits_per_symbol)
        usual = min(max(32, 16 * math.ceil(_PREAMBLE_INFORMATION_BITS * data / self.code.k / 16)), 1024)
        preamble = usual if preamble is None else preamble
        pilots = max(usual, data // 16) if pilots is None else pilots
        self.preamble = require_integer("preamble", preamble, 0, _MAX_PREAMBLE)
        self.pilots = require_integer("pilots", pilots, 0, _MAX_PILOTS)
        if self.preamble + self.pilots < 4:
            raise ValueError("a frame needs at least 4 known symbols, in its preamble and pilots together")

        body = data + self.pilots
        self.symbols = self.preamble + body
        pilot_positions = self.preamble + np.arange(1, self.pilots + 1) * body // max(self.pilots, 1) - 1
        self.known_positions = np.concatenate([np.arange(self.preamble), pilot_positions])
        self.data_positions = np.setdiff1d(np.arange(self.symbols), self.known_positions)
        self.known_symbols = modulate(_fixed_bits("known symbols", len(self.known_positions)), "bpsk")
        self.scrambler = _fixed_bits("scrambler", self.code.n)
        self.bit_places = _interleaver(self.code.n, self.bits_per_symbol)

    def __str__(self) -> str:
        return f"{self.code.name} {self.modulation.upper()}"

    def __repr__(self) -> str:
        return f"FrameFormat({self.code.name!r}, {self.modulation!r}, {self.preamble}, {self.pilots})"

    @property
    def overhead_db(self) -> float:
        """The energy of a whole frame over that of its data symbols, in dB."""
        return 10 * math.log10(self.symbols / len(self.data_positions))

    def build(self, sent: ArrayLike) -> NDArray[np.complex64]:
        """Unit-energy symbols (..., symbols) of the frames that carry the code bits `sent` (..., n)."""
        bits = np.asarray(sent)
        if bits.shape[-1:] != (self.code.n,):
            raise ValueError(f"a frame carries {self.code.n} bits, and the shape given is {bits.shape}")
        frames = np.empty((*bits.shape[:-1], self.symbols), np.complex64)
        frames[..., self.known_positions] = self.known_symbols
        placed = np.zeros((*bits.shape[:-1], len(self.data_positions) * self.bits_per_symbol), np.float32)
        placed[..., self.bit_places] = np.abs(bits - self.scrambler.astype(np.float32))
        frames[..., self.data_positions] = modulate(placed, self.constellation)
        return frames

    def demap(self, received: ArrayLike, gain: ArrayLike, noise_variance: ArrayLike) -> NDArray[np.float32]:
        """LLRs (..., n), log P(0)/P(1), of frames (..., symbols) that each have a gain and an N0 (...)."""
        frames = np.asarray(received)
        if frames.shape[-1:] != (self.symbols,):
            raise ValueError(f"a frame has {self.symbols} symbols, and the shape given is {frames.shape}")
        variance, gain = np.expand_dims(noise_variance, -1), np.expand_dims(gain, -1)
        llr = demodulate(frames[..., self.data_positions], self._modulation, variance, gain)
        return np.take(llr, self.bit_places, axis=-1) * (1 - 2 * self.scrambler.astype(np.float32))


def require_frame_format(frame: object) -> FrameFormat:
    if not isinstance(frame, FrameFormat):
        raise ValueError(f"frame must be a FrameFormat, such as FrameFormat('wran-384-256'), not {frame!r}")
    return frame
