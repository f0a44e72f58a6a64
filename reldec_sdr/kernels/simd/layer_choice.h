/* RELDEC over layers: the state of each layer, and the one that a table values most.
 * kernels.h defines the state. It is read off the first SAMPLED checks of each layer that runs. */
#pragma once
#include "circulant_layer.h"

enum { SAMPLED = 64, MOVE_LIMIT = 4 * INT8_STEPS_PER_LLR };
enum { LEAST_MOVED = 8, MOST_MOVED = LEAST_MOVED << (LAYER_MOVES - 1) };

/* The arrays have an entry a layer, padded to whole vectors. */
typedef struct {
    int16_t *moved;       /* how far its blocks' posteriors have moved since it ran */
    int32_t *resting;     /* its state's index, as far as only running it changes that */
    int32_t *ran_at;      /* `steps` when it last ran */
    int32_t *unsatisfied; /* of SAMPLED checks, as it found them */
    int32_t *state;
    int16_t *touches; /* per block, per layer: -1 or 0 */
    int32_t padded, steps, all_unsatisfied;
} LayerChooser;

static LayerChooser lay_out_chooser(const Circulants *work, Arena *arena)
{
    LayerChooser chooser = {.padded = whole_vectors(work->layers * sizeof(int16_t)) / sizeof(int16_t)};
    const int32_t size = chooser.padded * sizeof(int32_t);
    chooser.moved = take(arena, size / 2);
    chooser.resting = take(arena, size);
    chooser.ran_at = take(arena, size);
    chooser.unsatisfied = take(arena, size);
    chooser.state = take(arena, size);
    chooser.touches = take(arena, (int64_t)work->blocks * size / 2);
    return chooser;
}

static void begin_choosing(const Circulants *work, LayerChooser *chooser)
{
    const Graph *graph = work->graph;
    for (int32_t layer = 0; layer < work->layers; layer++) {
        chooser->moved[layer] = chooser->ran_at[layer] = 0;
        chooser->resting[layer] = layer * LAYER_STATES + (LAYER_SHARES - 1) * LAYER_MOVES;
        chooser->unsatisfied[layer] = SAMPLED / 2;
        for (int32_t i = graph->layer_start[layer]; i < graph->layer_start[layer + 1]; i++)
            chooser->touches[graph->layer_block[i] * chooser->padded + layer] = -1;
    }
    chooser->steps = 0;
    chooser->all_unsatisfied = work->layers * SAMPLED / 2;
}

INLINE Bytes clip_move(Bytes posterior)
{
    return max_signed_bytes(min_signed_bytes(posterior, bytes(MOVE_LIMIT)), bytes(-MOVE_LIMIT));
}

/* Adds to `moved`, and returns how many of its first `count` checks the layer found unsatisfied. */
INLINE int32_t measure_layer(const Circulants work, const LayerChooser chooser, int32_t layer, int32_t count)
{
    enum { PARTS = SAMPLED / BYTE_LANES };
    const int32_t *block = work.graph->layer_block + work.graph->layer_start[layer];
    const int32_t degree = layer_degree(work.graph, layer);
    Bytes signs[PARTS] = {{0}};
    for (int64_t i = 0; i < degree; i++) {
        const Bytes *after = (const Bytes *)(work.buffers + work.home[block[i]]);
        Unsigned distance = {0}; /* four parts of at most 2 MOVE_LIMIT fit a byte */
        for (int part = 0; part < PARTS && part * BYTE_LANES < count; part++) {
            const Bytes before = *(const Bytes *)(work.buffers + work.from[part * work.row + i]);
            Bytes inside = bytes(-1);
            if (count < (part + 1) * BYTE_LANES)
                inside = byte_numbers() < (int8_t)(count - part * BYTE_LANES);
            signs[part] ^= before & inside;
            distance += byte_magnitude((clip_move(after[part]) - clip_move(before)) & inside);
        }
        /* A block with several diagonals is in the rotation of its last. */
        if (i + 1 < degree && block[i + 1] == block[i])
            continue;
        const Shorts motion = (int16_t)sum_bytes(distance) + (Shorts){0};
        const Shorts *touches = (const Shorts *)(chooser.touches + block[i] * chooser.padded);
        for (Shorts *moved = (Shorts *)chooser.moved; moved < (Shorts *)(chooser.moved + chooser.padded); moved++)
            *moved = min_shorts(*moved + (motion & *touches++), MOST_MOVED + (Shorts){0});
    }
    int32_t unsatisfied = 0;
    for (int part = 0; part < PARTS; part++)
        unsatisfied += __builtin_popcountll(byte_signs(signs[part]));
    return unsatisfied;
}

/* Call this straight after `update_layer`. */
static void note_layer(const Circulants *work, LayerChooser *chooser, int32_t layer)
{
    const int32_t unsatisfied = work->z >= SAMPLED
                                    ? measure_layer(*work, *chooser, layer, SAMPLED)
                                    : measure_layer(*work, *chooser, layer, work->z) * SAMPLED / work->z;
    const int32_t share = (unsatisfied > 0) + (unsatisfied > 3) + (unsatisfied > 9) + (unsatisfied > 20);
    chooser->moved[layer] = 0;
    chooser->resting[layer] = layer * LAYER_STATES + share * LAYER_MOVES;
    chooser->ran_at[layer] = ++chooser->steps;
    chooser->all_unsatisfied += unsatisfied - chooser->unsatisfied[layer];
    chooser->unsatisfied[layer] = unsatisfied;
}

/* Fills `state`, and returns the layer whose value, times 1 + its age in iterations, is highest.
 * Without that ageing, layers that pay little at once would starve and frames be lost. */
static int32_t choose_layer(const Circulants *work, LayerChooser *chooser, const float *table)
{
    const int32_t layers = work->layers;
    const int32_t phase =
        smaller(chooser->all_unsatisfied * 2 * LAYER_PHASES / (layers * SAMPLED), LAYER_PHASES - 1);
    const Floats least = floats(1e-6f); /* lets even a worthless layer age */
    Floats best = {0};
    for (int32_t at = 0; at < layers; at += FLOAT_LANES) {
        const Ints layer = lane_numbers() + at, inside = layer < layers;
        typedef int16_t Half VECTOR(VECTOR_BYTES / 2);
        const Floats moved = to_floats(__builtin_convertvector(*(const Half *)(chooser->moved + at), Ints));
        const Floats held = max_floats(moved * (1.0f / LEAST_MOVED), floats(1));
        const Ints state = *(const Ints *)(chooser->resting + at) + phase * LAYER_SHARES * LAYER_MOVES +
                           ((Ints)held >> 23) - 127;
        *(Ints *)(chooser->state + at) = state & inside;
        const Floats age = to_floats(layers + chooser->steps - *(const Ints *)(chooser->ran_at + at));
        const Floats score = max_floats(gather(table, chooser->state + at), least) * age;
        /* The lowest bits carry the layer, and give a tie to the first. */
        best = max_floats(best, (Floats)((((Ints)score | (MOST_LAYERS - 1)) - layer) & inside));
    }
    for (int distance = 1; distance < FLOAT_LANES; distance *= 2)
        best = max_floats(best, swap_lanes(best, distance));
    return ~((Ints)best)[0] & (MOST_LAYERS - 1);
}
