/* Layered decoding on bytes, one frame a lane. */
#pragma once
#include "lanes.h"
#include "quantise.h"
#include "transpose.h"

typedef struct {
    Bytes *posterior, *message; /* per column, padded to whole vectors; per edge */
    int32_t *offset;            /* per edge: of its posterior, in bytes */
    LaneMask *hard;
    int8_t *rows;   /* TILE frames on their way in, or 8 bit planes on their way out */
    int64_t stride; /* of `rows` */
} Int8Lanes;

static Int8Lanes lay_out_int8_lanes(const Graph *graph, Arena *arena)
{
    Int8Lanes work = {.stride = whole_vectors(graph->columns)};
    work.posterior = take(arena, work.stride * VECTOR_BYTES);
    work.message = take(arena, (int64_t)graph->edges * VECTOR_BYTES);
    work.offset = take(arena, (graph->edges + 1) * sizeof(int32_t)); /* the last marks them as filled */
    work.hard = take(arena, work.stride * sizeof(LaneMask));
    work.rows = take(arena, work.stride * TILE);
    return work;
}

static int64_t int8_lanes_bytes(const Graph *graph, const Rule *rule)
{
    Arena arena = {0};
    lay_out_int8_lanes(graph, &arena);
    return arena.used;
}

/* Moves row `source[lane]` of `rows` into each lane whose source is not negative. */
static void transpose_into_lanes(Int8Lanes work, Bytes source)
{
    for (int64_t first = 0; first < work.stride; first += BYTE_LANES) {
        Bytes tile[TILE];
        for (int row = 0; row < TILE; row++)
            tile[row] = *(const Bytes *)(work.rows + row * work.stride + first);
        transpose_tiles(tile);
        Bytes *posterior = work.posterior + first;
        for (int part = 0; part < BYTE_LANES / TILE; part++)
            for (int i = 0; i < TILE; i++, posterior++)
                *posterior = look_up(((const Sixteen *)&tile[i])[part], source, *posterior);
    }
}

/* Loads the frames of the `fresh` lanes. Returns a vector that is 0 in them and -1 elsewhere. */
static Bytes refill(Int8Lanes work, int32_t columns, const Rule *rule, const Batch *batch, const Lanes *lanes,
                    LaneMask fresh, float *scale)
{
    Bytes started = bytes(-1);
    while (fresh) {
        Bytes source = bytes(-1);
        for (int row = 0; row < TILE && fresh; row++, fresh &= fresh - 1) {
            const int lane = __builtin_ctzll(fresh);
            scale[lane] = quantise(batch, lanes->frame[lane], columns, rule, work.rows + row * work.stride);
            source[lane] = row;
        }
        transpose_into_lanes(work, source);
        started &= source < 0;
    }
    return started;
}

/* Input to fetch from memory while the arithmetic runs. */
typedef struct {
    const char *next, *end;
    int32_t lines_a_check;
} Ahead;

/* The next iteration will likely start about as many frames as this one. */
INLINE Ahead frames_ahead(const Graph *graph, const Batch *batch, const Lanes *lanes, LaneMask fresh)
{
    enum { MOST_LINES = 4 };
    const int64_t size = frame_bytes(batch, graph->columns), left = batch->frames - lanes->next_frame;
    const int64_t wanted = __builtin_popcountll(fresh) + 2, bytes = (wanted < left ? wanted : left) * size;
    const int64_t lines = bytes / 64 / graph->checks + 1;
    const char *next = (const char *)batch->llr + lanes->next_frame * size;
    return (Ahead){next, next + bytes, lines < MOST_LINES ? lines : MOST_LINES};
}

/* Updates the checks from `*row` on, for as long as they have this degree. */
INLINE void update_alike(int minima, int32_t degree, const Graph *graph, const Rule *rule, Int8Lanes work,
                         Bytes started, int32_t *row, Ahead *ahead)
{
    const int32_t *start = graph->edge_start + *row, *const last = graph->edge_start + graph->checks;
    int8_t *posterior = (int8_t *)work.posterior;
    do {
        const int32_t *offset = work.offset + *start;
        for (int32_t line = 0; line < ahead->lines_a_check && ahead->next < ahead->end;
             line++, ahead->next += 64)
            __builtin_prefetch(ahead->next, 0, 2);
        update_int8_check(minima, degree, rule, (Edges){posterior, offset, posterior, offset},
                          work.message + *start, started);
    } while (++start < last && start[1] - start[0] == degree);
    *row = start - graph->edge_start;
}

static void iterate_int8_lanes(const Graph *graph, const Rule *rule, Int8Lanes work, Bytes started,
                               Ahead ahead)
{
    for (int32_t row = 0; row < graph->checks;) {
        const int32_t degree = graph->edge_start[row + 1] - graph->edge_start[row];
        WITH_INT8_RULE(rule, degree, update_alike, graph, rule, work, started, &row, &ahead);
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
    if (!work.offset[graph->edges])
        for (int32_t edge = 0; edge < graph->edges; edge++)
            work.offset[edge] = graph->edge_column[edge] * VECTOR_BYTES;
    work.offset[graph->edges] = 1;
    while (!*batch->cancelled) {
        const LaneMask fresh = assign_frames(&lanes, BYTE_LANES, batch);
        if (!lanes.busy)
            return;
        const Bytes started = refill(work, graph->columns, rule, batch, &lanes, fresh, scale);
        iterate_int8_lanes(graph, rule, work, started, frames_ahead(graph, batch, &lanes, fresh));
        const LaneMask decided = decide_int8_lanes(work, graph->columns, ending);
        const LaneMask ended = end_iteration(&lanes, graph, ending, batch, work.hard, decided);
        if (ended)
            split_into_planes(work.hard, work.rows, work.stride);
        FOR_EACH_LANE(lane, ended)
            deliver_int8_lane(work, graph->columns, lane, lanes.frame[lane], scale[lane], batch);
    }
}
