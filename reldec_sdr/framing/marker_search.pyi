from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float32]
_Orientation = tuple[int, int, int]

def clean(soft: _Floats, out: _Floats) -> None: ...
def gather(
    soft: _Floats, start: int, orientation: _Orientation, first: int, signs: _Floats, out: _Floats
) -> None: ...
def evidence(agreements: _Floats) -> float: ...
def mean_size(values: _Floats) -> float: ...

class MarkerSearch:
    def __init__(
        self,
        signs: _Floats,
        shifts: Sequence[int],
        rails_apart: bool,
        least: float,
        least_at_rise: float,
        rise_window: int,
    ) -> None: ...
    def evidence_at(self, soft: _Floats, start: int, orientation: _Orientation) -> float: ...
    def find(self, soft: _Floats, first: int, end: int) -> list[tuple[int, float, int, int, int]]: ...
