from libc.stdint cimport int8_t, int32_t, int64_t

from reldec_sdr.kernels.native cimport Chooser
from reldec_sdr.kernels.decoder.schedules.schedule cimport Schedule


cdef class Learned(Schedule):
    cdef Chooser chooser
    cdef float* values  # per state
    cdef int8_t* seen
    cdef int32_t* round_clusters
    cdef int32_t rounds
    cdef float selectivity
    cdef int64_t fall_back_at  # messages
    cdef bint has_fallen_back, follows_sweeps

    cdef void reread_value(self, int32_t state) noexcept nogil
    cdef void observe(self) noexcept nogil
    cdef int32_t choose(self) noexcept nogil
    cdef void pool_cluster_values(self) noexcept nogil
