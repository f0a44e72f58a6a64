"""What one symbol says about the carrier's phase, as a few harmonics of that phase."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.kernels.signal.demodulation import ORDERS, RADII
from reldec_sdr.modem.constellations import Constellation

# By the number of points: a ring of m points shows in the m-th harmonic.
ORDERS_OF_DATA = {4: (4,), 8: (8,), 16: (4, 12), 32: (4, 12, 16)}

_ANGLES = (np.arange(24) + 0.5) * np.pi / 4 / 24  # an eighth of a turn, which each constellation repeats
_HIT_SHARE = 0.01  # of the symbols; with this Gaussian mixture, an impulse cannot pull the phase
_HIT_VARIANCE = 30  # of such a symbol, over the noise's


@lru_cache(maxsize=256)
def harmonic_weights(constellation: Constellation, esn0_db: int) -> NDArray[np.float32]:
    """(ORDERS, RADII): the Fourier series of a symbol's log-likelihood. Row 0 is for known symbols."""
    variance = 10 ** (-esn0_db / 10)
    received = RADII[:, None, None] * np.exp(1j * _ANGLES)[:, None]
    distance = np.abs(received - constellation.points) ** 2 / variance
    density = np.exp(-distance) + _HIT_SHARE / _HIT_VARIANCE * np.exp(-distance / _HIT_VARIANCE)
    likelihood = np.log(density.sum(axis=2) + 1e-30)
    weights = np.zeros((len(ORDERS), len(RADII)), np.float32)
    weights[0] = 2 * np.minimum(RADII, 1 + 1.5 * np.sqrt(variance)) / variance
    for order in ORDERS_OF_DATA[len(constellation.points)]:
        weights[ORDERS.index(order)] = 2 * (likelihood * np.cos(order * _ANGLES)).mean(axis=1)
    return weights
