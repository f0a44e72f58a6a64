from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.kernels.decoder.frame import Frame
from reldec_sdr.kernels.decoder.outputs import Outputs

class OrderedStatistics:
    def __init__(self, frame: Frame, rankings: Sequence[int], pair_bits: int) -> None: ...
    def decode(self, llr: NDArray[np.float32], outputs: Outputs, first: int) -> None: ...
    def margins(self, llr: NDArray[np.float32], words: NDArray[np.uint8]) -> NDArray[np.float32]: ...
