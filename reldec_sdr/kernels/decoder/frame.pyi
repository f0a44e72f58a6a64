from numpy.typing import ArrayLike

from reldec_sdr.kernels.decoder.graph import TannerGraph
from reldec_sdr.kernels.decoder.settings import CheckRule

class Frame:
    def __init__(self, graph: TannerGraph, rule: CheckRule, clusters: ArrayLike | None = None) -> None: ...
