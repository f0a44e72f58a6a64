from libc.stdint cimport int32_t

from reldec_sdr.kernels.decoder.frame cimport Frame
from reldec_sdr.kernels.memory cimport Owner


cdef class Schedule(Owner):
    cdef Frame frame
    cdef bint has_iterations  # each advance() is one iteration; otherwise a message budget limits the frame
    cdef int32_t* order       # starts as all the clusters, in natural order

    cdef void begin(self) noexcept nogil
    cdef bint advance(self) noexcept nogil
