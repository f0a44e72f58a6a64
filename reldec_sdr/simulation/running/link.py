"""The sender and the channel: seeded batches of frames as a decoder receives them."""

import struct
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code, Crc
from reldec_sdr.codes.crc import payload_bits
from reldec_sdr.nr import TransportBlock
from reldec_sdr.simulation.chain.channels import Channel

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
    """For each point, an endless sequence of frames that depends on these fields alone."""

    code: Code | TransportBlock
    crc: Crc | None
    all_zero: bool
    channel: Channel
    seed: int

    def __post_init__(self) -> None:
        payload_bits(self.code.k, self.crc)  # raises if the two do not fit
        if self.all_zero and self.crc is not None and not self.crc.holds(np.zeros(self.code.k, np.uint8)):
            raise ValueError(f"the all-zero codeword does not satisfy {self.crc.name}; use random codewords")

    @property
    def batch_frames(self) -> int:
        code = self.code
        # A transport block is decoded from whole codewords, of up to five times its payload.
        length = max(code.n, code.columns if isinstance(code, Code) else 5 * code.k, _LANES)
        whole_vectors = _BATCH_BITS // length // _LANES * _LANES
        return max(whole_vectors, min(_LANES, _LARGEST_BATCH_BITS // length), 1)

    def batch(self, point: float, index: int) -> Batch:
        """The `batch_frames` frames that start at `index * batch_frames`, at an Eb/N0 or a probability."""
        # Drawn even for the all-zero word, so that it meets the same noise as random codewords.
        bits, rng = self._draw(point, index)
        if self.all_zero:
            bits = np.zeros_like(bits)
        sent = self.code.encode(bits)
        return Batch(bits, sent, self.channel.send(sent, point, rng))

    def random_bits(self, point: float, index: int) -> NDArray[np.uint8]:
        """The information bits that this batch has unless it is all zeros."""
        return self._draw(point, index)[0]

    def _draw(self, point: float, index: int) -> tuple[NDArray[np.uint8], np.random.Generator]:
        key = struct.unpack("<2I", struct.pack("<d", point))
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(*key, index)))
        bits = self.code.random_bits(self.batch_frames, rng)
        return bits if self.crc is None else self.crc.attach(bits[:, : -self.crc.width]), rng
