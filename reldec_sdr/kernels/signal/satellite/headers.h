/* Finding a frame's header, and reading the mode from it. */
#pragma once
#include "../front/eights.h"
#include "satellite.h"

enum { SOF = 26 };
#define START_OF_FRAME 0x18D2E82ull
#define CODE_SCRAMBLER 0x719D83C953422DFAull
#define S2X_ROW 0x90AC2DDDu
#define FREQUENCY_STEP (1.0f / 256)
#define LIKELY_DIFFERENCES 5.5f /* over the mean score of noise, which passes at under 1% of the places */
#define LIKELY_START 5.0f       /* over the mean match of noise, which passes at 0.7% of the frequencies */

/* 90 symbols without their quarter turns and fixed signs, at a mean power of 1. */
typedef struct {
    float re[HEADER], im[HEADER];
} Plain;

INLINE float fixed_sign(int n)
{
    return (n < SOF ? START_OF_FRAME >> (SOF - 1 - n) : CODE_SCRAMBLER >> (HEADER - 1 - n)) & 1 ? -1 : 1;
}

static void make_plain(const float *symbols, int is_mirrored, Plain *plain)
{
    float power[HEADER], sum = 1e-30f, kept = 1e-30f;
    for (int n = 0; n < HEADER; n++)
        sum += power[n] = symbols[n] * symbols[n] + symbols[PLANE + n] * symbols[PLANE + n];
    const float limit = sum * (2.0f / HEADER); /* so that an impulse is one bad symbol and no more */
    for (int n = 0; n < HEADER; n++)
        kept += power[n] < limit ? power[n] : limit;
    const float scale = sqrtf(HEADER / kept);
    for (int n = 0; n < HEADER; n++) {
        const float by = fixed_sign(n) * (power[n] < limit ? scale : scale * sqrtf(limit / power[n]));
        const float re = symbols[n] * by, im = symbols[PLANE + n] * (is_mirrored ? -by : by);
        plain->re[n] = n % 2 ? im : re, plain->im[n] = n % 2 ? -re : im;
    }
}

/* The symbols, each lane without one of these frequencies. */
INLINE void turn_plain(const Plain *plain, Eight frequencies, Eight *re, Eight *im)
{
    for (int n = 0; n < HEADER; n++) {
        Eight c, s;
        phasor(frequencies * (float)n, &c, &s);
        re[n] = c * plain->re[n] + s * plain->im[n], im[n] = c * plain->im[n] - s * plain->re[n];
    }
}

INLINE void walsh_transform(Eight values[32])
{
    for (int half = 1; half < 32; half *= 2)
        for (int first = 0; first < 32; first += 2 * half)
            for (int i = first; i < first + half; i++) {
                const Eight a = values[i], b = values[i + half];
                values[i] = a + b, values[i + half] = a - b;
            }
}

INLINE int reversed_five(int v)
{
    return (v & 1) << 4 | (v & 2) << 2 | (v & 4) | (v & 8) >> 2 | (v & 16) >> 4;
}

/* How well the start of frame alone matches at eight frequencies, over what noise gives on average. */
static Eight match_start(const Plain *plain, Eight frequencies)
{
    Eight c, s, re[2] = {{0}}, im[2] = {{0}};
    phasor(frequencies, &c, &s);
    const Eight double_c = c * c - s * s, double_s = 2 * c * s;
    for (int n = SOF - 2; n >= 0; n -= 2) /* Horner's rule, on the even and the odd symbols side by side */
        for (int odd = 0; odd < 2; odd++) {
            const Eight x = re[odd], y = im[odd];
            re[odd] = x * double_c + y * double_s + plain->re[n + odd];
            im[odd] = y * double_c - x * double_s + plain->im[n + odd];
        }
    const Eight x = re[0] + re[1] * c + im[1] * s, y = im[0] + im[1] * c - re[1] * s;
    return (x * x + y * y) * (1.0f / SOF);
}

/* Try all 256 Reed-Muller codewords at eight frequencies, by the fast Walsh-Hadamard transform. */
static void try_codes(const Plain *plain, Eight frequencies, Header *best)
{
    Eight re[HEADER], im[HEADER], start_re = {0}, start_im = {0};
    turn_plain(plain, frequencies, re, im);
    for (int n = 0; n < SOF; n++)
        start_re += re[n], start_im += im[n];
    for (int kind = 0; kind < 4; kind++) {
        const int is_s2x = kind / 2, has_pilots = kind % 2;
        Eight x[32], y[32];
        for (int j = 0, n = SOF; j < 32; j++, n += 2) {
            const float second = has_pilots ? -1 : 1, sign = S2X_ROW >> (31 - j) & 1 ? -1 : 1;
            const Eight pair_re = x[j] = re[n] + re[n + 1] * second,
                        pair_im = y[j] = im[n] + im[n + 1] * second;
            if (is_s2x) /* it turns this part of the header by a further quarter */
                x[j] = pair_im * sign, y[j] = pair_re * -sign;
        }
        walsh_transform(x), walsh_transform(y);
        for (int word = 0; word < 64; word++) {
            const float sign = word % 2 ? -1 : 1;
            const Eight sum_re = start_re + x[word / 2] * sign, sum_im = start_im + y[word / 2] * sign;
            const Eight match = (sum_re * sum_re + sum_im * sum_im) * (1.0f / (HEADER * HEADER));
            if (!(highest(match) > best->match))
                continue;
            best->code = 128 * is_s2x + 4 * reversed_five(word / 2) + 2 * (word % 2) + has_pilots;
            for (int lane = 0; lane < 8; lane++)
                if (match[lane] > best->match)
                    best->match = match[lane], best->frequency = frequencies[lane];
        }
    }
}

static void refine_header(Plain *plain, Header *header)
{
    const int code = header->code, rows = reversed_five(code >> 2 & 31), is_s2x = code >> 7;
    for (int n = SOF; n < HEADER; n++) {
        const int j = (n - SOF) / 2;
        const int bit = __builtin_parity(j & rows) ^ code >> 1 ^ (code & n) ^ (is_s2x & S2X_ROW >> (31 - j));
        const float sign = bit & 1 ? -1 : 1, re = plain->re[n] * sign, im = plain->im[n] * sign;
        plain->re[n] = is_s2x ? im : re, plain->im[n] = is_s2x ? -re : im;
    }
    for (float step = FREQUENCY_STEP / 6; step > FREQUENCY_STEP / 300; step /= 6) {
        const Eight frequencies = (float)header->frequency + (LANES - 3.5f) * step;
        Eight re[HEADER], im[HEADER], sum_re = {0}, sum_im = {0};
        turn_plain(plain, frequencies, re, im);
        for (int n = 0; n < HEADER; n++)
            sum_re += re[n], sum_im += im[n];
        const Eight match = (sum_re * sum_re + sum_im * sum_im) * (1.0f / (HEADER * HEADER));
        for (int lane = 0; lane < 8; lane++)
            if (match[lane] > header->match)
                header->match = match[lane], header->frequency = frequencies[lane];
    }
    header->match = fmin(header->match, 0.9999);
    header->evidence = (1 - HEADER) * log(1 - header->match);
}

/* The best header here at 8 * `groups` frequencies around 0, of those whose start passes `least_start`.
 * One that matches under `least` is not refined.
 */
static Header best_header(const float *symbols, int is_mirrored, int groups, float least_start, double least)
{
    Plain plain;
    Header best = {.is_mirrored = is_mirrored};
    make_plain(symbols, is_mirrored, &plain);
    for (int group = 0; group < groups; group++) {
        const Eight frequencies = (LANES + (8 * group - 4 * groups + 0.5f)) * FREQUENCY_STEP;
        if (highest(match_start(&plain, frequencies)) > least_start)
            try_codes(&plain, frequencies, &best);
    }
    if (best.match > least)
        refine_header(&plain, &best);
    return best;
}

/* It looks only near the tuned frequency: further off, noise could make one code pass for another. */
static Header read_header(const float *symbols)
{
    Plain plain;
    Header best = {0};
    make_plain(symbols, 0, &plain);
    try_codes(&plain, (LANES - 3.5f) * (FREQUENCY_STEP / 6), &best);
    if (best.match > 0)
        refine_header(&plain, &best);
    return best;
}

enum { SEARCH_RUN = 256, SEARCH_ROW = SEARCH_RUN + 104 };

/* Differential correlation: how well each place fits a header, whatever its mode and frequency. */
static void score_differences(const float *symbols, float *score)
{
    float re[SEARCH_ROW], im[SEARCH_ROW], power[SEARCH_ROW], nines[SEARCH_ROW];
    for (int n = 0; n < SEARCH_ROW; n += 8) {
        const Eight a = AT(symbols + n), b = AT(symbols + PLANE + n);
        const Eight c = AT(symbols + n + 1), d = AT(symbols + PLANE + n + 1);
        AT(re + n) = c * a + d * b, AT(im + n) = d * a - c * b, AT(power + n) = a * a + b * b;
    }
    for (int n = 0; n < SEARCH_ROW - 8; n += 8) {
        Eight sum = {0};
        for (int k = 0; k < 9; k++)
            sum += AT(power + n + k);
        AT(nines + n) = sum;
    }
    for (int n = 0; n < SEARCH_RUN; n += 8) {
        Eight energy = all(1e-15f), start_re = {0}, start_im = {0}, code_re = {0}, code_im = {0};
        for (int k = 0; k < HEADER; k += 9)
            energy += AT(nines + n + k);
#pragma GCC unroll 25
        for (int k = 0; k < SOF - 1; k++) {
            const float sign = fixed_sign(k) * fixed_sign(k + 1) * (k % 2 ? -1 : 1);
            start_re += AT(re + n + k) * sign, start_im += AT(im + n + k) * sign;
        }
#pragma GCC unroll 32
        for (int k = SOF; k < HEADER; k += 2) {
            const float sign = fixed_sign(k) * fixed_sign(k + 1);
            code_re += AT(re + n + k) * sign, code_im += AT(im + n + k) * sign;
        }
        /* The pilots' flag gives the second sum either sign. */
        const Eight both = start_re * code_re + start_im * code_im;
        const Eight own = start_re * start_re + start_im * start_im + code_re * code_re + code_im * code_im;
        AT(score + n) = (own + 2 * larger(both, -both)) / (energy * energy) * (HEADER * HEADER / 57.0f);
    }
}

INLINE const float *at_half_symbol(const float *planes, int32_t half)
{
    return planes + half % 2 * 2 * PLANE + half / 2;
}

static Header search_headers(const float *planes, int32_t count, double most_offset, double enough)
{
    const int groups = (int)(most_offset / (4 * FREQUENCY_STEP)) + 1;
    const double least = 0.8 * (1 - exp(enough / (1 - HEADER)));
    float score[2][SEARCH_RUN];
    for (int32_t half = 0; half < 2 * count; half++) {
        if (half % (2 * SEARCH_RUN) == 0)
            for (int late = 0; late < 2; late++)
                score_differences(at_half_symbol(planes, half + late), score[late]);
        if (!(score[half % 2][half / 2 % SEARCH_RUN] > LIKELY_DIFFERENCES))
            continue;
        for (int is_mirrored = 0; is_mirrored < 2; is_mirrored++) {
            if (best_header(at_half_symbol(planes, half), is_mirrored, groups, LIKELY_START, least)
                    .evidence <= enough)
                continue;
            /* A strong header shows beside its true place too, and there perhaps as another. */
            Header best = {0};
            for (int32_t near = 2 * more(half - 1, 0); near < 2 * (half + 5); near++) {
                Header tried = best_header(at_half_symbol(planes, near / 2), near % 2, groups, 1, least);
                tried.place = near / 2 / 2.0;
                best = tried.evidence > best.evidence ? tried : best;
            }
            return best;
        }
    }
    return (Header){0};
}
