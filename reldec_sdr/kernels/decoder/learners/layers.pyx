"""Episodes over the layers of a quasi-cyclic code, in the int8 kernel that will follow the table."""

from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t, uint64_t

from reldec_sdr.kernels.dispatch cimport kernels_for
from reldec_sdr.kernels.decoder.graph cimport TannerGraph
from reldec_sdr.kernels.decoder.learners.learner cimport Learner
from reldec_sdr.kernels.native cimport INT8_STEPS_PER_LLR, Batch, Graph, Kernels
from reldec_sdr.kernels.decoder.random cimport next_below, next_uniform
from reldec_sdr.kernels.decoder.settings cimport Int8Rule

import numpy as np


cdef class LayerLearner(Learner):
    """Updates the table of `rule`, with step sizes as for `InvariantLearner`.

    The reward is the drop in the log-loss of the layer's bits, for each message sent. An episode ends when
    the blocks that several layers share are right, or after `episode_length` iterations' messages.
    """

    cdef TannerGraph tanner_graph
    cdef Int8Rule rule
    cdef const Graph* graph
    cdef const Kernels* kernels
    cdef void* workspace
    cdef float* table
    cdef float* visits
    cdef const float* log_loss       # of each posterior from -128 to 127, for a 0 and then for a 1
    cdef const int32_t* block_column  # the columns of each block in turn
    cdef const float* weight         # this and the rest: per block
    cdef const uint8_t* is_shared
    cdef float* block_loss
    cdef uint8_t* is_wrong
    cdef int32_t wrong_blocks

    def __init__(self, TannerGraph graph not None, Int8Rule rule not None, visits, uint64_t seed):
        super().__init__(graph.c.columns, seed)
        if rule.layer_table is None or visits.shape != rule.layer_table.shape:
            raise ValueError("there must be a table, and a count of visits for each of its states")
        rule.require_fits(&graph.c)
        self.tanner_graph, self.graph, self.rule = graph, &graph.c, rule
        self.kernels = kernels_for(graph.simd_level)
        self.workspace = self.zeros(self.kernels.int8_circulants.workspace_bytes(self.graph, &rule.c))
        self.table = <float*>rule.c.layer_table
        self.visits = <float*>self.hold(visits, np.float32)
        llr = np.arange(-128, 128) / <float>INT8_STEPS_PER_LLR
        self.log_loss = <float*>self.hold(np.logaddexp(0, [-llr, llr]), np.float32)
        circulants, blocks = graph.circulants, graph.c.columns // graph.c.lifting
        self.block_column = self.hold_indices(
            np.argsort(circulants.block_of_column(graph.c.columns), kind="stable")
        )
        # What a bit learns counts as far as it can pass it on: a column of degree 1 tells no other check.
        others = np.bincount(circulants.layer_block, minlength=blocks) - 1
        self.weight = <float*>self.hold((np.maximum(others, 0) / 2) ** 0.75, np.float32)
        self.is_shared = <uint8_t*>self.hold(others > 0, np.uint8)
        self.block_loss = <float*>self.zeros(blocks * sizeof(float))
        self.is_wrong = <uint8_t*>self.zeros(blocks)

    cdef void episode(self, const float* llr, const uint8_t* sent) noexcept nogil:
        cdef const Graph* graph = self.graph
        cdef Batch batch
        cdef const int32_t* states
        cdef const int8_t* posterior
        cdef int32_t block, layer, state, best, degree, layers = graph.checks // graph.lifting
        cdef int64_t diagonals_left = self.episode_length * <int64_t>graph.layer_start[layers]
        cdef float error
        batch.llr, batch.llr_is_int8, batch.llr_is_negated = llr, False, False
        batch.punctured_first = batch.punctured_last = 0
        posterior = self.kernels.start_layers(graph, &self.rule.c, &batch, self.workspace)
        for block in range(graph.columns // graph.lifting):
            self.assess(block, posterior, sent)
        best = self.kernels.best_layer(&self.rule.c, self.workspace, &states)
        while self.wrong_blocks and diagonals_left > 0:
            layer = best
            if next_uniform(&self.random) < self.exploration:
                layer = next_below(&self.random, layers)
            state, degree = states[layer], max(graph.layer_start[layer + 1] - graph.layer_start[layer], 1)
            diagonals_left -= degree
            error = self.play(layer, sent) / (degree * graph.lifting) - self.table[state]
            best = self.kernels.best_layer(&self.rule.c, self.workspace, &states)
            if self.wrong_blocks:
                error += self.discount * self.table[states[best]]
            self.visits[state] += 1
            self.table[state] += max(1 / self.visits[state], self.learning_rate) * error
            if not self.count_step(error):
                return

    cdef float play(self, int32_t layer, const uint8_t* sent) noexcept nogil:
        cdef const int8_t* posterior = self.kernels.step_layer(&self.rule.c, self.workspace, layer)
        cdef float drop = 0
        cdef int32_t i
        for i in range(self.graph.layer_start[layer], self.graph.layer_start[layer + 1]):
            drop += self.assess(self.graph.layer_block[i], posterior, sent)
        return drop

    cdef float assess(self, int32_t block, const int8_t* posterior, const uint8_t* sent) noexcept nogil:
        """Notes a block's weighted log-loss and whether it is right, and returns the drop in that loss."""
        cdef const int32_t* columns = self.block_column + block * self.graph.lifting
        cdef float loss = 0, before = self.block_loss[block]
        cdef uint8_t is_wrong = 0, is_one
        cdef int32_t i
        for i in range(self.graph.lifting):
            is_one = sent[columns[i]] != 0
            loss += self.log_loss[256 * is_one + 128 + posterior[columns[i]]]
            is_wrong |= (posterior[columns[i]] < 0) != is_one
        is_wrong &= self.is_shared[block]
        self.wrong_blocks += is_wrong - self.is_wrong[block]
        self.is_wrong[block], self.block_loss[block] = is_wrong, self.weight[block] * loss
        return before - self.block_loss[block]
