import numpy as np
from numpy.typing import NDArray

from reldec_sdr.kernels.decoder.action_values import ActionValues

def layer_shapes(inputs: int, clusters: int) -> tuple[tuple[int, int], ...]: ...

class Networks(ActionValues):
    def __init__(self, weights: NDArray[np.float32], inputs: int, ceiling: float) -> None: ...
