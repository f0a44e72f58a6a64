"""What surrounds a codeword on the air: the marker before it, and the randomiser over it."""

import re

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_choice, require_integer
from reldec_sdr.codes.bits import as_bits

MIN_MARKER_BITS, MAX_MARKER_BITS = 16, 128
MAX_CODEWORDS = 64  # after one marker; the deframer keeps several such runs in memory
AR4JA_MARKER, C2_MARKER, MOVE_II_MARKER = "034776C7272895B0", "1ACFFC1D", "49E0DCC7"

# The `start` and `taps` of `lfsr_bits`.
RANDOMISERS = {
    "ccsds": ("11111111", (0, 3, 5, 7)),
    "ccsds-17": ("00011100011100011", (0, 14)),
    "ccsds-tc": ("11111111", (0, 1, 2, 3, 4, 6)),
}

Marker = str | bytes | ArrayLike


class Framer:
    """Puts a marker before every so many codewords of n bits, under one run of the randomiser.

    Attributes:
        bits_in, bits_out: of those codewords, and of them with their marker.
    """

    def __init__(self, n: int, marker: Marker, randomiser: str | None = None, codewords: int = 1) -> None:
        self.bits_in = n * require_codewords(codewords)
        self._marker, self._randomiser = marker_bits(marker), randomiser_bits(randomiser, self.bits_in)
        self.bits_out = len(self._marker) + self.bits_in

    def attach(self, words: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """(markers, bits_out), from a whole number of markers' codewords."""
        bodies = words.reshape(-1, self.bits_in) ^ self._randomiser
        return np.hstack([np.broadcast_to(self._marker, (len(bodies), len(self._marker))), bodies])


def require_codewords(codewords: int) -> int:
    return require_integer("codewords", codewords, 1, MAX_CODEWORDS)


def signs_of(bits: NDArray[np.uint8 | np.bool_]) -> NDArray[np.float32]:
    """1 for each bit 0, and -1 for each bit 1."""
    return 1 - 2 * bits.astype(np.float32)


def marker_bits(marker: Marker) -> NDArray[np.uint8]:
    """The bits of a marker, in the order sent.

    It is hex digits, bytes, or an array of bits. A string of 16 or more 0s and 1s is bits too, as
    GNU Radio's access codes are.
    """
    if isinstance(marker, str):
        bits = _parse(marker)
    elif isinstance(marker, bytes | bytearray):
        bits = np.unpackbits(np.frombuffer(marker, np.uint8))
    elif np.ndim(marker) == 1:
        bits = as_bits(marker).copy()
    else:
        raise ValueError(f'the marker must be hex digits in quotes, such as "1ACFFC1D", not {marker!r}')
    if not MIN_MARKER_BITS <= len(bits) <= MAX_MARKER_BITS:
        raise ValueError(f"the marker must have {MIN_MARKER_BITS} to {MAX_MARKER_BITS} bits, not {len(bits)}")
    if bits.min() == bits.max():
        raise ValueError("the marker must hold both zeros and ones")
    return bits


def _parse(text: str) -> NDArray[np.uint8]:
    digits = re.sub(r"[\s_]", "", text)
    if re.fullmatch(f"[01]{{{MIN_MARKER_BITS},}}", digits):
        return np.array(list(digits), np.uint8)
    if not (match := re.fullmatch("(?:0[xX])?([0-9a-fA-F]*)", digits)):
        raise ValueError(f'the marker must be hex digits, such as "1ACFFC1D", not {text!r}')
    return np.array([bit for digit in match[1] for bit in f"{int(digit, 16):04b}"], np.uint8)


def randomiser_bits(name: str | None, count: int) -> NDArray[np.uint8]:
    """The bits that are added to the `count` bits after a marker. None or "" gives zeros."""
    if name is None or (isinstance(name, str) and not name):
        return np.zeros(count, np.uint8)
    return lfsr_bits(*RANDOMISERS[require_choice("randomiser", name, RANDOMISERS)], count)


def lfsr_bits(start: str, taps: tuple[int, ...], count: int) -> NDArray[np.uint8]:
    """A linear-feedback shift register's output s: `start`, then s[i + len(start)] = XOR of s[i + tap]."""
    bits, done, degree = np.zeros(2 * count + len(start), np.uint8), len(start), len(start)
    bits[:done] = list(map(int, start))
    while done < count:
        # Over GF(2) the recurrence also holds with all distances doubled, so the steps can grow.
        stretch = 1 << ((done // degree).bit_length() - 1)
        size = (degree - max(taps)) * stretch
        for tap in taps:
            bits[done : done + size] ^= bits[done - (degree - tap) * stretch :][:size]
        done += size
    return bits[:count]
