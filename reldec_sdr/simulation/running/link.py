"""The sender and the channel: seeded batches of frames as a decoder receives them."""

import struct
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.arguments import require_choice
from reldec_sdr.channel.awgn import awgn_llr
from reldec_sdr.channel.fading import rayleigh_llr
from reldec_sdr.codes import Code, Crc
from reldec_sdr.modem.modulation import ONE_BIT_AN_AXIS

CHANNELS = ("awgn", "rayleigh")

# Changing any of these changes the frames that a seed gives.
_BATCH_BITS = 2**20  # enough work to dwarf the interpreter's share
_LARGEST_BATCH_BITS = 2**23
_LANES = 64  # frames that the widest kernel decodes at once


class Batch(NamedTuple):
    bits: NDArray[np.uint8]  # (frames, k)
    sent: NDArray[np.uint8]  # (frames, n)
    llr: NDArray[np.float32]  # (frames, n), positive for bit 0


@dataclass(frozen=True, kw_only=True)
class Link:
    """For each Eb/N0, an endless sequence of frames that depends on these fields alone."""

    code: Code
    crc: Crc | None
    all_zero: bool
    modulation: str
    channel: str
    fading_block: int | None
    seed: int

    def __post_init__(self) -> None:
        require_choice("modulation", self.modulation, ONE_BIT_AN_AXIS)
        require_choice("channel", self.channel, CHANNELS)
        if self.fading_block is not None and self.channel != "rayleigh":
            raise ValueError(f"a fading block needs the rayleigh channel, not {self.channel}")
        if self.crc is not None:
            self._check_crc(self.crc)

    def _check_crc(self, crc: Crc) -> None:
        if crc.width >= self.code.k:
            raise ValueError(f"a CRC of {crc.width} bits leaves no payload in {self.code.k} information bits")
        if self.all_zero and not crc.holds(np.zeros((1, self.code.k), np.uint8))[0]:
            raise ValueError(f"the all-zero codeword does not satisfy {crc.name}; use random codewords")

    @property
    def batch_frames(self) -> int:
        length = max(self.code.n, self.code.columns, _LANES)
        whole_vectors = _BATCH_BITS // length // _LANES * _LANES
        return max(whole_vectors, min(_LANES, _LARGEST_BATCH_BITS // length), 1)

    def batch(self, ebn0_db: float, index: int) -> Batch:
        """The `batch_frames` frames that start at `index * batch_frames`."""
        point = struct.unpack("<2I", struct.pack("<d", ebn0_db))
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(*point, index)))
        # Drawn even for the all-zero word, so that it meets the same noise as random codewords.
        bits = self.code.random_bits(self.batch_frames, rng)
        if self.all_zero:
            bits = np.zeros_like(bits)
        elif self.crc is not None:
            bits = self.crc.attach(bits[:, : -self.crc.width])
        sent = self.code.encode(bits)
        if self.channel == "rayleigh":
            llr = rayleigh_llr(sent, ebn0_db, self.code.rate, rng, self.modulation, self.fading_block)
        else:
            # Gray QPSK is BPSK on each axis, so at one Eb/N0 both give the same LLRs.
            llr = awgn_llr(sent, ebn0_db, self.code.rate, rng)
        return Batch(bits, sent, llr)
