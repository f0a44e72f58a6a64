import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

LOG2_FACTORS: NDArray[np.float64]
IS_BROKEN: int
IS_CONSTANT: int
IS_UNFINISHED: int

class Evidence:
    def __init__(self, matrix: csr_matrix) -> None: ...
    def scores(self, values: NDArray[np.float32], scales: NDArray[np.float32]) -> NDArray[np.float64]: ...
    def unsatisfied(self, words: NDArray[np.uint8]) -> NDArray[np.int32]: ...
    def has_stopping_set(
        self, values: NDArray[np.float32], wanted: NDArray[np.int32]
    ) -> NDArray[np.bool_]: ...
    def likelihoods(
        self, values: NDArray[np.float32], scales: NDArray[np.float32], words: NDArray[np.uint8] | None = None
    ) -> NDArray[np.float64]: ...

class WordScreen:
    def __init__(
        self,
        matrix: csr_matrix,
        info: NDArray[np.int32],
        shortened: NDArray[np.int32],
        further_checks: NDArray[np.uint8],
        samples_checks: bool,
    ) -> None: ...
    def passes(self, word: NDArray[np.uint8]) -> bool: ...
    def verdicts(
        self, words: NDArray[np.uint8], valid: NDArray[np.bool_], rescued: NDArray[np.bool_]
    ) -> NDArray[np.uint8] | None: ...

def contradict_zeros(values: NDArray[np.float32]) -> NDArray[np.bool_]: ...
