from typing import Any

from numpy.typing import NDArray

from reldec_sdr.kernels.decoder.graph import TannerGraph
from reldec_sdr.kernels.decoder.outputs import Outputs
from reldec_sdr.kernels.decoder.settings import CheckRule, StopRule

class BatchDecoder:
    def __init__(
        self, graph: TannerGraph, kernel: str, level: str, rule: CheckRule, stop: StopRule
    ) -> None: ...
    def decode(self, llr: NDArray[Any], outputs: Outputs, first: int) -> None: ...
