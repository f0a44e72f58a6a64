"""Rayleigh block fading: a complex gain that holds for a block of symbols, then is drawn afresh."""

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.arguments import require_choice, require_integer
from reldec_sdr.channel.awgn import esn0_from_ebn0, gaussian, noise_variance
from reldec_sdr.modem.modulation import ONE_BIT_AN_AXIS, bits_per_symbol


def rayleigh_gains(shape: tuple[int, ...], rng: np.random.Generator) -> NDArray[np.complex64]:
    """Independent circular Gaussian gains of mean power 1."""
    return (gaussian((*shape, 2), rng) * np.float32(0.5**0.5)).view(np.complex64)[..., 0]


def rayleigh_llr(
    sent: NDArray[np.uint8],
    ebn0_db: float,
    rate: float,
    rng: np.random.Generator,
    modulation: str = "bpsk",
    block_symbols: int | None = None,
) -> NDArray[np.float32]:
    """LLRs, log P(0)/P(1), of the bits `sent` (..., n) at a receiver that knows each gain.

    `ebn0_db` is the mean over the fading. A gain holds for `block_symbols` symbols, or for the whole
    frame if that is None, and each frame starts a new block.
    """
    length = sent.shape[-1]
    width = bits_per_symbol(require_choice("modulation", modulation, ONE_BIT_AN_AXIS))
    block = length if block_symbols is None else require_integer("block_symbols", block_symbols, 1) * width
    block = min(block, length)
    gains = rayleigh_gains((*sent.shape[:-1], -(-length // block)), rng)
    # With its phase undone, each bit of either modulation is BPSK on an axis of its own.
    mean = 4 / noise_variance(esn0_from_ebn0(ebn0_db, rate))
    amplitude = np.repeat(np.abs(gains) * np.float32(np.sqrt(2 * mean)), block, axis=-1)[..., :length]
    llr = np.subtract(np.float32(0.5), sent, dtype=np.float32)
    llr *= amplitude
    llr += gaussian(sent.shape, rng)
    llr *= amplitude
    return llr
