/* Soft demapping of any constellation, one symbol a lane. Distances are squared, and in units of N0. */
#pragma once
#include "noise.h"

#define AT(array, index) (*(Floats *)((array) + (index)))

/* Far enough for every density to be at its floor, and near enough for none to be denormal. */
#define FARTHEST 1e8f
#define LEAST_DENSITY 1e-18f
/* One impulse must not make its neighbours look like a burst. */
#define NEIGHBOUR_CAP 16.0f

/* e^-x for x >= 0, to 3 parts in a million, and never below e^-80. */
INLINE Floats decay(Floats x)
{
    const float rounder = 0x1.8p23f;
    const Floats exponent = min_floats(x, floats(80)) * -1.44269504f, rounded = exponent + rounder;
    const Floats f = exponent - (rounded - rounder), square = f * f;
    const Floats high = (0.24022651f + 0.05550411f * f) + square * (0.00961813f + 0.00133336f * f);
    return (Floats)((Words)((1.0f + 0.69314718f * f) + square * high) + ((Words)rounded << 23));
}

INLINE Floats either(Ints condition, Floats yes, Floats no)
{
    return (Floats)(((Ints)yes & condition) | ((Ints)no & ~condition));
}

INLINE Floats distance_to(Floats re, Floats im, const float *point)
{
    const Floats across = re - point[0], up = im - point[1];
    return across * across + up * up;
}

static void load_symbols(const Symbols *symbols, const float *received, float by_re, float by_im)
{
    float *restrict re = symbols->re, *restrict im = symbols->im;
    const int64_t count = symbols->count;
    for (int64_t i = 0; i < count; i++)
        re[i] = received[2 * i], im[i] = received[2 * i + 1];
    for (int64_t i = count; i % SYMBOL_BLOCK; i++)
        re[i] = im[i] = 0;
    for (int64_t i = 0; i < count; i += FLOAT_LANES) {
        const Floats x = AT(re, i) * by_re - AT(im, i) * by_im, y = AT(re, i) * by_im + AT(im, i) * by_re;
        const Floats power = x * x + y * y;
        const Ints is_usable = (power > 0) & (power < 0.25f * ERASED * ERASED);
        AT(re, i) = either(is_usable, x, floats(ERASED));
        AT(im, i) = keep_where(is_usable, y);
    }
}

/* Each symbol's expected distance from what was sent, and what it says of the gain, in Gaussian noise. */
INLINE void weigh_points(const Symbols *symbols, const float *points, int32_t size, float precision)
{
    Floats distance[MOST_POINTS];
    for (int32_t i = 0; i < symbols->count; i += FLOAT_LANES) {
        const Floats re = AT(symbols->re, i), im = AT(symbols->im, i), known = AT(symbols->known, i);
        Floats least = floats(FARTHEST);
        for (int32_t p = 0; p < size; p++) {
            distance[p] = min_floats(distance_to(re, im, points + 2 * p) * precision, floats(FARTHEST));
            least = min_floats(least, distance[p]);
        }
        Floats total = {0}, error = {0}, mean_re = {0}, mean_im = {0}, energy = {0};
        for (int32_t p = 0; p < size; p++) {
            const float x = points[2 * p], y = points[2 * p + 1];
            const Floats weight = decay(min_floats(distance[p] - least, floats(20)));
            total += weight, error += weight * min_floats(distance[p], least + 20.0f);
            mean_re += weight * x, mean_im += weight * y, energy += weight * (x * x + y * y);
        }
        const Ints is_known = known != 0;
        const Floats share = 1.0f / total, off = re - known;
        mean_re = either(is_known, known, mean_re * share), mean_im = keep_where(~is_known, mean_im * share);
        AT(symbols->error, i) = either(is_known, (off * off + im * im) * precision, error * share);
        AT(symbols->match_re, i) = re * mean_re + im * mean_im;
        AT(symbols->match_im, i) = im * mean_re - re * mean_im;
        AT(symbols->energy, i) = either(is_known, floats(1), energy * share);
    }
}

INLINE void cap_errors(const Symbols *symbols, float scale)
{
    float *capped = symbols->capped + NEIGHBOURS / 2;
    const int32_t last = symbols->count - 1;
    for (int32_t i = 0; i <= last; i += FLOAT_LANES)
        AT(capped, i) = min_floats(AT(symbols->error, i) * scale, floats(NEIGHBOUR_CAP));
    for (int32_t step = 1; step <= NEIGHBOURS / 2; step++)
        capped[-step] = capped[smaller(step, last)], capped[last + step] = capped[last - smaller(step, last)];
}

INLINE Floats neighbours_mean(const Symbols *symbols, int32_t i)
{
    Floats sum = {0};
    for (int step = 0; step < NEIGHBOURS / 2; step++)
        sum += AT(symbols->capped, i + step) + AT(symbols->capped, i + NEIGHBOURS - step);
    return sum * (1.0f / NEIGHBOURS);
}

/* One step of expectation-maximisation, over the symbols that are neither hit nor inside a burst. */
INLINE Refit refit_channel(const Symbols *symbols)
{
    enum { QUIET, ERROR, MATCH_RE, MATCH_IM, ENERGY, SUMS };
    /* As many partial sums on every instruction set, so that all round alike. */
    float parts[SUMS][SYMBOL_BLOCK] = {{0}}, sums[SUMS] = {0};
    for (int32_t i = 0; i < symbols->count; i += FLOAT_LANES) {
        const Ints is_quiet = (AT(symbols->error, i) < 6) & (neighbours_mean(symbols, i) < 3) &
                              (AT(symbols->re, i) < (float)ERASED);
        const Floats terms[SUMS] = {floats(1), AT(symbols->error, i), AT(symbols->match_re, i),
                                    AT(symbols->match_im, i), AT(symbols->energy, i)};
        for (int sum = 0; sum < SUMS; sum++)
            AT(parts[sum], i % SYMBOL_BLOCK) += keep_where(is_quiet, terms[sum]);
    }
    for (int lane = 0; lane < SYMBOL_BLOCK; lane++)
        for (int sum = 0; sum < SUMS; sum++)
            sums[sum] += parts[sum][lane];
    if (sums[QUIET] < 32 || sums[ENERGY] < 1)
        return (Refit){1, 0, 1};
    const float noise = sums[ERROR] / sums[QUIET];
    return (Refit){sums[MATCH_RE] / sums[ENERGY], sums[MATCH_IM] / sums[ENERGY],
                   noise > 0.25f ? noise : 0.25f};
}

static Refit survey_symbols(const Symbols *given, const float *points, int32_t bits, float precision)
{
    /* A copy, whose pointers no store can change, stays in registers. */
    const Symbols copy = *given, *symbols = &copy;
    if (bits == 1)
        weigh_points(symbols, points, 2, precision);
    else
        weigh_points(symbols, points, 1 << bits, precision);
    cap_errors(symbols, 1);
    const Refit refit = refit_channel(symbols);
    cap_errors(symbols, 1 / refit.noise);
    for (int32_t i = 0; i < symbols->count; i += FLOAT_LANES) {
        /* A float's exponent and first mantissa bit count the steps 0.75, 1, 1.5, 2, 3, 4, 6, 8. */
        const Floats mean = min_floats(max_floats(neighbours_mean(symbols, i), floats(0.75f)), floats(8));
        *(Ints *)(symbols->state + i) = ((Ints)mean >> 22) - ((Ints)floats(0.75f) >> 22);
    }
    return refit;
}

/* Sums the halves of `values` whose highest bit is 0 and 1, and folds them together for the next bit. */
INLINE Floats fold_odds(Floats *values, int32_t half)
{
    Floats zero = {0}, one = {0};
    for (int32_t p = 0; p < half; p++)
        zero += values[p], one += values[half + p], values[p] += values[half + p];
    return zero / one;
}

INLINE Floats fold_gap(Floats *distance, int32_t half)
{
    Floats zero = distance[0], one = distance[half];
    for (int32_t p = 0; p < half; p++) {
        zero = min_floats(zero, distance[p]), one = min_floats(one, distance[half + p]);
        distance[p] = min_floats(distance[p], distance[half + p]);
    }
    return one - zero;
}

INLINE void exact_llrs_of(const Symbols *symbols, const float *points, int32_t bits, const float *precision)
{
    Floats distance[MOST_POINTS], density[MOST_POINTS];
    for (int32_t i = 0; i < symbols->count; i += FLOAT_LANES) {
        const Floats re = AT(symbols->re, i), im = AT(symbols->im, i);
        const Floats scale = keep_where(re < (float)ERASED, AT(precision, i));
        Floats least = floats(3e38f);
        for (int32_t p = 0; p < 1 << bits; p++)
            least = min_floats(least, distance[p] = distance_to(re, im, points + 2 * p) * scale);
        for (int32_t p = 0; p < 1 << bits; p++)
            density[p] = decay(distance[p] - least);
        for (int32_t bit = 0, half = 1 << (bits - 1); half; bit++, half /= 2) {
            /* Where the densities run out of range, the two nearest points are all that counts. */
            const Floats gap = fold_gap(distance, half), llr = precise_log(fold_odds(density, half));
            AT(symbols->llr, bit * symbols->stride + i) = either(magnitude(gap) < 70, llr, gap);
        }
    }
}

/* From the nearest point with each value of a bit alone, for an N0 of 1. */
INLINE void rough_llrs_of(const Symbols *symbols, const float *points, int32_t bits)
{
    Floats distance[MOST_POINTS];
    for (int32_t i = 0; i < symbols->count; i += FLOAT_LANES) {
        const Floats re = AT(symbols->re, i), im = AT(symbols->im, i);
        for (int32_t p = 0; p < 1 << bits; p++)
            distance[p] = distance_to(re, im, points + 2 * p);
#pragma GCC unroll 3
        for (int32_t bit = 0, half = 1 << (bits - 1); bit < bits; bit++, half /= 2)
            AT(symbols->llr, bit * symbols->stride + i) =
                keep_where(re < (float)ERASED, fold_gap(distance, half));
    }
}

/* Without `precision`, they are rough. */
static void gaussian_llrs(const Symbols *given, const float *points, int32_t bits, const float *precision)
{
    const Symbols symbols = *given;
    if (precision)
        exact_llrs_of(&symbols, points, bits, precision);
    else if (bits == 3) /* few enough points to stay in registers */
        rough_llrs_of(&symbols, points, 3);
    else
        rough_llrs_of(&symbols, points, bits);
}

/* The Gaussians of variance 1/2, 1, 2, 4, 8, 16 and 64 are squares of one another. */
INLINE Floats mixture_density(Floats distance, const Floats peak[NOISE_WIDTHS])
{
    const Floats tail = 256.0f / (256.0f + distance);
    Floats bell = max_floats(decay(distance * (1.0f / 64)), floats(LEAST_DENSITY));
    Floats density = peak[7] * (tail * tail) + peak[6] * bell;
    bell = max_floats(bell * bell, floats(LEAST_DENSITY));
#pragma GCC unroll 6
    for (int width = 5; width >= 0; width--) {
        bell = max_floats(bell * bell, floats(LEAST_DENSITY));
        density += peak[width] * bell;
    }
    return density;
}

static void table_llrs(const Symbols *symbols, const float *points, int32_t bits, float precision,
                       const float *peaks)
{
    Floats density[MOST_POINTS], peak[NOISE_WIDTHS];
    for (int32_t i = 0; i < symbols->count; i += FLOAT_LANES) {
        const Floats re = AT(symbols->re, i), im = AT(symbols->im, i);
        for (int width = 0; width < NOISE_WIDTHS; width++)
            peak[width] = gather(peaks + width * NOISE_STATES, symbols->state + i);
        for (int32_t p = 0; p < 1 << bits; p++) {
            const Floats distance = distance_to(re, im, points + 2 * p) * precision;
            density[p] = mixture_density(min_floats(distance, floats(FARTHEST)), peak);
        }
        for (int32_t bit = 0, half = 1 << (bits - 1); half; bit++, half /= 2) {
            const Floats llr = precise_log(fold_odds(density, half));
            AT(symbols->llr, bit * symbols->stride + i) = keep_where(re < (float)ERASED, llr);
        }
    }
}

#undef AT
