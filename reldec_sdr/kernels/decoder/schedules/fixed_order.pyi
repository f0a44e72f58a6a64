import numpy as np
from numpy.typing import NDArray

from reldec_sdr.kernels.decoder.frame import Frame
from reldec_sdr.kernels.decoder.schedules.schedule import Schedule

class FixedOrder(Schedule):
    def __init__(self, frame: Frame, order: NDArray[np.int32]) -> None: ...
