cimport cython
from libc.stdint cimport int32_t, int64_t

from reldec_sdr.kernels.decoder.graph cimport TannerGraph
from reldec_sdr.kernels.memory cimport Owner
from reldec_sdr.kernels.native cimport Beliefs, Graph, Kernels, flip_parities


@cython.final
cdef class Frame(Owner):
    cdef TannerGraph tanner_graph
    cdef const Graph* graph
    cdef const Kernels* kernels
    cdef Beliefs beliefs
    cdef const float* llr    # of the channel
    cdef float* proposed     # per slot: messages computed but not yet sent
    cdef int64_t unsent      # messages computed so far, less those sent
    cdef bint clustered      # False if cluster i is check i
    cdef int32_t clusters
    cdef const int32_t* cluster_of  # per check
    cdef const int32_t* cluster_start
    cdef const int32_t* cluster_check

    cdef void start(self, const float* llr) noexcept nogil
    cdef void restart(self) noexcept nogil
    cdef bint has_ended(self) noexcept nogil
    cdef bint can_afford(self, int64_t messages) noexcept nogil
    cdef void propose(self, int32_t check) noexcept nogil
    cdef void send(self, int32_t check) noexcept nogil
    cdef bint flood(self, const int32_t* checks, int32_t count) noexcept nogil
    cdef bint run_clusters(self, const int32_t* clusters, int32_t count) noexcept nogil


cdef inline int32_t check_degree(const Graph* graph, int32_t check) noexcept nogil:
    return graph.edge_start[check + 1] - graph.edge_start[check]


cdef inline void send_slot(Frame frame, int32_t slot) noexcept nogil:
    """Sends one proposed message."""
    cdef Beliefs* beliefs = &frame.beliefs
    cdef int32_t column = frame.graph.slot_column[slot]
    cdef float before = beliefs.posterior[column]
    cdef float after = (before - beliefs.message[slot]) + frame.proposed[slot]
    beliefs.posterior[column] = after
    beliefs.message[slot] = frame.proposed[slot]
    beliefs.sent += 1
    frame.unsent -= 1
    if (before < 0) != (after < 0):
        flip_parities(beliefs, column)
