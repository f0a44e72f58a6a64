"""Ordered-statistics decoding (Fossorier and Lin) on a bit-packed parity-check matrix."""

from libc.math cimport INFINITY, fabsf
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from reldec_sdr.kernels.decoder.frame cimport Frame
from reldec_sdr.kernels.memory cimport address
from reldec_sdr.kernels.native cimport Batch, Graph, add_scaled
from reldec_sdr.kernels.decoder.outputs cimport Outputs, is_cancelled
from reldec_sdr.kernels.decoder.schedules.schedule cimport Schedule
from reldec_sdr.kernels.decoder.sorting cimport order_descending

import numpy as np

cdef extern from * nogil:
    int lowest_set_bit "__builtin_ctzll"(uint64_t)


cdef inline bint bit(const uint64_t* words, int32_t index) noexcept nogil:
    return words[index >> 6] >> (index & 63) & 1


cdef inline void toggle(uint64_t* words, int32_t index) noexcept nogil:
    words[index >> 6] ^= 1ULL << (index & 63)


cdef inline void exclusive_or(uint64_t* out, const uint64_t* a, const uint64_t* b, int count) noexcept nogil:
    cdef int32_t i
    for i in range(count):
        out[i] = a[i] ^ b[i]


cdef class OrderedStatistics(Schedule):
    """Finds the codeword nearest the channel values among those near a frame's most reliable bits.

    Bits are ranked by their posteriors summed over layered iterations, once after each count in `rankings`.
    The reliable bits that determine the rest are free. Each ranking tries flipping any one of them,
    and any two of the `pair_bits` weakest.
    """

    cdef const int32_t* rankings
    cdef int32_t ranking_count, pair_bits
    cdef float* channel
    cdef float* summed
    cdef float* doubt
    cdef int32_t* by_doubt      # the columns, least reliable first
    cdef int32_t* place         # per column: where it is in `by_doubt`
    cdef uint64_t* rows         # H with its columns in that order, `row_words` a row
    cdef int32_t* pivots        # per row after elimination: the place of its pivot
    cdef int32_t* listed        # scratch, per row
    cdef int32_t* free          # the other places, rising
    cdef uint64_t* effects      # per place: which pivots flipping it flips, `effect_words` each
    cdef uint64_t* mismatch     # three sets of pivots that differ from the channel: after 0, 1 and 2 flips
    cdef float* flip_cost       # per free bit
    cdef float* byte_cost       # per byte of such a set: the cost of each of its 256 values
    cdef int32_t row_words, effect_words, rank, free_count
    cdef float best_cost

    def __init__(self, Frame frame, rankings, int32_t pair_bits):
        super().__init__(frame)
        cdef int64_t checks = frame.graph.checks, columns = frame.graph.columns
        self.rankings, self.ranking_count = self.hold_indices(rankings), len(rankings)
        self.pair_bits = pair_bits
        self.row_words, self.effect_words = (columns + 63) // 64, (checks + 63) // 64
        self.channel = <float*>self.zeros(columns * sizeof(float))
        self.summed = <float*>self.zeros(columns * sizeof(float))
        self.doubt = <float*>self.zeros(columns * sizeof(float))
        self.flip_cost = <float*>self.zeros(columns * sizeof(float))
        self.by_doubt = <int32_t*>self.zeros(columns * sizeof(int32_t))
        self.place = <int32_t*>self.zeros(columns * sizeof(int32_t))
        self.free = <int32_t*>self.zeros(columns * sizeof(int32_t))
        self.pivots = <int32_t*>self.zeros(checks * sizeof(int32_t))
        self.listed = <int32_t*>self.zeros(checks * sizeof(int32_t))
        self.rows = <uint64_t*>self.zeros(checks * self.row_words * sizeof(uint64_t))
        self.effects = <uint64_t*>self.zeros(columns * self.effect_words * sizeof(uint64_t))
        self.mismatch = <uint64_t*>self.zeros(3 * self.effect_words * sizeof(uint64_t))
        self.byte_cost = <float*>self.zeros(self.effect_words * 8 * 256 * sizeof(float))

    def decode(self, llr, Outputs outputs not None, int64_t first):
        """Fills `messages` and `rescued`, and `codewords` where that is true, from float32 `llr`."""
        cdef int32_t columns = self.frame.graph.columns
        cdef Batch batch = outputs.batch(llr, first, columns)
        cdef uint8_t* rescued = <uint8_t*>address(outputs.rescued) + first
        cdef int64_t i
        with nogil:
            for i in range(batch.frames):
                if is_cancelled(&batch):
                    break
                self.frame.start(<const float*>batch.llr + i * columns)
                rescued[i] = self.rescue(batch.codewords + i * columns)
                batch.messages[i] = self.frame.beliefs.sent

    def margins(self, const float[:, ::1] llr, const uint8_t[:, ::1] words):
        """By how much each codeword of `words` costs less than the nearest other that OSD finds around it."""
        cdef int32_t column, columns = self.frame.graph.columns
        if not llr.shape[1] == words.shape[1] == columns or llr.shape[0] != words.shape[0]:
            raise ValueError("the words do not fit the LLRs")
        result = np.empty(llr.shape[0], np.float32)
        cdef float[::1] out = result
        cdef uint8_t[::1] rival = np.empty(columns, np.uint8)
        cdef float cost, sign
        cdef int64_t i
        with nogil:
            for i in range(llr.shape[0]):
                self.frame.start(&llr[i, 0])
                memcpy(self.channel, self.frame.beliefs.posterior, columns * sizeof(float))
                cost, self.best_cost = 0, INFINITY
                for column in range(columns):
                    # The word's own signs, ranked by how far the channel bears them out.
                    sign = 1 - 2 * words[i, column]
                    self.summed[column] = sign * max(sign * self.channel[column], <float>1e-6)
                    cost += max(-sign * self.channel[column], <float>0)
                self.arrange()
                self.eliminate()
                self.tabulate()
                self.flip(self.follow_the_posteriors(), &rival[0])
                out[i] = self.best_cost - cost
        return result

    cdef bint rescue(self, uint8_t* codeword) noexcept nogil:
        cdef int32_t i, iterations = 0, columns = self.frame.graph.columns
        memcpy(self.channel, self.frame.beliefs.posterior, columns * sizeof(float))
        memcpy(self.summed, self.channel, columns * sizeof(float))
        self.best_cost = INFINITY
        for i in range(self.ranking_count):
            while iterations < self.rankings[i]:
                self.advance()
                add_scaled(self.summed, self.frame.beliefs.posterior, 1, columns)
                iterations += 1
            self.arrange()
            self.eliminate()
            # If even a free bit is erased, as in silence, every codeword would be a guess.
            if self.free_count and self.summed[self.by_doubt[self.free[0]]] != 0:
                self.tabulate()
                self.search(codeword)
        return self.best_cost < INFINITY

    cdef void arrange(self) noexcept nogil:
        cdef const Graph* graph = self.frame.graph
        cdef int32_t i, edge
        for i in range(graph.columns):
            self.doubt[i] = -fabsf(self.summed[i])
        order_descending(self.doubt, graph.columns, self.by_doubt, self.place)
        for i in range(graph.columns):
            self.place[self.by_doubt[i]] = i
        memset(self.rows, 0, graph.checks * self.row_words * sizeof(uint64_t))
        for i in range(graph.checks):
            for edge in range(graph.edge_start[i], graph.edge_start[i + 1]):
                toggle(self.rows + i * self.row_words, self.place[graph.edge_column[edge]])

    cdef void eliminate(self) noexcept nogil:
        """Gauss-Jordan from the left. The rows from `rank` on are zero in all the places passed."""
        cdef int32_t place, row, i, word, checks = self.frame.graph.checks, words = self.row_words
        cdef uint64_t* pivot
        cdef uint64_t* other
        self.rank = self.free_count = 0
        for place in range(self.frame.graph.columns):
            row, word = self.rank, place >> 6
            while row < checks and not bit(self.rows + row * words, place):
                row += 1
            if row == checks:
                self.free[self.free_count] = place
                self.free_count += 1
                continue
            pivot, other = self.rows + self.rank * words, self.rows + row * words
            for i in range(word, words):
                pivot[i], other[i] = other[i], pivot[i]
            self.clear_place(place)
            self.pivots[self.rank] = place
            self.rank += 1

    cdef void clear_place(self, int32_t place) noexcept nogil:
        """Adds row `rank` to the others that hold `place`. Listing them first saves a branch a row."""
        cdef int32_t row, i, count = 0, words = self.row_words, word = place >> 6
        cdef int32_t* listed = self.listed
        cdef uint64_t* rows = self.rows
        cdef const uint64_t* pivot = rows + self.rank * words + word
        toggle(rows + self.rank * words, place)
        for row in range(self.frame.graph.checks):
            listed[count] = row * words + word
            count += bit(rows + row * words, place)
        toggle(rows + self.rank * words, place)
        for i in range(count):
            exclusive_or(rows + listed[i], rows + listed[i], pivot, words - word)

    cdef void tabulate(self) noexcept nogil:
        """Fills `effects` and `byte_cost`. A word costs the sum of |LLR| where it defies the channel."""
        cdef int32_t row, word, value, weight
        cdef uint64_t bits
        cdef float* costs
        memset(self.effects, 0, self.frame.graph.columns * self.effect_words * sizeof(uint64_t))
        for row in range(self.rank):
            for word in range(self.row_words):
                bits = self.rows[row * self.row_words + word]
                while bits:
                    toggle(self.effects + (64 * word + lowest_set_bit(bits)) * self.effect_words, row)
                    bits &= bits - 1
            costs, weight = self.byte_cost + row // 8 * 256, 1 << row % 8
            for value in range(weight):
                costs[weight + value] = costs[value] + fabsf(self.channel[self.by_doubt[self.pivots[row]]])

    cdef inline const uint64_t* effect(self, int32_t free_bit) noexcept nogil:
        return self.effects + self.free[free_bit] * self.effect_words

    cdef float follow_the_posteriors(self) noexcept nogil:
        """Sets each free bit as `summed` has it. Fills the first `mismatch`; returns their cost."""
        cdef int32_t i, column
        cdef float cost = 0
        memset(self.mismatch, 0, self.effect_words * sizeof(uint64_t))
        for i in range(self.rank):
            if self.channel[self.by_doubt[self.pivots[i]]] < 0:
                toggle(self.mismatch, i)
        for i in range(self.free_count):
            column = self.by_doubt[self.free[i]]
            self.flip_cost[i] = -self.channel[column] if self.summed[column] < 0 else self.channel[column]
            cost += max(-self.flip_cost[i], <float>0)
            if self.summed[column] < 0:
                exclusive_or(self.mismatch, self.mismatch, self.effect(i), self.effect_words)
        return cost

    cdef void search(self, uint8_t* codeword) noexcept nogil:
        cdef float cost = self.follow_the_posteriors()
        self.consider(self.mismatch, cost, -1, -1, codeword)
        self.flip(cost, codeword)

    cdef void flip(self, float cost, uint8_t* codeword) noexcept nogil:
        """Tries one and two flips of the free bits, which cost this much as they are."""
        cdef int32_t i, j, words = self.effect_words
        cdef uint64_t* after_one = self.mismatch + words
        cdef uint64_t* after_two = after_one + words
        for i in range(self.free_count):
            exclusive_or(after_one, self.mismatch, self.effect(i), words)
            self.consider(after_one, cost + self.flip_cost[i], i, -1, codeword)
            for j in range(i if i < self.pair_bits else 0):
                exclusive_or(after_two, after_one, self.effect(j), words)
                self.consider(after_two, cost + self.flip_cost[i] + self.flip_cost[j], i, j, codeword)

    cdef inline void consider(
        self, const uint64_t* mismatch, float cost, int32_t first, int32_t second, uint8_t* codeword
    ) noexcept nogil:
        """Keeps the word with these free bits flipped if it is the best so far."""
        cdef int32_t i, byte, column
        cdef float part
        # The most reliable pivots come last and cost most, so a poor word is given up soonest from there.
        for i in range(self.effect_words - 1, -1, -1):
            part = 0
            for byte in range(8):
                part += self.byte_cost[(8 * i + byte) * 256 + (mismatch[i] >> 8 * byte & 255)]
            cost += part
            if cost >= self.best_cost:
                return
        self.best_cost = cost
        for i in range(self.rank):
            column = self.by_doubt[self.pivots[i]]
            codeword[column] = (self.channel[column] < 0) ^ bit(mismatch, i)
        for i in range(self.free_count):
            column = self.by_doubt[self.free[i]]
            codeword[column] = (self.summed[column] < 0) ^ (i == first or i == second)
