"""`Agent`: action values that are being learned, and the compiled learner that changes them."""

from collections.abc import Callable
from dataclasses import asdict

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code
from reldec_sdr.decoding.int8_engine import int8_rule
from reldec_sdr.kernels.decoder.frame import Frame
from reldec_sdr.kernels.decoder.graph import TannerGraph
from reldec_sdr.kernels.decoder.learners.hard import HardLearner
from reldec_sdr.kernels.decoder.learners.invariant import InvariantLearner
from reldec_sdr.kernels.decoder.learners.layers import LayerLearner
from reldec_sdr.kernels.decoder.learners.learner import Learner
from reldec_sdr.kernels.decoder.networks import layer_shapes
from reldec_sdr.kernels.decoder.schedules.hard_state import HardState
from reldec_sdr.kernels.decoder.schedules.learned import TABLE_SHAPE, Learned
from reldec_sdr.kernels.decoder.settings import CheckRule
from reldec_sdr.policy import Policy
from reldec_sdr.policy.hard_state import Clusters, action_values, state_size, value_shape
from reldec_sdr.policy.policy import layer_table_shape
from reldec_sdr.training.frames import Source
from reldec_sdr.training.hyperparameters import Hyperparameters

# An invariant state starts as if it had paid nothing this often, so one lucky reward counts for little.
FRESH_VISITS = 3

_DRAWN_VALUES = 2**18
_FRAMES_BETWEEN_SIGNALS = 32


def initial_values(
    code: Code, state: str, clusters: Clusters, deep: bool, rng: np.random.Generator
) -> NDArray[np.float32]:
    """A table of zeros, or networks whose outputs are all nearly zero."""
    if state == "layers":
        return np.zeros(layer_table_shape(code), np.float32)
    if not deep:
        return np.zeros(
            TABLE_SHAPE if state == "invariant" else value_shape(code, clusters, False), np.float32
        )
    count, _ = value_shape(code, clusters, True)
    *hidden, output_shape = layer_shapes(*state_size(code, clusters))
    layers = [
        rng.standard_normal((count, *shape), np.float32) * np.float32((2 / shape[0]) ** 0.5)
        for shape in hidden
    ]
    output = np.zeros((count, *output_shape), np.float32)
    output[:, :, -1] = -4
    return np.concatenate([layer.reshape(count, -1) for layer in (*layers, output)], axis=1)


class Agent:
    """Goes on learning from the values of `start`, on a copy.

    `arrays` holds all that it has learned: the values and, but for the hard state, each state's visits.
    """

    def __init__(
        self,
        start: Policy,
        settings: Hyperparameters,
        rng: np.random.Generator,
        visits: float = FRESH_VISITS,
        on_frames: Callable[[int], object] = lambda frames: None,
    ) -> None:
        self.arrays = [start.values.copy()]
        if start.state != "hard":
            self.arrays.append(np.full(start.values.shape, visits, np.float32))
        self._start, self._settings, self._rng, self._on_frames = start, settings, rng, on_frames
        self._learners: dict[Code, Learner] = {}

    def learn(self, code: Code, source: Source, frames: int, may_end_early: bool = False) -> float:
        """One batch of an episode a frame. Returns its mean squared temporal-difference error."""
        learner = self._learners.get(code) or self._learners.setdefault(code, self._build_learner(code))
        learner.loss_threshold = self._settings.loss_threshold if may_end_early else 0
        learner.begin_batch()
        drawn = max(1, _DRAWN_VALUES // code.columns)
        step = max(1, min(_FRAMES_BETWEEN_SIGNALS, drawn // 8, 1600 // self._settings.episode_length))
        for first in range(0, frames, drawn):
            llr, sent = source(min(drawn, frames - first))
            for row in range(0, len(llr), step):
                learner.learn(llr[row : row + step], sent[row : row + step])
                self._on_frames(min(step, len(llr) - row))
        if not np.isfinite(learner.loss):
            raise ValueError("training diverged; lower the learning_rate")
        return learner.loss

    def _build_learner(self, code: Code) -> Learner:
        start, seed = self._start, int(self._rng.bit_generator.random_raw())
        learner: Learner
        if start.state == "layers":
            # A code with only the first layers, as 5G has at a higher rate, learns their part.
            values, visits = (array[: layer_table_shape(code)[0]] for array in self.arrays)
            learner = LayerLearner(TannerGraph(code.H, code.lifting), int8_rule(code, values), visits, seed)
        elif start.state == "invariant":
            frame = Frame(TannerGraph(code.H), CheckRule(), start.clusters)
            learner = InvariantLearner(Learned(frame, self.arrays[0]), self.arrays[1], seed)
        else:
            frame = Frame(TannerGraph(code.H), CheckRule(), start.clusters)
            actions = action_values(code, start.clusters, self.arrays[0], start.network_ceiling)
            learner = HardLearner(HardState(frame, actions), seed)
        for name, value in asdict(self._settings).items():
            setattr(learner, name, value)
        return learner
