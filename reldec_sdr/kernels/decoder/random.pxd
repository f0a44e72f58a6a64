# SplitMix64: small, seedable and the same everywhere.
from libc.stdint cimport int32_t, uint64_t


cdef inline uint64_t next_bits(uint64_t* state) noexcept nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t bits = (state[0] ^ state[0] >> 30) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EBULL
    return bits ^ bits >> 31


cdef inline int32_t next_below(uint64_t* state, int32_t limit) noexcept nogil:
    return <int32_t>((next_bits(state) >> 32) * <uint64_t>limit >> 32)


cdef inline double next_uniform(uint64_t* state) noexcept nogil:
    return (next_bits(state) >> 11) / 9007199254740992.0
