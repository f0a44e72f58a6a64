"""The CRC that guards a baseband header, and each packet."""

from libc.stdint cimport uint8_t

import numpy as np

cdef enum:
    POLYNOMIAL = 0x1D5

# What a byte adds to the CRC when 0, 1, 2 or 3 others follow it.
cdef uint8_t STEPS[4][256]


cdef void _fill_steps() noexcept:
    cdef int byte, shifts, value
    for byte in range(256):
        value = byte
        for shifts in range(32):
            value = (value << 1) ^ (value >> 7) * POLYNOMIAL
            STEPS[shifts // 8][byte] = value


_fill_steps()


cdef uint8_t _crc(const uint8_t* data, Py_ssize_t size) noexcept nogil:
    cdef uint8_t crc = 0
    cdef Py_ssize_t i
    for i in range(size % 4):
        crc = STEPS[0][crc ^ data[i]]
    for i in range(size % 4, size, 4):
        crc = STEPS[3][crc ^ data[i]] ^ STEPS[2][data[i + 1]] ^ STEPS[1][data[i + 2]] ^ STEPS[0][data[i + 3]]
    return crc


def crc8(bytes content not None):
    return _crc(content, len(content))


def packets_hold(bytes content not None, Py_ssize_t size):
    """For each packet of `size` bytes that another follows: whether that one's first byte is its CRC."""
    if size < 1:
        raise ValueError("a packet has at least one byte")
    holds = np.empty(max(len(content) - 1, 0) // size, np.bool_)
    cdef uint8_t[::1] out = holds.view(np.uint8)
    cdef const uint8_t* data = content
    cdef Py_ssize_t packet
    with nogil:
        for packet in range(out.shape[0]):
            out[packet] = _crc(data + packet * size + 1, size) == 0
    return holds
