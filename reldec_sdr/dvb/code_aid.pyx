"""The loops of code-aided phase recovery: what the parity checks say, and the paths that a phase may take."""

from libc.math cimport fabs
from libc.stdint cimport int32_t, uint8_t, uint16_t, uint64_t

import numpy as np

cdef enum:
    MOST_DEGREE = 64  # of a check; DVB's have up to 30
    LANES = 64  # the bits of a word
    RING = 16  # phases from one point of a constellation to the next
    REACH = 7  # of those, the most that a path moves in a step
    MOST_BYTE = 255

cdef double SUREST = 0.9999  # tanh of half the strongest message, which is an LLR of 10
CANDIDATES, PATH_PHASES, WIDEST_STEP = LANES, RING, REACH


cdef class Checks:
    """Check i holds the values at `places[starts[i]:starts[i + 1]]`."""

    cdef const int32_t[::1] starts
    cdef const uint16_t[::1] places
    cdef Py_ssize_t values

    def __init__(self, starts, places):
        degrees = np.diff(starts)
        if starts[0] or degrees.sum() != len(places) or degrees.min() < 0 or degrees.max() > MOST_DEGREE:
            raise ValueError(f"the checks must share out the places, with up to {MOST_DEGREE} each")
        self.starts, self.places = starts.astype(np.int32), places.astype(np.uint16)
        self.values = int(np.max(self.places)) + 1

    def propagate(self, double[::1] odds, float[::1] messages):
        """One layered iteration of the sum-product algorithm, in place, on likelihood ratios."""
        cdef double soft[MOST_DEGREE]
        cdef double product, posterior, message
        cdef Py_ssize_t check, edge, first, end
        if odds.shape[0] < self.values or messages.shape[0] != self.places.shape[0]:
            raise ValueError("each bit needs its odds, and each edge its message")
        cdef const uint16_t* bits = &self.places[0]
        with nogil:
            for check in range(self.starts.shape[0] - 1):
                first, end, product = self.starts[check], self.starts[check + 1], SUREST
                for edge in range(first, end):
                    posterior = odds[bits[edge]]
                    soft[edge - first] = (posterior - messages[edge]) / (posterior + messages[edge]) + 1e-20
                    product *= soft[edge - first]
                if fabs(product) < 1e-200:
                    continue
                for edge in range(first, end):
                    message = (soft[edge - first] + product) / (soft[edge - first] - product)
                    odds[bits[edge]] *= message / messages[edge]
                    messages[edge] = message

    def count_failing(self, const uint64_t[::1] words):
        """For each of CANDIDATES, whose bits lie side by side in `words`."""
        cdef uint64_t sums[8]
        cdef uint64_t parity
        cdef Py_ssize_t check, lane, piece, checks = self.starts.shape[0] - 1
        if words.shape[0] < self.values:
            raise ValueError("each place needs its word")
        cdef const uint16_t* place = &self.places[0]
        cdef const uint16_t* end
        cdef const uint64_t* at = &words[0]
        counts = np.zeros(LANES, np.int32)
        cdef int32_t[::1] out = counts
        with nogil:
            # Eight lanes are counted in the bytes of a word, until those may overflow.
            for piece in range((checks + MOST_BYTE - 1) // MOST_BYTE):
                for lane in range(8):
                    sums[lane] = 0
                for check in range(piece * MOST_BYTE, min((piece + 1) * MOST_BYTE, checks)):
                    parity, end = 0, &self.places[0] + self.starts[check + 1]
                    while end - place >= 4:
                        parity ^= at[place[0]] ^ at[place[1]] ^ at[place[2]] ^ at[place[3]]
                        place += 4
                    while place < end:
                        parity ^= at[place[0]]
                        place += 1
                    for lane in range(8):
                        sums[lane] += parity >> lane & <uint64_t>0x0101010101010101
                for lane in range(LANES):
                    out[lane] += <uint8_t>(sums[lane % 8] >> lane // 8 * 8)
        return counts


def spread_turns(const uint8_t[:, ::1] turns, const uint8_t[:, ::1] bits):
    """Words (cells, points, bits): for each candidate, the bits of the point so many `turns` before each.

    `turns` is (CANDIDATES, cells), and `bits` has a row for each of 2, 4 or 8 points, in their order round.
    """
    cdef uint64_t lanes[8]
    cdef Py_ssize_t cell, lane, point, turn, bit, points = bits.shape[0]
    if turns.shape[0] != LANES or points not in (2, 4, 8):
        raise ValueError("the turns or the bits have the wrong shape")
    words = np.zeros((turns.shape[1], points, bits.shape[1]), np.uint64)
    cdef uint64_t[:, :, ::1] out = words
    with nogil:
        for cell in range(turns.shape[1]):
            for turn in range(points):
                lanes[turn] = 0
            for lane in range(LANES):
                lanes[turns[lane, cell] & (points - 1)] |= <uint64_t>1 << lane
            for point in range(points):
                for bit in range(bits.shape[1]):
                    for turn in range(points):
                        out[cell, point, bit] |= lanes[turn] * bits[(point - turn) & (points - 1), bit]
    return words


def draw_paths(const float[:, ::1] likelihoods, const float[::1] steps, const float[:, ::1] dice):
    """Paths (blocks, count) from the posterior of a phase on a ring: forward filtering, backward sampling.

    `likelihoods` is (blocks, PATH_PHASES), `steps` the chance of each move from -WIDEST_STEP to WIDEST_STEP,
    and `dice` (blocks, count) uniform numbers. The paths are unwrapped.
    """
    cdef Py_ssize_t b, path, phase, move, blocks = likelihoods.shape[0]
    cdef float sums[RING][2 * REACH + 1]
    cdef float total, wanted
    if likelihoods.shape[1] != RING or steps.shape[0] != 2 * REACH + 1 or not 0 < dice.shape[0] == blocks:
        raise ValueError("the likelihoods, the steps or the dice have the wrong shape")
    paths = np.zeros((blocks + 1, dice.shape[1]), np.int32)
    cdef int32_t[:, ::1] out = paths
    cdef float[:, ::1] filtered = np.array(likelihoods)
    with nogil:
        for b in range(1, blocks):
            _sum_moves(&filtered[b - 1, 0], &steps[0], sums)
            total = 1e-30
            for phase in range(RING):
                filtered[b, phase] *= sums[phase][2 * REACH]
                total += filtered[b, phase]
            for phase in range(RING):
                filtered[b, phase] /= total
        for phase in range(RING):  # a row more, so that the last block starts near its likeliest phase
            if filtered[blocks - 1, phase] > filtered[blocks - 1, out[blocks, 0]]:
                out[blocks, :] = phase
        for b in range(blocks - 1, -1, -1):
            _sum_moves(&filtered[b, 0], &steps[0], sums)
            for path in range(dice.shape[1]):
                phase = out[b + 1, path] & (RING - 1)
                wanted = dice[b, path] * sums[phase][2 * REACH]
                out[b, path] = out[b + 1, path] - REACH
                for move in range(2 * REACH):
                    out[b, path] += sums[phase][move] < wanted
    return paths[:blocks]


cdef void _sum_moves(
    const float* chances, const float* steps, float sums[RING][2 * REACH + 1]
) noexcept nogil:
    """For each phase, the running sum over its neighbours of their chance times that of the step."""
    cdef int phase, move
    cdef float total
    for phase in range(RING):
        total = 0
        for move in range(2 * REACH + 1):
            total += chances[(phase + move - REACH) & (RING - 1)] * steps[move]
            sums[phase][move] = total
