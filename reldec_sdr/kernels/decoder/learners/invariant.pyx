"""Episodes on the invariant state: whole decodes that follow the schedule being learned."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from reldec_sdr.kernels.decoder.frame cimport Frame, check_degree
from reldec_sdr.kernels.decoder.learners.learner cimport Learner
from reldec_sdr.kernels.native cimport STATES, Graph
from reldec_sdr.kernels.decoder.random cimport next_uniform
from reldec_sdr.kernels.decoder.schedules.learned cimport Learned

import numpy as np

# The log-loss is tabulated over posteriors of up to this size, in steps this fine.
cdef enum:
    LOSS_RANGE = 16
    LOSS_STEPS = 128


cdef struct Step:
    int32_t check, state
    float reward


cdef class InvariantLearner(Learner):
    """Updates the table of `schedule`. An episode sends up to `episode_length` iterations' messages.

    A state's step size is 1 / its `visits` until that falls to `learning_rate`, so its value is a plain
    mean at first. Rewards are too noisy for a constant step.
    """

    cdef Learned schedule
    cdef Frame frame
    cdef float* table
    cdef float* visits
    cdef const float* log_loss
    cdef const float* weight  # per column
    cdef Step* round_steps
    cdef int32_t round_size
    cdef uint8_t* is_chosen   # per cluster

    def __init__(self, Learned schedule not None, visits, uint64_t seed):
        super().__init__(schedule.frame.graph.columns, seed)
        self.frame = schedule.frame
        if visits.size != STATES:
            raise ValueError("there must be a count of visits for each state")
        self.schedule = schedule
        self.table = schedule.values
        self.visits = <float*>self.hold(visits, np.float32)
        posteriors = np.linspace(-LOSS_RANGE, LOSS_RANGE, 2 * LOSS_RANGE * LOSS_STEPS + 1)
        self.log_loss = <float*>self.hold(np.logaddexp(0, -posteriors), np.float32)
        # What a bit learns counts as far as it can pass it on: a column of degree 1 tells no other check.
        other_checks = np.maximum(self.frame.tanner_graph.matrix.getnnz(axis=0) - 1, 0.02)
        self.weight = <float*>self.hold(np.sqrt(other_checks / 2), np.float32)
        self.round_steps = <Step*>self.zeros(self.frame.graph.checks * sizeof(Step))
        self.is_chosen = <uint8_t*>self.zeros(self.frame.clusters)
        self.frame.beliefs.stop_at_once = True

    def begin_batch(self):
        super().begin_batch()
        self.schedule.reread_table()

    cdef void episode(self, const float* llr, const uint8_t* sent) noexcept nogil:
        cdef bint can_go_on = True
        self.frame.start(llr)
        self.frame.beliefs.budget = self.episode_length * <int64_t>self.frame.graph.edges
        self.schedule.begin()
        self.schedule.observe()
        while can_go_on and not self.frame.has_ended():
            can_go_on = self.play_round(sent)
            self.schedule.observe()
            can_go_on &= self.learn_from_round()

    cdef bint play_round(self, const uint8_t* sent) noexcept nogil:
        """Runs the schedule's choice, then each other cluster with the probability `exploration`."""
        cdef int32_t i, cluster, count = self.schedule.choose()
        cdef bint can_go_on = count > 0
        self.round_size = 0
        for i in range(count):
            cluster = self.frame.cluster_of[self.schedule.chooser.chosen[i]]
            self.is_chosen[cluster] = True
            can_go_on = can_go_on and self.play(cluster, sent)
        for cluster in range(self.frame.clusters):
            if can_go_on and not self.is_chosen[cluster] and next_uniform(&self.random) < self.exploration:
                can_go_on = self.play(cluster, sent)
            self.is_chosen[cluster] = False
        return can_go_on

    cdef bint play(self, int32_t cluster, const uint8_t* sent) noexcept nogil:
        """Runs a cluster and notes each check's reward: the drop in the log-loss of its bits."""
        cdef const int32_t* checks = self.frame.cluster_check + self.frame.cluster_start[cluster]
        cdef int32_t i, count = self.frame.cluster_start[cluster + 1] - self.frame.cluster_start[cluster]
        cdef Step* steps = self.round_steps + self.round_size
        for i in range(count):
            steps[i] = Step(checks[i], self.schedule.chooser.state[checks[i]], self.loss_of(checks[i], sent))
        if not self.frame.flood(checks, count):
            return False
        for i in range(count):
            steps[i].reward -= self.loss_of(checks[i], sent)
        self.round_size += count
        return not self.frame.has_ended()

    cdef float loss_of(self, int32_t check, const uint8_t* sent) noexcept nogil:
        cdef const int32_t* columns = self.frame.graph.edge_column + self.frame.graph.edge_start[check]
        cdef float towards_truth, total = 0, limit = LOSS_RANGE
        cdef int32_t i
        for i in range(check_degree(self.frame.graph, check)):
            towards_truth = self.frame.beliefs.posterior[columns[i]] * (1 - 2 * sent[columns[i]])
            towards_truth = min(max(towards_truth, -limit), limit)
            total += self.weight[columns[i]] * self.log_loss[<int32_t>((towards_truth + limit) * LOSS_STEPS)]
        return total

    cdef bint learn_from_round(self) noexcept nogil:
        cdef bint looks_ahead = self.discount > 0 and not self.frame.has_ended()
        cdef Step step
        cdef float error
        cdef int32_t i
        for i in range(self.round_size):
            step = self.round_steps[i]
            error = step.reward - self.table[step.state]
            if looks_ahead:
                error += self.discount * self.best_nearby(step.check)
            self.visits[step.state] += 1
            self.table[step.state] += max(1 / self.visits[step.state], self.learning_rate) * error
            self.schedule.reread_value(step.state)
            if not self.count_step(error):
                return False
        return True

    cdef float best_nearby(self, int32_t check) noexcept nogil:
        """The best value among the checks that share a bit with this one: only their states depend on it."""
        cdef const Graph* graph = self.frame.graph
        cdef int32_t edge, column, i
        cdef float best = 0
        for edge in range(graph.edge_start[check], graph.edge_start[check + 1]):
            column = graph.edge_column[edge]
            for i in range(graph.column_start[column], graph.column_start[column + 1]):
                best = max(best, self.table[self.schedule.chooser.state[graph.column_check[i]]])
        return best
