"""Deep Q-learning: a small network for each cluster in place of a table."""

from libc.math cimport expf
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy

from reldec_sdr.kernels.decoder.action_values cimport ActionValues
from reldec_sdr.kernels.native cimport add_scaled, dot

import numpy as np

cdef enum:
    FIRST = 250
    SECOND = 125
    REMEMBERED = 1024  # values per cluster; a power of two


cdef struct Memo:
    uint64_t state
    int64_t version  # of the weights that gave `value`; 0 for none
    float value


def layer_shapes(inputs, clusters):
    """The weight matrices in a cluster's row. Each ends in a row of biases; the output in a column."""
    return (inputs + 1, FIRST), (FIRST + 1, SECOND), (clusters, SECOND + 1)


cdef class Networks(ActionValues):
    """Row a of `weights`, used in place, maps the `inputs` bits of cluster a's state to action values.

    Two ReLU layers lead to sigmoid outputs, which are multiplied by `ceiling`, the largest possible value.
    """

    cdef float* weights
    cdef int64_t row, second_at, output_at
    cdef float ceiling
    cdef float first[FIRST]
    cdef float second[SECOND + 1]
    # A cluster keeps returning to a few states, and a forward pass costs as much as a hundred check updates.
    cdef Memo* memos
    cdef int64_t* versions

    def __init__(self, weights, int32_t inputs, float ceiling):
        self.clusters, self.row = weights.shape
        sizes = [rows * columns for rows, columns in layer_shapes(inputs, self.clusters)]
        if self.row != sum(sizes):
            raise ValueError("the weights do not fit the number of inputs and clusters")
        self.state_bits, self.ceiling = inputs, ceiling
        self.second_at, self.output_at = sizes[0], sizes[0] + sizes[1]
        self.weights = <float*>self.hold(weights, np.float32)
        self.memos = <Memo*>self.zeros(self.clusters * REMEMBERED * sizeof(Memo))
        self.versions = <int64_t*>self.hold(np.ones(self.clusters), np.int64)

    cdef void hidden_layers(self, int32_t cluster, uint64_t state) noexcept nogil:
        cdef const float* weights = self.weights + cluster * self.row
        cdef int32_t i
        memcpy(self.first, weights + self.state_bits * FIRST, sizeof(self.first))
        for i in range(self.state_bits):
            if state >> i & 1:
                add_scaled(self.first, weights + i * FIRST, 1, FIRST)
        weights += self.second_at
        memcpy(self.second, weights + FIRST * SECOND, SECOND * sizeof(float))
        for i in range(FIRST):
            if self.first[i] > 0:
                add_scaled(self.second, weights + i * SECOND, self.first[i], SECOND)
        for i in range(SECOND):
            self.second[i] = max(self.second[i], <float>0)
        self.second[SECOND] = 1

    cdef float* output_weights(self, int32_t cluster, int32_t action) noexcept nogil:
        return self.weights + cluster * self.row + self.output_at + action * (SECOND + 1)

    cdef float output(self, int32_t cluster, int32_t action) noexcept nogil:
        return self.ceiling / (1 + expf(-dot(self.output_weights(cluster, action), self.second, SECOND + 1)))

    cdef float value(self, int32_t cluster, uint64_t state) noexcept nogil:
        cdef uint64_t hashed = state * 0x9E3779B97F4A7C15ULL >> 40
        cdef Memo* memo = self.memos + cluster * REMEMBERED + hashed % REMEMBERED
        if memo.state != state or memo.version != self.versions[cluster]:
            self.hidden_layers(cluster, state)
            memo[0] = Memo(state, self.versions[cluster], self.output(cluster, cluster))
        return memo.value

    cdef float best(self, int32_t cluster, uint64_t state) noexcept nogil:
        cdef int32_t action
        cdef float most = 0
        self.hidden_layers(cluster, state)
        for action in range(self.clusters):
            most = max(most, self.output(cluster, action))
        return most

    cdef float learn(self, int32_t cluster, uint64_t state, float target, float rate) noexcept nogil:
        """A step of gradient descent on the cross-entropy, which a flat sigmoid does not stall."""
        cdef float* weights = self.weights + cluster * self.row
        cdef float* output = self.output_weights(cluster, cluster)
        cdef float* second_row
        cdef float second_step[SECOND]
        cdef float first_step[FIRST]
        cdef int32_t i
        self.hidden_layers(cluster, state)
        cdef float error = target - self.output(cluster, cluster), step = rate * error / self.ceiling
        for i in range(SECOND):
            second_step[i] = step * output[i] if self.second[i] > 0 else 0
        add_scaled(output, self.second, step, SECOND + 1)
        for i in range(FIRST):
            first_step[i] = 0
            if self.first[i] > 0:
                second_row = weights + self.second_at + i * SECOND
                first_step[i] = dot(second_row, second_step, SECOND)
                add_scaled(second_row, second_step, self.first[i], SECOND)
        add_scaled(weights + self.second_at + FIRST * SECOND, second_step, 1, SECOND)
        for i in range(self.state_bits + 1):
            if i == self.state_bits or state >> i & 1:
                add_scaled(weights + i * FIRST, first_step, 1, FIRST)
        self.versions[cluster] += 1
        return error
