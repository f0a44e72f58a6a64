/* From samples to symbols: the matched filter, the symbols' time, and reading them at that time. */
#pragma once
#include "../front/tuning.h"
#include "satellite.h"

enum { CHUNK = 512, CHUNK_ROW = CHUNK + 2 * LONGEST_PULSE + 24 }; /* symbols that stay in the first cache */

INLINE void deal_pairs(const float *restrict x, int64_t count, float by_re, float by_im, float *restrict a,
                       float *restrict b, float *restrict c, float *restrict d)
{
    for (int64_t i = 0; i < count; i++, x += 4)
        a[i] = x[0] * by_re, b[i] = x[1] * by_im, c[i] = x[2] * by_re, d[i] = x[3] * by_im;
}

/* `between[0]` lies half a symbol after `own[0]`. */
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
                sum[i] += (AT(x - k) + AT(x + k)) * taps[2 * k] + (AT(y - k) + AT(y + k - 1)) * taps[2 * k - 1];
            }
        for (int i = 0; i < 4; i++)
            AT(out + n + 8 * i) = sum[i];
    }
}

static void filter_symbols(const Samples *samples, int64_t first, int32_t count, double frequency,
                           float by_re, float by_im, const float *taps, int32_t reach, float *planes)
{
    float rows[4][CHUNK_ROW];
    for (int32_t done = 0; done < count; done += CHUNK) {
        const int64_t run = (fewer(CHUNK, count - done) + 31) / 32 * 32, length = run + 2 * reach + 1;
        const int64_t offset = first + 2 * (done - reach) - samples->origin;
        const int64_t begin = fewer(length, more(0, (1 - offset) / 2));
        const int64_t end = more(begin, fewer(length, (samples->count - offset) / 2));
        if (end > begin)
            deal_pairs(samples->values + 2 * (offset + 2 * begin), end - begin, by_re, by_im, rows[0] + begin,
                       rows[1] + begin, rows[2] + begin, rows[3] + begin);
        for (int row = 0; row < 4; row++) {
            memset(rows[row], 0, begin * sizeof(float));
            memset(rows[row] + end, 0, (length + 8 - end) * sizeof(float));
        }
        turn_back((Split){rows[0], rows[1]}, length, done - reach, frequency, 0);
        turn_back((Split){rows[2], rows[3]}, length, done - reach + 0.5, frequency, 0);
        for (int part = 0; part < 2; part++) {
            const float *early = rows[part] + reach, *late = rows[2 + part] + reach;
            filter_row(early, late, run, taps, reach, planes + part * PLANE + done);
            filter_row(late, early + 1, run, taps, reach, planes + (2 + part) * PLANE + done);
        }
    }
}

/* The power ripples at the symbol rate. Its cosine is the gap between the planes, its sine Gardner's error. */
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
        out[0] = total(early - late), out[1] = total(error), out[2] = total(early + late) / (2 * TIMING_BLOCK);
    }
}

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
