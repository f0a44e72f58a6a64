/* Acquisition: normalised correlation with the preamble at every half symbol, and by FFT every frequency. */
#pragma once
#include "estimation.h"

enum { MOST_PEAKS = 4, COLOUR_BLOCK = 16, LAGS = 3, USUAL_SIZE = 64 };
enum { GLANCED = 2 }; /* matches weighed at each delay, of the five or so that white noise offers in a span */
enum { GLANCE_SPAN = 128 }; /* symbols */
/* In cycles a symbol. Beyond it the filter is too far off, and a frequency may be an alias. */
#define FARTHEST_FROM_CENTRE 0.36f
#define PEAK_EVIDENCE 14.0 /* nats; under WORTH_A_LOOK, since a peak's timing is still coarse */

typedef struct {
    double start, frequency;
    float evidence;
} Peak;

/* Where the samples end that are used for a frame at `start`. Each step waits for those and reads no others,
 * so that it does not matter how many more have come. */
INLINE int64_t stop_of(const Finder *finder, double start)
{
    return (int64_t)(start + RATE * finder->layout.symbols * (1 + CLOCK_SPREAD)) + finder->search.tail;
}

INLINE int has_come(const Samples *samples, int64_t stop) { return stop <= samples->origin + samples->count; }

/* A Box-Pierce test of whiteness: on white noise, a gamma variable of shape LAGS. Sets `centre` to the
 * frequency at which a signal best explains the autocorrelation. Each block counts alike, however loud. */
static float colour(const Search *search, const Samples *samples, int64_t place, int64_t stop, double *centre)
{
    const int64_t first = more(0, place - samples->origin);
    const int64_t blocks =
        fewer(search->window, (stop - samples->origin - first - LAGS) / RATE) / COLOUR_BLOCK;
    Eight re[LAGS] = {{0}}, im[LAGS] = {{0}};
    for (int64_t block = 0; block < blocks; block++) {
        const float *x = samples->values + 2 * (first + RATE * COLOUR_BLOCK * block);
        Eight power = {0}, own_re[LAGS] = {{0}}, own_im[LAGS] = {{0}};
        for (int i = 0; i < COLOUR_BLOCK; i++, x += 8) {
            const Eight turned = times_j(AT(x));
            power += AT(x) * AT(x);
            for (int lag = 0; lag < LAGS; lag++) {
                own_re[lag] += AT(x) * AT(x + 2 * lag + 2);
                own_im[lag] += turned * AT(x + 2 * lag + 2);
            }
        }
        const float scale = 1 / (total(power) + 1e-36f);
        for (int lag = 0; lag < LAGS; lag++)
            re[lag] += own_re[lag] * scale, im[lag] += own_im[lag] * scale;
    }
    static const float pulse[LAGS] = {0.89f, 0.62f, 0.28f};
    float sum = 0, best = -INFINITY;
    Eight fit[3] = {{0}};
    for (int lag = 0; lag < LAGS; lag++) {
        const double angle = PI * search->noise_band * (lag + 1);
        const float a = total(re[lag]) - blocks * sin(angle) / angle, b = total(im[lag]);
        sum += a * a + b * b;
        for (int i = 0; i < 3; i++) {
            Eight c, s;
            phasor((LANES + (8.0f * i - 12)) * (search->max_offset / 11.5f * (lag + 1) / RATE), &c, &s);
            fit[i] += (c * a + s * b) * pulse[lag];
        }
    }
    *centre = 0;
    for (int i = 0; i < 24; i++)
        if (fit[i / 8][i % 8] > best)
            best = fit[i / 8][i % 8], *centre = (i - 12) * search->max_offset / 11.5f;
    /* A narrower band has fewer independent samples, and fewer independent lags. */
    return blocks > 0 ? sum * RATE * COLOUR_BLOCK * search->noise_band * search->noise_band / blocks : 0;
}

INLINE void store_turned(Eight *out, Eight re, Eight im, const float *twiddle)
{
    out[0] = re * twiddle[0] - im * twiddle[1];
    out[1] = re * twiddle[1] + im * twiddle[0];
}

/* Eight Fourier transforms side by side, in place, by decimation in frequency, from the second stage on. */
INLINE void finish_transform(Eight *x, int32_t size, const float *twiddles)
{
    int32_t span = size / 4;
#pragma GCC unroll 2
    for (; span >= 4; span /= 4) {
        const int32_t q = span / 2, step = 2 * size / span;
        for (int32_t k = 0; k < span / 4; k++)
            for (Eight *a = x + 2 * k; a < x + 2 * size; a += 2 * span) {
                Eight *b = a + q, *c = b + q, *d = c + q;
                const Eight sum_re = a[0] + c[0], sum_im = a[1] + c[1], gap_re = a[0] - c[0],
                            gap_im = a[1] - c[1];
                const Eight odd_re = b[0] + d[0], odd_im = b[1] + d[1], off_re = b[0] - d[0],
                            off_im = b[1] - d[1];
                a[0] = sum_re + odd_re, a[1] = sum_im + odd_im;
                if (k) {
                    store_turned(b, gap_re + off_im, gap_im - off_re, twiddles + k * step);
                    store_turned(c, sum_re - odd_re, sum_im - odd_im, twiddles + 2 * k * step);
                    store_turned(d, gap_re - off_im, gap_im + off_re, twiddles + 3 * k * step);
                } else {
                    b[0] = gap_re + off_im, b[1] = gap_im - off_re;
                    c[0] = sum_re - odd_re, c[1] = sum_im - odd_im;
                    d[0] = gap_re - off_im, d[1] = gap_im + off_re;
                }
            }
    }
    for (Eight *a = x; span == 2 && a < x + 2 * size; a += 4) {
        const Eight re = a[0], im = a[1];
        a[0] += a[2], a[1] += a[3];
        a[2] = re - a[2], a[3] = im - a[3];
    }
}

/* Keep the strongest peaks, best first, and no two within a symbol at one frequency. */
static void offer(Peak *peaks, Peak peak)
{
    int at = 0;
    while (at < MOST_PEAKS - 1 &&
           !(fabs(peaks[at].start - peak.start) < RATE && fabs(peaks[at].frequency - peak.frequency) < 0.03))
        at++;
    if (peak.evidence <= peaks[at].evidence)
        return;
    for (; at && peaks[at - 1].evidence < peak.evidence; at--)
        peaks[at] = peaks[at - 1];
    peaks[at] = peak;
}

/* Scale the symbols to a power near 1, and cut down the loud ones. Returns their power, or 0 in silence. */
static float limit_symbols(const Work *work, int32_t count)
{
    const float usual = usual_power(work->symbols, count, work->power);
    for (int32_t i = 0; usual && i < count + 8; i += 8) {
        const Eight power = i < count ? AT(work->power + i) : all(0);
        const Eight scale = first_lanes(count - i) / root(larger(power, all(2.5f * usual)));
        AT(work->symbols.re + i) *= scale, AT(work->symbols.im + i) *= scale;
        AT(work->power + i) = power * scale * scale;
    }
    return usual;
}

/* Fill `Search.spectrum` with the transforms of the preamble's place from each of 8 symbols on, with its
 * signs taken off, and return their energies. The first stage is done here, as half its input is zeros. */
INLINE Eight transform_preambles(const Finder *finder, const Work *work, int32_t first, int32_t size)
{
    const Search *search = &finder->search;
    const float *re = work->symbols.re + first, *im = work->symbols.im + first, *power = work->power + first;
    const float *signs = finder->layout.known_value, *twiddles = search->twiddles;
    const int32_t quarter = size / 4, symbols = search->symbols;
    Eight *x = (Eight *)search->spectrum, energy = all(1e-20f);
    for (int32_t k = 0, n = quarter; k < quarter; k++, n++, x += 2) {
        const Eight a_re = AT(re + k) * signs[k], a_im = AT(im + k) * signs[k];
        Eight b_re = {0}, b_im = {0}, own = AT(power + k);
        if (n < symbols)
            b_re = AT(re + n) * signs[n], b_im = AT(im + n) * signs[n], own += AT(power + n);
        energy += own;
        x[0] = a_re + b_re, x[1] = a_im + b_im;
        store_turned(x + 2 * quarter, a_re + b_im, a_im - b_re, twiddles + 2 * k);
        store_turned(x + 4 * quarter, a_re - b_re, a_im - b_im, twiddles + 4 * k);
        store_turned(x + 6 * quarter, a_re - b_im, a_im + b_re, twiddles + 6 * k);
    }
    finish_transform((Eight *)search->spectrum, size, twiddles);
    return energy;
}

/* The power in a bin, with the bin in the bits that `high` leaves out. */
INLINE Eight marked_power(const Eight *spectrum, int32_t bin, int32_t high)
{
    const Eight re = spectrum[2 * (int64_t)bin], im = spectrum[2 * (int64_t)bin + 1];
    return (Eight)(((Bits)(re * re + im * im + 1e-30f) & high) | bin);
}

/* The best match of the preamble from each of 8 symbols on, in these bins. Its lowest bits hold the bin. */
static Eight match_preamble(const Finder *finder, const Work *work, int32_t first, const int32_t *bins,
                            int32_t bin_count)
{
    const int32_t size = finder->search.size, high = -size;
    /* As a constant, the usual size lets the compiler unroll the transform. */
    const Eight energy = size == USUAL_SIZE ? transform_preambles(finder, work, first, USUAL_SIZE)
                                            : transform_preambles(finder, work, first, size);
    const Eight *x = (Eight *)finder->search.spectrum;
    Eight best = {0}, other = {0}; /* two, so that neither waits for the last comparison */
    for (int32_t i = 0; i < bin_count / 2; i++) {
        best = larger(best, marked_power(x, bins[i], high));
        other = larger(other, marked_power(x, bins[bin_count - 1 - i], high));
    }
    best = larger(larger(best, other), bin_count % 2 ? marked_power(x, bins[bin_count / 2], high) : best);
    const Eight match = best / (energy * (float)finder->search.symbols);
    return (Eight)(((Bits)match & high) | ((Bits)best & ~high));
}

/* The match of `try_frequencies` without a drift, found by turning the terms on from trial to trial. That
 * changes them, and `steps` is room for as many more. They must end in 8 zeros. */
static float best_match(const Terms *terms, Split steps, double frequency, double step, int32_t trials)
{
    const Split values = terms->values;
    const int32_t count = terms->count;
    for (int32_t k = 0; k < count; k++)
        steps.re[k] = terms->at[k];
    AT(steps.re + count) = all(0);
    for (int32_t k = 0; k < count; k += 8) {
        const Eight times = AT(steps.re + k), re = AT(values.re + k), im = AT(values.im + k);
        Eight c, s;
        phasor(times * (float)(frequency - (trials - 1) / 2.0 * step), &c, &s);
        AT(values.re + k) = re * c + im * s, AT(values.im + k) = im * c - re * s;
        phasor(times * (float)step, &c, &s);
        const Eight scale = 1.5f - 0.5f * (c * c + s * s); /* or the error in its size would grow */
        AT(steps.re + k) = c * scale, AT(steps.im + k) = s * scale;
    }
    float best = 0;
    for (int32_t trial = 0; trial < trials; trial++) {
        Eight sum_re = {0}, sum_im = {0};
        for (int32_t k = 0; k < count; k += 8) {
            const Eight re = AT(values.re + k), im = AT(values.im + k);
            const Eight c = AT(steps.re + k), s = AT(steps.im + k);
            sum_re += re, sum_im += im;
            AT(values.re + k) = re * c + im * s, AT(values.im + k) = im * c - re * s;
        }
        const float re = total(sum_re), im = total(sum_im), power = re * re + im * im;
        best = power > best ? power : best;
    }
    return best / terms->weight / terms->energy;
}

/* The evidence of a preamble at symbol `first`, or if that is more, of it and the pilots before `reach`. */
static double weigh_peak(const Finder *finder, const Work *work, int32_t first, int32_t reach,
                         double frequency, float match)
{
    const Layout *layout = &finder->layout;
    int32_t known = layout->head_known;
    while (known > finder->search.symbols && first + span_of(layout, known) > reach)
        known--;
    Terms head = {work->terms, layout->known_at, known, known, 1e-20f};
    for (int32_t k = 0; k < head.count; k++) {
        const int32_t n = head.at[k];
        head.values.re[k] = work->symbols.re[first + n] * layout->known_value[n];
        head.values.im[k] = work->symbols.im[first + n] * layout->known_value[n];
        head.energy += work->power[first + n];
    }
    AT(head.values.re + known) = AT(head.values.im + known) = all(0);
    const float best =
        best_match(&head, work->products, frequency, frequency_step(&head), head_trials(layout));
    return fmax(evidence_of(&head, best),
                2 - (finder->search.symbols - 1) * log(1 - fmin(match, 0.999)));
}

/* The match that only GLANCED of these exceed. */
static float match_to_beat(const float *matches, int32_t count)
{
    float best[GLANCED + 1] = {0};
    for (int32_t n = 0; n < count; n++)
        for (int at = GLANCED; at >= 0 && matches[n] > best[at]; at--) {
            if (at < GLANCED)
                best[at + 1] = best[at];
            best[at] = matches[n];
        }
    return best[GLANCED];
}

/* Offer the likely starts in `count` symbols from `place`, through a filter tuned to `centre`. A glance
 * weighs only the best matches. Returns the power behind that filter, and the best evidence. */
static Heard find_peaks(const Finder *finder, const Samples *samples, int64_t place, int32_t count,
                        int64_t stop, double centre, int is_glance, Peak *peaks)
{
    const Search *search = &finder->search;
    const Work work = work_of(finder);
    const Fix fix = {.start = place, .clock = 1, .frequency = centre, .stop = stop};
    const int32_t head = span_of(&finder->layout, finder->layout.head_known);
    const int32_t reach = more(count + search->symbols, fewer(count + head, (stop - place) / RATE));
    int32_t *bins = (int32_t *)(search->spectrum + 16 * search->size), bin_count = 0;
    for (int32_t bin = 0; bin < search->size; bin++)
        if (fabsf(search->bin_frequency[bin]) < FARTHEST_FROM_CENTRE &&
            fabs(centre + search->bin_frequency[bin]) <= search->max_offset + 1.0 / search->size)
            bins[bin_count++] = bin;
    Heard heard = {0};
    float *matches = work.forward;
    tune(&work, samples, &fix, reach);
    for (int delay = 0; delay < RATE; delay += RATE / 2) {
        filter(&work, finder->pulse.taps, PULSE_CORE, &fix, delay, reach, work.symbols);
        const float power = limit_symbols(&work, reach);
        if (!power)
            break;
        heard.power += power / 2;
        for (int32_t first = 0; first < count; first += 8)
            AT(matches + first) = match_preamble(finder, &work, first, bins, bin_count);
        float least = search->least_match;
        for (int32_t n = 0; n < count; n++) {
            if (is_glance && n % GLANCE_SPAN == 0)
                least = fmaxf(search->least_match, match_to_beat(matches + n, fewer(GLANCE_SPAN, count - n)));
            if (matches[n] > least) {
                const int32_t bin = ((Bits)all(matches[n]))[0] & (search->size - 1);
                const float frequency = search->bin_frequency[bin];
                const float evidence = weigh_peak(finder, &work, n, reach, frequency, matches[n]);
                heard.evidence = fmaxf(heard.evidence, evidence);
                if (evidence > PEAK_EVIDENCE)
                    offer(peaks, (Peak){place + RATE * n + delay, centre + frequency, evidence});
            }
        }
    }
    return heard;
}
