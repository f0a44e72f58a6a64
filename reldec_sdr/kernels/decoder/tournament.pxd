# The largest of `count` changing keys, in a tree of 2 * count winners whose leaves start at `count`.
from libc.stdint cimport int32_t

from reldec_sdr.kernels.memory cimport Owner


cdef struct Tournament:
    int32_t count
    float* key
    int32_t* winner  # winner[1] is the index of the largest key


cdef inline Tournament new_tournament(Owner owner, int32_t count) except *:
    return Tournament(
        count, <float*>owner.zeros(count * sizeof(float)), <int32_t*>owner.zeros(2 * count * sizeof(int32_t))
    )


cdef inline void play_match(Tournament* tree, int32_t node) noexcept nogil:
    cdef int32_t left = tree.winner[2 * node], right = tree.winner[2 * node + 1]
    tree.winner[node] = left if tree.key[left] >= tree.key[right] else right


cdef inline void play_all(Tournament* tree) noexcept nogil:
    cdef int32_t i
    for i in range(tree.count):
        tree.winner[tree.count + i] = i
    for i in range(tree.count - 1, 0, -1):
        play_match(tree, i)


cdef inline void set_key(Tournament* tree, int32_t index, float key) noexcept nogil:
    cdef int32_t node = (tree.count + index) // 2
    tree.key[index] = key
    while node:
        play_match(tree, node)
        node //= 2
