/* Layered decoding in floats, one frame a lane. Its results equal those of check_update.h. */
#pragma once
#include "lanes.h"
#include "rule.h"

typedef struct {
    Floats *posterior, *message;   /* per column; per edge */
    Floats *incoming, *own, *others; /* per edge of one check */
    LaneMask *hard;
    float *channel; /* one frame */
} FloatLanes;

static FloatLanes lay_out_float_lanes(const Graph *graph, Arena *arena)
{
    FloatLanes work;
    work.posterior = take(arena, (int64_t)graph->columns * VECTOR_BYTES);
    work.message = take(arena, (int64_t)graph->edges * VECTOR_BYTES);
    work.incoming = take(arena, (int64_t)graph->max_degree * VECTOR_BYTES);
    work.own = take(arena, (int64_t)graph->max_degree * VECTOR_BYTES);
    work.others = take(arena, (int64_t)graph->max_degree * VECTOR_BYTES);
    work.hard = take(arena, graph->columns * sizeof(LaneMask));
    work.channel = take(arena, graph->columns * sizeof(float));
    return work;
}

static int64_t float_lanes_bytes(const Graph *graph, const Rule *rule)
{
    Arena arena = {0};
    lay_out_float_lanes(graph, &arena);
    return arena.used;
}

/* `started` is 0 in the lanes of new frames, whose stored messages are stale. */
INLINE void iterate_float_lanes(RuleKind kind, const Graph *graph, const Rule *rule, FloatLanes work,
                                Ints started)
{
    const Rule parameters = {kind, rule->scale, rule->offset};
    for (int32_t check = 0; check < graph->checks; check++) {
        const int32_t first = graph->edge_start[check], degree = graph->edge_start[check + 1] - first;
        const int32_t *column = graph->edge_column + first;
        Floats *message = work.message + first;
        Ints signs = {0};
        for (int32_t i = 0; i < degree; i++) {
            const Floats incoming = work.posterior[column[i]] - keep_where(started, message[i]);
            signs ^= (Ints)incoming;
            work.incoming[i] = incoming;
            work.own[i] = enter(kind, magnitude(incoming));
            work.others[i] = nothing(kind);
        }
        combine_others(kind, work.own, work.others, degree);
        for (int32_t i = 0; i < degree; i++) {
            const Floats incoming = work.incoming[i];
            const Floats outgoing =
                flip_signs(leave(kind, work.others[i], &parameters), signs ^ (Ints)incoming);
            message[i] = outgoing;
            work.posterior[column[i]] = incoming + outgoing;
        }
    }
}

/* Fills `hard`, and returns the lanes that have no posterior of 0. */
INLINE LaneMask decide_float_lanes(FloatLanes work, int32_t columns)
{
    Ints undecided = {0};
    for (int32_t column = 0; column < columns; column++) {
        work.hard[column] = float_signs(work.posterior[column]);
        undecided |= work.posterior[column] == 0;
    }
    return ~float_signs((Floats)undecided);
}

static void deliver_float_lane(FloatLanes work, int32_t columns, int lane, int64_t frame, const Batch *batch)
{
    uint8_t *restrict codeword = batch->codewords + frame * columns;
    for (int32_t column = 0; column < columns; column++)
        codeword[column] = work.hard[column] >> lane & 1;
    if (batch->posteriors)
        for (int32_t column = 0; column < columns; column++)
            batch->posteriors[frame * columns + column] = work.posterior[column][lane];
}

static void decode_float_lanes(const Graph *graph, const Rule *rule, const Ending *ending, const Batch *batch,
                               void *workspace)
{
    const FloatLanes work = lay_out_float_lanes(graph, &(Arena){workspace, 0});
    const int32_t columns = graph->columns;
    Lanes lanes = {0};
    while (!*batch->cancelled) {
        Ints started = ~(Ints){0};
        FOR_EACH_LANE(lane, assign_frames(&lanes, FLOAT_LANES, FLOAT_LANES, batch)) {
            take_channel(rule, (const float *)batch->llr + lanes.frame[lane] * columns, work.channel,
                         columns);
            for (int32_t column = 0; column < columns; column++)
                ((float *)work.posterior)[(int64_t)column * FLOAT_LANES + lane] = work.channel[column];
            started[lane] = 0;
        }
        if (!lanes.busy)
            return;
        WITH_RULE(rule, iterate_float_lanes, graph, rule, work, started);
        const LaneMask decided = decide_float_lanes(work, columns) & lanes.busy;
        const LaneMask holding = parities_hold(graph, work.hard, decided);
        FOR_EACH_LANE(lane, end_iteration(&lanes, graph, ending, batch, work.hard, decided, holding))
            deliver_float_lane(work, columns, lane, lanes.frame[lane], batch);
    }
}
