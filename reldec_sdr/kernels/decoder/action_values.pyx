"""The action values Q(state, cluster) of the paper's state, and their table."""

from libc.stdint cimport int64_t

from reldec_sdr.kernels.native cimport largest

import numpy as np


cdef class ActionValues(Owner):
    """A Q-function, for the schedule and the trainer. Bit j of a state is the cluster's j-th column."""

    cdef float value(self, int32_t cluster, uint64_t state) noexcept nogil:
        return 0

    cdef float best(self, int32_t cluster, uint64_t state) noexcept nogil:
        """The largest value of any action in this state of `cluster`."""
        return 0

    cdef float learn(self, int32_t cluster, uint64_t state, float target, float rate) noexcept nogil:
        """Moves the value towards `target`, and returns the temporal-difference error."""
        return 0


cdef class TabularValues(ActionValues):
    """`table` is (2 ** state bits, clusters), and is used in place."""

    cdef float* table

    def __init__(self, table):
        states, self.clusters = table.shape
        self.state_bits = states.bit_length() - 1
        self.table = <float*>self.hold(table, np.float32)

    cdef float value(self, int32_t cluster, uint64_t state) noexcept nogil:
        return self.table[<int64_t>state * self.clusters + cluster]

    cdef float best(self, int32_t cluster, uint64_t state) noexcept nogil:
        return largest(self.table + <int64_t>state * self.clusters, self.clusters)

    cdef float learn(self, int32_t cluster, uint64_t state, float target, float rate) noexcept nogil:
        cdef float* entry = self.table + <int64_t>state * self.clusters + cluster
        cdef float error = target - entry[0]
        entry[0] += rate * error
        return error
