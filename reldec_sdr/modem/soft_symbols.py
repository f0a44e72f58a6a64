"""What the LLRs of a codeword say about the symbols that carried it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.modem.pilots import SymbolLayout


class SoftSymbols(NamedTuple):
    """Both are (frames, symbols)."""

    mean: NDArray[np.complex64]
    variance: NDArray[np.float32]


def soft_symbols(frame: SymbolLayout, llr: NDArray[np.float32]) -> SoftSymbols:
    """From LLRs (frames, n), taken as independent."""
    width, points = frame.bits_per_symbol, frame.constellation.points
    ones = np.zeros((len(llr), len(frame.data_positions) * width), np.float32)
    ones[:, frame.bit_places] = 0.5 - 0.5 * np.tanh(llr / 2) * (1 - 2 * frame.scrambler.astype(np.float32))
    # Each step averages over the first bit of the labels that are left.
    moments = np.stack([points.real, points.imag, np.abs(points) ** 2], axis=1)[..., None, None]
    for place in range(width):
        if_zero, if_one = np.split(moments, 2)
        moments = if_zero + ones[:, place::width] * (if_one - if_zero)
    real, imaginary, power = moments[0]
    shape = len(llr), frame.symbols
    mean, variance = np.empty(shape, np.complex64), np.zeros(shape, np.float32)
    mean[:, frame.known_positions], mean[:, frame.data_positions] = frame.known_symbols, real + 1j * imaginary
    variance[:, frame.data_positions] = np.maximum(power - real**2 - imaginary**2, 0)
    return SoftSymbols(mean, variance)
