"""The schedule that follows a list."""

from libc.stdint cimport int32_t

from reldec_sdr.kernels.decoder.frame cimport Frame
from reldec_sdr.kernels.decoder.schedules.schedule cimport Schedule

import numpy as np


cdef class FixedOrder(Schedule):
    """Goes round `order`, which names every cluster of `frame` at least once.

    With repeats a round is more than an iteration's work, so the message budget limits the frame.
    """

    cdef int32_t length, place

    def __init__(self, Frame frame, order):
        super().__init__(frame)
        if not np.array_equal(np.unique(order), np.arange(frame.clusters)):
            raise ValueError("the order must name every cluster, and nothing else")
        self.order, self.length = self.hold_indices(order), len(order)
        self.has_iterations = self.length == frame.clusters

    cdef void begin(self) noexcept nogil:
        self.place = 0

    cdef bint advance(self) noexcept nogil:
        if self.has_iterations:
            return Schedule.advance(self)
        cdef const int32_t* cluster = self.order + self.place
        self.place = self.place + 1 if self.place + 1 < self.length else 0
        return self.frame.run_clusters(cluster, 1)
