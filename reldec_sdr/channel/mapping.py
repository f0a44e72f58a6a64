"""The modulations of a simulation: the link's, DVB-S2's, 5G's large QAMs, and points of the user's own."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.arguments import require_choice
from reldec_sdr.kernels.signal.demap import exact_llrs
from reldec_sdr.modem.constellations import (
    APSK_CONSTELLATIONS,
    CONSTELLATIONS,
    Constellation,
    as_constellation,
)

_SQUARE_QAM_BITS = {"16qam": 4, "64qam": 6, "256qam": 8, "1024qam": 10}
MODULATIONS = tuple(dict.fromkeys([*CONSTELLATIONS, *_SQUARE_QAM_BITS, *APSK_CONSTELLATIONS]))


class Modulation:
    """`points` are in the order of their labels. With 2 `axes` they are real, and serve both I and Q.

    Square QAM is then two short sums in place of a long one, and its labels alternate between I and Q.
    """

    def __init__(self, name: str, points: NDArray[np.complex64], axes: int = 1) -> None:
        self.name, self.points, self.axes = name, points, axes
        self._width = len(points).bit_length() - 1
        self.bits_per_symbol = self._width * axes

    def symbols(self, bits: NDArray[np.uint8]) -> NDArray[np.complex64]:
        """(frames, symbols x bits per symbol) to (frames, symbols), of mean energy 1."""
        digits = bits.reshape(len(bits), -1, self._width, self.axes)
        labels = digits[:, :, 0]
        for place in range(1, self._width):
            labels = 2 * labels + digits[:, :, place]
        chosen = self.points.take(labels) if self.axes == 1 else self.points.real.take(labels)
        return np.ascontiguousarray(chosen).view(np.complex64)[..., 0]

    def llrs(self, received: NDArray[np.complex64], precision: NDArray[np.float32]) -> NDArray[np.float32]:
        """Exact LLRs, in the order of `symbols`. Both are (frames, symbols); `precision` is 1 / N0."""
        values, weights = received.ravel(), precision.ravel()
        if self.axes == 2:
            values, weights = values.view(np.float32).astype(np.complex64), weights.repeat(2)
        llr = exact_llrs(self.points, values, weights).reshape(-1, self.axes, self._width)
        return llr.transpose(0, 2, 1).reshape(len(received), -1)

    def constellation(self) -> Constellation | None:
        """The same points for the modem, if it takes so many."""
        if self.bits_per_symbol > 8:
            return None
        labels = np.arange(2**self.bits_per_symbol)[:, None] >> np.arange(self.bits_per_symbol)[::-1] & 1
        return Constellation(self.symbols(labels.astype(np.uint8)).ravel(), name=self.name)


def as_modulation(modulation: str | Constellation) -> Modulation:
    """One of `MODULATIONS`, or points of the user's own."""
    if isinstance(modulation, Constellation):
        return Modulation(modulation.name, modulation.points)
    return _named(require_choice("modulation", modulation, MODULATIONS))


@cache
def _named(name: str) -> Modulation:
    if name not in _SQUARE_QAM_BITS:
        return Modulation(name, as_constellation(name).points)
    levels = np.zeros(1)
    for depth in range(_SQUARE_QAM_BITS[name] // 2):
        levels = np.r_[2**depth - levels, levels - 2**depth]
    return Modulation(name, (levels / np.sqrt(2 * np.mean(levels**2))).astype(np.complex64), axes=2)
