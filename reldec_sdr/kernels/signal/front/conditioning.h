/* What is done to the stream before anything is known of its frames. */
#pragma once
#include "eights.h"

#define CLICK_POWER 12.0f /* over the mean: noise gets there once in 100,000 samples, and QAM never */
#define LARGEST_POWER 1e30f

/* The mean power of `count` samples, once those that are not numbers are 0. */
INLINE float mean_power(float *samples, int32_t count)
{
    Eight sum = {0};
    for (int32_t i = 0; i < 2 * count; i += 8)
        sum += AT(samples + i) * AT(samples + i);
    float power = total(sum);
    if (!(power < LARGEST_POWER)) {
        power = 0;
        for (float *x = samples; x < samples + 2 * count; x += 2)
            if (x[0] * x[0] + x[1] * x[1] < LARGEST_POWER)
                power += x[0] * x[0] + x[1] * x[1];
            else
                x[0] = x[1] = 0;
    }
    return power / count;
}

/* A click takes the mean of the other samples: a 0 would be a click itself beside a DC spike. */
static void replace_clicks(float *samples, int32_t count, float limit)
{
    float re = 0, im = 0, kept = 1e-9f;
    for (float *x = samples; x < samples + 2 * count; x += 2)
        if (x[0] * x[0] + x[1] * x[1] <= limit)
            re += x[0], im += x[1], kept++;
    for (float *x = samples; x < samples + 2 * count; x += 2)
        if (x[0] * x[0] + x[1] * x[1] > limit)
            x[0] = re / kept, x[1] = im / kept;
}

static float blank_clicks(float *samples, int64_t blocks, int32_t half, float power)
{
    float own = blocks ? mean_power(samples, 2 * half) : 0;
    for (; blocks; blocks--, samples += 4 * half) {
        /* The start of a burst is no click, since all that follows it is loud too. */
        const float first = mean_power(samples + 4 * half, half),
                    second = mean_power(samples + 6 * half, half);
        const float ahead = first < second ? first : second;
        const float limit = CLICK_POWER * (ahead > power ? ahead : power);
        Eight peak = {0};
        for (int32_t i = 0; i < 4 * half; i += 8) {
            const Eight x = AT(samples + i), turned = times_j(x);
            peak = larger(peak, x * x + turned * turned);
        }
        if (total(larger(peak - limit, all(0))) > 0) {
            replace_clicks(samples, 2 * half, limit);
            own = mean_power(samples, 2 * half);
        }
        power += (own - power) / 4;
        power = power < 1e-36f ? 0 : power;
        own = (first + second) / 2;
    }
    return power;
}

static void resample(const float *samples, double place, double step, const float *taps, int32_t length,
                     float *out, int64_t count)
{
    for (int64_t i = 0; i < count; i++) {
        const int64_t fine = (int64_t)((place + i * step) * RESAMPLER_PHASES + 0.5);
        const float *x = samples + fine / RESAMPLER_PHASES * 2,
                    *row = taps + fine % RESAMPLER_PHASES * 2 * length;
        Eight sum = {0}, other = {0};
        int32_t k = 0;
        for (; k + 8 < 2 * length; k += 16) {
            sum += AT(x + k) * AT(row + k);
            other += AT(x + k + 8) * AT(row + k + 8);
        }
        if (k < 2 * length)
            sum += AT(x + k) * AT(row + k);
        sum += other;
        out[2 * i] = (sum[0] + sum[4]) + (sum[2] + sum[6]);
        out[2 * i + 1] = (sum[1] + sum[5]) + (sum[3] + sum[7]);
    }
}

enum { TONE_BLOCK = 16 }; /* symbols */

/* An adaptive notch with a second-order loop: narrow, to spare the signal, unless the tone has changed. */
static void steer_tone(Tone *tone)
{
    const double re = tone->sum_re / (RATE * TONE_BLOCK), im = tone->sum_im / (RATE * TONE_BLOCK);
    tone->trend_re += (re - tone->trend_re) / 4;
    tone->trend_im += (im - tone->trend_im) / 4;
    const double off_re = re - tone->trend_re, off_im = im - tone->trend_im;
    tone->variance += (off_re * off_re + off_im * off_im - tone->variance) / 4;
    const double trend = tone->trend_re * tone->trend_re + tone->trend_im * tone->trend_im;
    const double gain = trend > 3.5 * tone->variance ? 0.3 : 1.0 / 32;

    const double power = tone->re * tone->re + tone->im * tone->im + re * re + im * im + 4 * tone->variance;
    const double angle = (im * tone->re - re * tone->im) / (power + 1e-300);
    const double turn = 2 * PI * RATE * TONE_BLOCK * tone->frequency, c = cos(turn), s = sin(turn);
    tone->frequency += gain * gain / 3 * angle / (2 * PI * RATE * TONE_BLOCK);
    const double new_re = tone->re + gain * re, new_im = tone->im + gain * im, trend_re = tone->trend_re;
    tone->re = new_re * c - new_im * s;
    tone->im = new_re * s + new_im * c;
    tone->trend_re = trend_re * c - tone->trend_im * s;
    tone->trend_im = trend_re * s + tone->trend_im * c;
    tone->sum_re = tone->sum_im = tone->filled = 0;
}

/* A block of a tone's oscillator, and that times j. */
typedef struct {
    Eight plain[TONE_BLOCK], turned[TONE_BLOCK];
    double frequency;
} Wave;

static void tune_wave(Wave *wave, double frequency)
{
    wave->frequency = frequency;
    for (int i = 0; i < RATE * TONE_BLOCK; i++) {
        wave->plain[i / RATE][i % RATE * 2] = cos(2 * PI * frequency * i);
        wave->plain[i / RATE][i % RATE * 2 + 1] = sin(2 * PI * frequency * i);
    }
    for (int i = 0; i < TONE_BLOCK; i++)
        wave->turned[i] = times_j(wave->plain[i]);
}

/* Each loop sees what all have left, or it would chase a tone beside its own. */
static void cancel_tones(Tone *tones, int32_t count, float *samples, int64_t symbols)
{
    Wave waves[MOST_TONES];
    for (int t = 0; t < count; t++)
        tune_wave(waves + t, tones[t].frequency);
    for (int64_t run; count && symbols; symbols -= run, samples += 8 * run) {
        run = symbols;
        for (int t = 0; t < count; t++)
            run = fewer(run, TONE_BLOCK - (int)tones[t].filled);
        for (int t = 0; t < count; t++) {
            const float re = tones[t].re, im = tones[t].im;
            for (int i = 0, at = tones[t].filled; i < run; i++, at++)
                AT(samples + 8 * i) -= waves[t].plain[at] * re + waves[t].turned[at] * im;
        }
        for (int t = 0; t < count; t++) {
            Eight re = {0}, im = {0};
            for (int i = 0, at = tones[t].filled; i < run; i++, at++) {
                re += AT(samples + 8 * i) * waves[t].plain[at];
                im += AT(samples + 8 * i) * waves[t].turned[at];
            }
            tones[t].sum_re += total(re), tones[t].sum_im += total(im);
            if ((tones[t].filled += run) == TONE_BLOCK)
                steer_tone(tones + t);
            if (fabs(tones[t].frequency - waves[t].frequency) > 2e-6)
                tune_wave(waves + t, tones[t].frequency);
        }
    }
}
