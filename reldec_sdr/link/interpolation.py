"""Reading an oversampled signal between its samples."""

import numpy as np
from numpy.typing import NDArray

REACH = 4  # samples used on each side
_STEPS = 128
_NEIGHBOURS = np.arange(1 - REACH, REACH + 1)


def _kernels() -> NDArray[np.complex128]:
    """A windowed sinc for each fraction of a sample."""
    distance = _NEIGHBOURS - np.arange(_STEPS)[:, np.newaxis] / _STEPS
    window = np.i0(4 * np.sqrt(1 - (distance / REACH) ** 2)) / np.i0(4)
    return (np.sinc(distance) * window).astype(np.complex128)


_KERNELS = _kernels()


def interpolate(samples: NDArray[np.complex128], times: NDArray[np.float64]) -> NDArray[np.complex128]:
    """The signal at `times` (any shape, in samples), each at least `REACH` + 1 from either end.

    The signal should lie within a third of the sample rate of zero.
    """
    steps = (times * _STEPS + 0.5).astype(np.intp)
    near = samples.take((steps // _STEPS)[..., np.newaxis] + _NEIGHBOURS)
    return np.einsum("...i,...i", near, _KERNELS.take(steps & (_STEPS - 1), axis=0))
