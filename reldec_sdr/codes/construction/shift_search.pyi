import numpy as np
from numpy.typing import NDArray

class ShiftSearch:
    steps: int
    def __init__(
        self, rows: NDArray[np.int64], columns: NDArray[np.int64], lifting: int, reach: int, girth: int
    ) -> None: ...
    def shifts(self) -> NDArray[np.int32]: ...
    def place(self, edge: int, noise: NDArray[np.uint32]) -> None: ...
