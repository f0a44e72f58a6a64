"""Circulant progressive edge growth: chooses a quasi-cyclic code's shifts one at a time, by girth and ACE.

It uses integers only, so that the same `noise` gives the same shifts on every machine.
"""

cimport cython
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint32_t

import numpy as np

cdef int32_t MOST_PATHS = 2**20 - 1  # fills bits 0 to 19 of a score
cdef int32_t MOST_OUTLETS = 2**10 - 1  # fills bits 20 to 29, under the cycle's length
cdef int32_t MOST_TRIALS = 24  # shifts an edge, each of which costs a search
cdef int64_t TRIED = -1, NO_CYCLE = INT64_MAX


@cython.final
cdef class ShiftSearch:
    """The lifted graph of the base edges (`rows`, `columns`), which is never stored.

    Blocks are the base columns and then the base rows; node `lifting` * block + i is a block's i-th copy.
    A search ends once it has seen `reach` nodes and can rule out cycles shorter than `girth`.
    """

    cdef readonly int64_t steps
    """Edges followed so far: a measure of work that is the same on every machine."""
    cdef int32_t[::1] shift  # per edge; -1 until it is placed
    cdef int32_t[::1] edge_row, edge_column  # as blocks
    cdef int32_t[::1] block_start, block_edge
    cdef int32_t[::1] spare  # per block: a column's weight less 2, or 0
    # Per node: its distance or -1, the shortest paths to it, and the least ACE (edges that leave) of one.
    cdef int32_t[::1] depth, paths, outlets
    cdef int32_t[::1] queue
    cdef int64_t[::1] bounds  # per shift: an upper bound on its score, for branch and bound
    cdef int32_t lifting, reach, girth, seen

    def __init__(self, rows, columns, int32_t lifting, int32_t reach, int32_t girth):
        width = columns.max() + 1
        ends = np.concatenate([columns, width + rows])
        degrees = np.bincount(ends)
        self.edge_column, self.edge_row = ends.astype(np.int32).reshape(2, -1)
        self.block_start = np.concatenate([[0], np.cumsum(degrees)]).astype(np.int32)
        self.block_edge = (np.argsort(ends, kind="stable") % len(rows)).astype(np.int32)
        self.spare = np.where(np.arange(len(degrees)) < width, np.maximum(degrees - 2, 0), 0).astype(np.int32)
        self.shift = np.full(len(rows), -1, np.int32)
        self.depth, self.paths, self.outlets, self.queue = np.full((4, len(degrees) * lifting), -1, np.int32)
        self.bounds = np.zeros(lifting, np.int64)
        self.lifting, self.reach, self.girth = lifting, reach, girth

    def shifts(self):
        return np.array(self.shift)

    def place(self, int32_t edge, const uint32_t[::1] noise):
        """Gives `edge` the best shift found, and none worse than it has. `noise` settles ties."""
        if not 0 <= edge < self.shift.shape[0] or noise.shape[0] != self.lifting:
            raise ValueError("the edge or the noise does not fit the graph")
        cdef int32_t best = self.shift[edge], shift, _
        cdef int64_t best_score = TRIED, score
        with nogil:
            if best >= 0:
                best_score = self.try_shift(edge, best) - 1  # an equal one replaces it, to keep moving
            # Cycles that use the circulant once can be scored for all shifts in one search without it.
            self.shift[edge] = -1
            self.search(edge, -1)
            for shift in range(self.lifting):
                self.bounds[shift] = self.score(self.far_end(edge, shift))
            for _ in range(min(MOST_TRIALS, self.lifting)):
                shift = self.highest_bound(noise)
                if self.bounds[shift] <= best_score:
                    break
                self.bounds[shift] = TRIED
                score = self.try_shift(edge, shift)
                if score > best_score:
                    best, best_score = shift, score
            self.shift[edge] = best

    cdef int32_t highest_bound(self, const uint32_t[::1] noise) noexcept nogil:
        cdef int32_t best = 0, shift
        for shift in range(1, self.lifting):
            if self.bounds[shift] > self.bounds[best] or (
                self.bounds[shift] == self.bounds[best] and noise[shift] > noise[best]
            ):
                best = shift
        return best

    cdef int64_t try_shift(self, int32_t edge, int32_t shift) noexcept nogil:
        self.shift[edge] = shift
        self.search(edge, self.far_end(edge, shift))
        return self.score(self.far_end(edge, shift))

    cdef int32_t far_end(self, int32_t edge, int32_t shift) noexcept nogil:
        """The check that this shift joins to the first copy of the edge's column."""
        return self.edge_row[edge] * self.lifting + (self.lifting - shift) % self.lifting

    cdef int64_t score(self, int32_t check) noexcept nogil:
        """Of an edge to `check`: higher for longer cycles, then for a higher ACE, then for fewer cycles."""
        if self.depth[check] < 0:
            return NO_CYCLE
        cdef int64_t outlets = min(self.outlets[check], MOST_OUTLETS)
        return <int64_t>self.depth[check] << 30 | outlets << 20 | (MOST_PATHS - self.paths[check])

    cdef void search(self, int32_t edge, int32_t target) noexcept nogil:
        """Breadth first from the first copy of the edge's column, leaving that copy of the edge out."""
        cdef int32_t root = self.edge_column[edge] * self.lifting, head = 0, depth = 0, level_end, i
        for i in range(self.seen):
            self.depth[self.queue[i]] = -1
        self.queue[0], self.depth[root], self.paths[root], self.outlets[root] = root, 0, 1, 0
        self.seen = 1
        while head < self.seen and (target < 0 or self.depth[target] < 0):
            level_end, depth = self.seen, depth + 1
            for i in range(head, level_end):
                self.spread(self.queue[i], edge if depth == 1 else -1)
            head = level_end
            if depth % 2 and self.seen >= self.reach and depth + 3 >= self.girth:
                break

    cdef inline void spread(self, int32_t node, int32_t left_out) noexcept nogil:
        cdef int32_t lifting = self.lifting, block = node // lifting, copy = node - block * lifting
        cdef int32_t depth = self.depth[node] + 1, paths = self.paths[node]
        cdef int32_t i, edge, other_block, other, outlets
        self.steps += self.block_start[block + 1] - self.block_start[block]
        for i in range(self.block_start[block], self.block_start[block + 1]):
            edge = self.block_edge[i]
            if self.shift[edge] < 0 or edge == left_out:
                continue
            if depth % 2:
                other_block, other = self.edge_row[edge], copy + lifting - self.shift[edge]
            else:
                other_block, other = self.edge_column[edge], copy + self.shift[edge]
            other = other_block * lifting + (other - lifting if other >= lifting else other)
            outlets = self.outlets[node] + self.spare[other_block]
            if self.depth[other] < 0:
                self.depth[other], self.paths[other], self.outlets[other] = depth, paths, outlets
                self.queue[self.seen] = other
                self.seen += 1
            elif self.depth[other] == depth:
                self.paths[other] = min(self.paths[other] + paths, MOST_PATHS)
                self.outlets[other] = min(self.outlets[other], outlets)
