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
    float *score;
    int16_t *touches; /* per block, per layer: -1 or 0 */
    int32_t *motion;  /* per block: since `moved` was brought up to date */
    int32_t *stirred; /* the blocks that have some, and one entry to spare */
    int32_t padded, steps, all_unsatisfied, stirred_count;
    int32_t choices_left; /* that `score` is still good for */
    float last_score;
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
    chooser.score = take(arena, size);
    chooser.motion = take(arena, work->blocks * sizeof(int32_t));
    chooser.stirred = take(arena, (work->blocks + 1) * sizeof(int32_t));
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
    memset(chooser->motion, 0, work->blocks * sizeof(int32_t));
    chooser->steps = chooser->stirred_count = chooser->choices_left = 0;
    chooser->all_unsatisfied = work->layers * SAMPLED / 2;
}

INLINE Bytes clip_move(Bytes posterior)
{
    return max_signed_bytes(min_signed_bytes(posterior, bytes(MOVE_LIMIT)), bytes(-MOVE_LIMIT));
}

/* Adds to `motion`, and returns how many of its first `count` checks the layer found unsatisfied. */
INLINE int32_t measure_layer(const Circulants work, LayerChooser *chooser, int32_t layer, int32_t count)
{
    enum { PARTS = SAMPLED / BYTE_LANES };
    const int32_t *block = work.graph->layer_block + work.graph->layer_start[layer];
    const int32_t degree = layer_degree(work.graph, layer);
    int32_t *motion = chooser->motion, *stirred = chooser->stirred + chooser->stirred_count, seen = 0;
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
        const int32_t before = motion[block[i]], now = before + sum_bytes(distance);
        *stirred = block[i];
        stirred += !before & (now != 0);
        seen += motion[block[i]] = now;
    }
    chooser->stirred_count = stirred - chooser->stirred;
    chooser->moved[layer] = -smaller(seen, MOST_MOVED); /* cancels what `spread_motion` will add for these */
    int32_t unsatisfied = 0;
    for (int part = 0; part < PARTS; part++)
        unsatisfied += __builtin_popcountll(byte_signs(signs[part]));
    return unsatisfied;
}

/* Call this straight after `update_layer`. */
static void note_layer(const Circulants *work, LayerChooser *chooser, int32_t layer)
{
    const int32_t unsatisfied = work->z >= SAMPLED
                                    ? measure_layer(*work, chooser, layer, SAMPLED)
                                    : measure_layer(*work, chooser, layer, work->z) * SAMPLED / work->z;
    const int32_t share = (unsatisfied > 0) + (unsatisfied > 3) + (unsatisfied > 9) + (unsatisfied > 20);
    chooser->resting[layer] = layer * LAYER_STATES + share * LAYER_MOVES;
    chooser->ran_at[layer] = ++chooser->steps;
    chooser->all_unsatisfied += unsatisfied - chooser->unsatisfied[layer];
    chooser->unsatisfied[layer] = unsatisfied;
}

INLINE void spread_motion(LayerChooser *chooser)
{
    const LayerChooser own = *chooser;
    for (int32_t i = 0; i < own.stirred_count; i++) {
        const int32_t block = own.stirred[i];
        const Shorts motion = (int16_t)smaller(own.motion[block], MOST_MOVED - 1) + (Shorts){0};
        const Shorts *touches = (const Shorts *)(own.touches + block * own.padded);
        own.motion[block] = 0;
        for (Shorts *moved = (Shorts *)own.moved; moved < (Shorts *)(own.moved + own.padded); moved++)
            *moved = min_shorts(*moved + (motion & *touches++), MOST_MOVED + (Shorts){0});
    }
    chooser->stirred_count = 0;
}

/* Fills `state` and `score`: a layer's value, times 1 + its age in iterations.
 * Without that ageing, layers that pay little at once would starve and frames be lost. */
static void score_layers(int32_t layers, LayerChooser *shared, const float *table)
{
    spread_motion(shared);
    const LayerChooser chooser = *shared;
    const int32_t phase =
        smaller((uint32_t)chooser.all_unsatisfied * 2 * LAYER_PHASES / SAMPLED / layers, LAYER_PHASES - 1);
    for (int64_t at = 0; at < layers; at += FLOAT_LANES) {
        typedef int16_t Half VECTOR(VECTOR_BYTES / 2);
        const Floats moved = to_floats(__builtin_convertvector(*(const Half *)(chooser.moved + at), Ints));
        const Ints octave = ((Ints)max_floats(moved * (1.0f / LEAST_MOVED), floats(1)) >> 23) - 127;
        const Ints state =
            *(const Ints *)(chooser.resting + at) + phase * LAYER_SHARES * LAYER_MOVES + octave;
        *(Ints *)(chooser.state + at) = state & (lane_numbers() + (int32_t)at < layers);
    }
    for (int64_t at = 0; at < layers; at += FLOAT_LANES) {
        const Ints layer = lane_numbers() + (int32_t)at;
        const Floats age = to_floats(layers + chooser.steps - *(const Ints *)(chooser.ran_at + at));
        /* Even a worthless layer ages. The lowest bits carry the layer, and give a tie to the first. */
        const Floats score = max_floats(gather(table, chooser.state + at), floats(1e-6f)) * age;
        *(Ints *)(chooser.score + at) = (((Ints)score | (MOST_LAYERS - 1)) - layer) & (layer < layers);
    }
}

/* The layer that scores highest. One scoring serves for this many choices, of different layers. */
static int32_t choose_layer(const Circulants *work, LayerChooser *chooser, const float *table,
                            int32_t choices)
{
    if (!chooser->choices_left--) {
        score_layers(work->layers, chooser, table);
        chooser->choices_left = choices - 1, chooser->last_score = __builtin_inff();
    }
    Floats best = {0};
    for (int64_t at = 0; at < work->layers; at += FLOAT_LANES) {
        const Floats score = *(const Floats *)(chooser->score + at);
        best = max_floats(best, keep_where(score < chooser->last_score, score));
    }
    for (int distance = 1; distance < FLOAT_LANES; distance *= 2)
        best = max_floats(best, swap_lanes(best, distance));
    chooser->last_score = best[0];
    return ~((Ints)best)[0] & (MOST_LAYERS - 1);
}
