import numpy as np
from numpy.typing import NDArray

from reldec_sdr.kernels.decoder.graph import TannerGraph
from reldec_sdr.kernels.decoder.learners.learner import Learner
from reldec_sdr.kernels.decoder.settings import Int8Rule

class LayerLearner(Learner):
    def __init__(
        self, graph: TannerGraph, rule: Int8Rule, visits: NDArray[np.float32], seed: int
    ) -> None: ...
