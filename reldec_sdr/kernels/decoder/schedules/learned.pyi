import numpy as np
from numpy.typing import NDArray

from reldec_sdr.kernels.decoder.frame import Frame
from reldec_sdr.kernels.decoder.schedules.schedule import Schedule

TABLE_SHAPE: tuple[int, ...]

class Learned(Schedule):
    def __init__(self, frame: Frame, table: NDArray[np.float32], follows_sweeps: bool = False) -> None: ...
