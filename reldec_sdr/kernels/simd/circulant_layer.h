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
    for (int32_t i = 0; i < degree; i++) {
        from[i] = offset_of(work, block[i], shift[i]);
        ends[i] = work->home[block[i]] + z;
    }
    for (int32_t i = 0; i < degree && vectors > 1; i += FLOAT_LANES) {
        const Ints end = *(const Ints *)(ends + i);
        Ints offset = *(const Ints *)(from + i);
        for (int32_t v = 1; v < vectors; v++) {
            offset += VECTOR_BYTES;
            offset -= z & (offset >= end);
            *(Ints *)(from + v * row + i) = offset;
        }
    }
}

INLINE void update_vectors(int minima, int32_t degree, const Circulants *work, const Rule *rule,
                           Bytes *message)
{
    Edges edges = {work->buffers, work->from, work->buffers, work->spare};
    const int32_t row = work->row;
    for (int32_t left = work->vectors; left; left--, message += degree) {
        update_int8_check(minima, degree, rule, edges, message, bytes(-1));
        edges.from += row;
        edges.target += VECTOR_BYTES;
    }
}

/* A further diagonal of a block: adds the change that it made, in its spare buffer, to the block as the
 * diagonals before it left it. Its messages keep as much of that change as the posteriors take in. */
static void merge_diagonal(const Circulants *work, int32_t i, int32_t block, int32_t shift, Bytes *message,
                           int32_t degree)
{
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

/* Afterwards `from` still points at the posteriors that the layer found. */
static void update_layer(const Circulants *work, const Rule *rule, int32_t layer)
{
    const Graph *graph = work->graph;
    const int32_t first = graph->layer_start[layer], degree = layer_degree(graph, layer);
    const int32_t *block = graph->layer_block + first, *shift = graph->layer_shift + first;
    Bytes *message = work->message + (int64_t)first * work->vectors;
    if (!work->has_run[layer])
        memset(message, 0, (size_t)degree * work->vectors * VECTOR_BYTES);
    work->has_run[layer] = 1;
    locate_layer(work, first, degree);

    /* The first check of a staircase lacks its last edge. A certain 0 stands in, which changes no message. */
    const int has_hole = graph->has_staircase && layer == 0;
    int8_t *hole = has_hole ? work->buffers + work->from[degree - 1] : NULL, kept = 0;
    if (has_hole)
        kept = *hole, *hole = 127;
    WITH_INT8_RULE(rule, degree, update_vectors, work, rule, message);
    if (has_hole)
        *hole = work->buffers[work->spare[degree - 1]] = kept, message[degree - 1][0] = 0;

    for (int32_t i = 0; i < degree; i++) {
        const int32_t filled = work->spare[i];
        if (i && block[i] == block[i - 1])
            merge_diagonal(work, i, block[i], shift[i], message + i, degree);
        mirror(work->buffers + filled, work->z);
        work->spare[i] = work->home[block[i]];
        work->home[block[i]] = filled;
        work->rotation[block[i]] = shift[i];
    }
}
