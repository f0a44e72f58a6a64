"""Episodes on the paper's state (Algorithm 1)."""

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint64_t

from reldec_sdr.kernels.decoder.action_values cimport ActionValues
from reldec_sdr.kernels.decoder.frame cimport Frame
from reldec_sdr.kernels.decoder.learners.learner cimport Learner
from reldec_sdr.kernels.native cimport count_equal, largest
from reldec_sdr.kernels.decoder.random cimport next_below, next_uniform
from reldec_sdr.kernels.decoder.schedules.hard_state cimport HardState

cdef enum:
    BLOCK = 16  # values that the search for the best one skips at a time


@cython.final
cdef class HardLearner(Learner):
    """Updates the action values of `schedule`. An episode has `episode_length` steps."""

    cdef HardState schedule
    cdef Frame frame
    cdef ActionValues values
    cdef const int32_t* column_start  # per column, into `column_cluster`
    cdef const int32_t* column_cluster
    cdef uint64_t* states             # per cluster

    def __init__(self, HardState schedule not None, uint64_t seed):
        super().__init__(schedule.frame.graph.columns, seed)
        self.frame = schedule.frame
        self.schedule, self.values = schedule, schedule.values
        by_column = schedule.cluster_columns.tocsc()
        self.column_start = self.hold_indices(by_column.indptr)
        self.column_cluster = self.hold_indices(by_column.indices)
        self.states = <uint64_t*>self.zeros(self.frame.clusters * sizeof(uint64_t))

    cdef void episode(self, const float* llr, const uint8_t* sent) noexcept nogil:
        cdef int32_t cluster
        cdef uint64_t before, after
        cdef float reward, target, error
        self.frame.start(llr)
        for cluster in range(self.frame.clusters):
            self.revalue(cluster, self.schedule.state(cluster))
        while self.steps_in_episode < self.episode_length:
            cluster = self.pick()
            before = self.states[cluster]
            self.frame.run_clusters(&cluster, 1)
            after = self.schedule.state(cluster)
            reward = self.share_correct(cluster, after, sent)
            target = reward + self.discount * self.values.best(cluster, after)
            error = self.values.learn(cluster, before, target, self.learning_rate)
            self.revalue(cluster, after)
            self.revalue_neighbours(cluster, before ^ after)
            if not self.count_step(error):
                break

    cdef int32_t pick(self) noexcept nogil:
        """Epsilon-greedy, with ties broken at random."""
        cdef int32_t cluster, clusters = self.frame.clusters
        cdef const float* value = self.schedule.value
        if next_uniform(&self.random) < self.exploration:
            return next_below(&self.random, clusters)
        cdef float most = largest(value, clusters)
        cdef int32_t ties_to_pass = next_below(&self.random, count_equal(value, clusters, most))
        cdef int32_t ties, first = 0
        while first + BLOCK < clusters:
            ties = count_equal(value + first, BLOCK, most)
            if ties > ties_to_pass:
                break
            ties_to_pass -= ties
            first += BLOCK
        for cluster in range(first, clusters):
            if value[cluster] == most:
                if ties_to_pass == 0:
                    return cluster
                ties_to_pass -= 1
        return 0  # the values have diverged to NaN

    cdef float share_correct(self, int32_t cluster, uint64_t state, const uint8_t* sent) noexcept nogil:
        cdef int32_t i, correct = 0, first = self.schedule.neighbour_start[cluster]
        cdef int32_t count = self.schedule.neighbour_start[cluster + 1] - first
        for i in range(count):
            correct += (state >> i & 1) == sent[self.schedule.neighbour[first + i]]
        return <float>correct / max(count, 1)

    cdef void revalue(self, int32_t cluster, uint64_t state) noexcept nogil:
        self.states[cluster] = state
        self.schedule.value[cluster] = self.values.value(cluster, state)

    cdef void revalue_neighbours(self, int32_t cluster, uint64_t flipped) noexcept nogil:
        """A flipped bit changes the state of every cluster that it belongs to."""
        cdef const int32_t* column = self.schedule.neighbour + self.schedule.neighbour_start[cluster]
        cdef int32_t i
        while flipped:
            if flipped & 1:
                for i in range(self.column_start[column[0]], self.column_start[column[0] + 1]):
                    self.revalue(self.column_cluster[i], self.schedule.state(self.column_cluster[i]))
            flipped >>= 1
            column += 1
