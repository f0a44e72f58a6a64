/* A frame's timing, gain and noise: from its known symbols, and then from soft decisions on all. */
#pragma once
#include "carrier.h"

#define CLOCK_SPREAD 1e-4     /* the prior deviation of the clock: 100 ppm, as of cheap crystals */
#define MAX_CLOCK_OFFSET 5e-4 /* five such deviations */
#define LEAST_NOISE 1e-6f
#define FARTHEST 30.0f /* a squared distance over N0, past which a symbol is taken for interference */

/* In the units of `Work.symbols`. */
typedef struct {
    float gain, noise;
} Level;

/* Filter the first `count` symbols, scale them to a power near 1, and give little weight to those that are
 * loud, among loud ones, or silent. Returns the scale, or 0 in silence. */
static float take_symbols(const Finder *finder, const Work *work, const Samples *samples, const Fix *fix,
                          int32_t count)
{
    tune(work, samples, fix, count);
    filter(work, finder->pulse.taps, WHOLE_PULSE, fix, 0, count, work->symbols);
    const float usual = usual_power(work->symbols, count, work->power), scale = usual ? 1 / sqrtf(usual) : 0;
    for (int32_t i = -MARGIN; i < count + MARGIN; i += 8)
        AT(work->symbols.re + i) *= scale, AT(work->symbols.im + i) *= scale;
    for (int32_t i = 0; i < count; i += 8) {
        const Eight power = AT(work->power + i) * scale * scale, own = 4.5f / larger(power, all(4.5f));
        const float around = total(lesser(power, all(7))) / fewer(8, count - i);
        const float shared = around > 2.4f ? 8 / total(power) / 2 : around > 0.02f;
        AT(work->weight + i) = lesser(own * own * own, all(shared)) * first_lanes(count - i);
        AT(work->sent.re + i) = AT(finder->layout.known_value + i), AT(work->sent.im + i) = all(0);
    }
    return scale;
}

static void take_slopes(const Finder *finder, const Work *work, const Fix *fix, int32_t count, float scale)
{
    filter(work, finder->pulse.slopes, PULSE_CORE, fix, 0, count, work->slopes);
    for (int32_t i = 0; i < count; i += 8)
        AT(work->slopes.re + i) *= scale, AT(work->slopes.im + i) *= scale;
}

static void retune(const Work *work, Fix *fix, int32_t count, double frequency, double drift)
{
    turn_back(from(work->symbols, -MARGIN), count + 2 * MARGIN, -MARGIN, frequency, drift);
    turn_back(work->slopes, count, 0, frequency, drift);
    fix->frequency += frequency, fix->drift += drift;
}

static void multiply_by_sent(const Work *work, int32_t count)
{
    for (int32_t i = 0; i < count; i += 8) {
        const Eight re = AT(work->symbols.re + i), im = AT(work->symbols.im + i),
                    weight = AT(work->weight + i);
        AT(work->products.re + i) = (re * AT(work->sent.re + i) + im * AT(work->sent.im + i)) * weight;
        AT(work->products.im + i) = (im * AT(work->sent.re + i) - re * AT(work->sent.im + i)) * weight;
    }
}

static void follow_sent(const Work *work, int32_t count, Level level)
{
    multiply_by_sent(work, count);
    follow_phase(work, count, 2 * level.gain / level.noise);
}

/* Follow the phase of the first `known` known symbols, which lie within `count`, and measure them. */
static Level follow_known(const Layout *layout, const Work *work, int32_t known, int32_t count)
{
    const Terms terms = gather(layout, work, 0, known, 0);
    const float power = terms.energy / terms.weight, match = fmin(fmax(match_of(&terms), 0.2), 0.99);
    follow_sent(work, count, (Level){sqrtf(match * power), (1 - match) * power});
    float sum = 0;
    for (int32_t k = 0; k < known; k++)
        sum += terms.values.re[k] * work->carrier.re[terms.at[k]] +
               terms.values.im[k] * work->carrier.im[terms.at[k]];
    const float gain = fmaxf(sum / terms.weight, 0.01f);
    return (Level){gain, fmaxf(power - gain * gain, LEAST_NOISE)};
}

/* Maximum-likelihood timing recovery, by one Newton step on the derivative matched filter: fit a delay
 * and a clock where `sent` is not 0, and move the fix and the symbols there.
 * `clutter` is what unknown neighbours add to the noise. Returns the largest move, in symbols. */
static double retime(const Finder *finder, const Work *work, Fix *fix, int32_t count, Level level,
                     float clutter)
{
    Eight w = {0}, wt = {0}, wtt = {0}, e = {0}, et = {0};
    for (int32_t i = 0; i < count; i += 8) {
        const Eight c = AT(work->carrier.re + i), s = AT(work->carrier.im + i), time = LANES + (float)i;
        const Eight x = AT(work->sent.re + i), y = AT(work->sent.im + i), weight = AT(work->weight + i);
        const Eight error =
            (AT(work->slopes.re + i) * (x * c - y * s) + AT(work->slopes.im + i) * (x * s + y * c));
        const Eight own = (x * x + y * y) * weight;
        w += own, wt += own * time, wtt += own * time * time;
        e += error * weight, et += error * weight * time;
    }
    const double curvature = finder->pulse.curvature, unit = curvature * level.gain;
    const double prior =
        (level.noise / (level.gain * level.gain) + clutter) / (2 * curvature) / CLOCK_SPREAD / CLOCK_SPREAD;
    const double a = total(w) + 1e-3, b = total(wt), d = total(wtt) + prior;
    const double first = total(e) / unit, second = total(et) / unit - prior * (fix->clock - 1);
    double slope = (a * second - b * first) / (a * d - b * b);
    slope = clamped(fix->clock - 1 + (isfinite(slope) ? slope : 0), MAX_CLOCK_OFFSET) - (fix->clock - 1);
    const double delay = clamped((first - b * slope) / a, 0.35);
    for (int32_t i = 0; i < count; i += 8) {
        const Eight move = (float)delay + (LANES + (float)i) * (float)slope;
        const Eight re = AT(work->symbols.re + i), im = AT(work->symbols.im + i),
                    bend = move * (float)curvature;
        AT(work->symbols.re + i) += move * AT(work->slopes.re + i);
        AT(work->symbols.im + i) += move * AT(work->slopes.im + i);
        AT(work->slopes.re + i) -= bend * re, AT(work->slopes.im + i) -= bend * im;
    }
    fix->start += RATE * delay, fix->clock += slope;
    return fmax(fabs(delay), fabs(delay + slope * count));
}

/* One step of expectation-maximisation: set `sent` to each data symbol's mean, and return the new level. */
static Level decide(const Layout *layout, const Work *work, Level level)
{
    Eight weights = {0}, along = {0}, energy = {0}, errors = {0};
    const float inverse = 1 / level.noise;
    for (int32_t i = 0; i < layout->symbols; i += 8) {
        const Eight c = AT(work->carrier.re + i), s = AT(work->carrier.im + i);
        const Eight re = AT(work->symbols.re + i) * c + AT(work->symbols.im + i) * s;
        const Eight im = AT(work->symbols.im + i) * c - AT(work->symbols.re + i) * s;
        Eight sum = {0}, x = {0}, y = {0}, power = {0}, error = {0};
        for (const float *point = layout->points; point < layout->points + 2 * layout->point_count;
             point += 2) {
            const Eight a = re - level.gain * point[0], b = im - level.gain * point[1];
            const Eight distance = lesser((a * a + b * b) * inverse, all(FARTHEST)), chance = decay(distance);
            sum += chance, x += chance * point[0], y += chance * point[1], error += chance * distance;
            power += chance * (point[0] * point[0] + point[1] * point[1]);
        }
        const Eight known = AT(layout->known_value + i), is_known = known * known,
                    off = re - level.gain * known;
        const Eight share = AT(layout->is_data + i) / sum, weight = AT(work->weight + i);
        AT(work->sent.re + i) = x = x * share + known;
        AT(work->sent.im + i) = y = y * share;
        weights += weight, along += weight * (re * x + im * y), energy += weight * (power * share + is_known);
        errors +=
            weight * (error * share + is_known * lesser((off * off + im * im) * inverse, all(FARTHEST)));
    }
    const float gain = total(along) / (total(energy) + 1e-9f),
                noise = level.noise * total(errors) / (total(weights) + 1e-9f);
    return (Level){fmaxf(gain, 0.01f), fmaxf(noise, LEAST_NOISE)};
}

/* The frequency that turns the first half of the frame into the second. */
static double frequency_left(const Work *work, int32_t count)
{
    Eight re[2] = {{0}}, im[2] = {{0}};
    multiply_by_sent(work, count);
    for (int32_t i = 0; i < count; i += 8) {
        re[2 * i + 8 > count] += AT(work->products.re + i);
        im[2 * i + 8 > count] += AT(work->products.im + i);
    }
    const double a = total(re[0]), b = total(im[0]), c = total(re[1]), d = total(im[1]);
    return atan2(a * d - b * c, a * c + b * d) / (PI * count);
}
