"""Learning what echoes and amplifiers have done to a signal, from the symbols that are known or decoded."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

MOST_ROWS = 4096  # symbols that are learned from at a time; each unknown then costs 0.001 dB

_EARLY, _LATE = 8, 24  # symbols that the equaliser reaches ahead and back
_MOST_TAPS = 16  # added in one lesson
_FIRST_TAP_ODDS = 15  # nats that the first tap must gain: noise offers one in 100,000 lessons
_TAP_ODDS = 7  # the same for each further tap
_RING_ODDS = 15  # nats by which moved rings must fit better: noise does so in under 1 of 10,000 lessons
_IMAGE_ODDS = 15  # the same for the image, where the chance is 3e-7
_NEGLIGIBLE = 0.005  # of the noise (0.02 dB): an equaliser that does less is dropped
_BLIND_ROUNDS = 5  # of expectation-maximisation
_BLIND_DISTANCES = 2**17  # symbols times points in a round, which bounds its time

Complex = NDArray[np.complex64]


def equalise(symbols: Complex, taps: Complex) -> Complex:
    return np.convolve(symbols, taps)[_EARLY:][: len(symbols)]


def better_taps(
    taps: Complex | None, received: Complex, places: NDArray[np.int64], sent: Complex
) -> tuple[bool, Complex | None]:
    """A sparse MMSE equaliser, by orthogonal matching pursuit. Returns whether it changed, and its taps.

    `received` has been through `taps` and is without its carrier. `sent` is what it should be at `places`.
    """
    rows = sliding_window_view(np.pad(received, (_LATE, _EARLY)), _EARLY + 1 + _LATE)[places, ::-1]
    chosen, noise = [_EARLY], np.inf
    energy = np.vdot(rows[:, _EARLY], rows[:, _EARLY]).real + 1e-20
    for _ in range(_MOST_TAPS):
        columns = rows[:, chosen]
        gram = np.einsum("na,nb->ab", columns.conj(), columns) + 1e-6 * energy * np.eye(len(chosen))
        weights = np.linalg.solve(gram, np.einsum("na,n->a", columns.conj(), sent)).astype(np.complex64)
        error = sent - np.einsum("na,a->n", columns, weights)
        noise = np.vdot(error, error).real / (len(error) - len(chosen)) + 1e-6
        odds = np.abs(np.einsum("n,nk->k", error.conj(), rows)) ** 2 / (energy * noise)
        odds[chosen] = 0
        if not odds.max() > (_TAP_ODDS if len(chosen) > 1 else _FIRST_TAP_ODDS):
            break
        chosen.append(int(np.argmax(odds)))
    if len(weights) == 1:
        return False, taps
    change = np.zeros(rows.shape[1], np.complex64)
    change[chosen[: len(weights)]] = weights
    both = change if taps is None else equalise(taps, change)
    both /= both[_EARLY]
    return True, both if np.vdot(both, both).real - 1 > _NEGLIGIBLE * noise else None


def image_of(received: Complex, sent: Complex, scrambler: Complex) -> complex:
    """The share of its mirror image that an I/Q imbalance adds to a signal; 0 if there is no sign of one."""
    image, error = (sent * scrambler**2).conj(), received - sent
    match, energy = np.vdot(image, error), np.vdot(image, image).real
    return (
        complex(match / energy)
        if abs(match) ** 2 * len(sent) > _IMAGE_ODDS * energy * np.vdot(error, error).real
        else 0
    )


def _rings(points: Complex) -> NDArray[np.intp]:
    return np.unique(np.abs(points).round(3), return_inverse=True)[1]


def _ring_gains(
    ring: NDArray[np.intp], products: NDArray[np.complexfloating], energies: NDArray[np.floating]
) -> tuple[Complex, float]:
    """Each point's gain, from the sums over each point's symbols; and the energy that those gains explain."""
    sums = np.bincount(ring, products.real) + 1j * np.bincount(ring, products.imag)
    weights = np.bincount(ring, energies) + 1e-3
    gains = (sums + 1e-3) / weights
    return gains[ring].astype(np.complex64), float(np.sum(weights * np.abs(gains - 1) ** 2))


def better_points(
    nominal: Complex, points: Complex, data: Complex, known: Complex, labels: NDArray[np.uint8] | None
) -> Complex | None:
    """The centroids of a constellation's rings, with the known symbols at 1; or None if `points` will do.

    An amplifier scales and turns each ring as a whole. `data` and `known` are the symbols received. Without
    the data's `labels`, the rings are fitted as a Gaussian mixture.
    """
    ring, one, moved = _rings(nominal), complex(known.mean()), points
    noise = float(known.var()) + 1e-6
    if labels is None:
        data = data[: _BLIND_DISTANCES // len(points)]
        for _ in range(_BLIND_ROUNDS):
            distances = np.abs(data[:, None] - moved) ** 2
            chances = np.exp((distances.min(axis=1, keepdims=True) - distances) / np.float32(noise))
            chances /= chances.sum(axis=1, keepdims=True)
            sums, counts = np.einsum("np,n->p", chances, data), chances.sum(axis=0)
            moved = moved * _ring_gains(ring, sums * moved.conj(), counts * np.abs(moved) ** 2)[0]
    else:
        sums = np.bincount(labels, data.real, len(points)) + 1j * np.bincount(labels, data.imag, len(points))
        counts = np.bincount(labels, minlength=len(points))
    gains, explained = _ring_gains(ring, sums * points.conj(), counts * np.abs(points) ** 2)
    # The known symbols are few, so their gain is believed only if it is plainly not the data's.
    is_apart = len(known) * abs(one - 1) ** 2 > _RING_ODDS * noise
    if not (is_apart or explained > (_RING_ODDS + 2 * ring.max()) * noise) or not 0.1 < abs(one) < 10:
        return None
    return (points * gains / (one if is_apart else 1)).astype(np.complex64)
