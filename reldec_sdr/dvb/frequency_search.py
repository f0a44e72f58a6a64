"""The frequencies and drifts worth trying for a frame whose carrier is known only from headers."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from reldec_sdr.dvb.header_frequencies import CarrierEstimate
from reldec_sdr.kernels.signal.demodulation import ORDERS, PHASE_BLOCK

_REACH_DEVIATIONS = 4.5  # of the headers' estimate, each way: the carrier is outside in 7e-6 of the frames
_LEAST_REACH = 1e-4  # cycles a symbol, for drift that the headers' filter lags behind
_OVERSAMPLING = 8  # of the FFT; four times that for known symbols, whose peaks are the sharpest
_LEAST_DRIFT_ODDS = 8  # nats over no drift, which noise gives about once in 3,000 tries
_SPAN_BEND = 0.3  # symbols times the root of the drift, over which even the 12th harmonic is steady
_LEAST_SPAN = 8  # blocks
_MOST_DRIFTS = 200  # tried on each side, which bounds the time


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
        score += np.interp(bins, near, _log_bessel(sizes).sum(axis=0))
    around = np.r_[-np.inf, score, -np.inf]
    peaks = np.flatnonzero((score >= around[:-2]) & (score > around[2:]))
    return list((centre + offsets[peaks[np.argsort(-score[peaks])[:count]]]).tolist())


def likely_drift(harmonics: NDArray[np.float32], heard: CarrierEstimate) -> float:
    """The likeliest straight line through a frame's spectrogram (de-Doppler); or 0, if a level one will do.

    The lines tried are those that `heard` allows.
    """
    steepest = abs(heard.drift) + 2 * heard.drift_variance**0.5
    span = int(np.clip(_SPAN_BEND / steepest**0.5 / PHASE_BLOCK, _LEAST_SPAN, harmonics.shape[2] // 4))
    spans, symbols = harmonics.shape[2] // span, span * PHASE_BLOCK
    times = (np.arange(spans) + 0.5) * symbols - harmonics.shape[2] * PHASE_BLOCK / 2
    step = 1 / (32 * symbols)  # in frequency
    drift_step = step / times[-1]
    reach = min(int(_REACH_DEVIATIONS * heard.drift_variance**0.5 / drift_step) + 1, _MOST_DRIFTS)
    drifts = np.r_[0, heard.drift + drift_step * np.arange(-reach, reach + 1)]
    shifts = np.rint(np.outer(drifts, times) / step).astype(int)
    tried = min(int(max(_REACH_DEVIATIONS * heard.variance**0.5, _LEAST_REACH) / step), _MOST_DRIFTS)
    widest = int(np.abs(shifts).max()) + tried
    frequencies = heard.frequency + step * np.arange(-widest, widest + 1)
    scores, size = np.zeros((spans, len(frequencies)), np.float32), _OVERSAMPLING << (span - 1).bit_length()
    for order, (re, im) in zip(ORDERS, harmonics, strict=True):
        if re.any():
            bins = np.rint(frequencies * order * PHASE_BLOCK * size).astype(int)
            spectra = fft.fft((re + 1j * im)[: spans * span].reshape(spans, span), size)
            scores += _log_bessel(np.abs(spectra)).take(bins, axis=1, mode="wrap")
    windows = sliding_window_view(scores, 2 * tried + 1, axis=1)
    lines = windows[np.arange(spans), shifts + (widest - tried)].sum(axis=1).max(axis=1)
    return float(drifts[np.argmax(lines)]) if lines.max() > lines[0] + _LEAST_DRIFT_ODDS else 0.0


def _log_bessel(sizes: NDArray[np.float32]) -> NDArray[np.float32]:
    """About log I0, the likelihood of a sum of unknown phase, by Amos's bound, which is far quicker.."""
    root = np.sqrt(sizes**2 + 2.25)
    return root - 1.5 - 0.5 * np.log(root / 2 + 0.25)
