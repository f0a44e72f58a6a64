from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.kernels.decoder.graph import TannerGraph
from reldec_sdr.kernels.decoder.outputs import Outputs
from reldec_sdr.kernels.decoder.settings import Int8Rule, StopRule

NETWORKS_SHAPE: tuple[int, int, int]
MOST_SEARCHED_COLUMNS: int
WHICH_BIT: int
WHICH_LANES: int
WHETHER_TO_GO_ON: int
WHETHER_TO_ACCEPT: int
HOPELESS: int
NEAR_MISS: int
UNSURE_WORD: int
LIKELY_WORD: int
SURE_WORD: int

class SearchOutputs(Outputs):
    outcomes: NDArray[np.uint8]

class BeamSearch:
    def __init__(
        self,
        graph: TannerGraph,
        rule: Int8Rule,
        stop: StopRule,
        networks: NDArray[np.float32],
        *,
        redundancy: int,
        lanes: int,
        rounds: int,
        iterations: int,
        least_hope: float,
        least_trust: float,
        full_trust: float,
    ) -> None: ...
    def decode(self, llr: NDArray[Any], outputs: Outputs, first: int) -> None: ...
    def practise(
        self, llr: NDArray[Any], sent: NDArray[np.uint8], most_lessons: Sequence[int]
    ) -> list[tuple[NDArray[np.float32], NDArray[np.float32]]]: ...
