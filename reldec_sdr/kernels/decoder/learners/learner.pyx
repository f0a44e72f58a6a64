"""What all Q-learning shares: an episode for each frame, and the temporal-difference loss."""

from reldec_sdr.kernels.memory cimport address

import numpy as np

# The paper's x: how often an episode compares the loss with its threshold.
cdef int64_t STEPS_PER_LOSS_TEST = 10


cdef class Learner(Owner):
    """An episode ends early once the mean squared error of its batch is under `loss_threshold`."""

    def __init__(self, int64_t columns, uint64_t seed):
        self.columns = columns
        self.random = seed

    def begin_batch(self):
        self.squared_errors = self.steps = 0

    @property
    def loss(self):
        """The mean squared temporal-difference error of the batch."""
        return self.squared_errors / max(self.steps, 1)

    def learn(self, llr, sent):
        """Runs an episode on each row of `llr`, whose true bits are in `sent`; both are (frames, columns)."""
        cdef int64_t i, frames = len(llr), columns = self.columns
        llr, sent = np.ascontiguousarray(llr, np.float32), np.ascontiguousarray(sent, np.uint8)
        if not llr.shape == sent.shape == (frames, columns):
            raise ValueError("the training frames do not fit the code")
        cdef const float* channel = <float*>address(llr)
        cdef const uint8_t* bits = <uint8_t*>address(sent)
        with nogil:
            for i in range(frames):
                self.steps_in_episode = 0
                self.episode(channel + i * columns, bits + i * columns)

    cdef void episode(self, const float* llr, const uint8_t* sent) noexcept nogil:
        """Learns from one frame."""

    cdef bint count_step(self, float error) noexcept nogil:
        """Adds a step's error to the loss, and says whether the episode should go on."""
        self.squared_errors += error * error
        self.steps += 1
        self.steps_in_episode += 1
        if self.steps_in_episode % STEPS_PER_LOSS_TEST:
            return True
        return self.squared_errors >= self.loss_threshold * self.steps
