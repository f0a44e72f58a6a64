"""Random sequential scheduling."""

from libc.stdint cimport int32_t, uint64_t

from reldec_sdr.kernels.decoder.frame cimport Frame
from reldec_sdr.kernels.decoder.random cimport next_below
from reldec_sdr.kernels.decoder.schedules.schedule cimport Schedule


cdef class RandomOrder(Schedule):
    """A new order each iteration. All frames see the same orders, so none depends on its place in a batch."""

    cdef uint64_t seed, random

    def __init__(self, Frame frame, uint64_t seed):
        super().__init__(frame)
        self.seed = seed

    cdef void begin(self) noexcept nogil:
        self.random = self.seed

    cdef bint advance(self) noexcept nogil:
        cdef int32_t cluster, place
        for cluster in range(self.frame.clusters):
            place = next_below(&self.random, cluster + 1)
            self.order[cluster] = self.order[place]
            self.order[place] = cluster
        return Schedule.advance(self)
