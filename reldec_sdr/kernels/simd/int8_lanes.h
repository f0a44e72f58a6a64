/* Layered decoding on bytes, one frame a lane. */
#pragma once
#include "lanes.h"
#include "restart.h"
#include "transpose.h"

enum { PREFETCHED_OUTPUT = 1024 }; /* bytes a frame; beyond them the CPU sees the pattern */

typedef struct {
    Bytes *posterior, *message; /* per column, padded to whole vectors; per edge */
    int32_t *offset;            /* per edge: of its posterior, in bytes */
    uint8_t *run_length;        /* per check that starts a CheckRun */
    LaneMask *hard;
    int8_t *rows;   /* TILE frames on their way in, or 8 bit planes on their way out */
    int64_t stride; /* of `rows` */
} Int8Lanes;

static Int8Lanes lay_out_int8_lanes(const Graph *graph, Arena *arena)
{
    Int8Lanes work = {.stride = whole_vectors(graph->columns)};
    work.posterior = take(arena, work.stride * VECTOR_BYTES);
    work.message = take(arena, (int64_t)graph->edges * VECTOR_BYTES);
    work.offset = take(arena, graph->edges * sizeof(int32_t));
    work.run_length = take(arena, graph->checks);
    work.hard = take(arena, work.stride * sizeof(LaneMask));
    work.rows = take(arena, work.stride * TILE + VECTOR_BYTES);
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
static Bytes refill(Int8Lanes work, int32_t columns, const Batch *batch, const Lanes *lanes, LaneMask fresh,
                    const float *scale)
{
    Bytes started = bytes(-1);
    while (fresh) {
        Bytes source = bytes(-1);
        for (int row = 0; row < TILE && fresh; row++, fresh &= fresh - 1) {
            const int lane = __builtin_ctzll(fresh);
            quantise(batch, lanes->frame[lane], columns, scale[lane], work.rows + row * work.stride);
            source[lane] = row;
            for (int32_t column = 0; column < columns && column < PREFETCHED_OUTPUT; column += 64)
                __builtin_prefetch(batch->codewords + lanes->frame[lane] * columns + column, 1, 2);
        }
        transpose_into_lanes(work, source);
        started &= source < 0;
    }
    return started;
}

/* A tile costs the same however full it is, so a few lanes beyond whole tiles wait for the next iteration. */
INLINE int lanes_worth_filling(LaneMask busy)
{
    const int idle = BYTE_LANES - __builtin_popcountll(busy);
    return idle > TILE && idle % TILE <= TILE / 4 ? idle - idle % TILE : idle;
}

static void iterate_int8_lanes(const Graph *graph, const Rule *rule, Int8Lanes work, Bytes started,
                               Ahead ahead)
{
    const int32_t lines_a_check = smaller((ahead.end - ahead.next) / 64 / graph->checks + 1, 4);
    for (int32_t row = 0; row < graph->checks; row += work.run_length[row]) {
        const int32_t first = graph->edge_start[row], degree = graph->edge_start[row + 1] - first;
        const CheckRun run = {work.run_length[row],     work.message + first, started,
                              (int8_t *)work.posterior, work.offset + first,  degree};
        prefetch_lines(&ahead, run.count * lines_a_check);
        WITH_INT8_RULE(rule, degree, update_run, 1, rule, run);
    }
}

/* Fills `offset` and `run_length`, once for each workspace. */
static void prepare_int8_lanes(const Graph *graph, Int8Lanes work)
{
    enum { LONGEST_RUN = 16 }; /* spreads out the prefetches */
    if (work.run_length[0])
        return;
    for (int32_t edge = 0; edge < graph->edges; edge++)
        work.offset[edge] = graph->edge_column[edge] * VECTOR_BYTES;
    for (int32_t row = 0, first = 0; row < graph->checks; row++) {
        const int32_t *start = graph->edge_start;
        if (row - first == LONGEST_RUN || start[row + 1] - start[row] != start[first + 1] - start[first])
            first = row;
        work.run_length[first]++;
    }
}

/* Fills `hard`, and returns the lanes in which no information bit has a posterior of 0.
 * Parity bits follow from those, and on bytes a weak one is often 0 by chance. */
static LaneMask decide_int8_lanes(Int8Lanes work, int32_t columns, const Ending *ending)
{
    Unsigned least = unsigned_bytes(1);
    int64_t column = 0;
    if (ending->info_end == ending->info_bits) {
#pragma GCC unroll 4
        for (const int64_t end = ending->info_end; column < end; column++) {
            least = min_bytes(least, (Unsigned)work.posterior[column]);
            work.hard[column] = byte_signs(work.posterior[column]);
        }
    } else {
        for (int32_t i = 0; i < ending->info_bits; i++)
            least = min_bytes(least, (Unsigned)work.posterior[ending->info_column[i]]);
    }
#pragma GCC unroll 4
    for (; column < columns; column++)
        work.hard[column] = byte_signs(work.posterior[column]);
    return byte_signs(least != 0);
}

INLINE void test_run(int minima, int32_t degree, const LaneMask *hard, const int32_t *column, int32_t count,
                     LaneMask *holding)
{
    LaneMask violated = 0;
    for (; count--; column += degree) {
        LaneMask parity = 0;
        for (int64_t i = 0; i < degree; i++)
            parity ^= hard[column[i]];
        violated |= parity;
    }
    *holding &= ~violated;
}

/* As `parities_hold`, with the loops of the common degrees unrolled. */
static LaneMask int8_parities_hold(const Graph *graph, const Rule *rule, Int8Lanes work, LaneMask lanes)
{
    for (int32_t row = 0; row < graph->checks && lanes; row += work.run_length[row]) {
        const int32_t first = graph->edge_start[row], degree = graph->edge_start[row + 1] - first;
        WITH_INT8_RULE(rule, degree, test_run, work.hard, graph->edge_column + first, work.run_length[row],
                       &lanes);
    }
    return lanes;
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

static int lane_violates_at_most(const Graph *graph, const LaneMask *hard, int lane, int32_t most)
{
    for (int32_t check = 0; check < graph->checks && most >= 0; check++) {
        LaneMask parity = 0;
        for (int32_t edge = graph->edge_start[check]; edge < graph->edge_start[check + 1]; edge++)
            parity ^= hard[graph->edge_column[edge]];
        most -= parity >> lane & 1;
    }
    return most >= 0;
}

/* What restart.h needs to know of each lane. */
typedef struct {
    float scale[BYTE_LANES], first_scale[BYTE_LANES];
    int64_t earlier_messages[BYTE_LANES]; /* of a first attempt, or 0 during it */
    LaneMask seem_trapped;
} Attempts;

/* Of the lanes that go on, those that are trapped; their scale changes. */
INLINE LaneMask trapped_lanes(const Graph *graph, const Rule *rule, const Ending *ending, const Lanes *lanes,
                              const LaneMask *hard, Attempts *attempts)
{
    LaneMask trapped = 0;
    FOR_EACH_LANE(lane, lanes->busy) {
        if (__builtin_expect(!is_time_to_look(lanes->iterations[lane], rule, ending), 1))
            continue;
        const LaneMask own = (LaneMask)1 << lane;
        const int is_near = lane_violates_at_most(graph, hard, lane, FEW_CHECKS);
        if (lanes->iterations[lane] == SECOND_LOOK && is_near && attempts->seem_trapped & own)
            trapped |= own, attempts->scale[lane] *= TRAPPED_SCALE;
        attempts->seem_trapped = is_near ? attempts->seem_trapped | own : attempts->seem_trapped & ~own;
    }
    return trapped;
}

/* Of the lanes that have ended, those that get a second attempt; they are busy again. */
INLINE LaneMask lanes_to_retry(const Graph *graph, const Rule *rule, const Batch *batch, Lanes *lanes,
                               LaneMask ended, Attempts *attempts)
{
    LaneMask again = 0;
    FOR_EACH_LANE(lane, ended) {
        const int64_t frame = lanes->frame[lane];
        float second;
        if (attempts->earlier_messages[lane]) {
            batch->messages[frame] += attempts->earlier_messages[lane];
            attempts->earlier_messages[lane] = 0;
        } else if (!batch->valid[frame] && (second = scale_for_known_bits(batch, frame, graph->columns, rule,
                                                                          attempts->first_scale[lane]))) {
            attempts->scale[lane] = second, attempts->earlier_messages[lane] = batch->messages[frame];
            lanes->iterations[lane] = 0;
            again |= (LaneMask)1 << lane;
        }
    }
    lanes->busy |= again;
    return again;
}

static void decode_int8_lanes(const Graph *graph, const Rule *rule, const Ending *ending, const Batch *batch,
                              void *workspace)
{
    const Int8Lanes work = lay_out_int8_lanes(graph, &(Arena){workspace, 0});
    const int32_t columns = graph->columns;
    Lanes lanes = {0};
    Attempts attempts = {0};
    Aim aim = {0};
    prepare_int8_lanes(graph, work);
    for (LaneMask restarted = 0; !*batch->cancelled;) {
        const LaneMask fresh = assign_frames(&lanes, BYTE_LANES, lanes_worth_filling(lanes.busy), batch);
        if (!lanes.busy)
            return;
        /* A loop of its own, so that one frame's chain of scalar steps overlaps the next one's vectors. */
        FOR_EACH_LANE(lane, fresh)
            attempts.scale[lane] = attempts.first_scale[lane] =
                quantiser_scale(batch, lanes.frame[lane], columns, rule, &aim);
        const Bytes started = refill(work, columns, batch, &lanes, fresh | restarted, attempts.scale);
        /* The next iteration will likely start about as many frames as this one. */
        const Ahead ahead = frames_ahead(batch, columns, lanes.next_frame, __builtin_popcountll(fresh) + 2);
        iterate_int8_lanes(graph, rule, work, started, ahead);
        const LaneMask decided = decide_int8_lanes(work, columns, ending) & lanes.busy;
        const LaneMask holding = int8_parities_hold(graph, rule, work, decided);
        LaneMask ended = end_iteration(&lanes, graph, ending, batch, work.hard, decided, holding);
        restarted = trapped_lanes(graph, rule, ending, &lanes, work.hard, &attempts);
        restarted |= lanes_to_retry(graph, rule, batch, &lanes, ended, &attempts);
        if (ended &= ~restarted)
            split_into_planes(work.hard, work.rows, work.stride);
        FOR_EACH_LANE(lane, ended)
            deliver_int8_lane(work, columns, lane, lanes.frame[lane], attempts.scale[lane], batch);
    }
}
