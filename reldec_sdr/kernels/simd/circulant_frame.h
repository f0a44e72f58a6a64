/* One quasi-cyclic frame on bytes: where its posteriors lie, and how they get there and back.
 *
 * Each block of Z posteriors has a buffer, rotated as the last layer left it and followed by a copy of
 * its first vector. So a layer reads any rotation with unaligned loads, and writes aligned vectors
 * into spare buffers, which then take the blocks' places. */
#pragma once
#include "quantise.h"
#include "transpose.h"

typedef struct {
    const Graph *graph;
    int32_t z, layers, blocks, vectors; /* `vectors` hold a block */
    int32_t row;                        /* the entries of `from` for each vector */
    int8_t *buffers;
    int32_t *home, *rotation; /* per block: the offset of its buffer, and which column is first in it */
    int32_t *spare;           /* per circulant of one layer: the offset of a free buffer */
    int32_t *from;            /* per vector, per circulant of one layer: the offset that it reads */
    int32_t *ends;            /* per circulant of one layer: where the block that it reads ends */
    Bytes *message;           /* per layer, per vector, per circulant */
    uint8_t *has_run;         /* per layer */
    int8_t *frame;            /* the posteriors in column order */
    int8_t *parity;           /* those of a staircase, block by block */
} Circulants;

INLINE int32_t buffer_bytes(int32_t z) { return whole_vectors(z) + VECTOR_BYTES; }

static Circulants lay_out_circulants(const Graph *graph, Arena *arena)
{
    const int32_t z = graph->lifting, most = graph->max_degree + 1; /* a hole lowers one check's degree */
    Circulants work = {graph,
                       z,
                       graph->checks / z,
                       graph->columns / z,
                       whole_vectors(z) / VECTOR_BYTES,
                       whole_vectors(most * sizeof(int32_t)) / sizeof(int32_t)};
    work.buffers = take(arena, (int64_t)(work.blocks + most) * buffer_bytes(z));
    work.home = take(arena, work.blocks * sizeof(int32_t));
    work.rotation = take(arena, work.blocks * sizeof(int32_t));
    work.spare = take(arena, most * sizeof(int32_t));
    work.from = take(arena, (int64_t)work.vectors * work.row * sizeof(int32_t));
    work.ends = take(arena, work.row * sizeof(int32_t));
    work.message = take(arena, graph->layer_start[work.layers] * whole_vectors(z));
    work.has_run = take(arena, work.layers);
    work.frame = take(arena, graph->columns + VECTOR_BYTES);
    work.parity = take(arena, graph->has_staircase ? graph->checks + VECTOR_BYTES : 0);
    return work;
}

INLINE int32_t layer_degree(const Graph *graph, int32_t layer)
{
    return graph->layer_start[layer + 1] - graph->layer_start[layer];
}

/* The offset of a block's column `column`, counted round the block from 0 to 2 Z - 1. */
INLINE int32_t offset_of(const Circulants *work, int32_t block, int32_t column)
{
    const int32_t place = column - work->rotation[block], z = work->z;
    return work->home[block] + place + (z & -(place < 0)) - (z & -(place >= z));
}

INLINE void mirror(int8_t *buffer, int32_t z) { *(Bytes *)(buffer + z) = *(const Bytes *)buffer; }

/* May write up to a vector past the end. */
INLINE void copy_vectors(int8_t *to, const int8_t *from, int32_t size)
{
    for (int32_t at = 0; at < size; at += VECTOR_BYTES) {
        Bytes vector = *(const Bytes *)(from + at);
        KEEP_ORDER(vector); /* or the loop becomes a call of memcpy */
        *(Bytes *)(to + at) = vector;
    }
}

INLINE int32_t first_reordered_block(const Circulants *work)
{
    return work->graph->has_staircase ? work->blocks - work->layers : work->blocks;
}

INLINE int8_t *block_in_order(const Circulants *work, int32_t block)
{
    const int32_t reordered = first_reordered_block(work);
    return block < reordered ? work->frame + block * work->z : work->parity + (block - reordered) * work->z;
}

static void load_circulants(const Circulants *work, const Batch *batch, int64_t frame, float scale)
{
    const Graph *graph = work->graph;
    const int32_t z = work->z;
    quantise(batch, frame, graph->columns, scale, work->frame);
    if (graph->has_staircase)
        transpose_bytes(work->frame + first_reordered_block(work) * z, z, work->layers, work->parity);
    for (int32_t block = 0; block < work->blocks; block++) {
        work->home[block] = block * buffer_bytes(z);
        work->rotation[block] = 0;
        copy_vectors(work->buffers + work->home[block], block_in_order(work, block), z);
        mirror(work->buffers + work->home[block], z);
    }
    for (int32_t i = 0; i <= graph->max_degree; i++)
        work->spare[i] = (work->blocks + i) * buffer_bytes(z);
    memset(work->has_run, 0, work->layers);
}

/* Fills `frame` at least up to column `end` - 1. */
static void unrotate(const Circulants *work, int32_t end)
{
    const int32_t z = work->z, reordered = first_reordered_block(work), needs_parity = end > reordered * z;
    for (int32_t block = 0; block * z < (needs_parity ? work->blocks * z : end); block++) {
        const int8_t *buffer = work->buffers + work->home[block];
        const int32_t rotation = work->rotation[block];
        copy_vectors(block_in_order(work, block), buffer + z - rotation, rotation);
        copy_vectors(block_in_order(work, block) + rotation, buffer, z - rotation);
    }
    if (needs_parity)
        transpose_bytes(work->parity, work->layers, z, work->frame + reordered * z);
}
