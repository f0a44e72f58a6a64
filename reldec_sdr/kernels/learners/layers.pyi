import numpy as np
from numpy.typing import NDArray

from reldec_sdr.kernels.graph import TannerGraph
from reldec_sdr.kernels.learners.learner import Learner
from reldec_sdr.kernels.settings import Int8Rule

class LayerLearner(Learner):
    def __init__(
        self, graph: TannerGraph, rule: Int8Rule, visits: NDArray[np.float32], seed: int
    ) -> None: ...
