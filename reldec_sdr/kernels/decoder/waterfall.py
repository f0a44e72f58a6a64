"""What true LLRs look like at the SNR where a code just decodes: the tables that simd/scale.h reads."""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

_MOST_DOUBT_OCTAVES = 4
_LOWEST_RATE, _HIGHEST_RATE = 0.02, 0.97
_QUANTILES = 1024


def _gaussian_llrs(means: NDArray[np.float64]) -> NDArray[np.float64]:
    """(means, quantiles): LLRs of BPSK over AWGN, positive where they are right."""
    noise = ndtri((np.arange(_QUANTILES) + 0.5) / _QUANTILES)
    return means[:, None] + np.sqrt(2 * means)[:, None] * noise


@cache
def _means_at_capacity(count: int) -> NDArray[np.float64]:
    means = np.geomspace(0.02, 20, 64)
    capacity = 1 - np.logaddexp(0, -_gaussian_llrs(means)).mean(axis=1) / np.log(2)
    return np.interp(np.linspace(0, 1, count).clip(_LOWEST_RATE, _HIGHEST_RATE), capacity, means)


def mean_llr(rate: float, gap_db: float) -> float:
    """At this many dB above the least SNR that carries the rate."""
    means = _means_at_capacity(_QUANTILES)
    return round(float(means[round(rate * (_QUANTILES - 1))]) * 10 ** (gap_db / 10), 3)


def gap_to_capacity_db(info_bits: int) -> float:
    """Where a good code of this length loses a tenth of its frames or more."""
    return round(min(0.3 + 14 / info_bits**0.5, 2.5), 1)


@lru_cache(maxsize=32)
def waterfall_tables(gap_db: float, sure_llr: float, count: int) -> tuple[NDArray[np.float64], ...]:
    """`doubt`, `depth` and `lever` of `Waterfall` in simd/kernels.h, for `count` rates from 0 to 1."""
    llrs = _gaussian_llrs(_means_at_capacity(count) * 10 ** (gap_db / 10))
    octaves = np.log2(sure_llr / np.maximum(np.abs(llrs), 1e-3))
    doubts = octaves.clip(0, _MOST_DOUBT_OCTAVES)
    lever = 1 / np.mean(doubts == octaves, axis=1).clip(0.1)
    # Rounded, so that the last bits of a machine's logarithm change no result.
    return doubts.mean(axis=1).round(3), octaves.mean(axis=1).round(2), lever.round(2)
