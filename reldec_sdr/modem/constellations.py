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
    """Gray-coded square QAM of `width` bits, which alternate between I and Q, the signs first."""
    signs = 1 - 2 * (np.arange(2**width)[:, np.newaxis] >> np.arange(width)[::-1] & 1)
    levels = np.zeros((2**width, 2))
    for depth, first in enumerate(range(width - 2, -1, -2)):
        levels = signs[:, first : first + 2] * (2**depth - levels)
    return levels[:, 0] + 1j * levels[:, 1]


def _apsk16(ratio: float) -> NDArray[np.complex128]:
    """DVB-S2's two rings. The last two bits of a label are the signs of I and Q."""
    first_quadrant = np.array([ratio, ratio, ratio, 1]) * np.exp(1j * np.radians([45, 15, 75, 45]))
    in_phase = np.outer(first_quadrant.real, [1, 1, -1, -1])
    return (in_phase + 1j * np.outer(first_quadrant.imag, [1, -1, 1, -1])).ravel()


def _apsk32(middle: float, outer: float) -> NDArray[np.complex128]:
    """DVB-S2's three rings, eight labels at a time."""
    radii = [[middle] * 8, [outer] * 8, [middle, 1] * 4, [outer] * 8]
    degrees: list[list[float]] = [
        [45, 75, -45, -75, 135, 105, -135, -105],
        [22.5, 67.5, -45, -90, 135, 90, -157.5, -112.5],
        [15, 45, -15, -45, 165, 135, -165, -135],
        [0, 45, -22.5, -67.5, 157.5, 112.5, 180, -135],
    ]
    return (np.array(radii) * np.exp(1j * np.radians(degrees))).ravel()


# The radii of the rings over that of the innermost, by code rate.
_APSK16_RINGS = {"2-3": 3.15, "3-4": 2.85, "4-5": 2.75, "5-6": 2.70, "8-9": 2.60, "9-10": 2.57}
_APSK32_RINGS = {
    "3-4": (2.84, 5.27),
    "4-5": (2.72, 4.87),
    "5-6": (2.64, 4.64),
    "8-9": (2.54, 4.33),
    "9-10": (2.53, 4.30),
}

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
APSK_CONSTELLATIONS = {
    each.name: each
    for each in (
        *(Constellation(_apsk16(ratio), name=f"16apsk-{rate}") for rate, ratio in _APSK16_RINGS.items()),
        *(Constellation(_apsk32(*rings), name=f"32apsk-{rate}") for rate, rings in _APSK32_RINGS.items()),
    )
}
"""DVB-S2 has one for each code rate. Its QPSK and 8PSK are the link's."""
_BY_NAME = CONSTELLATIONS | APSK_CONSTELLATIONS


def as_constellation(modulation: str | Constellation) -> Constellation:
    """A Constellation as it is, or the one of this name."""
    if isinstance(modulation, Constellation):
        return modulation
    return _BY_NAME[require_choice("modulation", modulation, _BY_NAME)]
