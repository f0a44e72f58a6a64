"""Interference to add to frames of symbols, (frames, symbols). Powers are in dB over a signal of power 1."""

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.arguments import require_integer, require_number
from reldec_sdr.channel.awgn import complex_noise


def impulses(
    shape: tuple[int, int], rng: np.random.Generator, share: float, power_db: float
) -> NDArray[np.complex64]:
    """Gaussian noise on this `share` of the symbols, each hit or spared by itself."""
    is_hit = rng.random(shape, np.float32) < require_number("share", share, 0, 1)
    return complex_noise(shape, _power(power_db), rng) * is_hit


def bursts(
    shape: tuple[int, int], rng: np.random.Generator, share: float, power_db: float
) -> NDArray[np.complex64]:
    """Gaussian noise on one run of symbols, this `share` of the frame, anywhere within each frame."""
    length = round(shape[1] * require_number("share", share, 0, 1))
    since = np.arange(shape[1]) - rng.integers(0, shape[1] - length + 1, (shape[0], 1))
    return complex_noise(shape, _power(power_db), rng) * ((since >= 0) & (since < length))


def radar_pulses(
    shape: tuple[int, int], rng: np.random.Generator, length: int, period: int, power_db: float
) -> NDArray[np.complex64]:
    """Chirps of constant amplitude that last `length` symbols, and start every `period`."""
    length = require_integer("length", length, 1, require_integer("period", period, 1))
    pulse, since = np.divmod(np.arange(shape[1]) + rng.integers(0, period, (shape[0], 1)), period)
    starts = np.take_along_axis(rng.random((shape[0], shape[1] // period + 2)), pulse, axis=1)
    chirps = np.exp(2j * np.pi * (starts + since**2 / (2 * length)))
    return (chirps * np.sqrt(_power(power_db)) * (since < length)).astype(np.complex64)


def static(
    shape: tuple[int, int], rng: np.random.Generator, spread_db: float, power_db: float
) -> NDArray[np.complex64]:
    """Noise on every symbol, as from distant lightning: its level in dB is normal around `power_db`."""
    levels_db = rng.normal(0, require_number("spread_db", spread_db, 0, 30), shape)
    return complex_noise(shape, _power(power_db), rng) * (10 ** (levels_db / 20)).astype(np.float32)


def _power(power_db: float) -> float:
    return 10 ** (require_number("power_db", power_db, -200, 200) / 10)
