"""Turns soft values of any scale into true LLRs, from the code's parities alone.

Each frame gives its level, as the scale at which the code would just decode it, and the likelihood of its
parities at multiples of that scale. A frame's factor comes from the recent frames of about its level.
So the estimate sharpens while the gain holds, and starts afresh where it jumps.
"""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reldec_sdr.atomic import PathLike
from reldec_sdr.codes import Code, load_code
from reldec_sdr.decoding.llr import as_llr
from reldec_sdr.decoding.probe import Floats, probe_of
from reldec_sdr.decoding.suspicions import sign_problem
from reldec_sdr.kernels.decoder.evidence import LOG2_FACTORS
from reldec_sdr.kernels.decoder.outputs import Outputs

_POOLED_VALUES = 2**18  # soft values of recent frames that share an estimate
_MOST_POOLED_FRAMES = 192  # as the work grows with their square
_FEWEST_POOLED_FRAMES = 8  # so that a long code remembers too
_KEPT_VALUES = 2**14  # of frames that decoded, copied in case a later one fails
_MOST_KEPT_FRAMES = 24  # the same limit for a short code
# All of these are in octaves of the factor.
_LEVEL_NOISE = 7.0  # over the root of n: three deviations of the difference of two frames' levels
_LEVEL_DRIFT = 0.08  # a gain that has moved less counts as holding
_SPREAD_BELOW = 0.3  # the prior's deviation below the scale at which the code just decodes
_SPREAD_ABOVE = 0.4  # and above it: a frame that fails cannot be much stronger
_SPREAD_ABOVE_IF_DECODED = 1.2  # but one that decodes can
_AS_GOOD_AS_TRUE = 0.1  # an error in the scale that costs a decoder nothing
_LEAST_FOR_DECODING = -0.3  # smaller LLRs would only keep a weak frame from decoding
_CLEANEST = 8  # larger values are not taken for a clean signal's true LLRs
# Values are left as they are unless another factor is this much more likely.
_LOG_LIKELIHOOD_TO_ACT = 3.0

_FINE = np.linspace(LOG2_FACTORS[0], LOG2_FACTORS[-1], 151)
_FRAME = np.dtype([("level", "f8"), ("curve", "f8", len(LOG2_FACTORS)), ("decoded", "?"), ("noise", "?")])


def _cubic_interpolation(coarse: NDArray[np.float64], fine: NDArray[np.float64]) -> NDArray[np.float64]:
    """(coarse, fine): weights of the four nearest points."""
    weights = np.zeros((len(coarse), len(fine)))
    near = (np.searchsorted(coarse, fine) - 2).clip(0, len(coarse) - 4)[:, None] + np.arange(4)
    for own in range(4):
        others = coarse[np.delete(near, own, axis=1)]
        terms = (fine[:, None] - others) / (coarse[near[:, own, None]] - others)
        weights[near[:, own], np.arange(len(fine))] = terms.prod(axis=1)
    return weights


_TO_FINE = _cubic_interpolation(LOG2_FACTORS, _FINE)
_PRIORS = np.array(
    [
        -0.5 * (_FINE / np.where(_FINE < 0, _SPREAD_BELOW, above)) ** 2
        for above in (_SPREAD_ABOVE, _SPREAD_ABOVE_IF_DECODED)
    ]
)


class Calibrator:
    """Calibrates a stream of frames, and remembers the latest. One thread at a time may use it.

    Give it to `Decoder.decode`, which then calibrates only the frames that need it. Unless it
    `remembers`, each frame's factor comes from that frame alone, whatever came before it or in its batch.
    """

    def __init__(self, code: Code | PathLike, *, remembers: bool = True) -> None:
        self.code, self._remembers = load_code(code), remembers
        self._probe = probe_of(self.code)
        self._pool_size = min(max(_POOLED_VALUES // self.code.n, _FEWEST_POOLED_FRAMES), _MOST_POOLED_FRAMES)
        self._kept_size = min(max(_KEPT_VALUES // self.code.n, 2), _MOST_KEPT_FRAMES)
        self._tolerance = _LEVEL_NOISE / self.code.n**0.5 + _LEVEL_DRIFT
        self._pool = np.zeros(0, _FRAME)
        self._kept: list[tuple[NDArray[Any], NDArray[np.uint8], bool]] = []

    def calibrate(self, soft: ArrayLike, *, positive_is_one: bool = False) -> Floats:
        """True LLRs, log P(0)/P(1), for the next soft values: (frames, n) or one frame (n,)."""
        values = as_llr(soft, self.code)
        frames = np.atleast_2d(values)
        llr = np.empty(frames.shape, np.float32)
        for first in range(0, len(frames), self._pool_size):
            part = slice(first, first + self._pool_size)
            factors = self._observe(self._probe.column_map.spread(frames[part], negated=positive_is_one))
            with np.errstate(over="ignore", invalid="ignore"):
                llr[part] = frames[part] * (-factors if positive_is_one else factors)[:, None]
        return llr.reshape(values.shape)

    def note_decoded(self, soft: NDArray[Any], outputs: Outputs, positive_is_one: bool) -> None:
        """Keep the last frames that a decoder has decoded, as evidence in case a later one fails."""
        rows = outputs.valid.nonzero()[0][-self._kept_size :]
        if self._remembers and len(rows):
            older = self._kept[max(0, len(self._kept) + len(rows) - self._kept_size) :]
            self._kept = [*older, (soft[rows], outputs.codewords[rows], positive_is_one)]

    def factors_of_failed(self, frames: Floats, scales: Floats) -> Floats:
        """For frames that did not decode, in the form that `Probe` takes, with their `Probe.scales`."""
        if self._kept:
            spread = self._probe.column_map.spread
            decoded = np.concatenate([spread(soft, negated=negated) for soft, _, negated in self._kept])
            words = np.concatenate([words for _, words, _ in self._kept])
            self._remember(self._describe(decoded, self._probe.scales(decoded), words))
            self._kept = []
        parts = (slice(first, first + self._pool_size) for first in range(0, len(frames), self._pool_size))
        described = (self._describe(frames[part], scales[part], None) for part in parts)
        return np.concatenate([self._estimate(each, _LEAST_FOR_DECODING) for each in described])

    def _observe(self, frames: Floats) -> Floats:
        scales, found = self._probe.scales(frames), self._probe.try_decoding(frames)
        described = np.empty(len(frames), _FRAME)
        for rows, words in ((found.valid, found.codewords[found.valid]), (~found.valid, None)):
            if rows.any():
                described[rows] = self._describe(frames[rows], scales[rows], words)
        return self._estimate(described, _FINE[0])

    def _describe(self, frames: Floats, scales: Floats, words: NDArray[np.uint8] | None) -> NDArray[Any]:
        described = np.zeros(len(frames), _FRAME)
        described["level"] = np.log2(scales)
        described["curve"] = self._probe.evidence.likelihoods(frames, scales, words)
        if words is not None:
            described["decoded"] = True
        elif self._remembers:
            described["noise"] = self._probe.looks_like_noise(self._probe.evidence.scores(frames, scales))
        return described

    def _remember(self, frames: NDArray[Any]) -> NDArray[Any]:
        """Returns these and the frames remembered before."""
        pool = np.concatenate([self._pool, frames])
        self._pool = pool[-self._pool_size :]
        return pool

    def _estimate(self, frames: NDArray[Any], least: float) -> Floats:
        if not self._remembers:
            return _factors(frames["level"], np.ascontiguousarray(frames["curve"]), frames["decoded"], least)
        pool = self._remember(frames)
        alike = np.abs(frames["level"][:, None] - pool["level"]) < self._tolerance
        has_decoded = (alike & pool["decoded"]).any(axis=1)
        # The gaps between bursts say nothing about the bursts.
        alike &= ~(has_decoded[:, None] & pool["noise"])
        level = (alike * pool["level"]).sum(axis=1) / alike.sum(axis=1)
        # Not matrix products, whose threads would compete with a flowgraph's.
        curves = np.einsum("fp,pc->fc", alike.astype(np.float64), np.ascontiguousarray(pool["curve"]))
        return _factors(level, curves, has_decoded, least)


def _factors(
    level: NDArray[Any], curves: NDArray[Any], has_decoded: NDArray[np.bool_], least: float
) -> Floats:
    """The likeliest factor for each level and curve of log-likelihoods, `least` octaves at the least."""
    belief = np.einsum("fc,cg->fg", curves, _TO_FINE) + _PRIORS[has_decoded.astype(int)]
    as_given = np.where(np.abs(_FINE + level[:, None]) < _AS_GOOD_AS_TRUE, belief, -np.inf).max(axis=1)
    best = belief.argmax(axis=1)
    # Past the last factor tried, take values for a very clean signal's LLRs if nothing speaks against it.
    is_clean = (-level > _FINE[-1]) & (-level < _CLEANEST) & (curves[:, -1] > curves.max(axis=1) - 1)
    is_true = (as_given > belief.max(axis=1) - _LOG_LIKELIHOOD_TO_ACT) | (is_clean & has_decoded)
    floor = np.where(has_decoded, _LEAST_FOR_DECODING, least)
    return np.where(is_true, 1, 2 ** (level + np.maximum(_FINE[best], floor))).astype(np.float32)


def calibrate(code: Code | PathLike, soft: ArrayLike, *, positive_is_one: bool = False) -> Floats:
    """True LLRs, log P(0)/P(1), for soft values of any scale: (frames, n) or one frame (n,).

    It needs no pilots and no model of the noise, and follows a gain that changes between frames. Values that
    are true LLRs already come back unchanged. Where no bit is ever wrong, the factor is a lower bound.
    `positive_is_one` says that `soft` has GNU Radio's sign; the result has the library's.
    """
    calibrator = Calibrator(code)
    values = as_llr(soft, calibrator.code)
    if problem := sign_problem(values):
        warnings.warn(problem, stacklevel=2)
    return calibrator.calibrate(values, positive_is_one=positive_is_one)
