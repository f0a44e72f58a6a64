"""Progressive edge growth (Hu, Eleftheriou and Arnold, 2005), one edge at a time.

It uses integers only, so that the same `noise` gives the same graph on every machine.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t

import numpy as np

cdef int32_t MOST_PATHS = 2**29  # path counts saturate here, so that the sum of two fits int32
NODE_FIELDS = ("start", "degree", "depth", "paths", "outlets", "spare")


cdef struct Node:
    int32_t start    # of its neighbours
    int32_t degree   # its edges so far
    int32_t depth    # in the present search, or -1
    int32_t paths    # how many shortest paths lead to it from the search's column
    int32_t outlets  # the fewest edges that leave such a path: its approximate cycle EMD (ACE)
    int32_t spare    # of a column, its weight less 2; of a check, 0


@cython.final
cdef class EdgeGrowth:
    """Joins each column to the checks that lie furthest from it. Nodes are the columns and then the checks.

    A search ends once it has seen `reach` nodes and can rule out cycles shorter than `girth`.
    `noise` holds a random number for each edge and then each check.
    """

    cdef Node[::1] nodes
    cdef int32_t[::1] neighbours
    cdef int32_t[::1] queue
    cdef const uint32_t[::1] noise
    cdef int32_t columns, checks, edges, room, reach, girth
    cdef int32_t lowest, at_lowest  # the lowest degree of a check, and how many have it

    def __init__(self, weights, int32_t checks, noise, int32_t reach, int32_t girth):
        self.columns, self.checks, self.edges = len(weights), checks, weights.sum()
        if weights.max() > checks or len(noise) != self.edges + checks:
            raise ValueError("the weights or the noise do not fit the checks")
        # Fewer than half of the checks can ever be full, so every edge finds one.
        self.room = 2 * (self.edges // checks) + 4
        sizes = np.concatenate([weights, np.full(checks, self.room)])
        nodes = np.zeros(len(sizes), [(field, np.int32) for field in NODE_FIELDS])
        nodes["start"], nodes["depth"] = np.cumsum(sizes) - sizes, -1
        nodes["spare"][:self.columns] = weights - 2
        self.nodes, self.noise, self.reach, self.girth = nodes, noise, reach, girth
        self.neighbours = np.zeros(sizes.sum(), np.int32)
        self.queue = np.zeros(len(sizes), np.int32)
        self.lowest, self.at_lowest = 0, checks

    def rows(self):
        """The check of each edge, column after column."""
        return np.asarray(self.neighbours[:self.edges]) - self.columns

    def connect(self, int32_t column):
        """Gives `column` all its edges, and says whether they close no cycle shorter than `girth`."""
        if not 0 <= column < self.columns:
            raise ValueError("there is no such column")
        cdef Node* node = &self.nodes[column]
        cdef int32_t seen, check, i
        cdef uint32_t salt
        cdef bint keeps_girth = True
        with nogil:
            while node.degree < node.spare + 2:
                seen, salt = self.search(column), self.noise[node.start + node.degree]
                check = self.lightest_unseen(salt)
                if check < 0:
                    check = self.furthest_seen(seen, salt)
                    keeps_girth &= self.nodes[check].depth + 1 >= self.girth
                for i in range(seen):
                    self.nodes[self.queue[i]].depth = -1
                self.join(column, check)
        return keeps_girth

    cdef int32_t search(self, int32_t column) noexcept nogil:
        """Fills `queue` breadth first, with whole levels, and returns how many nodes it holds."""
        cdef Node* nodes = &self.nodes[0]
        cdef Node* other
        cdef Node here
        cdef int32_t* queue = &self.queue[0]
        cdef const int32_t* neighbours = &self.neighbours[0]
        cdef int32_t head = 0, tail = 1, depth = 0, checks_seen = 0, level_end, i
        queue[0], nodes[column].depth, nodes[column].paths, nodes[column].outlets = column, 0, 1, 0
        while head < tail:
            level_end, depth = tail, depth + 1
            while head < level_end:
                here = nodes[queue[head]]
                head += 1
                for i in range(here.start, here.start + here.degree):
                    other = nodes + neighbours[i]
                    if other.depth < 0:
                        other.depth, other.paths = depth, here.paths
                        other.outlets = here.outlets + other.spare
                        queue[tail] = neighbours[i]
                        tail += 1
                    elif other.depth == depth:
                        other.paths = min(other.paths + here.paths, MOST_PATHS)
                        other.outlets = min(other.outlets, here.outlets + other.spare)
            if depth % 2:
                checks_seen += tail - level_end
                # An unseen check is at least 2 further, and the new edge adds 1.
                if checks_seen == self.checks or (tail >= self.reach and depth + 3 >= self.girth):
                    break
        return tail

    cdef int32_t lightest_unseen(self, uint32_t salt) noexcept nogil:
        """The node of a check with room that the search did not reach, or -1."""
        cdef int32_t best = -1, best_degree = self.room, place = salt % <uint32_t>self.checks, _
        cdef const Node* checks = &self.nodes[self.columns]
        for _ in range(self.checks):
            if checks[place].degree < best_degree and checks[place].depth < 0:
                best, best_degree = self.columns + place, checks[place].degree
                if best_degree == self.lowest:
                    break
            place = place + 1 if place + 1 < self.checks else 0
        return best

    cdef int32_t furthest_seen(self, int32_t seen, uint32_t salt) noexcept nogil:
        cdef int32_t best = -1, node, i
        for i in range(seen - 1, 0, -1):
            node = self.queue[i]
            if best >= 0 and self.nodes[node].depth < self.nodes[best].depth:
                break
            if node < self.columns or self.nodes[node].degree == self.room:
                continue
            if best < 0 or self.is_better(node, best, salt):
                best = node
        return best

    cdef bint is_better(self, int32_t node, int32_t rival, uint32_t salt) noexcept nogil:
        """Of two checks equally far: the lighter, then that of higher ACE, then of fewer cycles."""
        cdef const Node* one = &self.nodes[node]
        cdef const Node* other = &self.nodes[rival]
        cdef int64_t first = self.edges - self.columns
        if one.degree != other.degree:
            return one.degree < other.degree
        if one.outlets != other.outlets:
            return one.outlets > other.outlets
        if one.paths != other.paths:
            return one.paths < other.paths
        return (self.noise[first + node] ^ salt) < (self.noise[first + rival] ^ salt)

    cdef void join(self, int32_t column, int32_t check) noexcept nogil:
        cdef Node* nodes = &self.nodes[0]
        cdef int32_t node
        self.neighbours[nodes[column].start + nodes[column].degree] = check
        self.neighbours[nodes[check].start + nodes[check].degree] = column
        self.at_lowest -= nodes[check].degree == self.lowest
        nodes[column].degree += 1
        nodes[check].degree += 1
        if self.at_lowest == 0:
            self.lowest += 1
            for node in range(self.columns, self.columns + self.checks):
                self.at_lowest += nodes[node].degree == self.lowest
