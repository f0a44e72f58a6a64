"""Vectorised Gaussian noise that is the same on every instruction set."""

from libc.stdint cimport int64_t, uint8_t, uint64_t

from reldec_sdr.kernels.dispatch cimport kernels_for
from reldec_sdr.kernels.memory cimport address
from reldec_sdr.kernels.native cimport Kernels

import numpy as np

from reldec_sdr.kernels.dispatch import simd_level


def normal(uint64_t key, shape, bits=None, float mean=0, float deviation=1):
    """Float32 noise from the stream `key`, around `mean` for a 0 bit and -`mean` for a 1."""
    cdef const Kernels* kernels = kernels_for(simd_level())
    cdef const uint8_t* signal = NULL
    samples = np.empty(shape, np.float32)
    if bits is not None:
        bits = np.ascontiguousarray(bits, np.uint8).reshape(shape)
        signal = <uint8_t*>address(bits)
    cdef float* out = <float*>address(samples)
    cdef int64_t count = samples.size
    with nogil:
        kernels.noise(key, signal, mean, deviation, out, count)
    return samples
