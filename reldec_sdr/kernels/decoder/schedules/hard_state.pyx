"""The paper's learned schedule (Algorithm 2)."""

from libc.stdint cimport uint32_t

from reldec_sdr.kernels.decoder.frame cimport Frame
from reldec_sdr.kernels.decoder.sorting cimport order_descending

import numpy as np

from reldec_sdr.kernels.decoder import layout


cdef class HardState(Schedule):
    """Each iteration runs every cluster once, in falling order of the values of their states at its start."""

    def __init__(self, Frame frame, ActionValues values not None):
        super().__init__(frame)
        clusters = [frame.cluster_of[check] for check in range(frame.graph.checks)]
        self.cluster_columns = layout.cluster_columns(frame.tanner_graph.matrix, clusters)
        if values.clusters != frame.clusters or values.state_bits < self.cluster_columns.getnnz(axis=1).max():
            raise ValueError("the action values do not fit the clusters of this code")
        self.values = values
        self.neighbour_start = self.hold_indices(self.cluster_columns.indptr)
        self.neighbour = self.hold_indices(self.cluster_columns.indices)
        self.value = <float*>self.zeros(frame.clusters * sizeof(float))
        self.spare = self.hold_indices(np.zeros(frame.clusters))

    cdef uint64_t state(self, int32_t cluster) noexcept nogil:
        """The hard decisions of the cluster's columns."""
        cdef const int32_t* first = self.neighbour + self.neighbour_start[cluster]
        cdef const int32_t* column = self.neighbour + self.neighbour_start[cluster + 1]
        # No posterior is ever -0, so the top bit is the decision.
        cdef const uint32_t* posterior = <const uint32_t*>self.frame.beliefs.posterior
        cdef uint64_t state = 0
        while column != first:
            column -= 1
            state = 2 * state + (posterior[column[0]] >> 31)
        return state

    cdef bint advance(self) noexcept nogil:
        cdef int32_t cluster
        for cluster in range(self.frame.clusters):
            self.value[cluster] = self.values.value(cluster, self.state(cluster))
        order_descending(self.value, self.frame.clusters, self.order, self.spare)
        return Schedule.advance(self)
