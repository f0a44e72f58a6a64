from libc.stdint cimport int32_t, uint64_t

from reldec_sdr.kernels.memory cimport Owner


cdef class ActionValues(Owner):
    cdef int32_t clusters, state_bits

    cdef float value(self, int32_t cluster, uint64_t state) noexcept nogil
    cdef float best(self, int32_t cluster, uint64_t state) noexcept nogil
    cdef float learn(self, int32_t cluster, uint64_t state, float target, float rate) noexcept nogil
