"""The binary symmetric channel, which flips bits, and the binary erasure channel, which loses them."""

import math

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.arguments import require_number

MOST_PROBABILITY = {"bsc": 0.5, "bec": 1.0}
LEAST_PROBABILITY = 1e-9
"""Apart from 0. Chances are drawn in steps of 2^-32."""


def bsc_llr(sent: NDArray[np.uint8], probability: float, rng: np.random.Generator) -> NDArray[np.float32]:
    """LLRs, log P(0)/P(1), of the bits `sent` after each has been flipped with this probability."""
    require_number("probability", probability, 0, MOST_PROBABILITY["bsc"])
    certainty = math.log((1 - probability) / probability) if probability else math.inf
    return _signed(sent ^ _chosen(sent.shape, probability, rng), certainty)


def bec_llr(sent: NDArray[np.uint8], probability: float, rng: np.random.Generator) -> NDArray[np.float32]:
    """LLRs of the bits `sent`: 0 with this probability, and else infinite."""
    require_number("probability", probability, 0, MOST_PROBABILITY["bec"])
    return np.where(_chosen(sent.shape, probability, rng), np.float32(0), _signed(sent, math.inf))


def _signed(bits: NDArray[np.uint8], size: float) -> NDArray[np.float32]:
    llr = np.subtract(np.float32(0.5), bits, dtype=np.float32)
    llr *= np.float32(2 * size)
    return llr


def _chosen(shape: tuple[int, ...], probability: float, rng: np.random.Generator) -> NDArray[np.bool_]:
    if probability == 1:
        return np.ones(shape, bool)
    count = math.prod(shape)
    # Raw bits, as NumPy keeps only those the same from one release to the next.
    draws = rng.bit_generator.random_raw(-(-count // 2)).astype("<u8", copy=False).view("<u4")
    return draws[:count].reshape(shape) < np.uint32(min(round(probability * 2**32), 2**32 - 1))
