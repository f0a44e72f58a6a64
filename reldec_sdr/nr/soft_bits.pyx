"""Soft combining."""

from libc.stdint cimport int32_t


def accumulate(const float[:, ::1] llr, const int32_t[::1] positions, float[:, ::1] soft):
    """Add llr[f, i] to soft[f, positions[i]]. NaN is an erasure. The caller keeps `positions` in range."""
    # Past any receiver's scale, yet finite, so that opposite infinities cancel and sums do not overflow.
    cdef float limit = 1e30, value
    cdef Py_ssize_t frame, i
    with nogil:
        for frame in range(llr.shape[0]):
            for i in range(llr.shape[1]):
                value = llr[frame, i]
                if value == value:
                    soft[frame, positions[i]] += min(max(value, -limit), limit)
