"""What one symbol says about the carrier's phase, as a few harmonics of that phase."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.kernels.signal.demodulation import ORDERS, RADII
from reldec_sdr.modem.constellations import Constellation

_ANGLES = (np.arange(24) + 0.5) * np.pi / 4 / 24  # an eighth of a turn, which the likelihood repeats
_SAME = 1e-4  # between two radii or two points that differ only by rounding
_HIT_SHARE = 0.01  # of the symbols; with this Gaussian mixture, an impulse cannot pull the phase
_HIT_VARIANCE = 30  # of such a symbol, over the noise's


def orders_of_data(points: NDArray[np.complex64]) -> list[int]:
    """The kernel's harmonics that are worth their time. An even ring of m points shows in the m-th."""
    by_radius = points[np.argsort(np.abs(points))]
    rings = np.split(by_radius, np.flatnonzero(np.diff(np.abs(by_radius)) > _SAME) + 1)
    if all(_repeats(ring, len(ring)) for ring in rings):
        return [order for order in ORDERS[1:] if order in map(len, rings)]
    return list(ORDERS[1:])


def _repeats(points: NDArray[np.complex64], times: int) -> bool:
    """Whether they look the same so many times in a turn."""
    turned = points * np.exp(2j * np.pi / times)
    return bool(np.abs(turned[:, None] - points).min(axis=1).max() < _SAME)


@lru_cache(maxsize=256)
def harmonic_weights(constellation: Constellation, esn0_db: int) -> NDArray[np.float32]:
    """(ORDERS, RADII): the Fourier series of a symbol's log-likelihood. Row 0 is for known symbols.

    The kernel takes data to repeat every quarter turn. A constellation that does not is taken together with
    its quarter turns, which is the true likelihood for a receiver that leaves the quadrant to known symbols.
    """
    variance, points = 10 ** (-esn0_db / 10), constellation.points
    orders = orders_of_data(points)
    if not _repeats(points, 4):
        points = np.outer(points, [1, 1j, -1, -1j]).ravel()
    received = RADII[:, None, None] * np.exp(1j * _ANGLES)[:, None]
    distance = np.abs(received - points) ** 2 / variance
    density = np.exp(-distance) + _HIT_SHARE / _HIT_VARIANCE * np.exp(-distance / _HIT_VARIANCE)
    likelihood = np.log(density.sum(axis=2) + 1e-30)
    weights = np.zeros((len(ORDERS), len(RADII)), np.float32)
    weights[0] = 2 * np.minimum(RADII, 1 + 1.5 * np.sqrt(variance)) / variance
    for order in orders:
        weights[ORDERS.index(order)] = 2 * (likelihood * np.cos(order * _ANGLES)).mean(axis=1)
    return weights
