# The C library's qsort may allocate, and is slow through its callback.
from libc.stdint cimport int32_t, uint32_t
from libc.string cimport memcpy, memset


cdef inline uint32_t descending_bits(float value) noexcept nogil:
    """An integer that falls as the float rises."""
    cdef uint32_t bits
    value += 0  # -0 ties with 0
    memcpy(&bits, &value, sizeof(bits))
    return bits if bits >> 31 else bits ^ 0x7FFFFFFFU


cdef inline void order_descending(
    const float* keys, int32_t count, int32_t* order, int32_t* spare
) noexcept nogil:
    """Fills `order` with the indices of `keys`, largest key first and ties by index. A radix sort."""
    cdef int32_t start[257]
    cdef int32_t i, byte
    for i in range(count):
        order[i] = i
    for byte in range(4):
        memset(start, 0, sizeof(start))
        for i in range(count):
            start[(descending_bits(keys[i]) >> 8 * byte & 255) + 1] += 1
        for i in range(256):
            start[i + 1] += start[i]
        for i in range(count):
            spare[start[descending_bits(keys[order[i]]) >> 8 * byte & 255]] = order[i]
            start[descending_bits(keys[order[i]]) >> 8 * byte & 255] += 1
        order, spare = spare, order
