from reldec_sdr.kernels.memory cimport Owner
from reldec_sdr.kernels.native cimport Graph, Kernels


cdef class TannerGraph(Owner):
    cdef Graph c
    cdef const Kernels* kernels  # those that the slots and groups are laid out for
    cdef readonly object matrix, circulants
    cdef readonly str simd_level

    cdef int lay_out_checks(self) except -1
    cdef int lay_out_groups(self, int lanes) except -1
