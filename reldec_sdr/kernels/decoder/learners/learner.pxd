from libc.stdint cimport int64_t, uint8_t, uint64_t

from reldec_sdr.kernels.memory cimport Owner


cdef class Learner(Owner):
    cdef int64_t columns
    cdef public float learning_rate, discount, exploration
    cdef public int64_t episode_length
    cdef public double loss_threshold
    cdef uint64_t random
    cdef double squared_errors  # since the batch began
    cdef int64_t steps, steps_in_episode

    cdef void episode(self, const float* llr, const uint8_t* sent) noexcept nogil
    cdef bint count_step(self, float error) noexcept nogil
