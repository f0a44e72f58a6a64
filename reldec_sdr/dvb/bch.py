"""The BCH code that DVB puts around each LDPC code's information bits."""

import re
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.codes import Code, load_code
from reldec_sdr.codes.bits import as_bits
from reldec_sdr.dvb.bch_kernel import BchKernel

_FIELD_POLYNOMIALS = {"normal": 0x1002D, "medium": 0x802D, "short": 0x402B}
_USUAL_ERRORS = 12
_FEWER_ERRORS = {"s2-normal-2-3": 10, "s2-normal-5-6": 10, "s2-normal-8-9": 8, "s2-normal-9-10": 8}
_REGISTER_BITS = 192


class Bch:
    """The outer code of a built-in DVB code, given as a Code or by its name.

    Attributes:
        n, k: the bits of a codeword, which are the LDPC code's information bits; and those of a message.
        errors: how many it corrects.
    """

    def __init__(self, code: Code | str) -> None:
        code = load_code(code)
        if not (named := re.fullmatch(r"dvb-(\w+-(normal|medium|short)-\d+-\d+)", code.name)):
            raise ValueError(f"only the built-in DVB codes have a BCH code, and {code.name} is not one")
        polynomial = _FIELD_POLYNOMIALS[named[2]]
        self.errors = _FEWER_ERRORS.get(named[1].replace("t2-", "s2-"), _USUAL_ERRORS)
        self.n, self.k = code.k, code.k - self.errors * (polynomial.bit_length() - 1)
        self._kernel = _kernel(polynomial, self.errors)

    def encode(self, bits: ArrayLike) -> NDArray[np.uint8]:
        """Codewords (frames, n) for messages (frames, k). One 1-D frame gives one back."""
        messages = as_bits(bits, self.k)
        words = np.empty((*messages.shape[:-1], self.n), np.uint8)
        words[..., : self.k] = messages
        for word in np.atleast_2d(words):
            word[self.k :] = np.unpackbits(self._kernel.parity(_packed(word[: self.k])))[: self.n - self.k]
        return words

    def decode(self, bits: ArrayLike) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
        """The messages of words (frames, n) or (n,), and the bits corrected in each, or -1 if too many."""
        words = as_bits(bits, self.n)
        packed = _packed(words)
        corrected = np.array([self.correct(word) for word in np.atleast_2d(packed)], np.int64)
        messages = np.unpackbits(packed, axis=-1)[..., -self.n % 8 :][..., : self.k]
        return messages, corrected.reshape(words.shape[:-1])

    def correct(self, packed: NDArray[np.uint8]) -> int:
        """As `decode`, in place on one word with eight bits to a byte."""
        return self._kernel.correct(packed, self.n)


def _packed(bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Zeros in front, which change no polynomial, fill the first byte."""
    if spare := -bits.shape[-1] % 8:
        bits = np.concatenate([np.zeros((*bits.shape[:-1], spare), np.uint8), bits], axis=-1)
    return np.packbits(bits, axis=-1)


def _multiples_of_x(first: int, modulus: int, count: int) -> list[int]:
    values, top = [first], 1 << (modulus.bit_length() - 1)
    for _ in range(count - 1):
        doubled = values[-1] << 1
        values.append(doubled ^ modulus if doubled & top else doubled)
    return values


def _generator(powers: NDArray[np.int64], errors: int) -> int:
    """The polynomial whose roots are the first 2 * `errors` powers and their conjugates."""
    order, logs = len(powers), np.r_[0, np.argsort(powers)]
    roots = {(odd << step) % order for odd in range(1, 2 * errors, 2) for step in range(order.bit_length())}
    product = np.ones(1, np.int64)
    for root in roots:
        product = np.r_[product, 0] ^ np.r_[0, np.where(product, powers[(logs[product] + root) % order], 0)]
    return int("".join(map(str, product)), 2)


@cache
def _kernel(polynomial: int, errors: int) -> BchKernel:
    powers = np.array(_multiples_of_x(1, polynomial, 2 ** (polynomial.bit_length() - 1) - 1))
    generator = _generator(powers, errors)
    parity_bits = generator.bit_length() - 1
    of_each_bit = _multiples_of_x(generator ^ (1 << parity_bits), generator, 64)[::-1]
    aligned = b"".join((value << (_REGISTER_BITS - parity_bits)).to_bytes(24, "big") for value in of_each_bit)
    rows = np.frombuffer(aligned, ">u8").astype(np.uint64).reshape(8, 1, 8, 3)
    bits_of_bytes = np.unpackbits(np.arange(256, dtype=np.uint8)).reshape(256, 8, 1)
    return BchKernel(powers, np.bitwise_xor.reduce(rows * bits_of_bytes, axis=2), errors, parity_bits)
