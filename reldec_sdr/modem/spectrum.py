"""Finding the digital carriers in a stretch of samples, by their cyclostationarity.

The power spectrum shows where a carrier may be. It is one if its two edges are correlated, as those of any
pulse-shaped signal are at a distance of exactly its symbol rate. The shape of that correlation gives the
centre and the roll-off, whatever noise and neighbours add to the spectrum.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from reldec_sdr.kernels.signal.front_end import Conditioner
from reldec_sdr.modem.tuning import FEWEST_SAMPLES_PER_SYMBOL, MOST_SAMPLES_PER_SYMBOL, Tuning, wrapped

ROLLOFFS = (0.05, 0.1, 0.15, 0.2, 0.25, 0.35, 0.5)
LEAST_SAMPLES = 2**12

_BLOCKS = 32  # FFTs that are averaged, at least, where the samples allow
_SIZES = (2**9, 2**16)  # of an FFT
_TONE_DEVIATIONS = 6  # by which a tone's bin stands over the median of its neighbours
_WIDTHS = (6, 96)  # bands, of a carrier; it is looked for at resolutions a factor of 4 apart
_LEAST_BINS = 24  # of a carrier; what is left of a strong tone is narrower
_LEVEL_STEP = 0.17  # nepers of power between the levels at which the spectrum is cut
_CONTRASTS = (0.14, 0.9)  # nepers from that level up to a carrier's top: halfway for -4 dB, and for any
_CONTRAST_DEVIATIONS = 4  # of a band's power, at least; noise then offers hardly any candidate
_MOST_UNEVENNESS = 3  # a carrier's upper quartile of power over its lower; a tone's skirts are far steeper
_ENOUGH_SYMBOLS = 2**18  # show the correlation of any carrier that could be decoded
_EDGE_REACHES = (0.25, 0.08)  # of the rate, each way from an edge: for usual roll-offs, and for sharp ones
_LINE_OVER_NOISE = 34  # a lag's power over the mean: 1e-9 false carriers in a million lags
_LINE_OVER_RIVAL = 2.5  # frames that repeat, as in an idle stream, make like lines at many lags
_WINDOW_BINS = 3  # each way, over which the window spreads a line
_RIPPLE = 3  # times narrower than a carrier that it lies in: not one itself, but made by frames that repeat

Spectra = NDArray[np.complex64]


class Signal(NamedTuple):
    tuning: Tuning
    density: float
    """Its power a hertz, with the noise's, in any unit."""


def find_signals(samples: NDArray[np.complex64]) -> list[Signal]:
    """In order of frequency."""
    if len(samples) < LEAST_SAMPLES:
        return []
    spectra = _spectra(samples)
    power = _power(spectra)
    usual = ndimage.median_filter(power, 9, mode="wrap")
    is_tone = power > usual * (1 + _TONE_DEVIATIONS / len(spectra) ** 0.5)
    spectra[:, is_tone], power[is_tone] = 0, usual[is_tone]
    found: list[Signal] = []
    for centre, width in _candidates(power, len(spectra)):
        core = power.take(np.arange(round(centre - 0.3 * width), round(centre + 0.3 * width)), mode="wrap")
        is_known = any(_explains(each.tuning, centre / len(power), width / len(power)) for each in found)
        if not is_known and _is_flat(core) and (tuning := _measure(spectra, power, centre, width)):
            found = [each for each in found if not _is_within(each.tuning, tuning)]
            found.append(Signal(tuning, float(np.median(core))))
    return sorted(found, key=lambda signal: signal.tuning.offset)


def _spectra(samples: NDArray[np.complex64]) -> Spectra:
    """(blocks, bins), under a Hann window, without clicks, and at a level that keeps their powers finite."""
    size = int(np.clip(1 << (len(samples) // _BLOCKS).bit_length() - 1, *_SIZES))
    padded = np.concatenate([samples[len(samples) % size :], np.zeros(64, np.complex64)])
    Conditioner().blank(padded, 32)
    parts = padded[:-64].view(np.float32).reshape(-1, 2 * size)
    level = max(float(parts.max()), -float(parts.min()), 1e-30)
    parts *= np.repeat(np.hanning(size) / level, 2).astype(np.float32)
    return fft.fft(parts.view(np.complex64), overwrite_x=True)


def _power(spectra: Spectra) -> NDArray[np.float64]:
    parts = spectra.view(np.float32)
    power = np.einsum("bf,bf->f", parts, parts).reshape(-1, 2).sum(axis=1, dtype=np.float64)
    return power + 1e-9 * power.mean() + 1e-300


def _candidates(power: NDArray[np.float64], blocks: int) -> Iterator[tuple[float, float]]:
    """The centre and the width, in bins, of each run of bands that stands over some level. Narrow first."""
    runs: dict[tuple[int, int], tuple[float, float]] = {}
    bands = 64
    while bands <= len(power):
        bins = len(power) // bands
        least = max(_CONTRASTS[0], _CONTRAST_DEVIATIONS / (blocks * bins) ** 0.5)
        heights = np.log(power.reshape(bands, bins).mean(axis=1))
        lowest = int(np.argmin(heights))
        heights = np.roll(heights, -lowest)  # so that no run wraps around
        sums, levels = np.r_[0, np.cumsum(heights)], np.arange(heights[0] + 0.05, heights.max(), _LEVEL_STEP)
        steps = np.diff((heights > levels[:, None]).astype(np.int8), append=0)
        (rows, firsts), (_, ends) = np.nonzero(steps > 0), np.nonzero(steps < 0)
        widths = ends - firsts
        contrasts = (sums[ends + 1] - sums[firsts + 1]) / widths - levels[rows]
        fits = (
            (_WIDTHS[0] <= widths)
            & (widths <= _WIDTHS[1])
            & (least < contrasts)
            & (contrasts < _CONTRASTS[1])
        )
        fits &= widths * bins >= _LEAST_BINS
        for first, width in zip((firsts[fits] + 1 + lowest) * bins, widths[fits] * bins, strict=True):
            centre, size = (first + width / 2 - 0.5) % len(power), round(8 * np.log(width))
            runs[size, round(16 * centre / np.exp(size / 8))] = centre, width  # one of those that are alike
        bands *= 4
    return (runs[key] for key in sorted(runs))


def _is_flat(core: NDArray[np.float64]) -> bool:
    low, high = np.quantile([part.mean() for part in np.array_split(core, min(len(core), 12))], [0.25, 0.75])
    return bool(high < _MOST_UNEVENNESS * low)


def _explains(tuning: Tuning, centre: float, width: float) -> bool:
    rate = 1 / tuning.samples_per_symbol
    return tuning.distance_to(centre) < max(width, rate) / 2 and width < _RIPPLE * rate


def _is_within(tuning: Tuning, other: Tuning) -> bool:
    return other.distance_to(tuning.offset) * other.samples_per_symbol < (1 + other.rolloff) / 2


def _measure(spectra: Spectra, power: NDArray[np.float64], centre: float, width: float) -> Tuning | None:
    size = len(power)
    spectra = _loudest(spectra, centre, width)
    level = ndimage.uniform_filter1d(power, max(int(width / 50), 3), mode="wrap")
    for reach in _EDGE_REACHES:
        # Around the back, the two edges of a wide carrier must not share any bins.
        bins = max(int(min(reach * width, (size - width) / 2 - 2)), 3)
        if rate := _symbol_rate(spectra, level, centre, width, bins):
            centre, rolloff = _centre_and_rolloff(spectra, level, centre, rate)
            return Tuning(size / rate, wrapped(centre / size), rolloff)
    return None


def _loudest(spectra: Spectra, centre: float, width: float) -> Spectra:
    """The run of blocks, no longer than is needed, in which this band is strongest."""
    count = int(_ENOUGH_SYMBOLS / width)
    if count >= len(spectra):
        return spectra
    some = np.linspace(centre - width / 2, centre + width / 2, 512).astype(int)
    power = (np.abs(spectra.take(some, axis=1, mode="wrap")) ** 2).sum(axis=1)
    return spectra[np.argmax(np.convolve(power, np.ones(count), "valid")) :][:count]


def _symbol_rate(
    spectra: Spectra, level: NDArray[np.float64], centre: float, width: float, reach: int
) -> float | None:
    """In bins: the lag at which the two edges, whitened, are correlated."""
    size, places = fft.next_fast_len(4 * reach), np.arange(-reach, reach)
    low, high = round(centre - width / 2), round(centre + width / 2)

    def edge(middle: int) -> Spectra:
        bins = (middle + places) % len(level)
        weights = np.cos(np.pi / 2 * (places + 0.5) / reach) / np.sqrt(level[bins])
        return fft.ifft(spectra[:, bins] * weights.astype(np.float32), size)

    product = (edge(high) * edge(low).conj()).ravel()
    lines = np.abs(fft.fft(product, 2 * len(product))) ** 2
    rates = high - low + fft.fftfreq(len(lines), 1 / size)
    lines[
        (rates * FEWEST_SAMPLES_PER_SYMBOL > len(level)) | (rates * MOST_SAMPLES_PER_SYMBOL < len(level))
    ] = 0
    best = int(np.argmax(lines))
    # The noise differs from lag to lag, with how far the edges overlap.
    noise = max(np.median(part) for part in np.array_split(lines, 32)) / np.log(2)
    rival = lines[np.abs(rates - rates[best]) > _WINDOW_BINS].max(initial=0)
    if not lines[best] > max(_LINE_OVER_NOISE * noise, _LINE_OVER_RIVAL * rival):
        return None
    before, peak, after = np.sqrt(lines.take([best - 1, best, best + 1], mode="wrap"))
    return float(rates[best] + (after - before) / (4 * peak - 2 * before - 2 * after) * size / len(lines))


def _centre_and_rolloff(
    spectra: Spectra, level: NDArray[np.float64], centre: float, rate: float
) -> tuple[float, float]:
    """By maximum likelihood. A root-raised-cosine pulse correlates its edges in half a period of a cosine."""
    lag, group = round(rate), max(int(rate / 256), 1)
    low = round(centre - rate / 2) + np.arange(-(reach := int(0.4 * rate / group) * group), reach)
    turns = np.exp(-2j * np.pi * (rate - lag) * np.arange(len(spectra))).astype(np.complex64)
    upper, lower = (spectra.take(bins, axis=1, mode="wrap") for bins in (low + lag, low))
    weights = 1 / (level.take(low + lag, mode="wrap") * level.take(low, mode="wrap"))
    weights /= weights.max()
    products = np.einsum("bf,bf,b->f", upper, lower.conj(), turns) * weights
    products, weights, places = (each.reshape(-1, group).mean(axis=1) for each in (products, weights, low))
    distances = (places - places[:, None]) / rate
    fits = []
    for rolloff in ROLLOFFS:
        shapes = np.cos(np.pi * np.clip(distances / rolloff, -0.5, 0.5))
        scores = np.abs((shapes * products).sum(axis=1)) ** 2 / (shapes**2 * weights).sum(axis=1)
        fits.append((scores.max(), float(places[np.argmax(scores)] + lag / 2), rolloff))
    return max(fits)[1:]
