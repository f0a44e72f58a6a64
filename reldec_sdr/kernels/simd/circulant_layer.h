/* Updates a layer of a quasi-cyclic frame, with its checks across the lanes.
 *
 * All its checks read the posteriors that the layer found. Where each block is one diagonal they share no
 * column, so the results equal those of int8_lanes.h. */
#pragma once
#include "circulant_frame.h"

/* Fills `from` for all vectors of a layer. */
INLINE void locate_layer(const Circulants *work, int32_t first, int32_t degree)
{
    const int32_t *block = work->graph->layer_block + first, *shift = work->graph->layer_shift + first;
    const int32_t z = work->z, vectors = work->vectors, row = work->row;
    int32_t *from = work->from, *ends = work->ends;
    for (int64_t i = 0; i < degree; i++) {
        const int32_t home = work->home[block[i]], place = shift[i] - work->rotation[block[i]];
        from[i] = home + place + (z & place >> 31);
        ends[i] = home + z;
    }
    for (int32_t i = 0; i < degree && vectors > 1; i += FLOAT_LANES) {
        const Ints end = *(const Ints *)(ends + i);
        Ints offset = *(const Ints *)(from + i);
        for (int32_t *to = from + i, left = vectors; --left;) {
            offset += VECTOR_BYTES;
            offset -= z & (offset >= end);
            *(Ints *)(to += row) = offset;
        }
    }
}

/* A further diagonal of a block: adds the change that it made, in its spare buffer, to the block as the
 * diagonals before it left it. Its messages keep as much of that change as the posteriors take in. */
static __attribute__((noinline)) void merge_diagonal(const Circulants *shared, int32_t i, int32_t block,
                                                     int32_t shift, Bytes *message, int32_t degree)
{
    const Circulants copy = *shared, *work = &copy;
    const int32_t end = work->home[block] + work->z;
    int32_t offset = offset_of(work, block, shift);
    Bytes *own = (Bytes *)(work->buffers + work->spare[i]);
    for (int32_t v = 0; v < work->vectors; v++, message += degree) {
        const Bytes change = own[v] - *(const Bytes *)(work->buffers + work->from[v * work->row + i]);
        const Bytes posterior = *(const Bytes *)(work->buffers + offset);
        const Bytes updated = add_saturated(posterior, change);
        own[v] = updated;
        *message += updated - posterior - change;
        offset += VECTOR_BYTES;
        offset -= offset >= end ? work->z : 0;
    }
}

INLINE int32_t layer_messages(const Circulants *work, int32_t layer)
{
    return layer_degree(work->graph, layer) * work->z - (work->graph->has_staircase && layer == 0);
}

INLINE void update_layer_of(int minima, int32_t degree, const Circulants *shared, const Rule *rule,
                            int32_t layer)
{
    const Circulants work = *shared; /* a copy, which stores of bytes cannot alias */
    const int32_t first = work.graph->layer_start[layer];
    const int32_t *block = work.graph->layer_block + first, *shift = work.graph->layer_shift + first;
    Bytes *message = work.message + (int64_t)first * work.vectors;
    if (!work.has_run[layer])
        memset(message, 0, (size_t)degree * work.vectors * VECTOR_BYTES);
    work.has_run[layer] = 1;
    locate_layer(&work, first, degree);

    /* The first check of a staircase lacks its last edge. A certain 0 stands in, which changes no message. */
    const int has_hole = work.graph->has_staircase && layer == 0;
    int8_t *hole = has_hole ? work.buffers + work.from[degree - 1] : NULL, kept = 0;
    if (has_hole)
        kept = *hole, *hole = 127;
    update_run(minima, degree, 0, rule,
               (CheckRun){work.vectors, message, bytes(-1), work.buffers, work.from, work.row, work.buffers,
                          work.spare});
    if (has_hole)
        *hole = work.buffers[work.spare[degree - 1]] = kept, message[degree - 1][0] = 0;

    for (int64_t i = 0; i < degree; i++) {
        const int32_t filled = work.spare[i], own = block[i];
        if (i && own == block[i - 1])
            merge_diagonal(shared, i, own, shift[i], message + i, degree);
        work.spare[i] = work.home[own];
        work.home[own] = filled;
        work.rotation[own] = shift[i];
        mirror(work.buffers + filled, work.z);
    }
}

/* Afterwards `from` still points at the posteriors that the layer found. */
static void update_layer(const Circulants *work, const Rule *rule, int32_t layer)
{
    const int32_t degree = layer_degree(work->graph, layer);
    WITH_INT8_RULE(rule, degree, update_layer_of, work, rule, layer);
}
