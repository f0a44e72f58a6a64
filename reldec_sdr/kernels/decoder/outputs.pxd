from libc.stdint cimport int32_t, int64_t

from reldec_sdr.kernels.native cimport Batch


cdef extern from * nogil:
    """
    static inline int is_cancelled(const Batch *batch) { return *batch->cancelled; }
    """
    bint is_cancelled(const Batch*)


cdef class Outputs:
    cdef readonly object codewords, valid, rescued, messages, unsent, posteriors
    cdef public bint llr_is_negated  # for the int8 kernels, which turn the sign as they quantise
    cdef public int32_t punctured_first, punctured_last  # columns that the int8 kernels' input leaves out
    cdef int64_t frames, columns
    cdef int32_t cancelled

    cdef Batch batch(self, llr, int64_t first, int32_t columns) except *
    cdef int point_at_results(self, Batch* batch, int64_t first) except -1
    cdef int64_t* unsent_from(self, int64_t first) except NULL
