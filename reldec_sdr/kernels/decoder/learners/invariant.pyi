import numpy as np
from numpy.typing import NDArray

from reldec_sdr.kernels.decoder.learners.learner import Learner
from reldec_sdr.kernels.decoder.schedules.learned import Learned

class InvariantLearner(Learner):
    def __init__(self, schedule: Learned, visits: NDArray[np.float32], seed: int) -> None: ...
