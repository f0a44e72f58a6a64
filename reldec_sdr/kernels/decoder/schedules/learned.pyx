"""The learned schedule on the invariant state."""

from libc.stdint cimport INT64_MAX, uint8_t, uint16_t
from libc.string cimport memcpy, memset

from reldec_sdr.kernels.decoder.frame cimport Frame
from reldec_sdr.kernels.native cimport (
    MAGNITUDES, MOVES, PHASES, STATES, THIRDS, WIDEST_VECTOR, value_of, worth_of
)

import numpy as np

TABLE_SHAPE = (2, PHASES, 2, MAGNITUDES, MAGNITUDES, THIRDS, MOVES)

# A frame that needs many rounds is circling a few stubborn checks. Widening the rounds then
# brings in the rest of the graph, and bounds the time spent on choosing.
cdef float FIRST_SELECTIVITY = 1.22, LAST_SELECTIVITY = 0.2, WIDENING = 0.95
cdef int32_t NARROW_ROUNDS = 24
# Where most edges belong to columns of high degree a round costs twice as much, so fewer, wider ones pay.
cdef float COSTLY_SELECTIVITY = 0.75
# Even a worthless state of a large check keeps a little worth, so that no check waits for ever.
cdef float LEAST_VALUE = 1e-5
MOST_COST = 64
# With a smaller budget, layered decoding would have too little left to be worth turning to.
cdef int64_t ITERATIONS_WORTH_A_FALLBACK = 20
# On a larger graph a slow frame is not stuck but still converging, and a restart would lose it.
cdef int32_t MOST_EDGES_FOR_A_RESTART = 5000


cdef class Learned(Schedule):
    """Runs rounds of the checks whose states `table` values most. The table is read in place.

    A slow frame falls back on layered decoding. On a short code it starts again, as the two tend to get
    stuck on different frames. On a long one it goes on, and needs the checks that pay little at once.
    `follows_sweeps` says that layered decoding has been tried, so that starting again is pointless.
    """

    def __init__(self, Frame frame, table, bint follows_sweeps=False):
        super().__init__(frame)
        self.follows_sweeps = follows_sweeps
        if table.shape != TABLE_SHAPE:
            raise ValueError(f"the table has shape {table.shape}, not {TABLE_SHAPE}")
        matrix = frame.tanner_graph.matrix
        checks, columns = matrix.shape
        degrees = np.pad(matrix.getnnz(axis=1), (0, WIDEST_VECTOR))
        has_leaf = matrix @ (matrix.getnnz(axis=0) == 1).astype(np.int32) > 0
        cost = np.where(degrees, np.minimum(8 * np.log2(np.maximum(degrees, 1)) + 0.5, MOST_COST), 255)
        self.has_iterations = False
        self.values = <float*>self.hold(table, np.float32)
        self.seen = <int8_t*>self.zeros(frame.graph.group_entries)
        self.round_clusters = self.hold_indices(np.zeros(checks))
        frame.beliefs.has_run = <int8_t*>self.zeros(checks)
        self.chooser.table = <uint8_t*>self.zeros(STATES)
        self.chooser.cost = <uint8_t*>self.hold(cost, np.uint8)
        self.chooser.has_leaf = <uint8_t*>self.hold(np.pad(has_leaf, (0, WIDEST_VECTOR)), np.uint8)
        self.chooser.charge = <uint8_t*>self.zeros(checks)
        self.chooser.state = <uint16_t*>self.zeros((checks + WIDEST_VECTOR) * sizeof(uint16_t))
        self.chooser.worth = <uint8_t*>self.zeros(checks)
        self.chooser.weakest = <uint8_t*>self.zeros(checks)
        self.chooser.candidates = self.hold_indices(np.zeros(checks))
        self.chooser.chosen = self.hold_indices(np.zeros(checks))
        self.chooser.claimed = <uint8_t*>self.zeros(columns)
        # Only real edges are ever remembered, so padding must start at the level that it always has.
        frame.start(<float*>self.zeros(columns * sizeof(float)))
        memcpy(self.seen, frame.beliefs.entry_level, frame.graph.group_entries)
        self.reread_table()

    def reread_table(self):
        """Call this after changing the table from outside."""
        cdef int32_t state
        for state in range(STATES):
            self.reread_value(state)

    cdef void reread_value(self, int32_t state) noexcept nogil:
        (<uint8_t*>self.chooser.table)[state] = worth_of(max(self.values[state], LEAST_VALUE))

    cdef void begin(self) noexcept nogil:
        cdef int64_t budget = self.frame.beliefs.budget, edges = self.frame.graph.edges
        self.fall_back_at = INT64_MAX
        if budget >= ITERATIONS_WORTH_A_FALLBACK * edges:
            self.fall_back_at = budget // 2 if edges <= MOST_EDGES_FOR_A_RESTART else budget // 5
        self.has_fallen_back = False
        self.rounds = 0
        self.selectivity = FIRST_SELECTIVITY
        if 2 * self.frame.graph.busy_count > self.frame.graph.edges:
            self.selectivity = COSTLY_SELECTIVITY
        self.frame.beliefs.seen = self.seen
        memset(self.frame.beliefs.has_run, 0, self.frame.graph.checks)

    cdef bint advance(self) noexcept nogil:
        if not self.has_fallen_back and self.frame.beliefs.sent >= self.fall_back_at:
            self.has_fallen_back = True
            self.frame.beliefs.seen = NULL
            if self.frame.graph.edges <= MOST_EDGES_FOR_A_RESTART:
                if self.follows_sweeps:
                    return False
                self.frame.restart()
        if self.has_fallen_back:
            return Schedule.advance(self)
        self.observe()
        cdef int32_t count = self.choose()
        if count == 0:  # nothing has moved that the state can see
            return Schedule.advance(self)
        if self.frame.clustered:
            return self.frame.run_clusters(self.round_clusters, count)
        return self.frame.run_clusters(self.chooser.chosen, count)

    cdef void observe(self) noexcept nogil:
        self.frame.kernels.observe(&self.frame.beliefs, &self.chooser)
        if self.frame.clustered:
            self.pool_cluster_values()

    cdef int32_t choose(self) noexcept nogil:
        """Fills `chooser.chosen` with checks and, if there are clusters, `round_clusters` with theirs."""
        self.rounds += 1
        if self.rounds > NARROW_ROUNDS:
            self.rounds = NARROW_ROUNDS
            self.selectivity = max(self.selectivity * WIDENING, LAST_SELECTIVITY)
        cdef int32_t i, count
        count = self.frame.kernels.choose(self.frame.graph, &self.chooser, self.selectivity)
        if self.frame.clustered:
            for i in range(count):
                self.round_clusters[i] = self.frame.cluster_of[self.chooser.chosen[i]]
        return count

    cdef void pool_cluster_values(self) noexcept nogil:
        """The best check of each cluster stands for it, with the mean value of them all."""
        cdef int32_t cluster, i, first, end, check, best
        cdef uint8_t* worth = self.chooser.worth
        cdef uint8_t highest
        cdef float total
        for cluster in range(self.frame.clusters):
            first, end = self.frame.cluster_start[cluster], self.frame.cluster_start[cluster + 1]
            total, highest, best = 0, 0, 0
            for i in range(first, end):
                check = self.frame.cluster_check[i]
                total += value_of(worth[check])
                if worth[check] > highest:
                    highest, best = worth[check], check
                worth[check] = 0
            if highest:
                worth[best] = max(worth_of(total / (end - first)), 1)
