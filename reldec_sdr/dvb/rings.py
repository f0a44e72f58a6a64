"""Where an APSK signal's rings truly lie. An amplifier scales and turns each ring as a whole."""

import copy
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.dvb.layout import FrameLayout
from reldec_sdr.kernels.signal.demodulation import ORDERS
from reldec_sdr.modem.constellations import Constellation

_ODDS = 15  # nats by which moved rings must fit better: noise does so in under 1 of 10,000 lessons
_NEGLIGIBLE = 0.005  # of the noise (0.02 dB): rings that gain less stay where they are
_BLIND_ROUNDS = 8  # of expectation-maximisation
_SETTLED = 3  # nats; a round that gains less is the last
_BLIND_DISTANCES = 2**16  # symbols times points in a round, which bounds its time
_HIT = 8  # squared error over N0, past which a symbol is left out; noise gets there once in 3,000
_MOST_GAIN = 2  # of a ring or of the known symbols, either way; more can only be a false fit
_SAME_RADIUS = 1e-3  # between two points that differ only by rounding

Complex = NDArray[np.complex64]


class Rings(NamedTuple):
    layout: FrameLayout
    """With the points as received, at unit energy. Its reference takes the known symbols to 1."""
    upright: Constellation
    """Those points without the turns of their rings."""
    turns: Complex | None = None
    """For each of ORDERS, the phasor that takes those turns off a block's harmonic."""
    known_energy: float = 1.0
    """Of the header and the pilots, over the data's."""


@cache
def ring_numbers(constellation: Constellation) -> NDArray[np.intp]:
    """Of each point, from 0 for the innermost."""
    radii = np.abs(constellation.points)
    return np.unique(np.searchsorted(np.sort(radii), radii - _SAME_RADIUS), return_inverse=True)[1]


def better_rings(rings: Rings, symbols: Complex, codeword: NDArray[np.uint8] | None) -> Rings:
    """The centroids of the rings and of the known symbols; or `rings` itself if they will do.

    Without the `codeword` of these `symbols`, the rings are fitted as a Gaussian mixture.
    """
    layout = rings.layout
    if not (ring := ring_numbers(layout.mode.constellation)).any():
        return rings
    points, data = layout.constellation.points, layout.data_of(symbols)
    known = symbols[layout.is_known[: layout.symbols] > 0]
    noise = float(known.var()) * rings.known_energy + 1e-6
    if codeword is None:
        sums, counts = _expected_sums(points, ring, data, noise)
    else:
        labels = layout.labels(codeword)[layout.data_positions]
        sums = np.bincount(labels, data.real, len(points)) + 1j * np.bincount(labels, data.imag, len(points))
        counts = np.bincount(labels, minlength=len(points)).astype(float)
    gains, energies = _ring_gains(points, ring, sums, counts)
    if not (np.abs(np.log(np.abs([*gains, known.mean()]) + 1e-9)) < np.log(_MOST_GAIN)).all():
        return rings
    # What all rings share is an error of the level or of the phase, which the next frame does not have.
    common = np.average(gains, weights=energies)
    gains, known_gain = gains / common, complex(known.mean() / common)
    explained = np.sum(energies * np.abs(gains - 1) ** 2) / noise
    have_moved = explained > max(_ODDS + 2 * len(gains), _NEGLIGIBLE * counts.sum())
    if have_moved or abs(known_gain - 1) ** 2 > (_ODDS / len(known) + _NEGLIGIBLE) * noise:
        return _moved(rings, points * gains[ring], known_gain)
    return rings


def _ring_gains(
    points: Complex, ring: NDArray[np.intp], sums: NDArray[np.complexfloating], counts: NDArray[np.number]
) -> tuple[NDArray[np.complexfloating], NDArray[np.floating]]:
    """Each ring's gain and energy, from the sum and the count of each point's symbols."""
    energies = np.bincount(ring, counts * np.abs(points) ** 2) + 1e-3
    return (_ring_sums(ring, sums * points.conj()) + 1e-3) / energies, energies


def _ring_sums(ring: NDArray[np.intp], values: NDArray[np.complexfloating]) -> NDArray[np.complexfloating]:
    return np.bincount(ring, values.real) + 1j * np.bincount(ring, values.imag)


def _expected_sums(
    points: Complex, ring: NDArray[np.intp], data: Complex, noise: float
) -> tuple[NDArray[np.complexfloating], NDArray[np.floating]]:
    data, moved = data[:: -(-len(data) * len(points) // _BLIND_DISTANCES)], points
    re, im = data.real.copy(), data.imag.copy()
    for _ in range(_BLIND_ROUNDS):
        distances = (re - moved.real[:, None]) ** 2 + (im - moved.imag[:, None]) ** 2
        chances = np.exp(np.maximum(distances * np.float32(-1 / noise), -4 * _HIT))
        chances /= chances.sum(axis=0) + np.float32(np.exp(-_HIT))
        sums = np.einsum("pn,n->p", chances, re) + 1j * np.einsum("pn,n->p", chances, im)
        counts = chances.sum(axis=1)
        before, moved = (
            moved,
            (points * _ring_gains(points, ring, sums, counts)[0][ring]).astype(np.complex64),
        )
        if np.sum(counts * np.abs(moved - before) ** 2) < _SETTLED * noise:
            break
    return sums, counts


def _moved(rings: Rings, points: NDArray[np.complexfloating], known_gain: complex) -> Rings:
    layout, moved = copy.copy(rings.layout), Constellation(points)
    layout.constellation, layout.points = moved, layout.points.copy()
    layout.points[:, : len(points)] = moved.points.real, moved.points.imag
    known_gain *= abs(moved.points[0] / points[0])
    reference = layout.reference[0] + 1j * layout.reference[1]
    reference[layout.is_known > 0] /= known_gain.conjugate()
    layout.reference = np.stack([reference.real, reference.imag])
    nominal, ring = layout.mode.constellation.points, ring_numbers(layout.mode.constellation)
    was, now = nominal / np.abs(nominal), points / np.abs(points)
    # Each ring counts for a harmonic as far as it shows in it.
    turns = [np.vdot(_ring_sums(ring, now**order), _ring_sums(ring, was**order)) for order in ORDERS[1:]]
    phasors = np.exp(1j * np.angle(np.r_[1, turns] + 1e-3)).astype(np.complex64)
    return Rings(
        layout, Constellation(was * np.abs(points)), phasors, rings.known_energy * abs(known_gain) ** 2
    )
