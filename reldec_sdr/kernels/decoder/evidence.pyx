"""How well soft values and words fit a code, without decoding them."""

from libc.math cimport fabsf, log, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memchr, memcpy

from reldec_sdr.kernels.memory cimport Owner, address

import numpy as np

cdef enum:
    FACTORS = 16
    # Values are looked up by their sign and 16 steps an octave, from 2^-8 to 2^5. Entry 0 is an erasure's.
    STEP_BITS = 19
    LOWEST_STEP = (127 - 8) * 16
    STEPS = 13 * 16
    # This many likelihoods, each from 1e-4 to 2, multiply without leaving a float's range.
    TERMS_AT_ONCE = 8

LOG2_FACTORS = np.linspace(-2, 3, FACTORS)
"""The multiples of a frame's scale at which `Evidence.likelihoods` tries it."""

cdef double LOG_2 = log(2)


cdef struct Product:
    # Each factor's running product, as a mantissa and a power of two.
    float mantissa[FACTORS]
    int32_t exponent[FACTORS]
    int32_t terms


cdef inline void normalise(Product* product) noexcept nogil:
    cdef uint32_t bits[FACTORS]
    cdef int f
    memcpy(bits, product.mantissa, sizeof(bits))
    for f in range(FACTORS):
        product.exponent[f] += <int32_t>(bits[f] >> 23) - 127
        bits[f] = bits[f] & 0x7fffffU | 0x3f800000U
    memcpy(product.mantissa, bits, sizeof(bits))
    product.terms = 0


cdef inline void multiply(Product* product, const float* excess) noexcept nogil:
    """Multiplies it by 1 + `excess`."""
    cdef float term[FACTORS]
    cdef int f
    for f in range(FACTORS):
        term[f] = <float>1 + excess[f]
    for f in range(FACTORS):
        product.mantissa[f] *= term[f]
    product.terms += 1
    if product.terms == TERMS_AT_ONCE:
        normalise(product)


cdef void find_entries(const float* values, int32_t count, float scale, int32_t* entries) noexcept nogil:
    cdef int32_t i, step, bits
    cdef float value
    for i in range(count):
        value = values[i] * scale
        memcpy(&bits, &value, 4)
        step = min(max(((bits & 0x7fffffff) >> STEP_BITS) - LOWEST_STEP, 0), STEPS - 1)
        entries[i] = (2 + 2 * step + (bits < 0)) * (fabsf(value) > 0)


cdef class Evidence(Owner):
    """Its methods take contiguous float32 `values` (frames, columns) and each frame's float32 scale.

    A check with one erased bit, such as a punctured one, tells nothing alone, but must agree with that
    bit's other checks. Several threads may use it at once.
    """

    cdef int32_t checks, columns
    cdef const int32_t* edge_start
    cdef const int32_t* edge_column
    cdef const int32_t* column_start
    cdef const int32_t* column_check
    cdef const float* leaning   # per entry: tanh(LLR / 2), and 1 for an erasure
    cdef const float* leanings  # the same for each of the factors

    def __init__(self, matrix):
        self.checks, self.columns = matrix.shape
        by_column = matrix.tocsc()
        self.edge_start = self.hold_indices(matrix.indptr)
        self.edge_column = self.hold_indices(matrix.indices)
        self.column_start = self.hold_indices(by_column.indptr)
        self.column_check = self.hold_indices(by_column.indices)
        sizes = ((2 * (LOWEST_STEP + np.arange(STEPS, dtype=np.int32)) + 1) << STEP_BITS - 1).view(np.float32)
        llr = np.outer(sizes, [1, -1]).reshape(-1, 1) * np.append(2**LOG2_FACTORS, 1)
        # No bit is taken as certain, so that one click cannot outweigh a whole frame.
        table = np.pad(np.tanh(llr / 2).clip(-0.9998, 0.9998).round(6), ((2, 0), (0, 0)), constant_values=1)
        self.leanings = <float*>self.hold(table[:, :FACTORS], np.float32)
        self.leaning = <float*>self.hold(table[:, FACTORS], np.float32)

    cdef int require_fits(self, const float[:, ::1] values, const float[::1] scales) except -1:
        if values.shape[1] != self.columns or scales.shape[0] != values.shape[0]:
            raise ValueError("the values do not fit the matrix or their scales")
        return 0

    cdef void count_erasures(self, const int32_t* entries, int32_t* erased) noexcept nogil:
        cdef int32_t i, column
        for i in range(self.checks):
            erased[i] = 0
        for column in range(self.columns):
            if not entries[column]:
                for i in range(self.column_start[column], self.column_start[column + 1]):
                    erased[self.column_check[i]] += 1

    def scores(self, const float[:, ::1] values, const float[::1] scales):
        """(frames, 3), in standard deviations of Gaussian noise: how two-peaked the values are, how well
        they agree with the parities, and how well they would if they were a codeword's true LLRs."""
        self.require_fits(values, scales)
        result = np.empty((values.shape[0], 3))
        cdef double[:, ::1] out = result
        cdef int32_t[::1] entries = np.empty(self.columns, np.int32), erased = np.empty(self.checks, np.int32)
        cdef float[::1] leaning = np.empty(self.columns, np.float32)
        cdef int64_t frame
        with nogil:
            for frame in range(values.shape[0]):
                out[frame, 0] = self.shape_score(&values[frame, 0], scales[frame])
                find_entries(&values[frame, 0], self.columns, scales[frame], &entries[0])
                self.count_erasures(&entries[0], &erased[0])
                self.parity_score(&entries[0], &erased[0], &leaning[0], &out[frame, 1])
        return result

    cdef double shape_score(self, const float* values, float scale) noexcept nogil:
        """The squared mean magnitude over the mean square is 2 / pi for noise, and 1 for clean bits."""
        cdef int64_t total = 0, squares = 0
        cdef int32_t i, size, count = 0
        cdef float value
        for i in range(self.columns):
            value = fabsf(values[i] * scale) * <float>256
            size = <int32_t>(value if value < <float>32767 else <float>0)  # not erasures, nor known bits
            total, squares, count = total + size, squares + size * size, count + (size > 0)
        if not count:
            return 0
        return (<double>total * total / (<double>squares * count) - 0.63662) * sqrt(count) / 0.339

    cdef inline float parity_leaning(self, int32_t check, const float* leaning) noexcept nogil:
        cdef float product = 1
        cdef int64_t i
        for i in range(self.edge_start[check], self.edge_start[check + 1]):
            product *= leaning[self.edge_column[i]]
        return product

    cdef void parity_score(
        self, const int32_t* entries, const int32_t* erased, float* leaning, double* out
    ) noexcept nogil:
        cdef double agreement = 0, variance = 0, own, total, squares
        cdef int32_t i, column
        for column in range(self.columns):
            leaning[column] = self.leaning[entries[column]]
        for i in range(self.checks):
            if not erased[i]:
                own = self.parity_leaning(i, leaning)
                agreement, variance = agreement + own, variance + own * own
        for column in range(self.columns):
            if entries[column]:
                continue
            total = squares = 0
            for i in range(self.column_start[column], self.column_start[column + 1]):
                if erased[self.column_check[i]] == 1:
                    own = self.parity_leaning(self.column_check[i], leaning)
                    agreement, variance = agreement + own * total, variance + own * own * squares
                    total, squares = total + own, squares + own * own
        out[1] = sqrt(variance)
        out[0] = agreement / out[1] if variance else 0

    def unsatisfied(self, const uint8_t[:, ::1] words):
        """How many checks each word (frames, columns) violates."""
        if words.shape[1] != self.columns:
            raise ValueError("the words do not fit the matrix")
        result = np.zeros(words.shape[0], np.int32)
        cdef int32_t[::1] out = result
        cdef const uint8_t* word
        cdef int64_t frame, check, i
        cdef int32_t parity, count
        with nogil:
            for frame in range(words.shape[0]):
                word, count = &words[frame, 0], 0
                for check in range(self.checks):
                    parity = 0
                    for i in range(self.edge_start[check], self.edge_start[check + 1]):
                        parity ^= word[self.edge_column[i]]
                    count += parity
                out[frame] = count
        return result

    def has_stopping_set(self, const float[:, ::1] values, const int32_t[::1] wanted):
        """Whether each frame's erasures leave a `wanted` column that no message can reach, by peeling."""
        if values.shape[1] != self.columns:
            raise ValueError("the values do not fit the matrix")
        result = np.zeros(values.shape[0], bool)
        cdef uint8_t[::1] out = result.view(np.uint8)
        cdef int32_t[::1] known = np.empty(self.columns, np.int32), erased = np.empty(self.checks, np.int32)
        cdef int32_t[::1] ready = np.empty(self.checks + 1, np.int32)
        cdef int64_t frame, i
        with nogil:
            for frame in range(values.shape[0]):
                for i in range(self.columns):
                    known[i] = fabsf(values[frame, i]) > 0
                self.count_erasures(&known[0], &erased[0])
                self.peel(&known[0], &erased[0], &ready[0])
                for i in range(wanted.shape[0]):
                    out[frame] |= not known[wanted[i]]
        return result

    cdef void peel(self, int32_t* known, int32_t* erased, int32_t* ready) noexcept nogil:
        """A check with one erased bit makes it known. Each check is `ready` for that at most once."""
        cdef int32_t check, column, edge, i, count = 0
        for check in range(self.checks):
            ready[count] = check
            count += erased[check] == 1
        while count:
            count -= 1
            check = ready[count]
            for edge in range(self.edge_start[check], self.edge_start[check + 1]):
                column = self.edge_column[edge]
                if known[column]:
                    continue
                known[column] = True
                for i in range(self.column_start[column], self.column_start[column + 1]):
                    erased[self.column_check[i]] -= 1
                    ready[count] = self.column_check[i]
                    count += erased[self.column_check[i]] == 1

    def likelihoods(
        self, const float[:, ::1] values, const float[::1] scales, const uint8_t[:, ::1] words=None
    ):
        """(frames, LOG2_FACTORS): the log-likelihood that all parities hold, if the values times their scale
        times that factor are LLRs. It is exact given the `words` that they decode to; without those, each
        check counts as if it were alone."""
        self.require_fits(values, scales)
        if words is not None and (words.shape[0] != values.shape[0] or words.shape[1] != self.columns):
            raise ValueError("the words do not fit the values")
        result = np.empty((values.shape[0], FACTORS))
        cdef double[:, ::1] out = result
        cdef int32_t[::1] entries = np.empty(self.columns, np.int32), erased = np.empty(self.checks, np.int32)
        cdef bint has_words = words is not None
        cdef Product product
        cdef int64_t frame
        cdef int32_t f, column, entry
        with nogil:
            for frame in range(values.shape[0]):
                find_entries(&values[frame, 0], self.columns, scales[frame], &entries[0])
                for f in range(FACTORS):
                    product.mantissa[f], product.exponent[f], product.terms = 1, 0, 0
                if has_words:
                    for column in range(self.columns):
                        if entries[column]:
                            entry = entries[column] ^ words[frame, column] & 1
                            multiply(&product, self.leanings + FACTORS * entry)
                else:
                    self.count_erasures(&entries[0], &erased[0])
                    self.include_checks(&entries[0], &erased[0], &product)
                for f in range(FACTORS):
                    out[frame, f] = log(product.mantissa[f]) + LOG_2 * product.exponent[f]
        return result

    cdef inline void parity_leanings(self, int32_t check, const int32_t* entries, float* out) noexcept nogil:
        cdef float product[FACTORS]
        cdef const float* own
        cdef int32_t i, f
        for f in range(FACTORS):
            product[f] = 0.9998
        for i in range(self.edge_start[check], self.edge_start[check + 1]):
            own = self.leanings + FACTORS * entries[self.edge_column[i]]
            for f in range(FACTORS):
                product[f] *= own[f]
        memcpy(out, product, sizeof(product))

    cdef void include_checks(
        self, const int32_t* entries, const int32_t* erased, Product* product
    ) noexcept nogil:
        cdef float own[FACTORS]
        cdef float known[FACTORS]  # the erased bit's leaning, from its checks so far
        cdef float excess[FACTORS]
        cdef int32_t i, f, column
        for i in range(self.checks):
            if not erased[i]:
                self.parity_leanings(i, entries, own)
                multiply(product, own)
        for column in range(self.columns):
            if entries[column]:
                continue
            for f in range(FACTORS):
                known[f] = 0
            for i in range(self.column_start[column], self.column_start[column + 1]):
                if erased[self.column_check[i]] == 1:
                    self.parity_leanings(self.column_check[i], entries, own)
                    for f in range(FACTORS):
                        excess[f] = known[f] * own[f]
                        known[f] = min(max((known[f] + own[f]) / (<float>1 + excess[f]), <float>-1), <float>1)
                    multiply(product, excess)


cdef enum:
    SAMPLED_CHECKS = 64  # show whether a word that passed only its CRC is far from any codeword,
    STRAY_CHECKS = 1     # which it is taken to be if more than this many fail
    STRETCHES = 8        # of a frame: the parity bits of a code of high rate fill about one
    SHORTEST_STRETCH = 96  # values; noise looks clean in so many about once in a million

cdef double CLEAN_SHAPE = 0.8  # squared mean size over mean square: BPSK with 3% of errors. Noise has 2 / pi.
cdef double MOST_ERRORS = 0.2  # of hard decisions; no code of rate 1/5 or more corrects a larger share
cdef double CHANCE_ERRORS = 1.2  # over the root of the count: three deviations of that share

cdef enum Verdict:
    SOUND, BROKEN, CONSTANT, UNFINISHED

IS_BROKEN, IS_CONSTANT, IS_UNFINISHED = BROKEN, CONSTANT, UNFINISHED


cdef inline uint8_t parity_of(const uint8_t* bits, const uint8_t* mask, int32_t count) noexcept nogil:
    """Takes eight of the bytes, each 0 or 1, at a time."""
    cdef uint64_t eight, masks, parities = 0
    cdef int64_t i
    for i in range(count // 8):
        memcpy(&eight, bits + 8 * i, 8)
        memcpy(&masks, mask + 8 * i, 8)
        parities ^= eight & masks
    for i in range(count - count % 8, count):
        parities ^= bits[i] & mask[i]
    return (parities * <uint64_t>0x0101010101010101) >> 56 & 1


def _runs(positions):
    """The start and the length of each run of neighbours in sorted `positions`."""
    firsts = np.flatnonzero(np.diff(positions, prepend=-2) != 1)
    return np.column_stack([positions[firsts], np.diff(firsts, append=len(positions))])


cdef class WordScreen(Owner):
    """Picks out the decoded words that need a closer look, at a small part of the cost of decoding them.

    A word is BROKEN if it has a one in a `shortened` column or fails one of the dense `further_checks`,
    CONSTANT if it is all ones or its information bits are all zeros, and UNFINISHED if `samples_checks` and
    those of `matrix` do not hold. Several threads may use it at once.
    """

    cdef int32_t columns, info_runs, shortened_runs, further_count, sampled_checks
    cdef const int32_t* info
    cdef const int32_t* shortened
    cdef const uint8_t* further
    cdef const int32_t* edge_start
    cdef const int32_t* edge_column

    def __init__(self, matrix, info, shortened, further_checks, bint samples_checks):
        self.columns = matrix.shape[1]
        info, shortened = _runs(np.sort(info)), _runs(shortened)
        self.info, self.info_runs = self.hold_indices(info), len(info)
        self.shortened, self.shortened_runs = self.hold_indices(shortened), len(shortened)
        self.further, self.further_count = <uint8_t*>self.hold(further_checks, np.uint8), len(further_checks)
        self.sampled_checks = min(matrix.shape[0], SAMPLED_CHECKS) if samples_checks else 0
        self.edge_start = self.hold_indices(matrix.indptr[: self.sampled_checks + 1])
        self.edge_column = self.hold_indices(matrix.indices[: matrix.indptr[self.sampled_checks]])

    def passes(self, word):
        """Whether one contiguous uint8 word (columns,) is sound."""
        if len(word) != self.columns:
            raise ValueError("the word does not fit the matrix")
        return self.verdict(<uint8_t*>address(word)) == SOUND

    def verdicts(self, const uint8_t[:, ::1] words, valid, rescued):
        """One for each word, which is 0 unless it is `valid` or `rescued`; or None if all are 0."""
        if words.shape[1] != self.columns or not words.shape[0] == len(valid) == len(rescued):
            raise ValueError("the words do not fit the matrix or their marks")
        result = np.zeros(words.shape[0], np.uint8)
        cdef uint8_t* out = <uint8_t*>address(result)
        cdef const uint8_t* is_valid = <uint8_t*>address(valid)
        cdef const uint8_t* is_rescued = <uint8_t*>address(rescued)
        cdef int64_t frame
        cdef uint8_t found = 0
        with nogil:
            for frame in range(words.shape[0]):
                if is_valid[frame] or is_rescued[frame]:
                    out[frame] = self.verdict(&words[frame, 0])
                    found |= out[frame]
        return result if found else None

    cdef Verdict verdict(self, const uint8_t* word) noexcept nogil:
        cdef int32_t i, edge, parity, failed = 0
        for i in range(self.shortened_runs):
            if memchr(word + self.shortened[2 * i], 1, self.shortened[2 * i + 1]):
                return BROKEN
        for i in range(self.further_count):
            if parity_of(word, self.further + <int64_t>i * self.columns, self.columns):
                return BROKEN
        if not (memchr(word, 0, self.columns) and self.has_information(word)):
            return CONSTANT
        for i in range(self.sampled_checks):
            parity = 0
            for edge in range(self.edge_start[i], self.edge_start[i + 1]):
                parity ^= word[self.edge_column[edge]]
            failed += parity
        return UNFINISHED if failed > STRAY_CHECKS else SOUND

    cdef bint has_information(self, const uint8_t* word) noexcept nogil:
        cdef int32_t i
        for i in range(self.info_runs):
            if memchr(word + self.info[2 * i], 1, self.info[2 * i + 1]):
                return True
        return False


cdef bint is_clean(const float* values, int64_t length, int64_t count) noexcept nogil:
    """Whether the `count` values that are no erasures have nearly one size, as in a strong signal."""
    cdef double total = 0, squares = 0, size
    cdef int64_t i
    for i in range(length):
        if fabsf(values[i]) > 0:
            size = min(<double>fabsf(values[i]), 1e39)
            total, squares = total + size, squares + size * size
    return total * total > CLEAN_SHAPE * squares * count


cdef bint stretch_contradicts(const float* values, int64_t length) noexcept nogil:
    cdef int32_t against[STRETCHES + 1]  # running counts
    cdef int32_t heard[STRETCHES + 1]
    cdef int64_t part, i, first, width = 1
    cdef int32_t below, above, count
    against[0] = heard[0] = 0
    for part in range(STRETCHES):
        below = above = 0
        for i in range(part * length // STRETCHES, (part + 1) * length // STRETCHES):
            below += values[i] < 0
            above += values[i] > 0
        against[part + 1], heard[part + 1] = against[part] + below, heard[part] + below + above
    while width <= STRETCHES:
        for part in range(STRETCHES - width + 1):
            below, count = against[part + width] - against[part], heard[part + width] - heard[part]
            if count >= SHORTEST_STRETCH and below > MOST_ERRORS * count + CHANCE_ERRORS * sqrt(count):
                first = part * length // STRETCHES
                if is_clean(values + first, (part + width) * length // STRETCHES - first, count):
                    return True
        width *= 2
    return False


def contradict_zeros(const float[:, ::1] values):
    """Whether each frame, positive for bit 0 and of any scale, is plainly no run of zeros: in an eighth of
    it or more, the values are those of a clean signal, and yet over a fifth of them say 1."""
    result = np.zeros(values.shape[0], bool)
    cdef uint8_t[::1] out = result.view(np.uint8)
    cdef int64_t frame
    with nogil:
        for frame in range(values.shape[0]):
            out[frame] = stretch_contradicts(&values[frame, 0], values.shape[1])
    return result
