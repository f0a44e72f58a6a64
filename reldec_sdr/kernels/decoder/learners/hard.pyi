from reldec_sdr.kernels.decoder.learners.learner import Learner
from reldec_sdr.kernels.decoder.schedules.hard_state import HardState

class HardLearner(Learner):
    def __init__(self, schedule: HardState, seed: int) -> None: ...
