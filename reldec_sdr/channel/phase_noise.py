"""An oscillator's phase noise, from a mask."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy import fft

CONSUMER_LNB = {1e2: -25.0, 1e3: -50.0, 1e4: -73.0, 1e5: -93.0, 1e6: -103.0, 1e7: -114.0}
"""dBc/Hz by offset in Hz: the typical mask of an LNB and tuner in Annex H of EN 302 307-1."""


def add_phase_noise(
    samples: NDArray[np.complex64], mask: Mapping[float, float], sample_rate: float, rng: np.random.Generator
) -> NDArray[np.complex64]:
    """The mask's points are joined by straight lines on a logarithmic plot, and it is flat beyond them."""
    size, offsets = fft.next_fast_len(len(samples) + 1, real=True), sorted(mask)
    frequencies = np.maximum(fft.rfftfreq(size, 1 / sample_rate), offsets[0])
    level_db = np.interp(np.log(frequencies), np.log(offsets), [mask[offset] for offset in offsets])
    shape = (10 ** (level_db / 20) * np.sqrt(sample_rate)).astype(np.float32)
    phase = fft.irfft(fft.rfft(rng.standard_normal(size, np.float32)) * shape, size)[: len(samples)]
    return samples * np.stack([np.cos(phase), np.sin(phase)], axis=1).view(np.complex64)[:, 0]
