import numpy as np
from numpy.typing import NDArray

CANDIDATES: int
PATH_PHASES: int
WIDEST_STEP: int

_Floats = NDArray[np.float32]
_Integers = NDArray[np.int32]

class Checks:
    def __init__(self, starts: NDArray[np.integer], places: NDArray[np.integer]) -> None: ...
    def propagate(self, odds: NDArray[np.float64], messages: _Floats) -> None: ...
    def count_failing(self, words: NDArray[np.uint64]) -> _Integers: ...

def spread_turns(turns: NDArray[np.uint8], bits: NDArray[np.uint8]) -> NDArray[np.uint64]: ...
def draw_paths(likelihoods: _Floats, steps: _Floats, dice: _Floats) -> _Integers: ...
