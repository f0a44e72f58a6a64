from libc.stdint cimport int32_t, uint64_t

from reldec_sdr.kernels.decoder.action_values cimport ActionValues
from reldec_sdr.kernels.decoder.schedules.schedule cimport Schedule


cdef class HardState(Schedule):
    cdef ActionValues values
    cdef object cluster_columns
    cdef const int32_t* neighbour_start  # per cluster, into `neighbour`
    cdef const int32_t* neighbour
    cdef float* value                    # per cluster
    cdef int32_t* spare

    cdef uint64_t state(self, int32_t cluster) noexcept nogil
