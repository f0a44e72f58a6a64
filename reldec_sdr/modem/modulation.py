"""Bits to unit-energy symbols, and received samples to LLRs."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.kernels.signal.demap import exact_llrs
from reldec_sdr.modem.constellations import CONSTELLATIONS, Constellation, as_constellation

BITS_PER_SYMBOL = {name: each.bits_per_symbol for name, each in CONSTELLATIONS.items()}
ONE_BIT_AN_AXIS = ("bpsk", "qpsk")

# Far past certainty for any decoder, and small enough that sums of LLRs stay finite in float32.
_LARGEST_LLR = 1e30
_LARGEST_PRECISION = 1e12
# In float32, a symbol further out than this is equally far from all points.
_LARGEST_SYMBOL = 1e6


def bits_per_symbol(modulation: str | Constellation) -> int:
    """The bits that one symbol carries. An unknown modulation raises ValueError."""
    return as_constellation(modulation).bits_per_symbol


def modulate(bits: ArrayLike, modulation: str | Constellation) -> NDArray[np.complex64]:
    """Map bits (..., n) to unit-energy symbols (..., ceil(n / bits per symbol)).

    Bit 0 is positive. QPSK and QAM are Gray-mapped with the first bit on I. Zeros fill the last symbol.
    """
    width = bits_per_symbol(modulation)
    values = np.asarray(bits)
    if values.ndim == 0 or values.dtype.kind not in "biuf" or ((values != 0) & (values != 1)).any():
        raise ValueError("bits must be an array of 0 and 1")
    *frames, length = values.shape
    padded = np.zeros((*frames, length + -length % width), np.uint8)
    padded[..., :length] = values
    labels = padded[..., ::width]
    for place in range(1, width):
        labels = 2 * labels + padded[..., place::width]
    return as_constellation(modulation).points[labels]


def demodulate(
    received: ArrayLike, modulation: str | Constellation, noise_variance: ArrayLike, gain: ArrayLike = 1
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
    if modulation not in ONE_BIT_AN_AXIS:
        return _exact_llrs(received, as_constellation(modulation), variance, gain)
    with np.errstate(all="ignore"):
        # Double precision, so that very weak and very strong signals neither underflow nor overflow.
        matched = np.atleast_1d(np.asarray(received, np.complex128) * np.conj(gain))
        parts = np.stack([matched.real, matched.imag][:width], axis=-1)
        llr = parts * (4 * width**-0.5 / np.abs(variance, dtype=np.float64))[..., np.newaxis]
    llr[np.isnan(llr)] = 0
    np.clip(llr, -_LARGEST_LLR, _LARGEST_LLR, out=llr)
    return llr.astype(np.float32).reshape(*llr.shape[:-2], llr.shape[-2] * width)


def _exact_llrs(
    received: ArrayLike, constellation: Constellation, variance: ArrayLike, gain: ArrayLike
) -> NDArray[np.float32]:
    gains = np.asarray(gain, np.complex128)
    with np.errstate(all="ignore"):
        symbols, precision = np.broadcast_arrays(
            np.atleast_1d(np.asarray(received, np.complex128) / gains),
            np.minimum(np.abs(gains) ** 2 / np.abs(variance), _LARGEST_PRECISION),
        )
        is_usable = (np.abs(symbols) < _LARGEST_SYMBOL) & (precision > 0)
    llr = exact_llrs(
        constellation.points,
        np.where(is_usable, symbols, 0).astype(np.complex64).ravel(),
        np.where(is_usable, precision, 0).astype(np.float32).ravel(),
    )
    return llr.reshape(*symbols.shape[:-1], symbols.shape[-1] * constellation.bits_per_symbol)
