"""The engine of `Decoder.fast`: picks the rule for a code, and the kernel for a batch."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reldec_sdr.codes import Code
from reldec_sdr.decoding.engines import KernelPool
from reldec_sdr.decoding.settings import Settings
from reldec_sdr.kernels.decoder.batch_decoder import BatchDecoder
from reldec_sdr.kernels.decoder.graph import TannerGraph
from reldec_sdr.kernels.decoder.outputs import Outputs
from reldec_sdr.kernels.decoder.settings import Int8Rule, WaterfallModel
from reldec_sdr.kernels.decoder.waterfall import gap_to_capacity_db
from reldec_sdr.kernels.dispatch import VECTOR_BYTES, supported_simd_levels

_CACHE_BYTES = 2**20  # a core's level-2 cache; lanes that outgrow it run at about a third of the speed
_WIDE_LIFTING = 256  # circulants this wide fill the vectors as well as a batch does
_LONG_CODE_COLUMNS = 2048  # from here a code is decoded across its circulants even if that reorders checks,
_LONG_CODE_LIFTING = 32  # provided that they fill an AVX2 vector
_SHORT_CHECK = 6  # bits; in a check this short, the third weakest input still counts
_MOST_COLUMNS_FOR_A_RESTART = 2560  # a longer frame that seems trapped is usually only slow
# The rule with two minima overstates its messages a little, so it does best on smaller LLRs.
_TWO_MINIMA_GAP_DB = 0.5


def minima_and_gap(code: Code) -> tuple[int, float]:
    """Two minima come near sum-product only where checks are long and every bit has support."""
    degrees = np.diff(code.H.indptr)
    has_weak_bits = len(code.punctured_positions) > 0 or np.mean(code.H.getnnz(axis=0) == 1) > 0.01
    minima = 3 if has_weak_bits or np.mean(degrees <= _SHORT_CHECK) > 0.1 else 2
    return minima, gap_to_capacity_db(code.k) if minima == 3 else _TWO_MINIMA_GAP_DB


def int8_rule(code: Code, layer_table: NDArray[np.float32] | None = None) -> Int8Rule:
    minima, gap_db = minima_and_gap(code)
    # A restart would lose a frame that only seems trapped: one that is slow on a chain of bits with two
    # checks, or that came near quickly though barely above the waterfall, as on a long code or with a table.
    has_chains = 2 * np.count_nonzero(code.H.getnnz(axis=0) == 2) >= code.checks
    restarts = not has_chains and code.columns <= _MOST_COLUMNS_FOR_A_RESTART and layer_table is None
    return Int8Rule(
        minima, WaterfallModel(code.k, len(code.shortened_positions), gap_db), restarts, layer_table
    )


class Int8Engine:
    """Layered decoding on bytes: a frame a lane, or one frame across its circulants."""

    seconds_per_message = 4e-9  # as for a frame alone in its vector

    def __init__(self, code: Code, graph: TannerGraph, settings: Settings) -> None:
        def pool(kernel: str, level: str) -> KernelPool:
            return KernelPool(partial(BatchDecoder, graph, kernel, level, rule, stop))

        table = settings.layer_policy
        rule = int8_rule(code, None if table is None else table.values)
        # The two kernels then differ in their results, so the code alone must choose between them.
        always_alone = table is not None or _suits_circulants(code, graph)
        stop = settings.stop_rule(code, at_once=always_alone)
        width = VECTOR_BYTES[graph.simd_level]
        levels = [level for level in reversed(supported_simd_levels()) if VECTOR_BYTES[level] <= width]
        self._by_lane = [(VECTOR_BYTES[level], pool("int8-lanes", level)) for level in levels]
        narrowest = next((level for level in levels if VECTOR_BYTES[level] >= graph.lifting), levels[-1])
        self._by_circulant = pool("int8-circulants", narrowest)
        self._circulant_limit = np.inf if always_alone else _most_frames_for_circulants(code, graph, width)
        self.lanes = 1 if always_alone else width

    def decode(self, llr: NDArray[Any], outputs: Outputs, first: int) -> None:
        pool = self._by_circulant
        if len(llr) > self._circulant_limit:
            pool = next((pool for lanes, pool in self._by_lane if lanes >= len(llr)), self._by_lane[-1][1])
        pool.decode(llr, outputs, first)


def _suits_circulants(code: Code, graph: TannerGraph) -> bool:
    if graph.circulants is None or graph.circulants.keeps_check_order:
        return graph.lifting >= _WIDE_LIFTING
    return code.columns >= _LONG_CODE_COLUMNS and graph.lifting >= _LONG_CODE_LIFTING


def _most_frames_for_circulants(code: Code, graph: TannerGraph, lanes: int) -> float:
    """Compares the vector steps per edge of the two kernels."""
    if graph.circulants is None or not graph.circulants.keeps_check_order:
        return 0
    per_frame = 1.5 * -(-graph.lifting // lanes) / graph.lifting
    per_batch = 1 if (code.edges + code.columns) * lanes < _CACHE_BYTES else 3
    if per_frame < per_batch / lanes:
        return float("inf")
    # A small batch takes as long as its slowest frame, about twice the mean.
    return max(1, 2 * per_batch / per_frame)
