"""Node-wise residual scheduling, NS (Vila Casado, Griot and Wesel)."""

from libc.math cimport fabsf
from libc.stdint cimport int32_t, int64_t

from reldec_sdr.kernels.decoder.frame cimport Frame, check_degree
from reldec_sdr.kernels.native cimport Graph
from reldec_sdr.kernels.decoder.schedules.schedule cimport Schedule
from reldec_sdr.kernels.decoder.tournament cimport Tournament, new_tournament, play_all, set_key


cdef class NodeWise(Schedule):
    """Always runs the check one of whose messages would change most, which takes computing them all."""

    cdef Tournament residuals
    cdef int64_t* refreshed_at  # per check: the step that last computed its residual
    cdef int64_t step

    def __init__(self, Frame frame):
        super().__init__(frame)
        self.has_iterations = False
        self.residuals = new_tournament(self, frame.graph.checks)
        self.refreshed_at = <int64_t*>self.zeros(frame.graph.checks * sizeof(int64_t))

    cdef void begin(self) noexcept nogil:
        cdef int32_t check
        for check in range(self.frame.graph.checks):
            self.residuals.key[check] = self.residual(check)
        play_all(&self.residuals)

    cdef bint advance(self) noexcept nogil:
        cdef const Graph* graph = self.frame.graph
        cdef int32_t edge, i, column, other, check = self.residuals.winner[1]
        if self.residuals.key[check] == 0 or not self.frame.can_afford(check_degree(graph, check)):
            return False
        self.frame.send(check)
        self.step += 1
        self.refreshed_at[check] = self.step
        set_key(&self.residuals, check, 0)
        for edge in range(graph.edge_start[check], graph.edge_start[check + 1]):
            column = graph.edge_column[edge]
            for i in range(graph.column_start[column], graph.column_start[column + 1]):
                other = graph.column_check[i]
                if self.refreshed_at[other] != self.step:
                    self.refreshed_at[other] = self.step
                    set_key(&self.residuals, other, self.residual(other))
        return True

    cdef float residual(self, int32_t check) noexcept nogil:
        cdef int32_t slot, first = self.frame.graph.slot_start[check]
        cdef float most = 0
        self.frame.propose(check)
        for slot in range(first, first + check_degree(self.frame.graph, check)):
            most = max(most, fabsf(self.frame.proposed[slot] - self.frame.beliefs.message[slot]))
        return most
