/* From samples to symbols, at any time and frequency. */
#pragma once
#include "tuning.h"

enum {
    LEAD = 16, /* symbols tuned before the first: the margin and half a pulse */
    WHOLE_PULSE = PULSE_TAPS / 2,
    PULSE_CORE = 13,
};

/* The working arrays. Those of symbols can be read from -MARGIN on. */
typedef struct {
    Split planes[RATE];    /* tuned samples: the first of each symbol, the second, and so on */
    Split symbols, slopes; /* the matched filter's output, and its derivative */
    Split sent;            /* the mean of what each symbol may have been */
    Split carrier;         /* its phasor */
    Split products, terms; /* symbols times the conjugate of `sent`: all, and the known ones alone */
    float *power, *weight; /* of each symbol */
    float *forward;        /* three arrays long */
    float *walks;          /* how well each memory of `follow_phase` did: in past frames, and last time */
} Work;

static Work work_of(const Finder *finder)
{
    Work work;
    Split *splits[] = {work.planes,  work.planes + 1, work.planes + 2, work.planes + 3, &work.symbols,
                       &work.slopes, &work.sent,      &work.carrier,   &work.products,  &work.terms};
    float *next = finder->working + MARGIN;
    for (int i = 0; i < 10; i++, next += 2 * finder->stride)
        *splits[i] = (Split){next, next + finder->stride};
    work.power = next, work.weight = next + finder->stride, work.forward = next + 2 * finder->stride;
    work.walks = work.forward + 3 * finder->stride;
    return work;
}

INLINE void deal(const float *restrict x, int64_t count, float *restrict a, float *restrict b,
                 float *restrict c, float *restrict d, float *restrict e, float *restrict f,
                 float *restrict g, float *restrict h)
{
    for (int64_t i = 0; i < count; i++, x += 8)
        a[i] = x[0], b[i] = x[1], c[i] = x[2], d[i] = x[3], e[i] = x[4], f[i] = x[5], g[i] = x[6],
        h[i] = x[7];
}

/* Fill the planes for `symbols` symbols and their margins. */
static void tune(const Work *work, const Samples *samples, const Fix *fix, int32_t symbols)
{
    const int64_t base = (int64_t)floor(fix->start) - RATE * LEAD, offset = base - samples->origin;
    const int64_t count = (int64_t)(symbols * fix->clock) + 2 * LEAD + 40;
    const int64_t first = fewer(count, more(0, (RATE - 1 - offset) / RATE));
    const int64_t usable = fewer(samples->count, fix->stop - samples->origin);
    const int64_t stop = more(first, fewer(count, (usable - offset) / RATE));
    const Split *p = work->planes;
    if (stop > first)
        deal(samples->values + 2 * (offset + RATE * first), stop - first, p[0].re + first, p[0].im + first,
             p[1].re + first, p[1].im + first, p[2].re + first, p[2].im + first, p[3].re + first,
             p[3].im + first);
    for (int i = 0; i < RATE; i++) {
        for (int part = 0; part < 2; part++) {
            float *values = part ? p[i].im : p[i].re;
            memset(values, 0, first * sizeof(float));
            memset(values + stop, 0, (count + 8 - stop) * sizeof(float));
        }
        if (fix->frequency || fix->drift)
            turn_back(p[i], count, (base + i - fix->start) / RATE, fix->frequency, fix->drift);
    }
}

/* Filter the planes, `delay` samples late, by `reach` taps on each side. It fills the margins too. */
static void filter(const Work *work, const float *table, int reach, const Fix *fix, double delay,
                   int32_t symbols, Split out)
{
    const double start = fix->start - floor(fix->start) + RATE * LEAD + delay;
    for (int32_t n = -MARGIN; n < symbols + MARGIN; n += 32) {
        const int64_t fine = (int64_t)((start + RATE * (fix->clock * (n + 16) - 16)) * PULSE_PHASES + 0.5);
        const float *taps = table + fine % PULSE_PHASES * PULSE_TAPS;
        Eight re[4] = {{0}}, im[4] = {{0}};
        for (int k = WHOLE_PULSE - reach; k < WHOLE_PULSE + reach; k++) {
            const uint32_t sample = fine / PULSE_PHASES + k - (WHOLE_PULSE - 1);
            const Split x = from(work->planes[sample % RATE], sample / RATE);
            for (int i = 0; i < 4; i++) {
                re[i] += AT(x.re + 8 * i) * taps[k];
                im[i] += AT(x.im + 8 * i) * taps[k];
            }
        }
        for (int i = 0; i < 4; i++)
            AT(out.re + n + 8 * i) = re[i], AT(out.im + n + 8 * i) = im[i];
    }
}

/* Fill `power`, and return its mean without the peaks that interference makes; or 0 in silence. */
static float usual_power(Split values, int32_t count, float *power)
{
    Eight sum = {0}, logs = {0};
    for (int32_t i = 0; i < count; i += 8) {
        const Eight re = AT(values.re + i), im = AT(values.im + i);
        sum += AT(power + i) = (re * re + im * im) * first_lanes(count - i);
    }
    const float mean = total(sum) / count;
    if (!(mean > 1e-32f && mean < 1e34f))
        return 0;
    /* A float's bits are nearly its logarithm, so this is the geometric mean. */
    for (int32_t i = 0; i < count; i += 8)
        logs += __builtin_convertvector((Bits)larger(AT(power + i), all(mean * 1e-4f)), Eight) *
                first_lanes(count - i);
    float usual = 1.5f * ((Eight)((Bits){0} + (int32_t)(total(logs) / count)))[0];
    for (int round = 0; round < 2; round++) {
        sum = all(0);
        for (int32_t i = 0; i < count; i += 8)
            sum += lesser(AT(power + i), all(3 * usual));
        usual = total(sum) / count;
    }
    return usual;
}

static void oversample(const Finder *finder, const Samples *samples, const Fix *fix, float *out)
{
    const Work work = work_of(finder);
    const int32_t symbols = finder->layout.symbols;
    tune(&work, samples, fix, symbols);
    for (int half = 0; half < 2; half++) {
        filter(&work, finder->pulse.taps, WHOLE_PULSE, fix, half * RATE / 2, symbols, work.symbols);
        for (int32_t n = -MARGIN; n < symbols + MARGIN; n++) {
            out[4 * (n + MARGIN) + 2 * half] = work.symbols.re[n] / fix->gain;
            out[4 * (n + MARGIN) + 2 * half + 1] = work.symbols.im[n] / fix->gain;
        }
    }
}
