/* Layered min-sum on bytes, one frame a lane. */
#pragma once
#include "lanes.h"
#include "quantise.h"

enum { TILE = 16 }; /* frames transposed together */

typedef struct {
    Bytes *posterior, *message; /* per column, padded to whole vectors; per edge */
    Bytes *incoming;            /* per edge of one check */
    LaneMask *hard;
    int8_t *rows;   /* TILE frames on their way in, or 8 bit planes on their way out */
    int64_t stride; /* of `rows` */
} Int8Lanes;

static Int8Lanes lay_out_int8_lanes(const Graph *graph, Arena *arena)
{
    Int8Lanes work = {.stride = whole_vectors(graph->columns)};
    work.posterior = take(arena, work.stride * VECTOR_BYTES);
    work.message = take(arena, (int64_t)graph->edges * VECTOR_BYTES);
    work.incoming = take(arena, (int64_t)graph->max_degree * VECTOR_BYTES);
    work.hard = take(arena, work.stride * sizeof(LaneMask));
    work.rows = take(arena, work.stride * TILE);
    return work;
}

static int64_t int8_lanes_bytes(const Graph *graph)
{
    Arena arena = {0};
    lay_out_int8_lanes(graph, &arena);
    return arena.used;
}

/* Moves row `source[lane]` of `rows` into each lane whose source is not negative. */
static void transpose_into_lanes(Int8Lanes work, Bytes source)
{
    for (int64_t first = 0; first < work.stride; first += BYTE_LANES) {
        Bytes tile[TILE], mixed[TILE];
        for (int row = 0; row < TILE; row++)
            tile[row] = *(const Bytes *)(work.rows + row * work.stride + first);
#pragma GCC unroll 4
        for (int round = 0; round < 4; round++) { /* four perfect shuffles transpose 16 x 16 */
            for (int i = 0; i < TILE / 2; i++) {
                mixed[2 * i] = interleave_low(tile[i], tile[i + TILE / 2]);
                mixed[2 * i + 1] = interleave_high(tile[i], tile[i + TILE / 2]);
            }
            for (int i = 0; i < TILE; i++)
                tile[i] = mixed[i];
        }
        Bytes *posterior = work.posterior + first;
        for (int part = 0; part < BYTE_LANES / TILE; part++)
            for (int i = 0; i < TILE; i++, posterior++)
                *posterior = look_up(((const Sixteen *)&tile[i])[part], source, *posterior);
    }
}

/* Loads the frames of the `fresh` lanes. Returns a vector that is 0 in them and -1 elsewhere. */
static Bytes refill(Int8Lanes work, int32_t columns, const Ending *ending, const Batch *batch,
                    const Lanes *lanes, LaneMask fresh, float *scale)
{
    Bytes started = bytes(-1);
    while (fresh) {
        Bytes source = bytes(-1);
        for (int row = 0; row < TILE && fresh; row++, fresh &= fresh - 1) {
            const int lane = __builtin_ctzll(fresh);
            scale[lane] = quantise(batch, lanes->frame[lane], columns, ending->info_bits,
                                   work.rows + row * work.stride);
            source[lane] = row;
        }
        transpose_into_lanes(work, source);
        started &= source < 0;
    }
    return started;
}

static void iterate_int8_lanes(const Graph *graph, Int8Lanes work, Bytes started)
{
    const int32_t checks = graph->checks, *edge_start = graph->edge_start, *edge_column = graph->edge_column;
    for (int32_t row = 0; row < checks; row++) {
        const int32_t first = edge_start[row], degree = edge_start[row + 1] - first;
        const int32_t *column = edge_column + first;
        Bytes *message = work.message + first;
        Int8Check check = begin_check();
        for (int32_t i = 0; i < degree; i++)
            work.incoming[i] = absorb(&check, work.posterior[column[i]], message[i] & started);
        settle(&check, degree);
        for (int32_t i = 0; i < degree; i++) {
            Bytes *posterior = work.posterior + column[i];
            *posterior = emit(&check, work.incoming[i], *posterior, message[i] & started, &message[i]);
        }
    }
}

/* Fills `hard`, and returns the lanes in which no information bit has a posterior of 0.
 * Parity bits follow from those, and on bytes a weak one is often 0 by chance. */
static LaneMask decide_int8_lanes(Int8Lanes work, int32_t columns, const Ending *ending)
{
    Unsigned least = unsigned_bytes(1);
    for (int32_t i = 0; i < ending->info_bits; i++)
        least = min_bytes(least, (Unsigned)work.posterior[ending->info_column[i]]);
    for (int32_t column = 0; column < columns; column++)
        work.hard[column] = byte_signs(work.posterior[column]);
    return byte_signs(least != 0);
}

/* Row p of `rows` takes byte p of each column's hard decisions: those of lanes 8 p to 8 p + 7. */
static void split_into_planes(const LaneMask *restrict hard, int8_t *restrict rows, int64_t stride)
{
    INDEPENDENT_ITERATIONS
    for (int64_t column = 0; column < stride; column++)
        for (int plane = 0; plane < BYTE_LANES / 8; plane++)
            rows[plane * stride + column] = (int8_t)(hard[column] >> 8 * plane);
}

static void deliver_int8_lane(Int8Lanes work, int32_t columns, int lane, int64_t frame, float scale,
                              const Batch *batch)
{
    const int8_t *restrict plane = work.rows + lane / 8 * work.stride, bit = (int8_t)(1 << lane % 8);
    uint8_t *restrict codeword = batch->codewords + frame * columns;
    for (int32_t column = 0; column < columns; column++)
        codeword[column] = (plane[column] & bit) != 0;
    if (batch->posteriors)
        for (int32_t column = 0; column < columns; column++)
            batch->posteriors[frame * columns + column] = work.posterior[column][lane] / scale;
}

static void decode_int8_lanes(const Graph *graph, const Rule *rule, const Ending *ending, const Batch *batch,
                              void *workspace)
{
    const Int8Lanes work = lay_out_int8_lanes(graph, &(Arena){workspace, 0});
    Lanes lanes = {0};
    float scale[BYTE_LANES];
    while (!*batch->cancelled) {
        const LaneMask fresh = assign_frames(&lanes, BYTE_LANES, batch);
        if (!lanes.busy)
            return;
        iterate_int8_lanes(graph, work, refill(work, graph->columns, ending, batch, &lanes, fresh, scale));
        const LaneMask decided = decide_int8_lanes(work, graph->columns, ending);
        const LaneMask ended = end_iteration(&lanes, graph, ending, batch, work.hard, decided);
        if (ended)
            split_into_planes(work.hard, work.rows, work.stride);
        FOR_EACH_LANE(lane, ended)
            deliver_int8_lane(work, graph->columns, lane, lanes.frame[lane], scale[lane], batch);
    }
}
