"""Moving a stream down in frequency."""

import numpy as np
from numpy.typing import NDArray

_ROW = 1024  # samples that share one exact phase


class Mixer:
    """Takes `frequency`, in cycles a sample, off a stream. Its output is the same for any pieces."""

    def __init__(self, frequency: float) -> None:
        self._frequency, self._count = frequency, 0
        self._row = np.exp(-2j * np.pi * frequency * np.arange(_ROW)).astype(np.complex64)

    def push(self, samples: NDArray[np.complex64]) -> NDArray[np.complex64]:
        if not self._frequency:
            return samples
        first, self._count = self._count, self._count + len(samples)
        rows = np.arange(first // _ROW, -(-self._count // _ROW))
        starts = np.exp(-2j * np.pi * (self._frequency * _ROW % 1 * rows % 1)).astype(np.complex64)
        wave = (starts[:, None] * self._row).ravel()[first % _ROW :][: len(samples)]
        with np.errstate(invalid="ignore", over="ignore"):
            wave *= samples
        return wave
