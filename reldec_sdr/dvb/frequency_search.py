"""The frequencies worth trying for a frame whose carrier is known only from headers."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from reldec_sdr.kernels.signal.demodulation import ORDERS, PHASE_BLOCK

_REACH_DEVIATIONS = 4.5  # of the headers' estimate, each way: the carrier is outside in 7e-6 of the frames
_LEAST_REACH = 1e-4  # cycles a symbol, for drift that the headers' filter lags behind
_OVERSAMPLING = 8  # of the FFT; four times that for known symbols, whose peaks are the sharpest


def likely_frequencies(
    harmonics: NDArray[np.float32], span: int, centre: float, variance: float, count: int
) -> list[float]:
    """The best `count` peaks of the frequency's posterior, if the phase is steady over `span` blocks.

    `harmonics` is (ORDERS, 2, blocks). Headers put the frequency at `centre`, with this `variance`.
    """
    reach = max(_REACH_DEVIATIONS * variance**0.5, _LEAST_REACH)
    offsets = np.arange(-reach, reach, min(1 / (48 * span * PHASE_BLOCK), reach / 16))
    score = -(offsets**2) / (2 * variance)
    for order, (re, im) in zip(ORDERS, harmonics, strict=True):
        if not re.any():
            continue
        spans = np.pad(re + 1j * im, (0, -len(re) % span)).reshape(-1, span)
        size = (4 * _OVERSAMPLING if order == 1 else _OVERSAMPLING) << (span - 1).bit_length()
        bins = (centre + offsets) * order * PHASE_BLOCK * size
        near = np.arange(np.floor(bins[0]), bins[-1] + 1, dtype=int)
        sizes = np.abs(fft.fft(spans[spans.any(axis=1)], size).take(near, axis=1, mode="wrap"))
        score += np.interp(bins, near, (sizes + np.log(special.i0e(sizes))).sum(axis=0))
    around = np.r_[-np.inf, score, -np.inf]
    peaks = np.flatnonzero((score >= around[:-2]) & (score > around[2:]))
    return list((centre + offsets[peaks[np.argsort(-score[peaks])[:count]]]).tolist())
