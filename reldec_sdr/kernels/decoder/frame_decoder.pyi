import numpy as np
from numpy.typing import NDArray

from reldec_sdr.kernels.decoder.outputs import Outputs
from reldec_sdr.kernels.decoder.schedules.schedule import Schedule
from reldec_sdr.kernels.decoder.settings import StopRule

class ScheduleRunner:
    def __init__(self, schedule: Schedule, stop: StopRule) -> None: ...
    def decode(self, llr: NDArray[np.float32], outputs: Outputs, first: int) -> None: ...
