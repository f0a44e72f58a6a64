"""The arithmetic of a binary BCH code with up to 192 parity bits. Words are packed, highest power first."""

from libc.stdint cimport int32_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memcpy

from reldec_sdr.kernels.memory cimport Owner

import numpy as np

cdef enum:
    WORDS = 3
    MOST_ERRORS = 12


cdef class BchKernel(Owner):
    """Any number of threads may use it at once.

    Args:
        powers: of the field's primitive element, from 0 to its order less 1.
        remainders: (8, 256, 3): for each byte of an 8-byte step, what it leaves. The highest power is the
            top bit of the first word.
    """

    cdef const uint16_t* power  # twice over, so that a sum of logs needs no wrapping
    cdef const uint16_t* log
    cdef const uint64_t* remainders
    cdef int32_t order, errors, parity_bits

    def __init__(self, powers, remainders, int32_t errors, int32_t parity_bits):
        if remainders.shape != (8, 256, WORDS) or not 0 < errors <= MOST_ERRORS or parity_bits > 64 * WORDS:
            raise ValueError("the code is too large for this kernel")
        self.order, self.errors, self.parity_bits = len(powers), errors, parity_bits
        logs = np.zeros(len(powers) + 1, np.uint16)
        logs[powers] = np.arange(len(powers))
        self.power = <uint16_t*>self.hold(np.tile(powers, 2), np.uint16)
        self.log = <uint16_t*>self.hold(logs, np.uint16)
        self.remainders = <uint64_t*>self.hold(remainders, np.uint64)

    cdef void _divide(self, const uint8_t* word, Py_ssize_t size, uint64_t* left) noexcept nogil:
        """The word times x^parity_bits, modulo the generator, by slicing-by-8 as for a CRC."""
        cdef uint64_t step = 0, high = 0, middle = 0, low = 0
        cdef const uint64_t* row
        cdef Py_ssize_t first = size % 8 - 8, i
        while first < size:
            step = 0
            for i in range(8):
                step = step << 8 | (word[first + i] if first + i >= 0 else 0)
            step ^= high
            high, middle, low = middle, low, 0
            for i in range(8):
                row = self.remainders + WORDS * (256 * i + (step >> (56 - 8 * i) & 255))
                high, middle, low = high ^ row[0], middle ^ row[1], low ^ row[2]
            first += 8
        left[0], left[1], left[2] = high, middle, low

    def parity(self, const uint8_t[::1] message):
        """The parity bits of a message, and then zeros, in 24 bytes."""
        left = np.empty(WORDS, np.uint64)
        cdef uint64_t[::1] out = left
        with nogil:
            self._divide(&message[0], message.shape[0], &out[0])
        return left.astype(">u8").view(np.uint8)

    cdef inline uint16_t _times(self, uint16_t a, uint16_t b) noexcept nogil:
        return self.power[self.log[a] + self.log[b]] if a and b else 0

    cdef inline uint16_t _over(self, uint16_t a, uint16_t b) noexcept nogil:
        return self.power[self.log[a] + self.order - self.log[b]] if a else 0

    cdef void _syndromes(self, const uint64_t* left, uint16_t* syndromes) noexcept nogil:
        cdef int32_t i, bit
        for i in range(2 * self.errors):
            syndromes[i] = 0
            for bit in range(self.parity_bits):
                if left[bit // 64] >> (63 - bit % 64) & 1:
                    # The negative power undoes the x^parity_bits of the division.
                    syndromes[i] ^= self.power[self.order - (bit + 1) * (i + 1)]

    cdef int32_t _locator(self, const uint16_t* syndromes, uint16_t* locator) noexcept nogil:
        """The Berlekamp-Massey algorithm. Returns the number of errors that the syndromes imply."""
        cdef uint16_t before[2 * MOST_ERRORS + 1]
        cdef uint16_t kept[2 * MOST_ERRORS + 1]
        cdef uint16_t factor, discrepancy, last_discrepancy = 1
        cdef int32_t i, n, degree = 0, shift = 1, size = 2 * self.errors + 1
        for i in range(size):
            locator[i] = before[i] = i == 0
        for n in range(size - 1):
            discrepancy = 0
            for i in range(degree + 1):
                discrepancy ^= self._times(locator[i], syndromes[n - i])
            factor = self._over(discrepancy, last_discrepancy)
            memcpy(kept, locator, size * sizeof(uint16_t))
            for i in range(shift, size):
                locator[i] ^= self._times(factor, before[i - shift])
            shift += 1
            if discrepancy and 2 * degree <= n:
                memcpy(before, kept, size * sizeof(uint16_t))
                degree, last_discrepancy, shift = n + 1 - degree, discrepancy, 1
        return degree

    cdef bint _splits(self, const uint16_t* locator, int32_t degree) noexcept nogil:
        """Whether all its roots are distinct and in the field, which is when it divides x^(order + 1) - x."""
        cdef uint16_t value[2 * MOST_ERRORS]
        cdef uint16_t factor
        cdef int32_t i, j, size = 1
        if degree < 2 or not locator[degree]:
            return locator[degree] != 0
        for i in range(2 * degree):
            value[i] = i == 1
        while size <= self.order:  # repeated squaring of x, modulo the locator
            for i in range(degree - 1, -1, -1):
                value[2 * i + 1], value[2 * i] = 0, self._times(value[i], value[i])
            for i in range(2 * degree - 2, degree - 1, -1):
                factor = self._over(value[i], locator[degree])
                for j in range(degree + 1):
                    value[i - degree + j] ^= self._times(factor, locator[j])
            size *= 2
        for i in range(degree):
            if value[i] != (i == 1):
                return False
        return True

    cdef int32_t _roots(
        self, const uint16_t* locator, int32_t degree, int32_t bits, int32_t* found
    ) noexcept nogil:
        """The Chien search, for the powers of x under `bits` that are wrong."""
        cdef int32_t logs[MOST_ERRORS + 1]
        cdef int32_t i, place, count = 0
        cdef uint16_t total
        for i in range(1, degree + 1):
            logs[i] = self.log[locator[i]]
        for place in range(bits):
            total = 1
            for i in range(1, degree + 1):
                total ^= self.power[logs[i]] if locator[i] else 0
                logs[i] = logs[i] - i if logs[i] >= i else logs[i] - i + self.order
            if not total:
                found[count] = place
                count += 1
                if count == degree:
                    break
        return count

    def correct(self, uint8_t[::1] word, int32_t bits):
        """Mend the last `bits` bits of `word` in place. Returns how many were wrong, or -1 if too many."""
        cdef uint64_t left[WORDS]
        cdef uint16_t syndromes[2 * MOST_ERRORS]
        cdef uint16_t locator[2 * MOST_ERRORS + 1]
        cdef int32_t found[MOST_ERRORS]
        cdef int32_t i, degree = 0
        if not 0 < bits <= min(8 * word.shape[0], self.order):
            raise ValueError(f"a word of {word.shape[0]} bytes cannot hold a codeword of {bits} bits")
        with nogil:
            self._divide(&word[0], word.shape[0], left)
            if left[0] | left[1] | left[2]:
                self._syndromes(left, syndromes)
                degree = self._locator(syndromes, locator)
                if degree > self.errors or not self._splits(locator, degree):
                    degree = -1
                elif self._roots(locator, degree, bits, found) < degree:
                    degree = -1
                for i in range(degree):
                    word[word.shape[0] - 1 - found[i] // 8] ^= 1 << found[i] % 8
        return degree
