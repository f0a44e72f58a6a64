/* What is done to each symbol of a frame before and after its carrier is followed, in blocks. */
#pragma once
#include "../front/eights.h"
#include "satellite.h"

INLINE int order_of(int harmonic) { return harmonic ? 4 * harmonic : 1; }

/* Not a gather instruction, which some processors run far slower than this. */
#define LOOK_UP(table, index)                                                                                \
    ((Eight){(table)[(index)[0]], (table)[(index)[1]], (table)[(index)[2]], (table)[(index)[3]],             \
             (table)[(index)[4]], (table)[(index)[5]], (table)[(index)[6]], (table)[(index)[7]]})

static void strip_symbols(float *symbols, const float *reference, int32_t blocks, float *power)
{
    for (int32_t b = 0; b < blocks; b++) {
        Eight sum = {0};
        for (int32_t n = b * PHASE_BLOCK; n < (b + 1) * PHASE_BLOCK; n += 8) {
            const Eight re = AT(symbols + n), im = AT(symbols + PLANE + n);
            const Eight c = AT(reference + n), s = AT(reference + PLANE + n);
            const Eight x = AT(symbols + n) = re * c + im * s, y = AT(symbols + PLANE + n) = im * c - re * s;
            sum += x * x + y * y;
        }
        power[b] = total(sum) / PHASE_BLOCK;
    }
}

/* The Viterbi-Viterbi (M-th power) phase estimator, with several M. `used` has a bit for each harmonic. */
INLINE void weigh_block(int used, const float *symbols, const float *is_known, float scale,
                        const float *weights, Harmonics *out, int32_t b)
{
    Eight sums[HARMONICS][2] = {{{0}}};
    for (int32_t n = b * PHASE_BLOCK; n < (b + 1) * PHASE_BLOCK; n += 8) {
        const Eight x = AT(symbols + n) * scale, y = AT(symbols + PLANE + n) * scale;
        const Eight radius = root(x * x + y * y + 1e-6f), inverse = 1 / radius;
        const Bits row = __builtin_convertvector(lesser(radius * RADII_A_UNIT, all(RADII - 1)), Bits);
        Eight re[HARMONICS] = {x * inverse}, im[HARMONICS] = {y * inverse};
        const Eight square_re = re[0] * re[0] - im[0] * im[0], square_im = 2 * re[0] * im[0];
        re[1] = square_re * square_re - square_im * square_im, im[1] = 2 * square_re * square_im;
#pragma GCC unroll 3
        for (int h = 2; h < HARMONICS; h++)
            re[h] = re[h - 1] * re[1] - im[h - 1] * im[1], im[h] = re[h - 1] * im[1] + im[h - 1] * re[1];
#pragma GCC unroll 5
        for (int h = 0; h < HARMONICS; h++)
            if (used >> h & 1) {
                Eight weight = LOOK_UP(weights + h * RADII, row);
                if (!h)
                    weight *= AT(is_known + n);
                else if (used & 1)
                    weight *= 1 - AT(is_known + n);
                sums[h][0] += re[h] * weight, sums[h][1] += im[h] * weight;
            }
    }
#pragma GCC unroll 5
    for (int h = 0; h < HARMONICS; h++)
        for (int part = 0; part < 2; part++)
            out->parts[h][part][b] = used >> h & 1 ? total(sums[h][part]) : 0;
}

static void weigh_symbols(const float *symbols, const float *is_known, int32_t blocks, float scale,
                          const float *weights, Harmonics *out)
{
    enum { QPSK = 2, PSK8 = 4, APSK = 2 + 8 + 16, ALL = 31 };
    int used = 0;
    for (int i = RADII; i < HARMONICS * RADII; i++)
        used |= (weights[i] != 0) << i / RADII;
    for (int32_t b = 0; b < blocks; b++) {
        /* Known symbols come in runs longer than a block, so they show at one of its ends. */
        if (is_known[b * PHASE_BLOCK] || is_known[(b + 1) * PHASE_BLOCK - 1] ||
            (used != PSK8 && used & ~APSK))
            weigh_block(ALL, symbols, is_known, scale, weights, out, b);
        else if (used == QPSK)
            weigh_block(QPSK, symbols, is_known, scale, weights, out, b);
        else if (used == PSK8)
            weigh_block(PSK8, symbols, is_known, scale, weights, out, b);
        else
            weigh_block(APSK, symbols, is_known, scale, weights, out, b);
    }
}

/* The phase is interpolated linearly between the middles of the blocks. */
static void derotate_symbols(const float *symbols, const float *phases, int32_t blocks, float scale,
                             float *out)
{
    for (int32_t n = 0; n < blocks * PHASE_BLOCK; n += 8) {
        const int32_t b = fewer(more(n - PHASE_BLOCK / 2, 0) / PHASE_BLOCK, blocks - 2);
        const Eight along = (LANES + (n - b * PHASE_BLOCK - (PHASE_BLOCK - 1) / 2.0f)) * (1.0f / PHASE_BLOCK);
        Eight c, s;
        phasor(phases[b] + along * (phases[b + 1] - phases[b]), &c, &s);
        const Eight re = AT(symbols + n) * scale, im = AT(symbols + PLANE + n) * scale;
        const Eight x = re * c + im * s, y = im * c - re * s;
        AT(out + 2 * n) = (Eight){x[0], y[0], x[1], y[1], x[2], y[2], x[3], y[3]};
        AT(out + 2 * n + 8) = (Eight){x[4], y[4], x[5], y[5], x[6], y[6], x[7], y[7]};
    }
}

static void compare_symbols(const float *symbols, const uint8_t *labels, const float *points, int32_t blocks,
                            float *out)
{
    for (int32_t b = 0; b < blocks; b++) {
        Eight sum_re = {0}, sum_im = {0}, energy = {0};
        for (int32_t n = b * PHASE_BLOCK; n < (b + 1) * PHASE_BLOCK; n += 8) {
            const Eight c = LOOK_UP(points, labels + n), s = LOOK_UP(points + 256, labels + n);
            const Eight re = AT(symbols + n), im = AT(symbols + PLANE + n);
            sum_re += re * c + im * s, sum_im += im * c - re * s, energy += c * c + s * s;
        }
        out[b] = total(sum_re), out[blocks + b] = total(sum_im), out[2 * blocks + b] = total(energy);
    }
}
