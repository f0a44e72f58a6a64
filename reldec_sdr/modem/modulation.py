"""BPSK and QPSK: bits to unit-energy symbols, and received samples to LLRs."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_choice

BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2}

# Far past certainty for any decoder, and small enough that sums of LLRs stay finite in float32.
_LARGEST_LLR = 1e30


def bits_per_symbol(modulation: str) -> int:
    """The bits that one symbol carries. An unknown modulation raises ValueError."""
    return BITS_PER_SYMBOL[require_choice("modulation", modulation, BITS_PER_SYMBOL)]


def modulate(bits: ArrayLike, modulation: str) -> NDArray[np.complex64]:
    """Map bits (..., n) to unit-energy symbols (..., ceil(n / bits per symbol)).

    Bit 0 is positive. QPSK is Gray-mapped with the first bit on I, and pads an odd n with a 0.
    """
    width = bits_per_symbol(modulation)
    values = np.asarray(bits)
    if values.ndim == 0 or values.dtype.kind not in "biuf" or ((values != 0) & (values != 1)).any():
        raise ValueError("bits must be an array of 0 and 1")
    *frames, length = values.shape
    levels = np.ones((*frames, length + -length % width), np.float32)
    levels[..., :length] -= 2 * values.astype(np.float32)
    levels *= np.float32(width**-0.5)
    return levels.astype(np.complex64) if width == 1 else levels.view(np.complex64)


def demodulate(
    received: ArrayLike, modulation: str, noise_variance: ArrayLike, gain: ArrayLike = 1
) -> NDArray[np.float32]:
    """LLRs (..., symbols * bits per symbol), log P(0)/P(1), of samples `gain * symbol + noise`.

    `noise_variance` is N0, the variance of the complex noise. It and the complex `gain` broadcast
    against `received` (..., symbols). The result is always finite: NaN anywhere gives 0, an
    erasure, and a noise variance of 0 saturates.
    """
    width = bits_per_symbol(modulation)
    variance = np.asarray(noise_variance)
    if variance.dtype.kind not in "iuf" or (variance < 0).any():
        raise ValueError("noise_variance must be real and not negative")
    with np.errstate(all="ignore"):
        # Double precision, so that very weak and very strong signals neither underflow nor overflow.
        matched = np.atleast_1d(np.asarray(received, np.complex128) * np.conj(gain))
        parts = np.stack([matched.real, matched.imag][:width], axis=-1)
        llr = parts * (4 * width**-0.5 / np.abs(variance, dtype=np.float64))[..., np.newaxis]
    llr[np.isnan(llr)] = 0
    np.clip(llr, -_LARGEST_LLR, _LARGEST_LLR, out=llr)
    return llr.astype(np.float32).reshape(*llr.shape[:-2], llr.shape[-2] * width)
