from reldec_sdr.kernels.memory cimport Owner
from reldec_sdr.kernels.native cimport Ending, Graph, Rule, Waterfall


cdef class CheckRule:
    cdef Rule c


cdef class WaterfallModel:
    cdef Waterfall c


cdef class Int8Rule(CheckRule):
    cdef WaterfallModel waterfall
    cdef readonly object layer_table

    cdef int require_fits(self, const Graph* graph) except -1


cdef class StopRule(Owner):
    cdef Ending c
    cdef readonly bint at_once
