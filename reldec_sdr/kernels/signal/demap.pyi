import numpy as np
from numpy.typing import NDArray

TABLE_SHAPE: tuple[int, int]
BIN_EDGES: NDArray[np.float64]

def exact_llrs(
    points: NDArray[np.complex64], received: NDArray[np.complex64], precision: NDArray[np.float32]
) -> NDArray[np.float32]: ...

class FrameDemapper:
    def __init__(
        self,
        points: NDArray[np.complex64],
        known_positions: NDArray[np.int64],
        known_signs: NDArray[np.float32],
        data_positions: NDArray[np.int64],
        bit_places: NDArray[np.int64],
        scrambler: NDArray[np.uint8],
    ) -> None: ...
    def demap(
        self,
        received: NDArray[np.complex64],
        gain: NDArray[np.complex128],
        noise_variance: NDArray[np.float64],
        peaks: NDArray[np.float32] | None,
    ) -> NDArray[np.float32]: ...
    def demap_roughly(self, received: NDArray[np.complex64]) -> NDArray[np.float32]: ...
    def count(
        self,
        received: NDArray[np.complex64],
        gain: NDArray[np.complex128],
        noise_variance: NDArray[np.float64],
        sent: NDArray[np.uint8],
        valid: NDArray[np.bool_],
        counts: NDArray[np.float64],
        memory: float,
    ) -> None: ...

def fit_weights(
    weights: NDArray[np.float64],
    counts: NDArray[np.float64],
    prior: NDArray[np.float64],
    chances: NDArray[np.float64],
    rounds: int,
) -> None: ...
