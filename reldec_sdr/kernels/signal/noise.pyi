import numpy as np
from numpy.typing import ArrayLike, NDArray

def normal(
    key: int, shape: tuple[int, ...], bits: ArrayLike | None = None, mean: float = 0, deviation: float = 1
) -> NDArray[np.float32]: ...
