"""What a check computes, and when a frame ends."""

from libc.stdint cimport int32_t, int64_t, uint32_t
from libc.string cimport memcpy

from reldec_sdr.kernels.dispatch cimport kernels_for
from reldec_sdr.kernels.memory cimport address
from reldec_sdr.kernels.native cimport (
    INT8_STEPS_PER_LLR, LAYER_MOVES, LAYER_PHASES, LAYER_SHARES, MIN_SUM, MOST_LAYERS, RULE_DEGREES,
    SUM_PRODUCT, SURE_LLR, WATERFALL_RATES, Kernels
)

import numpy as np

from reldec_sdr.kernels.decoder import int8_tables
from reldec_sdr.kernels.dispatch import simd_level
from reldec_sdr.kernels.decoder.waterfall import waterfall_tables

LAYER_STATE_SHAPE = (LAYER_PHASES, LAYER_SHARES, LAYER_MOVES)
MAX_TABLE_LAYERS = MOST_LAYERS


cdef class CheckRule:
    """Sum-product, or min-sum that sends `scale` * minimum - `offset`."""

    def __init__(self, bint min_sum=False, float scale=1, float offset=0):
        self.c.kind = MIN_SUM if min_sum else SUM_PRODUCT
        self.c.scale = scale
        self.c.offset = offset


cdef class WaterfallModel:
    """The LLRs of a code at `gap_db` above capacity. `shortened` of a frame's values are infinite."""

    def __init__(self, int32_t info_bits, int32_t shortened, double gap_db):
        cdef int i
        doubt, depth, lever = waterfall_tables(gap_db, SURE_LLR, WATERFALL_RATES)
        self.c.info_bits, self.c.shortened = info_bits, shortened
        for i in range(WATERFALL_RATES):
            self.c.doubt[i], self.c.depth[i], self.c.lever[i] = doubt[i], depth[i], lever[i]

    def scales(self, values):
        """For each row of contiguous float32 or int8 `values`, the factor that makes it look like those."""
        cdef const Kernels* kernels = kernels_for(simd_level())
        cdef bint is_int8 = values.dtype == np.int8
        if not is_int8 and values.dtype != np.float32:
            raise ValueError("kernels take float32 or int8 values")
        cdef int64_t i, row_bytes = values.shape[1] * values.itemsize
        cdef int32_t columns = values.shape[1]
        cdef const char* data = <char*>address(values)
        scales = np.empty(len(values), np.float32)
        cdef float[::1] out = scales
        with nogil:
            for i in range(out.shape[0]):
                out[i] = kernels.waterfall_scale(data + i * row_bytes, is_int8, columns, &self.c)
        return scales


cdef class Int8Rule(CheckRule):
    """Sum-product on a check's 2 or 3 weakest inputs, on bytes. `layer_table` is read in place."""

    def __init__(self, int minima, WaterfallModel waterfall not None, bint restarts, layer_table=None):
        if minima not in (2, 3):
            raise ValueError("the int8 rule keeps 2 or 3 minima")
        correction, shrink = int8_tables.tables(minima, INT8_STEPS_PER_LLR, RULE_DEGREES)
        memcpy(self.c.correction, address(correction), sizeof(self.c.correction))
        memcpy(self.c.shrink, address(shrink), sizeof(self.c.shrink))
        self.waterfall, self.c.waterfall, self.c.minima = waterfall, &waterfall.c, minima
        self.c.restarts_if_trapped = restarts
        if layer_table is not None:
            if layer_table.dtype != np.float32 or layer_table.shape[1:] != LAYER_STATE_SHAPE:
                raise ValueError(f"a table over layers holds float32 values, {LAYER_STATE_SHAPE} for each")
            self.layer_table, self.c.layer_table = layer_table, <float*>address(layer_table)

    cdef int require_fits(self, const Graph* graph) except -1:
        if self.layer_table is not None and not (
            len(self.layer_table) * graph.lifting == graph.checks and len(self.layer_table) <= MOST_LAYERS
        ):
            raise ValueError("the table over layers does not fit the matrix")
        return 0


cdef class StopRule(Owner):
    """A frame ends at a codeword: `at_once` (on bytes, after a layer), or else at the end of an iteration.

    With `crc_masks`, one a column, an iteration also ends it if those of its 1 bits XOR to `crc_target`,
    and only such a frame is valid.
    """

    def __init__(self, int max_iterations, info_columns, bint at_once, crc_masks=None, uint32_t crc_target=0):
        self.at_once = self.c.after_each_layer = at_once
        self.c.max_iterations = max_iterations
        self.c.info_bits = len(info_columns)
        self.c.info_end = np.max(info_columns, initial=-1) + 1
        self.c.info_column = self.hold_indices(info_columns)
        if crc_masks is not None:
            self.c.crc_mask = <uint32_t*>self.hold(crc_masks, np.uint32)
            self.c.crc_target = crc_target
