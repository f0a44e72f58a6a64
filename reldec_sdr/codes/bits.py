"""Arrays of bits: checking those that users pass, and packing them 64 to a word."""

from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_rectangular

_TRANSPOSE_ROWS = 1024


def as_frames(bits: ArrayLike, length: int | None = None) -> NDArray[np.uint8]:
    """`bits`, one frame or (frames, length), as contiguous uint8 of the same shape.

    uint8 input is not scanned: the caller calls `refuse_non_bits` if it meets a value above 1.
    """
    if isinstance(bits, bytes | bytearray):
        bits = np.frombuffer(bits, np.uint8)
    array = require_rectangular(bits, "the frames of bits differ in length")
    if array.dtype.kind not in "biuf":
        raise ValueError(f"bits must be the numbers 0 and 1, not values of type {array.dtype}")
    if array.ndim not in (1, 2) or length not in (None, array.shape[-1]):
        size = length or "length"
        raise ValueError(f"bits must have shape ({size},) or (frames, {size}), not {array.shape}")
    if array.dtype != np.uint8 and ((array != 0) & (array != 1)).any():
        refuse_non_bits(array)
    return np.ascontiguousarray(array, np.uint8)


def as_bits(bits: ArrayLike, length: int | None = None) -> NDArray[np.uint8]:
    """Like `as_frames`, with every value checked."""
    frames = as_frames(bits, length)
    if frames.max(initial=0) > 1:
        refuse_non_bits(frames)
    return frames


def refuse_non_bits(array: np.ndarray) -> NoReturn:
    value = array[(array != 0) & (array != 1)][0]
    raise ValueError(f"bits must be 0 or 1, one to an element, not {value} (np.unpackbits unpacks bytes)")


def packed_zeros(rows: int, width: int) -> NDArray[np.uint64]:
    """`rows` packed rows of `width` zero bits."""
    return np.zeros((rows, -(-width // 64)), np.uint64)


def packed_ones_at(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> NDArray[np.uint64]:
    """The packed matrix of `shape` bits with ones at these places."""
    packed = packed_zeros(*shape)
    np.bitwise_or.at(packed, (rows, columns // 64), np.uint64(1) << (columns % 64).astype(np.uint64))
    return packed


def unpack(packed: NDArray[np.uint64], width: int) -> NDArray[np.uint8]:
    """The first `width` bits of packed rows, one to a byte."""
    return np.unpackbits(packed.astype("<u8").view(np.uint8), axis=-1, count=width, bitorder="little")


def transpose(packed: NDArray[np.uint64], width: int) -> NDArray[np.uint64]:
    """The packed transpose of packed rows that are `width` bits long."""
    result = packed_zeros(width, len(packed)).astype("<u8", copy=False)
    for first in range(0, len(packed), _TRANSPOSE_ROWS):
        bits = np.ascontiguousarray(unpack(packed[first : first + _TRANSPOSE_ROWS], width).T)
        part = np.packbits(bits, axis=1, bitorder="little")
        result.view(np.uint8)[:, first // 8 : first // 8 + part.shape[1]] = part
    return result.astype(np.uint64, copy=False)
