"""Cyclic redundancy checks on frames of bits."""

from dataclasses import KW_ONLY, dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_choice, require_integer
from reldec_sdr.codes.bits import as_bits

_CHUNK_BITS = 2**18


@dataclass(frozen=True)
class Crc:
    """A CRC of up to 32 bits, computed over the bits in the order sent and appended highest term first.

    Args:
        polynomial: the generator, with or without its x**width term.
        initial: the register's value before the first bit.
        final_xor: added to the remainder.
        trailing_zeros: zeros that enter the register after the payload but are not sent.
        reflect_bytes: take each group of eight bits, the CRC's too, in reverse. This gives a reflected CRC
            of bytes, appended low byte first, on bytes that are unpacked most significant bit first.
    """

    polynomial: int
    width: int
    _: KW_ONLY
    initial: int = 0
    final_xor: int = 0
    trailing_zeros: int = 0
    reflect_bytes: bool = False
    name: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        width = require_integer("width", self.width, 1, 32)
        ones = 2**width - 1
        checked = {
            "width": width,
            "polynomial": require_integer("polynomial", self.polynomial, 1, 2 * ones + 1) & ones,
            "initial": require_integer("initial", self.initial, 0, ones),
            "final_xor": require_integer("final_xor", self.final_xor, 0, ones),
            "trailing_zeros": require_integer("trailing_zeros", self.trailing_zeros, 0, 2**16),
        }
        if not checked["polynomial"] & 1:
            raise ValueError(f"polynomial {self.polynomial:#x} lacks the term 1; give it highest term first")
        if self.reflect_bytes and width % 8:
            raise ValueError(f"reflect_bytes needs a width of whole bytes, not {width} bits")
        self.__dict__.update(checked, name=self.name or f"crc{width}-{checked['polynomial']:#x}")

    @staticmethod
    def named(name: "str | Crc") -> "Crc":
        """The CRC of one of `CRC_NAMES`. A Crc passes through."""
        if isinstance(name, Crc):
            return name
        return _NAMED[require_choice("CRC", name.lower() if isinstance(name, str) else name, _NAMED)]

    def attach(self, payload: ArrayLike) -> NDArray[np.uint8]:
        """Payload bits, (frames, p) or (p,), followed by their CRC: (frames, p + width)."""
        payload = as_bits(payload)
        masks, target = self.parity_masks(payload.shape[-1] + self.width)
        remainder = _xor_of_masks(payload, masks[: -self.width]) ^ np.uint32(target)
        check = (remainder[..., None] & masks[-self.width :]) != 0
        return np.concatenate([payload, check.astype(np.uint8)], axis=-1)

    def holds(self, bits: ArrayLike) -> NDArray[np.bool_]:
        """For each frame of bits, (frames, k) or (k,), whether its last `width` are the CRC of the rest."""
        bits = as_bits(bits)
        masks, target = self.parity_masks(bits.shape[-1])
        return _xor_of_masks(bits, masks) == target

    def parity_masks(self, k: int) -> tuple[NDArray[np.uint32], int]:
        """(masks (k,), target): a k-bit frame passes if the masks of its 1 bits XOR to the target."""
        k = require_integer("the frame length", k, 0)
        if k < self.width:
            raise ValueError(f"a frame of {k} bits cannot hold the {self.width} bits of {self.name}")
        if self.reflect_bytes and k % 8:
            raise ValueError(f"{self.name} works on whole bytes, and the frame has {k} bits with the CRC")
        masks, target = _parity_masks(self, k)
        return masks.copy(), target


def payload_bits(k: int, crc: Crc | None) -> int:
    """How many of `k` information bits the CRC leaves free. Raises ValueError if it does not fit them."""
    if crc is None:
        return k
    if crc.width >= k:
        raise ValueError(f"a CRC of {crc.width} bits leaves no payload in {k} information bits")
    crc.parity_masks(k)  # raises if this CRC needs whole bytes
    return k - crc.width


def _xor_of_masks(bits: NDArray[np.uint8], masks: NDArray[np.uint32]) -> NDArray[np.uint32]:
    frames = np.atleast_2d(bits)
    result = np.empty(len(frames), np.uint32)
    step = max(1, _CHUNK_BITS // max(1, len(masks)))
    for first in range(0, len(frames), step):
        np.bitwise_xor.reduce(frames[first : first + step] * masks, axis=1, out=result[first : first + step])
    return result.reshape(bits.shape[:-1])


@lru_cache(maxsize=16)
def _parity_masks(crc: Crc, k: int) -> tuple[NDArray[np.uint32], int]:
    powers = _powers_of_x(crc, k + crc.trailing_zeros)
    masks = np.concatenate([powers[: crc.width], powers[crc.width + crc.trailing_zeros :]])[::-1]
    if crc.reflect_bytes:
        masks = masks.reshape(-1, 8)[:, ::-1].ravel()
    shifted_initial = _combine(np.array([crc.initial], np.uint32), powers[-crc.width :])
    return masks, int(shifted_initial[0]) ^ crc.final_xor


def _powers_of_x(crc: Crc, count: int) -> NDArray[np.uint32]:
    """x**i modulo the generator for i < count. Each round multiplies all by the highest so far."""
    powers = np.array([*(1 << i for i in range(crc.width)), crc.polynomial], np.uint32)
    while len(powers) < count:
        powers = np.concatenate([powers, _combine(powers[crc.width :], powers[-crc.width :])])
    return powers[:count]


def _combine(selections: NDArray[np.uint32], terms: NDArray[np.uint32]) -> NDArray[np.uint32]:
    """For each selection, the XOR of the terms whose bits it has set."""
    result = np.zeros_like(selections)
    for bit, term in enumerate(terms):
        result ^= ((selections >> np.uint32(bit)) & np.uint32(1)) * term
    return result


_ONES = 0xFFFFFFFF
_NAMED = {
    crc.name: crc
    for crc in (
        Crc(0x04C11DB7, 32, initial=_ONES, final_xor=_ONES, name="crc32"),
        Crc(0x04C11DB7, 32, initial=_ONES, final_xor=_ONES, reflect_bytes=True, name="crc32-bytes"),
        Crc(0x864CFB, 24, name="crc24a"),
        Crc(0x800063, 24, name="crc24b"),
        Crc(0xB2B117, 24, name="crc24c"),
        Crc(0x1021, 16, name="crc16"),
        Crc(0x1021, 16, initial=0xFFFF, name="crc16-ccsds"),
        Crc(0x621, 11, name="crc11"),
        Crc(0x21, 6, name="crc6"),
        Crc(0x2757, 14, trailing_zeros=5, name="ft8"),
    )
}

CRC_NAMES = tuple(_NAMED)
