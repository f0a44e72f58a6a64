"""White Gaussian noise, and the LLRs of BPSK sent through it."""

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.kernels.signal.noise import normal


def esn0_from_ebn0(ebn0_db: float, rate: float, bits_per_symbol: int = 1) -> float:
    """Es/N0 in dB of a symbol that carries `bits_per_symbol` bits of a code of this rate."""
    return ebn0_db + 10 * float(np.log10(rate * bits_per_symbol))


def noise_variance(esn0_db: float) -> float:
    """N0, the variance of complex noise on unit-energy symbols. Each real dimension has half of it."""
    return 10 ** (-esn0_db / 10)


def gaussian(shape: tuple[int, ...], rng: np.random.Generator) -> NDArray[np.float32]:
    """Standard normal samples."""
    return normal(_key(rng), shape)


def complex_noise(shape: tuple[int, ...], variance: float, rng: np.random.Generator) -> NDArray[np.complex64]:
    """Circular Gaussian samples."""
    return normal(_key(rng), (*shape, 2), deviation=(variance / 2) ** 0.5).view(np.complex64)[..., 0]


def awgn_llr(
    sent: NDArray[np.uint8], ebn0_db: float, rate: float, rng: np.random.Generator
) -> NDArray[np.float32]:
    """LLRs, log P(0)/P(1), of the bits `sent` after BPSK over AWGN; the shape is that of `sent`."""
    mean = 4 / noise_variance(esn0_from_ebn0(ebn0_db, rate))
    return normal(_key(rng), sent.shape, sent, mean, np.sqrt(2 * mean))


def _key(rng: np.random.Generator) -> int:
    # Raw bits, as NumPy keeps only those the same from one release to the next.
    return int(rng.bit_generator.random_raw())
