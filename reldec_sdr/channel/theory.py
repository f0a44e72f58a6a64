"""What theory says of a modulation on a channel: its capacity, its outages, and its uncoded error rate."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.channel.awgn import noise_variance
from reldec_sdr.channel.mapping import Modulation

Floats = NDArray[np.float64]

_LOWEST_DB, _HIGHEST_DB = -45, 70
_FADES_DB = np.arange(-90, 15, 0.02)
_DIRECTIONS = 256
_OUTAGE_STEPS = 512


def binary_limit(channel: str, rate: float) -> float:
    """The highest probability of a flip ("bsc") or an erasure ("bec") at which the capacity is `rate`."""
    from scipy.optimize import brentq
    from scipy.special import entr

    if channel == "bec":
        return 1 - rate
    return float(brentq(lambda p: 1 - (entr(p) + entr(1 - p)) / np.log(2) - rate, 0, 0.5))


@dataclass(frozen=True)
class Theory:
    """Equally likely symbols in Gaussian noise, at a receiver that knows each gain and each hit.

    Args:
        fades: whether the gains are Rayleigh.
        hit_share, hit_power: further noise of this power falls on this share of the symbols.
    """

    modulation: Modulation
    fades: bool = False
    hit_share: float = 0
    hit_power: float = 0

    def capacity(self, esn0_db: float) -> float:
        """Bits a symbol; under fading, their mean over all gains."""
        if self.fades:
            return float(self._faded(esn0_db + _FADES_DB) @ _fade_chances())
        return sum(share * _information(self.modulation, noise) for share, noise in self._noises(esn0_db))

    def limit_esn0_db(self, rate: float) -> float | None:
        """The least Es/N0 that carries a code of this rate, or None if none does."""
        from scipy.optimize import brentq

        def surplus(esn0_db: float) -> float:
            return self.capacity(esn0_db) / self.modulation.bits_per_symbol - rate

        if rate >= 1 or not surplus(_LOWEST_DB) < 0 < surplus(_HIGHEST_DB):
            return None
        return float(brentq(surplus, _LOWEST_DB, _HIGHEST_DB, xtol=1e-4))

    def outage(self, esn0_db: float, rate: float, blocks: int) -> float:
        """The chance that a frame over this many equal blocks of fading has less capacity than its rate."""
        from scipy.signal import fftconvolve

        steps = _OUTAGE_STEPS * self._faded(esn0_db + _FADES_DB) / self.modulation.bits_per_symbol
        one_block = np.bincount(np.rint(steps).astype(int), _fade_chances())
        # Only sums below this are outages, so the others are dropped at each step.
        enough = max(round(rate * blocks * _OUTAGE_STEPS), 1)
        sums = np.ones(1)
        for _ in range(blocks):
            sums = fftconvolve(sums, one_block)[:enough]
        return max(float(sums.sum()), 0)

    def uncoded_ber(self, esn0_db: float) -> float:
        """With no code, where each symbol is taken for the nearest point."""
        squares, changes = self._borders
        # The chance that the noise reaches past a border, averaged over any fading.
        chances = (
            share * (1 / (1 + squares / noise) if self.fades else np.exp(-squares / noise))
            for share, noise in self._noises(esn0_db)
        )
        return float(sum(chance @ changes for chance in chances))

    def _noises(self, esn0_db: float) -> list[tuple[float, float]]:
        """The share of the symbols that each noise power falls on."""
        background = noise_variance(esn0_db)
        both = [(1 - self.hit_share, background), (self.hit_share, background + self.hit_power)]
        return [(share, noise) for share, noise in both if share]

    @cached_property
    def _faded(self) -> Callable[[Floats], Floats]:
        """The capacity at each Es/N0 in dB."""
        from scipy.interpolate import PchipInterpolator

        grid = np.arange(-50.0, 51)
        curve = PchipInterpolator(grid, [_information(self.modulation, noise_variance(db)) for db in grid])
        return lambda esn0_db: curve(esn0_db.clip(grid[0], grid[-1])).clip(0)

    @cached_property
    def _borders(self) -> tuple[Floats, Floats]:
        """Along rays from each point: the squared distance of each border, and what it adds to the BER."""
        points = self.modulation.points.astype(np.complex128)
        ones = np.array([bin(label).count("1") for label in range(len(points))])
        squares, changes = [], []
        for sent, origin in enumerate(points):
            rays = np.exp(2j * np.pi * (np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS)
            along, away = ((points - origin) * rays.conj()[:, None]).real, np.abs(points - origin) ** 2
            cell = np.full(_DIRECTIONS, sent)
            while len(cell):
                ahead = along - along[np.arange(len(cell)), cell][:, None]
                with np.errstate(divide="ignore", invalid="ignore"):
                    reach = np.where(ahead > 1e-9, (away - away[cell][:, None]) / (2 * ahead), np.inf)
                goes_on = np.isfinite(reach.min(axis=1))
                entered = reach.argmin(axis=1)[goes_on]
                squares.append(reach.min(axis=1)[goes_on] ** 2)
                changes.append(ones[entered ^ sent] - ones[cell[goes_on] ^ sent])
                cell, along = entered, along[goes_on]
        weight = _DIRECTIONS * len(points) * np.log2(len(points))
        return np.concatenate(squares), np.concatenate(changes) / weight


def _fade_chances() -> Floats:
    powers = 10 ** (_FADES_DB / 10)
    density = powers * np.exp(-powers)
    return density / density.sum()


def _information(modulation: Modulation, noise: float) -> float:
    """Bits a symbol in Gaussian noise of this N0, by Gauss-Hermite quadrature."""
    points = modulation.points.astype(np.complex128) / np.sqrt(noise)
    if points.imag.any():
        nodes, weights = np.polynomial.hermite.hermgauss(20)
        offsets, chances = (nodes[:, None] + 1j * nodes).ravel(), np.outer(weights, weights).ravel()
    else:
        offsets, chances = np.polynomial.hermite.hermgauss(80)
    doubt = 0.0
    for sent in points:
        exponents = np.abs(offsets) ** 2 - np.abs((sent - points)[:, None] + offsets) ** 2
        doubt += np.log2(np.exp(exponents).sum(axis=0)) @ chances / chances.sum()
    return modulation.axes * float(np.log2(len(points)) - doubt / len(points))
