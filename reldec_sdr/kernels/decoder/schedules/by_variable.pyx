"""Schedules that pick variable nodes, as the RELDEC paper describes its baselines.

Scheduling a variable makes each of its checks send new messages to all its other variables.
"""

from libc.math cimport fabsf
from libc.stdint cimport int32_t

from reldec_sdr.kernels.decoder.frame cimport Frame, check_degree, send_slot
from reldec_sdr.kernels.native cimport Graph
from reldec_sdr.kernels.decoder.schedules.schedule cimport Schedule
from reldec_sdr.kernels.decoder.tournament cimport Tournament, new_tournament, play_all, set_key


cdef bint spread(Frame frame, int32_t first, int32_t end) noexcept nogil:
    """Schedules these variables from the same posteriors. Returns False if that ends the frame."""
    cdef const Graph* graph = frame.graph
    cdef int32_t column, i, check, slot
    for i in range(graph.column_start[first], graph.column_start[end]):
        frame.propose(graph.column_check[i])
        frame.unsent -= 1  # the vector unit computes the message to the variable too, but the method does not
    for column in range(first, end):
        for i in range(graph.column_start[column], graph.column_start[column + 1]):
            check = graph.column_check[i]
            for slot in range(graph.slot_start[check], graph.slot_start[check] + check_degree(graph, check)):
                if graph.slot_column[slot] != column or check_degree(graph, check) == 1:
                    send_slot(frame, slot)
    return not frame.has_ended()


cdef class VariableLayers(Schedule):
    """Layers of `size` consecutive variables, in natural order."""

    cdef int32_t size

    def __init__(self, Frame frame, int32_t size):
        super().__init__(frame)
        self.size = size

    cdef bint advance(self) noexcept nogil:
        cdef int32_t first = 0, columns = self.frame.graph.columns
        while first < columns:
            if not spread(self.frame, first, min(first + self.size, columns)):
                return False
            first += self.size
        return True


cdef class ReliabilityLayers(Schedule):
    """RBL-BP: an iteration schedules those whose channel |LLR| is under a threshold that rises by `step`."""

    cdef float step, threshold

    def __init__(self, Frame frame, float step):
        super().__init__(frame)
        self.step = step

    cdef void begin(self) noexcept nogil:
        self.threshold = 0

    cdef bint advance(self) noexcept nogil:
        cdef int32_t column
        self.threshold += self.step
        for column in range(self.frame.graph.columns):
            if fabsf(self.frame.llr[column]) >= self.threshold:  # never for NaN, an erasure
                continue
            if not spread(self.frame, column, column + 1):
                return False
        return True


cdef class RelativeResidual(Schedule):
    """EDS-LBP: schedules the one whose posterior has changed most since its turn, relative to its size."""

    cdef Tournament residuals
    cdef float* spread_at  # per column: its posterior when it was last scheduled

    def __init__(self, Frame frame):
        super().__init__(frame)
        self.residuals = new_tournament(self, frame.graph.columns)
        self.spread_at = <float*>self.zeros(frame.graph.columns * sizeof(float))

    cdef void begin(self) noexcept nogil:
        cdef int32_t column
        for column in range(self.frame.graph.columns):
            self.spread_at[column] = 0
            self.residuals.key[column] = self.residual(column)
        play_all(&self.residuals)

    cdef bint advance(self) noexcept nogil:
        """An iteration schedules as many variables as there are."""
        cdef int32_t column, _
        for _ in range(self.frame.graph.columns):
            column = self.residuals.winner[1]
            if self.residuals.key[column] == 0:
                return False
            self.spread_at[column] = self.frame.beliefs.posterior[column]
            if not spread(self.frame, column, column + 1):
                return False
            set_key(&self.residuals, column, 0)
            self.refresh_around(column)
        return True

    cdef float residual(self, int32_t column) noexcept nogil:
        cdef float posterior = self.frame.beliefs.posterior[column]
        return fabsf(posterior - self.spread_at[column]) / (fabsf(posterior) + <float>1e-6)

    cdef void refresh_around(self, int32_t column) noexcept nogil:
        cdef const Graph* graph = self.frame.graph
        cdef int32_t i, edge, check
        for i in range(graph.column_start[column], graph.column_start[column + 1]):
            check = graph.column_check[i]
            for edge in range(graph.edge_start[check], graph.edge_start[check + 1]):
                set_key(&self.residuals, graph.edge_column[edge], self.residual(graph.edge_column[edge]))
