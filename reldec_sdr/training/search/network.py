"""One of the search's networks, as kernels/simd/search_choices.h runs it, and its fitting by Adam."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, log_expit, log_softmax, softmax

from reldec_sdr.kernels.decoder.search import NETWORKS_SHAPE
from reldec_sdr.training.search.lessons import Lessons

Weights = NDArray[np.float32]
"""(hidden units, features + 2): each unit's weights, its bias, and its weight in the output."""

_OPTIONS_A_STEP = 1024  # more would start BLAS's threads, which compete with a flowgraph's
_MOMENTUM, _SMOOTHING = 0.9, 0.99
_WEIGHT_DECAY = 1e-5


def random_weights(rng: np.random.Generator) -> Weights:
    return rng.normal(0, 0.25, NETWORKS_SHAPE[1:]).astype(np.float32)


def linear_weights(slopes: dict[int, float], constant: float = 0) -> Weights:
    """The network of a linear rule, from the slopes of some features: x is max(x, 0) - max(-x, 0)."""
    weights = np.zeros(NETWORKS_SHAPE[1:], np.float32)
    weights[0, list(slopes)], weights[0, -2:] = list(slopes.values()), (constant, 1)
    weights[1] = -weights[0]
    return weights


def _hidden(weights: Weights, lessons: Lessons) -> NDArray[np.float32]:
    return np.maximum(
        lessons.features.reshape(-1, weights.shape[1] - 2) @ weights[:, :-2].T + weights[:, -2], 0
    )


def losses(weights: Weights, lessons: Lessons) -> NDArray[np.float32]:
    """Each lesson's cross-entropy: of a softmax over several options, or of a single option's log-odds."""
    values, worth = (_hidden(weights, lessons) @ weights[:, -1]).reshape(lessons.worth.shape), lessons.worth
    if worth.shape[1] == 1:
        return -(worth * log_expit(values) + (1 - worth) * log_expit(-values))[:, 0]
    return -(worth * log_softmax(values, axis=1)).sum(axis=1) / worth.sum(axis=1)


def gradient(weights: Weights, lessons: Lessons) -> Weights:
    """Of the mean of `losses`."""
    hidden, worth = _hidden(weights, lessons), lessons.worth
    values = (hidden @ weights[:, -1]).reshape(worth.shape)
    if worth.shape[1] == 1:
        errors = expit(values) - worth
    else:
        errors = softmax(values, axis=1) - worth / worth.sum(axis=1, keepdims=True)
    errors = errors.ravel() / len(lessons)
    back = errors[:, None] * weights[:, -1] * (hidden > 0)
    return np.column_stack(
        [back.T @ lessons.features.reshape(len(back), -1), back.sum(axis=0), errors @ hidden]
    )


class Fitter:
    """Changes `weights` in place."""

    def __init__(self, weights: Weights, rng: np.random.Generator) -> None:
        self._weights, self._rng = weights, rng
        self._mean, self._square, self._steps = np.zeros_like(weights), np.zeros_like(weights), 0

    def _slope(self, lessons: Lessons) -> Weights:
        drawn = self._rng.integers(len(lessons), size=_OPTIONS_A_STEP // lessons.worth.shape[1])
        return gradient(self._weights, lessons[drawn]) + _WEIGHT_DECAY * self._weights

    def _move(self, slope: Weights, rate: float) -> None:
        self._weights -= rate * slope / (np.sqrt(self._square / (1 - _SMOOTHING**self._steps)) + 1e-7)

    def global_pass(self, lessons: Lessons, steps: int, rate: float) -> None:
        for _ in range(steps):
            slope, self._steps = self._slope(lessons), self._steps + 1
            self._mean += (1 - _MOMENTUM) * (slope - self._mean)
            self._square += (1 - _SMOOTHING) * (slope**2 - self._square)
            self._move(self._mean, rate)

    def local_pass(self, lessons: Lessons, steps: int, rate: float) -> None:
        """With the step sizes of the global passes so far, so that local passes average without a bias."""
        for _ in range(steps):
            self._move(self._slope(lessons), rate)
