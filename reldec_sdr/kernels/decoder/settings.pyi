from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

LAYER_STATE_SHAPE: tuple[int, int, int]
MAX_TABLE_LAYERS: int

class CheckRule:
    def __init__(self, min_sum: bool = False, scale: float = 1, offset: float = 0) -> None: ...

class WaterfallModel:
    def __init__(self, info_bits: int, shortened: int, gap_db: float) -> None: ...
    def scales(self, values: NDArray[Any]) -> NDArray[np.float32]: ...

class Int8Rule(CheckRule):
    layer_table: NDArray[np.float32] | None
    def __init__(
        self,
        minima: int,
        waterfall: WaterfallModel,
        restarts: bool,
        layer_table: NDArray[np.float32] | None = None,
    ) -> None: ...

class StopRule:
    at_once: bool
    def __init__(
        self,
        max_iterations: int,
        info_columns: ArrayLike,
        at_once: bool,
        crc_masks: ArrayLike | None = None,
        crc_target: int = 0,
    ) -> None: ...
