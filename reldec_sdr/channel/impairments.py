"""What radios and the air do to samples. Times are in samples, and levels in dB over a power of 1."""

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.complex64]


def gaussian_noise(count: int, level_db: float, rng: np.random.Generator) -> Samples:
    return rng.standard_normal(2 * count, np.float32).view(np.complex64) * np.float32(
        10 ** (level_db / 20) / 2**0.5
    )


def _turn(samples: Samples, turns: NDArray[np.float64]) -> Samples:
    angles = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    return samples * np.stack([np.cos(angles), np.sin(angles)], axis=1).view(np.complex64)[:, 0]


def shift(samples: Samples, frequency: float, drift: float = 0.0) -> Samples:
    """`frequency` is in cycles a sample, in the middle of the samples; it rises by `drift` with each."""
    times = np.arange(len(samples)) - len(samples) / 2
    return _turn(samples, np.polyval([drift / 2, frequency, 0], times))


def add_tone(samples: Samples, level_db: float, frequency: float = 0.0) -> Samples:
    return samples + shift(
        np.full(len(samples), 10 ** (level_db / 20) * (0.6 + 0.8j), np.complex64), frequency
    )


def add_clicks(samples: Samples, level_db: float, share: float, rng: np.random.Generator) -> Samples:
    """Each hits one sample, with a random phase."""
    places, hit = rng.integers(0, len(samples), round(share * len(samples))), samples.copy()
    hit[places] += 10 ** (level_db / 20) * np.exp(2j * np.pi * rng.random(len(places)))
    return hit


def walk_phase(samples: Samples, radians: float, rng: np.random.Generator) -> Samples:
    """`radians` is the deviation of the step from each sample to the next."""
    return _turn(samples, np.cumsum(rng.standard_normal(len(samples))) * (radians / (2 * np.pi)))


def add_echo(samples: Samples, gain: complex, delay: int) -> Samples:
    """The power is kept, as far as the two paths are unrelated."""
    both = samples.copy()
    both[delay:] += np.complex64(gain) * samples[: len(samples) - delay]
    return both / np.float32(np.hypot(1, abs(gain)))


def unbalance(samples: Samples, gain_db: float, degrees: float) -> Samples:
    """An I/Q imbalance: Q is stronger than I by `gain_db`, and out of square. The power is kept."""
    gain, angle = 10 ** (gain_db / 20), np.radians(degrees)
    quadrature = gain * (samples.imag * np.cos(angle) + samples.real * np.sin(angle))
    return _at_unit_power(samples.real + 1j * quadrature)


def tube_amplifier(samples: Samples, backoff_db: float) -> Samples:
    """Saleh's model with his figures for a travelling-wave tube, its input so far under saturation."""
    power = np.abs(samples) ** 2 * 10 ** (-backoff_db / 10) / 1.1517
    return _at_unit_power(samples / (1 + 1.1517 * power) * np.exp(4.0033j * power / (1 + 9.104 * power)))


def transistor_amplifier(samples: Samples, backoff_db: float, sharpness: float = 2) -> Samples:
    """Rapp's model, its input so far under saturation."""
    power = np.abs(samples) ** 2 * 10 ** (-backoff_db / 10)
    return _at_unit_power(samples / (1 + power**sharpness) ** (0.5 / sharpness))


def _at_unit_power(samples: NDArray[np.complexfloating]) -> Samples:
    return (samples / np.sqrt(np.mean(np.abs(samples) ** 2))).astype(np.complex64)
