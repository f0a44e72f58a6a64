"""Which of the frames that the first stage has left show no trace of a codeword."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code
from reldec_sdr.decoding.int8_engine import Int8Engine
from reldec_sdr.decoding.probe import Scores, probe_of
from reldec_sdr.decoding.settings import Settings
from reldec_sdr.kernels.decoder.graph import TannerGraph
from reldec_sdr.kernels.decoder.outputs import Outputs

_NOISE_FRAMES = 128  # give the deviation to about 6%
_MOST_NOISE_EDGES = 10_000  # on a longer code they would take too long to decode
_NOISE_ITERATIONS = 50  # the count changes little after these
_UNSATISFIED_WEIGHT = 2.5  # deviations by which a weak frame leaves fewer checks unsatisfied than noise


@lru_cache(maxsize=32)
def _unsatisfied_in_noise(code: Code, iterations: int) -> tuple[float, float]:
    """The mean and the deviation of how many checks the first stage leaves unsatisfied."""
    probe, outputs = probe_of(code), Outputs(_NOISE_FRAMES, code.columns, False)
    engine = Int8Engine(
        code, TannerGraph(code.H, code.lifting), Settings("fast", iterations, "iteration", None)
    )
    engine.decode(probe.examples(_NOISE_FRAMES, has_signal=False), outputs, 0)
    counts = probe.evidence.unsatisfied(outputs.codewords)
    # Noise now and then comes near a codeword, far more often than a Gaussian spread would have it.
    return float(counts.mean()), max(1.15 * float(counts.std()), 1)


def looks_like_noise(
    code: Code, scores: Scores, words: NDArray[np.uint8], iterations: int
) -> NDArray[np.bool_]:
    """`scores` are the frames' `Evidence.scores`, and `words` the first stage's after `iterations`."""
    probe = probe_of(code)
    if probe.sees_clearly or code.edges > _MOST_NOISE_EDGES:
        return probe.looks_like_noise(scores)
    # On a short code of low rate, a frame is best known by how near the first stage came.
    mean, deviation = _unsatisfied_in_noise(code, min(iterations, _NOISE_ITERATIONS))
    nearness = (mean - probe.evidence.unsatisfied(words)) / deviation
    return probe.looks_like_noise(scores, nearness, _UNSATISFIED_WEIGHT)
