/* From samples to symbols: the matched filter, timing recovery, and interpolation. */
#pragma once
#include "../front/tuning.h"
#include "satellite.h"

enum { CHUNK = 512, CHUNK_ROW = CHUNK + 2 * LONGEST_PULSE + 24 }; /* symbols that stay in the first cache */

#define LOUDEST 1e3f /* over the level: what `level_of` missed must not overflow a power */

INLINE void deal_pairs(const float *restrict x, int64_t count, float *restrict a, float *restrict b,
                       float *restrict c, float *restrict d)
{
    for (int64_t i = 0; i < count; i++, x += 4)
        a[i] = x[0], b[i] = x[1], c[i] = x[2], d[i] = x[3];
}

/* The largest I or Q among a few of these samples. */
static float level_of(const Samples *samples, int64_t first, int64_t count)
{
    const int64_t end = fewer(first - samples->origin + count, samples->count) - 4;
    Eight level = {0};
    for (int64_t i = more(first - samples->origin, 0); i <= end; i += 4 + count / 64)
        level = larger(level, larger(AT(samples->values + 2 * i), -AT(samples->values + 2 * i)));
    return highest(level);
}

/* Multiply by `wave`, by `scale`, and by a phase of so many turns. */
INLINE void mix(Split values, int32_t count, Split wave, double turns, float scale, int is_mirrored)
{
    const float re = cos(2 * PI * turns) * scale, im = sin(2 * PI * turns) * scale,
                sign = is_mirrored ? -1 : 1;
    for (int32_t i = 0; i < count; i += 8) {
        const Eight c = AT(wave.re + i) * re - AT(wave.im + i) * im,
                    s = AT(wave.re + i) * im + AT(wave.im + i) * re;
        const Eight x = AT(values.re + i), y = AT(values.im + i) * sign;
        AT(values.re + i) = larger(lesser(x * c - y * s, all(LOUDEST)), all(-LOUDEST));
        AT(values.im + i) = larger(lesser(x * s + y * c, all(LOUDEST)), all(-LOUDEST));
    }
}

/* A symmetric FIR filter in two polyphase branches. `between[0]` lies half a symbol after `own[0]`. */
INLINE void filter_row(const float *own, const float *between, int32_t count, const float *taps,
                       int32_t reach, float *out)
{
    for (int32_t n = 0; n < count; n += 32) {
        Eight sum[4];
        for (int i = 0; i < 4; i++)
            sum[i] = AT(own + n + 8 * i) * taps[0];
        for (int64_t k = 1; k <= reach; k++)
            for (int i = 0; i < 4; i++) {
                const float *x = own + n + 8 * i, *y = between + n + 8 * i;
                sum[i] +=
                    (AT(x - k) + AT(x + k)) * taps[2 * k] + (AT(y - k) + AT(y + k - 1)) * taps[2 * k - 1];
            }
        for (int i = 0; i < 4; i++)
            AT(out + n + 8 * i) = sum[i];
    }
}

static float filter_symbols(const Samples *samples, int64_t first, int32_t count, double frequency,
                            int is_mirrored, const float *taps, int32_t reach, float *planes)
{
    float rows[6][CHUNK_ROW] __attribute__((aligned(32)));
    const float level = level_of(samples, first, 2 * count), scale = 1 / fmaxf(level, 1e-30f);
    const Split wave = {rows[4], rows[5]};
    for (int32_t i = 0; i < CHUNK_ROW; i += 8)
        AT(wave.re + i) = all(1), AT(wave.im + i) = all(0);
    turn_back(wave, CHUNK_ROW, -reach, frequency, 0);
    for (int32_t done = 0; done < count; done += CHUNK) {
        const int64_t run = (fewer(CHUNK, count - done) + 31) / 32 * 32, length = run + 2 * reach + 1;
        const int64_t offset = first + 2 * (done - reach) - samples->origin;
        const int64_t begin = fewer(length, more(0, (1 - offset) / 2));
        const int64_t end = more(begin, fewer(length, (samples->count - offset) / 2));
        if (end > begin)
            deal_pairs(samples->values + 2 * (offset + 2 * begin), end - begin, rows[0] + begin,
                       rows[1] + begin, rows[2] + begin, rows[3] + begin);
        for (int row = 0; row < 4; row++) {
            memset(rows[row], 0, begin * sizeof(float));
            memset(rows[row] + end, 0, (length + 8 - end) * sizeof(float));
        }
        mix((Split){rows[0], rows[1]}, length, wave, -frequency * done, scale, is_mirrored);
        mix((Split){rows[2], rows[3]}, length, wave, -frequency * (done + 0.5), scale, is_mirrored);
        for (int part = 0; part < 2; part++) {
            const float *early = rows[part] + reach, *late = rows[2 + part] + reach;
            filter_row(early, late, run, taps, reach, planes + part * PLANE + done);
            filter_row(late, early + 1, run, taps, reach, planes + (2 + part) * PLANE + done);
        }
    }
    return level;
}

/* Square-law (Oerder-Meyr) timing recovery at two samples a symbol. The cosine of the line at the symbol
 * rate is the difference of the planes' powers, and its sine is Gardner's timing error. */
static void time_blocks(const float *planes, int32_t blocks, float *out)
{
    for (int32_t b = 0; b < blocks; b++, out += 3) {
        Eight early = {0}, late = {0}, error = {0};
        for (int part = 0; part < 2; part++) {
            const float *x = planes + part * PLANE + b * TIMING_BLOCK, *y = x + 2 * PLANE;
            for (int32_t n = 0; n < TIMING_BLOCK; n += 8) {
                early += AT(x + n) * AT(x + n), late += AT(y + n) * AT(y + n);
                error += AT(y + n) * (AT(x + n) - AT(x + n + 1));
            }
        }
        out[0] = total(early - late), out[1] = total(error),
        out[2] = total(early + late) / (2 * TIMING_BLOCK);
    }
}

/* Polyphase interpolation. Each 32 symbols share the fractional delay of their middle. */
static void pick_symbols(const float *planes, double start, double period, int32_t count, const float *table,
                         float *symbols)
{
    for (int32_t n = 0; n < count; n += 32) {
        const int64_t fine = (int64_t)((start + period * (n + 16) - 16) * (2 * PICK_PHASES) + 0.5);
        const float *taps = table + fine % PICK_PHASES * PICK_TAPS;
        Eight re[4] = {{0}}, im[4] = {{0}};
        for (int k = 0; k < PICK_TAPS; k++) {
            const uint32_t sample = fine / PICK_PHASES + k - (PICK_TAPS / 2 - 1);
            const float *x = planes + sample % 2 * 2 * PLANE + sample / 2;
            for (int i = 0; i < 4; i++)
                re[i] += AT(x + 8 * i) * taps[k], im[i] += AT(x + PLANE + 8 * i) * taps[k];
        }
        for (int i = 0; i < 4; i++)
            AT(symbols + n + 8 * i) = re[i], AT(symbols + PLANE + n + 8 * i) = im[i];
    }
}
