from typing import Any

import numpy as np
from numpy.typing import NDArray

class Outputs:
    codewords: NDArray[np.uint8]
    valid: NDArray[np.bool_]
    rescued: NDArray[np.bool_]
    messages: NDArray[np.int64]
    unsent: NDArray[np.int64]
    posteriors: NDArray[np.float32] | None
    llr_is_negated: bool
    punctured_first: int
    punctured_last: int
    def __init__(self, frames: int, columns: int, posteriors: bool) -> None: ...
    def cancel(self) -> None: ...

class LoneOutputs(Outputs):
    def __init__(self, columns: int) -> None: ...
    def scalars(self) -> tuple[Any, Any, Any, Any]: ...
