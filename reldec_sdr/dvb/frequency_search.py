"""The frequencies worth trying for a frame whose carrier is known only from headers."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from reldec_sdr.kernels.signal.demodulation import ORDERS, PHASE_BLOCK

_REACH_DEVIATIONS, _LEAST_REACH = 4.5, 1e-4
_OVERSAMPLING = {1: 32}  # known symbols give the sharpest peaks
_USUAL_OVERSAMPLING = 8


def likely_frequencies(
    harmonics: NDArray[np.float32], span: int, centre: float, variance: float, count: int
) -> list[float]:
    """The best `count` peaks, if the phase is steady for `span` blocks at a time.

    `harmonics` is (ORDERS, 2, blocks). Headers put the frequency at `centre`, with this `variance`.
    """
    reach = max(_REACH_DEVIATIONS * variance**0.5, _LEAST_REACH)
    offsets = np.arange(-reach, reach, min(1 / (48 * span * PHASE_BLOCK), reach / 16))
    score = -(offsets**2) / (2 * variance)
    for order, (re, im) in zip(ORDERS, harmonics, strict=True):
        if not re.any():
            continue
        spans = np.pad(re + 1j * im, (0, -len(re) % span)).reshape(-1, span)
        size = _OVERSAMPLING.get(order, _USUAL_OVERSAMPLING) << (span - 1).bit_length()
        bins = (centre + offsets) * order * PHASE_BLOCK * size
        near = np.arange(np.floor(bins[0]), bins[-1] + 1, dtype=int)
        sizes = np.abs(fft.fft(spans[spans.any(axis=1)], size).take(near, axis=1, mode="wrap"))
        score += np.interp(bins, near, (sizes + np.log(special.i0e(sizes))).sum(axis=0))
    around = np.r_[-np.inf, score, -np.inf]
    peaks = np.flatnonzero((score >= around[:-2]) & (score > around[2:]))
    return list((centre + offsets[peaks[np.argsort(-score[peaks])[:count]]]).tolist())
