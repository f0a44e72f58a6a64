/* The carrier's phase along a frame, from the likelihoods of its blocks.
 *
 * The forward-backward (BCJR) algorithm over a ring of phases finds the path, and slips no cycle unless the
 * known symbols say so. Newton steps then take that path off the ring's grid. */
#pragma once
#include "../front/tuning.h"
#include "blocks.h"

enum { VECTORS = TRIED_PHASES / 8, QUARTER = VECTORS / 4, WIDEST_STEP = 8, NEWTON_STEPS = 2 };
/* No one block, and no run of them, can rule a phase out altogether. */
#define MOST_SURPRISE 25.0f
#define LEAST_CHANCE 1e-12f
/* The passes take several blocks as one, while the phase walks by less than this variance over them. */
#define STEADY_VARIANCE 2e-3
enum { MOST_MERGED = 8 };

typedef struct {
    Eight cosine[HARMONICS][VECTORS], sine[HARMONICS][VECTORS];
    float step[WIDEST_STEP + 1]; /* the chance of moving so many phases one way, from a block to the next */
    int reach, used;
} Ring;

/* `walk` is the variance of one step. */
static void lay_out_ring(Ring *ring, double walk)
{
    for (int h = 0; h < HARMONICS; h++)
        for (int v = 0; v < VECTORS; v++)
            phasor((LANES + 8.0f * v) * ((float)order_of(h) / TRIED_PHASES), &ring->cosine[h][v],
                   &ring->sine[h][v]);
    const double variance = walk * (TRIED_PHASES / (2 * PI)) * (TRIED_PHASES / (2 * PI));
    ring->reach = variance < 0.4 ? 1 : fewer(WIDEST_STEP, 1 + (int)(3 * sqrt(variance)));
    double sum = ring->step[0] = 1;
    for (int k = 1; k <= ring->reach; k++)
        sum += 2 * (ring->step[k] =
                        variance < 0.4 ? variance / 2 / (1 - variance) : exp(-k * k / (2 * variance)));
    for (int k = 0; k <= ring->reach; k++)
        ring->step[k] /= sum;
}

/* Block b's likelihood over its highest, whose log it returns. */
static float likelihood(const Ring *ring, const Harmonics *blocks, int32_t b, Eight out[VECTORS])
{
    const float known_re = blocks->parts[0][0][b], known_im = blocks->parts[0][1][b];
    Eight data[QUARTER] = {{0}}; /* it repeats every quarter turn */
    for (int h = 1; h < HARMONICS; h++)
        if (ring->used >> h & 1)
            for (int v = 0; v < QUARTER; v++)
                data[v] +=
                    ring->cosine[h][v] * blocks->parts[h][0][b] + ring->sine[h][v] * blocks->parts[h][1][b];
    if (known_re == 0 && known_im == 0) {
        const float top = highest(larger(larger(data[0], data[1]), larger(data[2], data[3])));
        for (int v = 0; v < QUARTER; v++)
            out[v] = out[QUARTER + v] = out[2 * QUARTER + v] = out[3 * QUARTER + v] =
                decay(lesser(top - data[v], all(MOST_SURPRISE)));
        return top;
    }
    Eight tops = all(-1e30f);
    for (int v = 0; v < VECTORS; v++)
        tops = larger(tops, out[v] = data[v % QUARTER] + ring->cosine[0][v] * known_re +
                                     ring->sine[0][v] * known_im);
    const float top = highest(tops);
    for (int v = 0; v < VECTORS; v++)
        out[v] = decay(lesser(top - out[v], all(MOST_SURPRISE)));
    return top;
}

/* Carries `held`, with a vector of the ring's other end on each side, over one step and then times `like`.
 * `before` gets it as it was after the step. Returns the new sum. */
INLINE float advance(int reach, const Ring *ring, const float *held, float sum, const Eight *like,
                     float *next, Eight *before)
{
    const float scale = 1 / sum, stay = ring->step[0], near = ring->step[1];
    Eight sums[2] = {{0}};
#pragma GCC unroll 16
    for (int v = 0; v < VECTORS; v++) {
        const float *own = held + 8 + 8 * v;
        Eight chance = AT(own) * stay + (AT(own - 1) + AT(own + 1)) * near;
        for (int k = 2; k <= reach; k++)
            chance += (AT(own - k) + AT(own + k)) * ring->step[k];
        before[v] = chance * scale + LEAST_CHANCE;
        sums[v % 2] += AT(next + 8 + 8 * v) = before[v] * like[v];
    }
    AT(next) = AT(next + TRIED_PHASES), AT(next + TRIED_PHASES + 8) = AT(next + 8);
    return total(sums[0] + sums[1]);
}

/* Forwards it fills `work->forward` and returns the log-likelihood. Backwards it fills `phases`. */
static __attribute__((noinline)) double
pass_over(int is_forward, const Ring *ring, PhaseWork *work, int32_t blocks, float *phases)
{
    float held[2][TRIED_PHASES + 16] __attribute__((aligned(32))), sum = TRIED_PHASES;
    for (int i = 0; i < TRIED_PHASES + 16; i++)
        held[0][i] = 1;
    double evidence = 0, product = 1;
    for (int32_t i = 0; i < blocks; i++) {
        const int32_t b = is_forward ? i : blocks - 1 - i;
        Eight like[VECTORS], after[VECTORS], *before = (Eight *)work->forward[b], re = {0}, im = {0};
        evidence += likelihood(ring, &work->merged, b, like);
        Eight *stepped = is_forward ? before : after;
        sum = ring->reach == 1 ? advance(1, ring, held[i % 2], sum, like, held[1 - i % 2], stepped)
                               : advance(ring->reach, ring, held[i % 2], sum, like, held[1 - i % 2], stepped);
        if (is_forward) {
            product *= sum;
            if (product < 1e-200)
                evidence += log(product), product = 1;
            continue;
        }
        for (int v = 0; v < VECTORS; v++) {
            const Eight chance = before[v] * AT(held[1 - i % 2] + 8 + 8 * v);
            re += chance * ring->cosine[0][v], im += chance * ring->sine[0][v];
        }
        const float phase = atan2f(total(im), total(re)) * (float)(0.5 / PI);
        phases[b] = i ? phase + rintf(phases[b + 1] - phase) : phase;
    }
    return evidence + log(product);
}

/* Fills each block's slope, and the curvature from its known symbols. Returns that of a block of data. */
static float measure_slopes(PhaseWork *work, int used, int32_t blocks, const float *phases)
{
    Eight curved = {0}, squares = {0};
    for (int32_t b = 0; b < blocks; b += 8) {
        Eight slopes[2] = {{0}}, c, s;
        for (int h = 0; h < HARMONICS; h++)
            if (used >> h & 1) {
                const float order = order_of(h);
                const Eight re = AT(work->turned.parts[h][0] + b), im = AT(work->turned.parts[h][1] + b);
                phasor(AT(phases + b) * order, &c, &s);
                slopes[h > 0] += (im * c - re * s) * order;
                if (h)
                    curved += (re * c + im * s) * (order * order);
                else
                    AT(work->curvature + b) = root(re * re + im * im);
            }
        AT(work->slope + b) = slopes[0] + slopes[1];
        squares += slopes[1] * slopes[1];
    }
    /* The two agree if the model is true. The greater keeps a step from overshooting. */
    return fmaxf(total(curved), total(squares)) / blocks + 1e-4f;
}

/* One Newton step towards the likeliest path of a random walk whose mean step is nearly 0. */
static void smooth_phases(PhaseWork *work, int used, int32_t blocks, const CarrierModel *model, float *phases)
{
    const double data = measure_slopes(work, used, blocks, phases), tie = 1 / (PHASE_BLOCK * model->walk);
    double *pivot = work->pivot, *level = work->level, *ramp = work->ramp;
    double carried = 0, level_sum = 0, ramp_sum = 0;
    for (int32_t b = 0; b < blocks; b++) { /* the Thomas algorithm, for the path and for a ramp */
        const double curvature = work->curvature[b] + data, kept = b ? tie * pivot[b - 1] : 0;
        carried = curvature + kept * carried;
        level[b] = level_sum = curvature * 2 * PI * phases[b] + work->slope[b] + kept * level_sum;
        ramp[b] = ramp_sum = curvature * b + kept * ramp_sum;
        pivot[b] = 1 / (carried + (b < blocks - 1 ? tie : 0));
    }
    const double radians = 2 * PI * PHASE_BLOCK;
    double pull = 0, weight = 1 / (radians * radians * model->frequency_variance);
    level_sum = ramp_sum = 0;
    for (int32_t b = blocks - 1; b >= 0; b--) {
        const double curvature = work->curvature[b] + data;
        level[b] = level_sum = (level[b] + tie * level_sum) * pivot[b];
        ramp_sum = (ramp[b] + tie * ramp_sum) * pivot[b];
        ramp[b] = b - ramp_sum; /* what smoothing takes from a ramp, and a mean step gives back */
        pull += ramp[b] * (curvature * 2 * PI * phases[b] + work->slope[b]);
        weight += ramp[b] * curvature * b;
    }
    for (int32_t b = 0; b < blocks; b++)
        phases[b] = clamped((level[b] + pull / weight * ramp[b]) * (0.5 / PI), 1e4);
}

static double follow_carrier(const Harmonics *given, int32_t blocks, const CarrierModel *model,
                             PhaseWork *work, float *phases)
{
    Ring ring = {.used = 1};
    const int32_t merged = fmax(1, fmin(STEADY_VARIANCE / (model->search_walk * PHASE_BLOCK), MOST_MERGED));
    const int32_t steps = (blocks + merged - 1) / merged;
    lay_out_ring(&ring, model->search_walk * PHASE_BLOCK * merged);
    const double turn = model->frequency * PHASE_BLOCK;
    for (int h = 0; h < HARMONICS; h++) {
        for (int32_t b = 0; b < blocks && !(ring.used >> h & 1); b++)
            ring.used |= (given->parts[h][0][b] != 0) << h;
        if (!(ring.used >> h & 1))
            continue;
        for (int part = 0; part < 2; part++) {
            memcpy(work->turned.parts[h][part], given->parts[h][part], blocks * sizeof(float));
            AT(work->turned.parts[h][part] + blocks) = all(0);
        }
        turn_back((Split){work->turned.parts[h][0], work->turned.parts[h][1]}, blocks, 0, turn * order_of(h),
                  0);
        for (int part = 0; part < 2; part++)
            for (int32_t step = 0; step < steps; step++)
                work->merged.parts[h][part][step] =
                    total(AT(work->turned.parts[h][part] + step * merged) * first_lanes(merged));
    }
    const double evidence = pass_over(1, &ring, work, steps, NULL);
    if (!phases)
        return evidence;
    pass_over(0, &ring, work, steps, phases);
    for (int32_t b = blocks - 1; b > 0; b--)
        phases[b] = phases[b / merged];
    AT(phases + blocks) = all(0);
    for (int step = 0; step < NEWTON_STEPS; step++)
        smooth_phases(work, ring.used, blocks, model, phases);
    for (int32_t b = 0; b < blocks; b++)
        phases[b] += turn * b;
    return evidence;
}
