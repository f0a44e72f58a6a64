"""One frame under belief propagation, and the moves that schedules and trainers make on it."""

cimport cython
from libc.stdint cimport INT64_MAX, int8_t, uint8_t

from reldec_sdr.kernels.native cimport WIDEST_VECTOR, is_codeword
from reldec_sdr.kernels.decoder.settings cimport CheckRule

import numpy as np

from reldec_sdr.kernels.decoder.layout import starts


@cython.final
cdef class Frame(Owner):
    """`clusters` gives each check's cluster, numbered from 0; None makes each check its own."""

    def __init__(self, TannerGraph graph not None, CheckRule rule not None, clusters=None):
        graph.lay_out_checks()
        self.tanner_graph = graph
        self.graph = &graph.c
        self.kernels = graph.kernels
        cdef int64_t slots = graph.c.slot_start[graph.c.checks]
        self.proposed = <float*>self.zeros(slots * sizeof(float))
        self.beliefs.graph = self.graph
        self.beliefs.rule = rule.c
        self.beliefs.budget = INT64_MAX
        self.beliefs.posterior = <float*>self.zeros((graph.c.columns + WIDEST_VECTOR) * sizeof(float))
        self.beliefs.message = <float*>self.zeros(slots * sizeof(float))
        self.beliefs.parity = <uint8_t*>self.zeros(graph.c.checks)
        self.beliefs.entry_level = <int8_t*>self.zeros(graph.c.group_entries + graph.c.columns)
        self.beliefs.scratch = <float*>self.zeros(4 * (graph.c.max_degree * sizeof(float) + WIDEST_VECTOR))
        if clusters is None:
            clusters = np.arange(graph.c.checks)
        if len(clusters) != graph.c.checks:
            raise ValueError("there must be one cluster number for each check")
        self.clustered = not np.array_equal(clusters, np.arange(graph.c.checks))
        sizes = np.bincount(clusters)
        self.clusters = len(sizes)
        self.cluster_of = self.hold_indices(clusters)
        self.cluster_start = self.hold_indices(starts(sizes))
        self.cluster_check = self.hold_indices(np.argsort(clusters, kind="stable"))

    cdef void start(self, const float* llr) noexcept nogil:
        self.llr = llr
        self.unsent = 0
        self.beliefs.sent = 0
        self.restart()

    cdef void restart(self) noexcept nogil:
        """Goes back to the channel values. The messages spent still count."""
        self.kernels.start(&self.beliefs, self.llr)

    cdef bint has_ended(self) noexcept nogil:
        """Whether the stop rule ends the frame here, in the middle of an iteration."""
        return self.beliefs.stop_at_once and is_codeword(&self.beliefs)

    cdef bint can_afford(self, int64_t messages) noexcept nogil:
        return self.beliefs.sent + messages <= self.beliefs.budget

    cdef void propose(self, int32_t check) noexcept nogil:
        self.kernels.propose(&self.beliefs, check, self.proposed)
        self.unsent += check_degree(self.graph, check)

    cdef void send(self, int32_t check) noexcept nogil:
        cdef int32_t slot, first = self.graph.slot_start[check]
        for slot in range(first, first + check_degree(self.graph, check)):
            send_slot(self, slot)

    cdef bint flood(self, const int32_t* checks, int32_t count) noexcept nogil:
        """Updates these checks from the same posteriors, or returns False if the budget cannot cover them."""
        cdef int32_t i
        cdef int64_t messages = 0
        if count == 1:
            return self.kernels.run(&self.beliefs, checks, 1)
        for i in range(count):
            messages += check_degree(self.graph, checks[i])
        if not self.can_afford(messages):
            return False
        for i in range(count):
            self.propose(checks[i])
        for i in range(count):
            self.send(checks[i])
        if self.beliefs.seen != NULL:
            for i in range(count):
                self.kernels.remember(&self.beliefs, checks[i])
        return True

    cdef bint run_clusters(self, const int32_t* clusters, int32_t count) noexcept nogil:
        """Updates these clusters in turn. Returns False if the budget or a codeword cut that short."""
        cdef int32_t i, first
        if not self.clustered:
            return self.kernels.run(&self.beliefs, clusters, count) == count
        for i in range(count):
            first = self.cluster_start[clusters[i]]
            if not self.flood(self.cluster_check + first, self.cluster_start[clusters[i] + 1] - first):
                return False
            if self.has_ended():
                return False
        return True
