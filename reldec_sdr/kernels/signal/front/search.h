/* Acquisition: normalised correlation with the preamble at every half symbol, and by FFT every frequency. */
#pragma once
#include "estimation.h"

enum { MOST_PEAKS = 4, COLOUR_BLOCK = 16, LAGS = 3 };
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

/* Eight Fourier transforms side by side, in place, by decimation in frequency. */
static void transform(Eight *x, int32_t size, const float *twiddles)
{
    int32_t span = size;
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

/* Scale the symbols to a power near 1, and cut down the loud ones. Returns 0 in silence. */
static int limit_symbols(const Work *work, int32_t count)
{
    const float usual = usual_power(work->symbols, count, work->power);
    for (int32_t i = 0; usual && i < count + 8; i += 8) {
        const Eight power = i < count ? AT(work->power + i) : all(0);
        const Eight scale = first_lanes(count - i) / root(larger(power, all(2.5f * usual)));
        AT(work->symbols.re + i) *= scale, AT(work->symbols.im + i) *= scale;
        AT(work->power + i) = power * scale * scale;
    }
    return usual > 0;
}

/* The best match of the preamble from each of 8 symbols on. Its lowest bits hold the bin. */
static Eight match_preamble(const Finder *finder, const Work *work, int32_t first, const float *allowed)
{
    const Search *search = &finder->search;
    Eight *x = (Eight *)search->spectrum, energy = all(1e-20f), best = {0};
    for (int32_t k = 0; k < search->symbols; k++) {
        x[2 * k] = AT(work->symbols.re + first + k) * finder->layout.known_value[k];
        x[2 * k + 1] = AT(work->symbols.im + first + k) * finder->layout.known_value[k];
        energy += AT(work->power + first + k);
    }
    memset(x + 2 * search->symbols, 0, 2 * (search->size - search->symbols) * sizeof(Eight));
    transform(x, search->size, search->twiddles);
    const Eight scale = 1 / (energy * (float)search->symbols);
    for (int32_t bin = 0; bin < search->size; bin++)
        if (allowed[bin]) {
            const Eight match = (x[2 * bin] * x[2 * bin] + x[2 * bin + 1] * x[2 * bin + 1]) * scale + 1e-9f;
            best = larger(best, (Eight)(((Bits)match & -search->size) | bin));
        }
    return best;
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
    const Carrier best = try_frequencies(&head, frequency, 0, frequency_step(&head), head_trials(layout));
    return fmax(evidence_of(&head, best.match),
                2 - (finder->search.symbols - 1) * log(1 - fmin(match, 0.999)));
}

/* Offer the likely starts in `count` symbols from `place`, through a filter tuned to `centre`. */
static void find_peaks(const Finder *finder, const Samples *samples, int64_t place, int32_t count,
                       int64_t stop, double centre, Peak *peaks)
{
    const Search *search = &finder->search;
    const Work work = work_of(finder);
    const Fix fix = {.start = place, .clock = 1, .frequency = centre, .stop = stop};
    const int32_t head = span_of(&finder->layout, finder->layout.head_known);
    const int32_t reach = more(count + search->symbols, fewer(count + head, (stop - place) / RATE));
    float *allowed = search->spectrum + 16 * search->size;
    for (int32_t bin = 0; bin < search->size; bin++)
        allowed[bin] = fabsf(search->bin_frequency[bin]) < FARTHEST_FROM_CENTRE &&
                       fabs(centre + search->bin_frequency[bin]) <= search->max_offset + 1.0 / search->size;
    tune(&work, samples, &fix, reach);
    for (int delay = 0; delay < RATE; delay += RATE / 2) {
        filter(&work, finder->pulse.taps, PULSE_CORE, &fix, delay, reach, work.symbols);
        if (!limit_symbols(&work, reach))
            return;
        for (int32_t first = 0; first < count; first += 8) {
            const Eight best = match_preamble(finder, &work, first, allowed);
            for (int lane = 0; lane < 8 && first + lane < count; lane++)
                if (best[lane] > search->least_match) {
                    const float frequency = search->bin_frequency[((Bits)best)[lane] & (search->size - 1)];
                    const double evidence =
                        weigh_peak(finder, &work, first + lane, reach, frequency, best[lane]);
                    if (evidence > PEAK_EVIDENCE)
                        offer(peaks,
                              (Peak){place + RATE * (first + lane) + delay, centre + frequency, evidence});
                }
        }
    }
}
