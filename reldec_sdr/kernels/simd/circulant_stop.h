/* Whether a quasi-cyclic frame has ended, cheaply enough to ask after every layer. */
#pragma once
#include "circulant_layer.h"

/* A vector of checks that was violated when last tested, and most likely still is.
 * `place` counts in `layer_order`. */
typedef struct {
    int32_t place, vector;
} Witness;

/* A bit for each violated check in a vector of a layer, shifted up. */
INLINE LaneMask violated_checks(const Circulants *work, int32_t layer, int32_t v)
{
    const Graph *graph = work->graph;
    Bytes signs = {0};
    const int8_t *last = NULL;
    for (int32_t i = graph->layer_start[layer]; i < graph->layer_start[layer + 1]; i++) {
        last = work->buffers + offset_of(work, graph->layer_block[i], graph->layer_shift[i] + v * BYTE_LANES);
        signs ^= *(const Bytes *)last;
    }
    const int hole = graph->has_staircase && layer == 0 && v == 0 && *last < 0;
    return (byte_signs(signs) ^ hole) << (64 - smaller(work->z - v * BYTE_LANES, BYTE_LANES));
}

/* The first vector of a layer's checks, from `v` on, with a violated one; or `vectors`. */
static int32_t first_violated(const Circulants *work, int32_t layer, int32_t v)
{
    while (v < work->vectors && !violated_checks(work, layer, v))
        v++;
    return v;
}

/* As `first_violated` from 0, with a third of the work for each vector but more to set up. */
static int32_t scan_layer(const Circulants *work, int32_t layer)
{
    const int32_t degree = layer_degree(work->graph, layer);
    if (work->graph->has_staircase && layer == 0)
        return first_violated(work, layer, 0);
    locate_layer(work, work->graph->layer_start[layer], degree);
    int32_t v = 0;
    for (const int32_t *from = work->from; v < work->vectors; v++, from += work->row) {
        Bytes signs = {0};
        for (int32_t i = 0; i < degree; i++)
            signs ^= *(const Bytes *)(work->buffers + from[i]);
        if (byte_signs(signs) << (64 - smaller(work->z - v * BYTE_LANES, BYTE_LANES)))
            break;
    }
    return v;
}

/* Whether the layers from place `begin` to `end` - 1 hold. The witness lies among them, and moves on. */
static int layers_hold(const Circulants *work, int32_t begin, int32_t end, Witness *witness)
{
    const int32_t *order = work->graph->layer_order;
    if (begin == end)
        return 1;
    witness->vector = first_violated(work, order[witness->place], witness->vector);
    /* It leaves a layer only when all of that holds, so where it goes does not depend on the vectors' width. */
    for (int32_t tried = 0; tried < end - begin && witness->vector == work->vectors; tried++) {
        if (tried) /* backwards: in a sweep, the layers just run are the last to be run again */
            witness->place = (witness->place == begin ? end : witness->place) - 1;
        witness->vector = scan_layer(work, order[witness->place]);
    }
    return witness->vector == work->vectors;
}

static int violates_at_most(const Circulants *work, int32_t most)
{
    for (int32_t layer = 0; layer < work->layers && most >= 0; layer++)
        for (int32_t v = 0; v < work->vectors && most >= 0; v++)
            most -= __builtin_popcountll(violated_checks(work, layer, v));
    return most >= 0;
}

static int crc_of_frame_holds(const int8_t *frame, const Ending *ending)
{
    const uint32_t *mask = ending->crc_mask;
    Ints lanes = {0};
    uint32_t remainder = 0;
    int32_t column = 0;
    for (; column + FLOAT_LANES <= ending->info_end; column += FLOAT_LANES)
        lanes ^= *(const Ints *)(mask + column) & (widen(frame + column) < 0);
    for (; column < ending->info_end; column++)
        remainder ^= frame[column] < 0 ? mask[column] : 0;
    for (int lane = 0; lane < FLOAT_LANES; lane++)
        remainder ^= lanes[lane];
    return remainder == ending->crc_target;
}

static int is_decided(const int8_t *frame, const Ending *ending)
{
    if (memchr(frame, 0, ending->info_end))
        for (int32_t i = 0; i < ending->info_bits; i++)
            if (!frame[ending->info_column[i]])
                return 0;
    return 1;
}

typedef struct {
    Witness core, rest;
    int core_holds;
} Progress;

INLINE Progress no_progress(const Graph *graph) { return (Progress){{0, 0}, {graph->core_layers, 0}, 0}; }

/* Unless `always_crc`, the CRC is tried only once the core's parities hold. That saves time, and a
 * wrong frame gets far fewer chances to pass it. */
static int frame_has_ended(const Circulants *work, const Ending *ending, Progress *progress, int always_crc,
                           uint8_t *valid)
{
    const int32_t core = work->graph->core_layers;
    *valid = 0;
    if (!ending->crc_mask && progress->core_holds && !layers_hold(work, core, work->layers, &progress->rest))
        return 0;
    const int core_held = progress->core_holds;
    progress->core_holds = layers_hold(work, 0, core, &progress->core);
    if (!progress->core_holds && !(ending->crc_mask && always_crc))
        return 0;
    if (!ending->crc_mask && !core_held && !layers_hold(work, core, work->layers, &progress->rest))
        return 0;
    unrotate(work, ending->info_end);
    if (!is_decided(work->frame, ending))
        return 0;
    *valid = !ending->crc_mask || crc_of_frame_holds(work->frame, ending);
    return *valid || (progress->core_holds && layers_hold(work, core, work->layers, &progress->rest));
}
