"""Constellations: the point that each group of bits is sent as."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.arguments import require_choice, require_rectangular

_SIZES = (2, 4, 8, 16, 32, 64, 128, 256)


class Constellation:
    """Any 2, 4, 8 ... 256 points with labels. They are scaled to a mean energy of 1.

    Args:
        points: complex.
        labels: the number that each point stands for, whose highest bit is sent first. By default, its place.
        name: for messages and titles.

    Attributes:
        points: complex64, in the order of their labels.
        bits_per_symbol: the bits of a label.
    """

    def __init__(self, points: ArrayLike, labels: ArrayLike | None = None, name: str = "custom") -> None:
        problem = "points must be a list of 2, 4, 8 ... 256 finite complex numbers"
        given = require_rectangular(points, problem)
        is_list = given.ndim == 1 and given.dtype.kind in "iufc"
        if not is_list or len(given) not in _SIZES or not np.isfinite(given).all():
            raise ValueError(problem)
        problem = f"labels must hold each whole number from 0 to {len(given) - 1} once"
        numbers = np.arange(len(given)) if labels is None else require_rectangular(labels, problem)
        is_list = numbers.ndim == 1 and numbers.dtype.kind in "iuf"
        if not is_list or sorted(numbers.tolist()) != list(range(len(given))):
            raise ValueError(problem)
        if len(np.unique(given)) < len(given):
            raise ValueError("points must all differ")
        ordered = given.astype(np.complex128)[np.argsort(numbers)]
        ordered /= np.abs(ordered).max()
        self.points = (ordered / np.sqrt(np.mean(np.abs(ordered) ** 2))).astype(np.complex64)
        self.points.flags.writeable = False
        self.bits_per_symbol = len(given).bit_length() - 1
        self.name = str(name)

    def __repr__(self) -> str:
        return f"<Constellation {self.name}: {len(self.points)} points>"


def _square_qam(width: int) -> NDArray[np.complex128]:
    """Gray labels whose bits alternate between I and Q, the signs first."""
    signs = 1 - 2 * (np.arange(2**width)[:, np.newaxis] >> np.arange(width)[::-1] & 1)
    levels = np.zeros((2**width, 2))
    for depth, first in enumerate(range(width - 2, -1, -2)):
        levels = signs[:, first : first + 2] * (2**depth - levels)
    return levels[:, 0] + 1j * levels[:, 1]


CONSTELLATIONS = {
    each.name: each
    for each in (
        Constellation([1, -1], name="bpsk"),
        Constellation(_square_qam(2), name="qpsk"),
        Constellation(np.exp(0.25j * np.pi * np.arange(8)), [1, 0, 4, 6, 2, 3, 7, 5], "8psk"),
        Constellation(_square_qam(4), name="16qam"),
        Constellation(_square_qam(6), name="64qam"),
    )
}


def as_constellation(modulation: str | Constellation) -> Constellation:
    """A Constellation as it is, or the one of this name."""
    if isinstance(modulation, Constellation):
        return modulation
    return CONSTELLATIONS[require_choice("modulation", modulation, CONSTELLATIONS)]
