"""Decoding to a syndrome, for every decoder.

The words with a syndrome are the codewords plus any one of them, the offset. Turning the LLRs' signs where
the offset is 1 leaves a codeword to find. Its information bits are those of the word, so a CRC holds too.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.codes import Code
from reldec_sdr.codes.bits import as_bits
from reldec_sdr.codes.cosets import words_with
from reldec_sdr.decoding.result import DecodeResult


def offsets_of(code: Code, syndrome: ArrayLike, llr_shape: tuple[int, ...]) -> NDArray[np.uint8]:
    """An offset for each frame of the LLRs, or a 1-D one for them all."""
    try:
        syndromes = as_bits(syndrome, code.checks)
    except ValueError as error:
        raise ValueError(f"a syndrome holds one bit for each check of {code.name}: {error}") from None
    frames = llr_shape[0] if len(llr_shape) == 2 else 1
    syndromes = np.atleast_2d(syndromes)
    if len(syndromes) not in (1, frames):
        raise ValueError(f"the LLRs hold {frames} frames, but there are {len(syndromes)} syndromes")
    offsets = words_with(code, syndromes)
    return offsets[0] if len(offsets) == 1 else offsets


def without_offsets(code: Code, llr: NDArray[Any], offsets: NDArray[np.uint8]) -> NDArray[np.float32]:
    with np.errstate(over="ignore", invalid="ignore"):  # beyond float32 is as good as infinite
        return np.multiply(llr, _signs(np.take(offsets, code.sent_positions, axis=-1)), dtype=np.float32)


def move_result(result: DecodeResult, offsets: NDArray[np.uint8]) -> DecodeResult:
    """`result`, changed in place from the codewords to the words that were sought."""
    result.codewords ^= offsets
    if result.posteriors is not None:
        result.posteriors *= _signs(offsets)
    return result


def _signs(bits: NDArray[np.uint8]) -> NDArray[np.int8]:
    return 1 - 2 * bits.view(np.int8)
