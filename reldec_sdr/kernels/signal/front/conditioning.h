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
    float own = blocks ? (mean_power(samples, half) + mean_power(samples + 2 * half, half)) / 2 : 0;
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

INLINE Eight fold_halves(Eight a, Eight b)
{
    return (Eight){a[0], a[1], a[2], a[3], b[0], b[1], b[2], b[3]} +
           (Eight){a[4], a[5], a[6], a[7], b[4], b[5], b[6], b[7]};
}

/* Places are whole numbers, so that no rounding depends on where a call ends. */
static void resample(const float *samples, int64_t place, int64_t step, const float *taps, int32_t length,
                     float *out, int64_t count)
{
    const uint64_t sample = 1ull << PLACE_BITS, phase = sample / RESAMPLER_PHASES;
    uint64_t at = place + phase / 2;
    for (; count > 0; count -= 4, out += 8, samples += at / sample * 2, at %= sample) {
        const float *x[4], *row[4];
        Eight sum[4];
        for (int i = 0; i < 4; i++, at += step) {
            x[i] = samples + at / sample * 2, row[i] = taps + at % sample / phase * 2 * length;
            sum[i] = AT(x[i]) * AT(row[i]);
        }
        for (int64_t k = 8; k < 2 * length; k += 8)
            for (int i = 0; i < 4; i++)
                sum[i] += AT(x[i] + k) * AT(row[i] + k);
        const Eight a = fold_halves(sum[0], sum[2]), b = fold_halves(sum[1], sum[3]);
        AT(out) = (Eight){a[0], a[1], b[0], b[1], a[4], a[5], b[4], b[5]} +
                  (Eight){a[2], a[3], b[2], b[3], a[6], a[7], b[6], b[7]};
    }
}

#define LEAST_GAIN (1.0 / 32) /* the notch then takes about 0.1% of the signal */
#define MOST_GAIN 0.3         /* follows a jump within ten blocks */
#define GAIN_PER_BEAT 0.35    /* per radian a block: at twice this, two loops chase each other for ever */
#define NEIGHBOUR 0.03        /* of a tone's power: a weaker one may be its sideband, and does not slow it */
#define JUMP 3.5              /* a squared trend over the variance, which noise all but never reaches */
#define GAIN_STEP 0.1         /* the share by which the gain may change in a block */
#define GAIN_LEAK 0.1         /* the correlation of the errors at which the gain stays as it is */
#define MOST_DECAY 0.05       /* a share a block; anything quicker is a jump */
#define STOPPED 0.05          /* of a tone's power: with less in a block, it has stopped */
#define STRONG 4              /* a tone's power over the variance, under which noise could fake that */
#define FAINT 0.1             /* a tone's power over the variance, under which its notch does harm */

INLINE double tone_power(const Tone *tone) { return tone->re * tone->re + tone->im * tone->im; }

/* A loop must be slower than the beat between its tone and any other. */
static double most_gain(const Tone *tone, const Tone *tones, int32_t count)
{
    double nearest = 1; /* cycles a sample */
    for (const Tone *other = tones; other < tones + count; other++)
        if (other != tone && other->faint <= 0 && tone_power(other) > NEIGHBOUR * tone_power(tone))
            nearest = fmin(nearest, fabs(other->frequency - tone->frequency));
    return fmax(LEAST_GAIN, fmin(GAIN_PER_BEAT * 2 * PI * RATE * TONE_BLOCK * nearest, MOST_GAIN));
}

/* An adaptive notch with a second-order loop in phase and amplitude. Its step size is variable (Mathews-Xie):
 * it grows while successive errors agree, as they do behind a tone that changes. */
static void steer_tone(Tone *tone, double most)
{
    double re = total(AT(tone->sum_re)) / (RATE * TONE_BLOCK);
    double im = total(AT(tone->sum_im)) / (RATE * TONE_BLOCK);
    const double own = tone_power(tone);
    const double heard = (re + tone->re) * (re + tone->re) + (im + tone->im) * (im + tone->im);
    if (own > STRONG * tone->variance && heard < STOPPED * own) /* or the notch would ring */
        re += tone->re, im += tone->im, tone->re = tone->im = tone->trend_re = tone->trend_im = 0;
    const double agreement = (re * tone->trend_re + im * tone->trend_im) / (tone->variance + 1e-300);
    tone->gain *= 1 + GAIN_STEP * (clamped(agreement, 2) - GAIN_LEAK);
    tone->gain = fmax(LEAST_GAIN, fmin(tone->gain, most));
    tone->trend_re += (re - tone->trend_re) / 4;
    tone->trend_im += (im - tone->trend_im) / 4;
    const double off_re = re - tone->trend_re, off_im = im - tone->trend_im;
    tone->variance += (off_re * off_re + off_im * off_im - tone->variance) / 4;
    const double trend = tone->trend_re * tone->trend_re + tone->trend_im * tone->trend_im;
    const double gain = trend > JUMP * tone->variance ? most : tone->gain;

    const double power = own + re * re + im * im + 4 * tone->variance + 1e-300;
    const double pull = gain * gain / 3 / power;
    const double turn = 2 * PI * RATE * TONE_BLOCK * tone->frequency, c = cos(turn), s = sin(turn);
    tone->frequency += pull * (im * tone->re - re * tone->im) / (2 * PI * RATE * TONE_BLOCK);
    /* The growth of a faint tone cannot be measured, so there it leaks away. */
    tone->growth += pull * (re * tone->re + im * tone->im) - tone->growth * 0.2 * tone->variance / power;
    /* It may not be positive: two loops side by side could then grow without end, each undoing the other. */
    tone->growth = fmax(-MOST_DECAY, fmin(tone->growth, 0));
    const double new_re = (tone->re + gain * re) * (1 + tone->growth), trend_re = tone->trend_re,
                 new_im = (tone->im + gain * im) * (1 + tone->growth);
    tone->re = new_re * c - new_im * s;
    tone->im = new_re * s + new_im * c;
    tone->trend_re = trend_re * c - tone->trend_im * s;
    tone->trend_im = trend_re * s + tone->trend_im * c;
    tone->faint = tone->faint < 0 || own <= FAINT * tone->variance ? tone->faint + 1 : 0;
    AT(tone->sum_re) = AT(tone->sum_im) = all(0);
    tone->filled = 0;
}

#define TUNING_STEP 2e-6 /* cycles a sample: the table is then off by under a milliradian at its end */

/* A block of a tone's oscillator, and that times j. */
typedef struct {
    Eight plain[TONE_BLOCK], turned[TONE_BLOCK];
} Wave;

static void tune_wave(Wave *wave, double frequency)
{
    const double c = cos(2 * PI * frequency), s = sin(2 * PI * frequency);
    double re = 1, im = 0;
    for (int i = 0; i < RATE * TONE_BLOCK; i++) {
        const double next = re * c - im * s;
        wave->plain[i / RATE][i % RATE * 2] = re, wave->plain[i / RATE][i % RATE * 2 + 1] = im;
        im = re * s + im * c, re = next;
    }
    for (int i = 0; i < TONE_BLOCK; i++)
        wave->turned[i] = times_j(wave->plain[i]);
}

/* Each loop sees what all have left, or it would chase a tone beside its own. */
static void cancel_tones(Tone *tones, int32_t count, float *samples, int64_t symbols)
{
    Wave waves[MOST_TONES];
    for (int t = 0; t < count; t++)
        tune_wave(waves + t, tones[t].tuned);
    for (int64_t run; count && symbols; symbols -= run, samples += 8 * run) {
        run = symbols;
        for (int t = 0; t < count; t++)
            run = fewer(run, TONE_BLOCK - (int)tones[t].filled);
        for (int t = 0; t < count; t++) {
            const float re = tones[t].re, im = tones[t].im;
            for (int i = 0, at = tones[t].filled; i < run && tones[t].faint < GONE; i++, at++)
                AT(samples + 8 * i) -= waves[t].plain[at] * re + waves[t].turned[at] * im;
        }
        for (int t = 0; t < count; t++) {
            Tone *tone = tones + t;
            if (tone->faint >= GONE)
                continue;
            Eight re = AT(tone->sum_re), im = AT(tone->sum_im);
            for (int i = 0, at = tone->filled; i < run; i++, at++) {
                re += AT(samples + 8 * i) * waves[t].plain[at];
                im += AT(samples + 8 * i) * waves[t].turned[at];
            }
            AT(tone->sum_re) = re, AT(tone->sum_im) = im;
            if ((tone->filled += run) == TONE_BLOCK)
                steer_tone(tone, most_gain(tone, tones, count));
            if (fabs(tone->frequency - tone->tuned) > TUNING_STEP)
                tune_wave(waves + t, tone->tuned = tone->frequency);
        }
    }
}
