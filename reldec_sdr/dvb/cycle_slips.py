"""Where the phase has slipped by a point of the constellation, in a PSK frame without pilots.

The symbols cannot show that, and belief propagation does not start while half of the frame is turned. So
paths are drawn from the phase's posterior, and spliced for as long as that makes more parity checks hold.
"""

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.dvb.code_aid import CANDIDATES, PATH_PHASES, WIDEST_STEP, Checks, draw_paths, spread_turns
from reldec_sdr.dvb.layout import FrameLayout
from reldec_sdr.dvb.oscillator import CarrierModel
from reldec_sdr.dvb.rings import ring_numbers
from reldec_sdr.kernels.signal.demodulation import ORDERS, PHASE_BLOCK

_PATHS = 128  # drawn for each lean; the candidates are made of their pieces
_LEANS = np.linspace(-0.3, 0.3, 5)  # mean steps over the walk's deviation, for a frequency that is off
_CELL = 4  # blocks that are turned as one
_LOOSER = 1.4  # times the walk, as a real oscillator's frequency wanders too
_LEAST_DOUBT = 0.01  # the share of the frame that is turned in a mean path; with less there is no search
_CUTS = 4, 8, 8, 16, 32  # of the frame; each round takes one of these counts
_REPLACED = 0.3  # the share of the pieces between those cuts that come from another path
_FOUND = 6  # standard deviations of the count of checks; by chance, 1e-9 a candidate
_PATIENCE = 4  # rounds without a gain, after which what was found is left to turbo synchronisation
_LONG_PATIENCE = 150  # the same, while the score is not plain
_PLAIN = 0.1  # of the highest score; at 2 dB over the threshold, 8PSK without slips has 0.15 or more


def find_slips(
    layout: FrameLayout,
    symbols: NDArray[np.complex64],
    harmonics: NDArray[np.float32],
    model: CarrierModel,
    phases: NDArray[np.float32],
    is_tied: bool,
    most_rounds: int,
) -> NDArray[np.float32] | None:
    """The turns to add to each block's phase, or None. `symbols` are without `phases` already.

    If the frame `is_tied` to the next header, its slips must add up to whole turns.
    """
    points = len(layout.constellation.points)
    if layout.mode.has_pilots or ring_numbers(layout.mode.constellation).any():
        return None
    rng = np.random.default_rng(0)
    pool = _draw_slips(harmonics[ORDERS.index(points)], points, model, phases, rng)
    if np.mean(pool.cumsum(axis=1) != 0) < _LEAST_DOUBT:
        return None
    whole, scorer = points if is_tied else 1, _Scorer(layout, symbols)
    # Each candidate starts without a slip, and so takes whatever it is offered first.
    slips, scores = np.zeros((CANDIDATES, pool.shape[1]), np.int8), np.full(CANDIDATES, -np.inf)
    best, idle = 0.0, 0
    for done in range(most_rounds):
        offered = _spliced(slips, pool, _REPLACED if done else 1, whole, rng)
        offered[0] *= done > 0
        offered_scores = scorer.scores(offered)
        is_better = offered_scores > scores
        slips[is_better], scores[is_better] = offered[is_better], offered_scores[is_better]
        if scores.max() > _FOUND:
            best, idle = scores.max(), 0 if scores.max() > best else idle + 1
            # Half of the candidates go on by themselves, in case that one is right only in part.
            slips[::2], scores[::2] = slips[np.argmax(scores)], best
            if idle >= (_PATIENCE if best > _PLAIN * scorer.most else _LONG_PATIENCE):
                break
    return (slips[0].cumsum() / points).astype(np.float32).repeat(_CELL)[: len(phases)] if best else None


def _draw_slips(
    harmonic: NDArray[np.float32],
    points: int,
    model: CarrierModel,
    phases: NDArray[np.float32],
    rng: np.random.Generator,
) -> NDArray[np.int8]:
    """(paths, cells): by how many points each path slips against `phases`, on the way into each cell."""
    ramp = model.frequency * PHASE_BLOCK * np.arange(len(phases))
    angles = 2 * np.pi * (np.arange(PATH_PHASES) / PATH_PHASES + points * ramp[:, None])
    fits = harmonic[0, :, None] * np.cos(angles) + harmonic[1, :, None] * np.sin(angles)
    moves = np.arange(-WIDEST_STEP, WIDEST_STEP + 1) * 2 * np.pi / (points * PATH_PHASES)
    likelihoods = np.exp(np.maximum(fits - fits.max(axis=1, keepdims=True), -25)).astype(np.float32)
    steps = np.exp(-((moves / (model.walk * PHASE_BLOCK) ** 0.5 - _LEANS[:, None]) ** 2) / (2 * _LOOSER))
    dice = rng.random((len(_LEANS), len(phases), _PATHS), np.float32)
    paths = np.hstack(
        [draw_paths(likelihoods, *pair) for pair in zip(steps.astype(np.float32), dice, strict=True)]
    )
    middles = np.minimum(np.arange(0, len(phases), _CELL) + _CELL // 2, len(phases) - 1)
    turns = np.rint(paths[middles].T / PATH_PHASES - points * (phases - ramp)[middles])
    return np.ascontiguousarray(np.diff(turns, prepend=turns[:, :1]), np.int8)


def _spliced(
    slips: NDArray[np.int8], pool: NDArray[np.int8], share: float, whole: int, rng: np.random.Generator
) -> NDArray[np.int8]:
    """Each row, with some pieces from a path whose slips there add up to the same, but for `whole` turns."""
    cuts = np.sort(rng.integers(slips.shape[1], size=_CUTS[rng.integers(len(_CUTS))]))
    is_chosen = rng.permutation(len(cuts) + 1) < share * (len(cuts) + 1)
    is_replaced = is_chosen[np.searchsorted(cuts, np.arange(slips.shape[1]))]
    on_offer, wanted = ((rows * is_replaced).sum(axis=1, dtype=np.int8) % whole for rows in (pool, slips))
    order = np.argsort(on_offer, kind="stable")
    first, end = (np.searchsorted(on_offer[order], wanted, side) for side in ("left", "right"))
    chosen = order.take(first + (rng.random(len(slips)) * (end - first)).astype(int), mode="clip")
    return np.where(is_replaced & (first < end)[:, None], pool[chosen], slips)


class _Scorer:
    """Counts the checks that hold for hard decisions, in all candidates at once."""

    def __init__(self, layout: FrameLayout, symbols: NDArray[np.complex64]) -> None:
        points, width, matrix = layout.constellation.points, layout.bits_per_symbol, layout.code.H

        def steps_round(values: NDArray[np.complex64]) -> NDArray[np.int64]:
            return np.rint(np.angle(values / points[0]) * len(points) / (2 * np.pi)).astype(int) % len(points)

        labels = np.argsort(steps_round(points))
        self._bits = (labels[:, None] >> np.arange(width)[::-1] & 1).astype(np.uint8)
        cells = layout.data_positions // (_CELL * PHASE_BLOCK)
        firsts = (cells * len(points) + steps_round(layout.data_of(symbols))) * width
        places = (firsts[:, None] + np.arange(width)).astype(np.uint16).ravel()[layout.bit_places]
        self._checks, self.most = Checks(matrix.indptr, places[matrix.indices]), matrix.shape[0] ** 0.5

    def scores(self, slips: NDArray[np.int8]) -> NDArray[np.float64]:
        """In standard deviations over chance."""
        words = spread_turns(slips.cumsum(axis=1, dtype=np.int8).view(np.uint8), self._bits)
        return self.most - 2 * self._checks.count_failing(words.ravel()) / self.most
