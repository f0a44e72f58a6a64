"""The root-raised-cosine pulse. Times are in symbols, and frequencies in cycles a symbol."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_integer, require_number

PULSE_SYMBOLS = 12


def root_raised_cosine(times: ArrayLike, rolloff: float) -> NDArray[np.float64]:
    """Of unit energy. In this form it has no point at which it divides by 0."""
    t = np.asarray(times, np.float64)
    edges = (np.sinc(rolloff * t + side / 4) * np.cos(np.pi * (t + side / 4)) for side in (-1, 1))
    return (1 - rolloff) * np.sinc((1 - rolloff) * t) + rolloff * sum(edges)


def raised_cosine_spectrum(frequencies: ArrayLike, rolloff: float) -> NDArray[np.float64]:
    """That of the pulse after its matched filter."""
    return 0.5 - 0.5 * np.sin(np.pi * np.clip((np.abs(frequencies) - 0.5) / rolloff, -0.5, 0.5))


def link_pulse(samples_per_symbol: int, rolloff: float) -> NDArray[np.float64]:
    """The link's taps, of unit energy."""
    if require_integer("samples_per_symbol", samples_per_symbol, 2, 256) % 2:
        raise ValueError(f"samples_per_symbol must be even, not {samples_per_symbol}")
    reach = PULSE_SYMBOLS * int(samples_per_symbol) // 2
    times = np.arange(-reach, reach + 1) / samples_per_symbol
    taps = root_raised_cosine(times, require_number("rolloff", rolloff, 0.2, 0.5))
    return taps / np.linalg.norm(taps)
