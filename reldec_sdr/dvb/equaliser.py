"""Undoing linear distortion: a sparse equaliser for echoes, and the image that an I/Q imbalance leaves."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from reldec_sdr.modem.mixer import Mixer

_EARLY = 8  # symbols that the equaliser reaches ahead
_LATE = 40  # and back; an echo takes taps at two or three times its delay
_MOST_TAPS = 24  # added in one lesson
_FIRST_TAP_ODDS = 15  # nats that the first tap must gain: noise offers one in 70,000 lessons
_TAP_ODDS = 6  # the same for each further tap, which noise offers in one lesson of ten
_NEGLIGIBLE = 0.005  # of the noise (0.02 dB): an equaliser that does less is dropped
_NEGLIGIBLE_TAP = 2e-4  # the same for one tap
_IMAGE_ODDS = 22  # nats, at any of 65,536 frequencies: noise shows an image in one frame of 50,000

Complex = NDArray[np.complex64]


def equalise(symbols: Complex, taps: Complex) -> Complex:
    padded, result = np.pad(symbols, (_LATE, _EARLY)), np.zeros_like(symbols)
    for tap in np.flatnonzero(taps):
        result += taps[tap] * padded[_LATE + _EARLY - tap :][: len(symbols)]
    return result


def better_taps(
    taps: Complex | None, received: Complex, starts: NDArray[np.int64], sent: Complex
) -> Complex | None:
    """A sparse MMSE equaliser: `taps` itself if they will do, and None if none is needed.

    `received` has been through `taps` and is without its carrier. Each row of `sent` is what it should be
    from one of the `starts` on.
    """
    runs = sliding_window_view(np.pad(received, (_LATE, _EARLY)), sent.shape[1] + _LATE + _EARLY)[starts]
    change, noise = _matching_pursuit(runs, sent)
    if np.count_nonzero(change) < 2:
        return taps
    both = change if taps is None else equalise(taps, change)
    if not np.abs(both).max() < 2 * abs(both[_EARLY]):  # it has taken an echo for the signal
        return None
    both /= both[_EARLY]
    both[np.abs(both) ** 2 < _NEGLIGIBLE_TAP * noise] = 0
    return both if np.sum(np.abs(both) ** 2) - 1 > _NEGLIGIBLE * noise else None


def _matching_pursuit(runs: Complex, sent: Complex) -> tuple[Complex, float]:
    """Orthogonal matching pursuit adds a tap at a time. Returns them, and the mean squared error left."""
    span, spaced = _LATE + _EARLY, np.zeros_like(runs)

    def delayed(tap: int) -> Complex:
        return runs[:, span - tap :][:, : sent.shape[1]]

    def matches(values: Complex) -> Complex:
        """With the symbols at each tap."""
        spaced[:, : sent.shape[1]] = values
        return np.correlate(runs.ravel(), spaced.ravel()[:-span])[::-1]

    chosen, wanted, gram = [_EARLY], matches(sent).conj(), np.zeros((0, span + 1), complex)
    while True:
        gram = np.vstack([gram, matches(delayed(chosen[-1]))])
        ridge = (1e-6 * gram[0, _EARLY].real + 1e-20) * np.eye(len(chosen))
        weights = np.linalg.solve(gram[:, chosen] + ridge, wanted[chosen]).astype(np.complex64)
        errors = np.abs(sent - sum(w * delayed(tap) for w, tap in zip(weights, chosen, strict=True))) ** 2
        gains = np.abs(wanted - (gram.conj() * weights[:, None]).sum(axis=0)) ** 2
        gains[chosen] = 0
        best = int(np.argmax(gains))
        # Each error with its own symbol, as in a burst of interference both are large.
        by_chance = np.sum((errors + 1e-6) * np.abs(delayed(best)) ** 2)
        needed = _TAP_ODDS if len(chosen) > 1 else _FIRST_TAP_ODDS
        if len(chosen) > _MOST_TAPS or not gains[best] > needed * by_chance:
            taps = np.zeros(span + 1, np.complex64)
            taps[chosen] = weights
            return taps, float(errors.mean())
        chosen.append(best)


def find_image(symbols: Complex) -> tuple[complex, float] | None:
    """The share of its conjugate that was added to a signal, and that image's frequency; or None.

    Scrambled symbols are circular, so their squares have a line only if there is an image. It lies at twice
    the carrier's frequency if the sender made it, and at twice the radio's centre if the radio did.
    """
    squares, size = symbols * symbols, fft.next_fast_len(2 * len(symbols))
    sizes = np.abs(fft.fft(squares, size))
    peak = int(np.argmax(sizes))
    if not sizes[peak] ** 2 > _IMAGE_ODDS * np.sum(np.abs(squares) ** 2):
        return None
    before, top, after = sizes.take([peak - 1, peak, peak + 1], mode="wrap").tolist()
    frequency = (peak + (after - before) / (4 * top - 2 * before - 2 * after + 1e-20)) / size
    return complex(Mixer(frequency).push(squares).sum() / (2 * np.sum(np.abs(symbols) ** 2))), frequency


def without_image(symbols: Complex, share: complex, frequency: float) -> Complex:
    return symbols - np.complex64(share) * Mixer(frequency).push(symbols).conj()
