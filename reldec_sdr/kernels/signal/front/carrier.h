/* A frame's carrier: its frequency and drift from the known symbols, then its phase from symbol to symbol. */
#pragma once
#include "filtering.h"

#define CHIRP_STEP 1.5 /* radians, between the middle of the symbols fitted and their ends */
#define EVIDENCE_FOR_DRIFT 3.5 /* nats that a drift must add, as one more parameter also fits noise */
#define EVIDENCE_FOR_WALK 1.5f /* nats: the like penalty on a shorter memory in `follow_phase` */

/* Some of the known symbols, weighted and with their signs taken off, in `Work.terms`. */
typedef struct {
    Split values;
    const int32_t *at;
    int32_t count;
    float weight, energy;
} Terms;

typedef struct {
    double frequency, drift, match;
} Carrier;

INLINE int32_t span_of(const Layout *layout, int32_t known) { return layout->known_at[known - 1] + 1; }

/* How many frequencies the head must try, to cover what the preamble alone leaves open. */
INLINE int32_t head_trials(const Layout *layout)
{
    return (int32_t)(0.3 * span_of(layout, layout->head_known) / layout->preamble + 0.9) * 8;
}

/* Known symbols `first` to `stop`, as received `lag` symbols later. */
static Terms gather(const Layout *layout, const Work *work, int32_t first, int32_t stop, int lag)
{
    Terms terms = {from(work->terms, first), layout->known_at + first, stop - first, 1e-9f, 1e-20f};
    for (int32_t k = 0; k < terms.count; k++) {
        const int32_t n = terms.at[k];
        const float weight = work->weight[n], re = work->symbols.re[n + lag], im = work->symbols.im[n + lag];
        terms.values.re[k] = re * weight * layout->known_value[n];
        terms.values.im[k] = im * weight * layout->known_value[n];
        terms.weight += weight;
        terms.energy += weight * (re * re + im * im);
    }
    return terms;
}

/* On noise this is exponential, with a mean of 1. */
static double evidence_of(const Terms *terms, double match)
{
    return terms->weight > 1 && match > 0 ? (1 - terms->weight) * log(1 - fmin(match, 0.999)) : 0;
}

static double match_of(const Terms *terms)
{
    float re = 0, im = 0;
    for (int32_t k = 0; k < terms->count; k++)
        re += terms->values.re[k], im += terms->values.im[k];
    return (re * re + im * im) / ((double)terms->weight * terms->energy);
}

/* The best of `trials` frequencies, a multiple of 8, `step` apart around this one. */
static Carrier try_frequencies(const Terms *terms, double frequency, double drift, double step,
                               int32_t trials)
{
    Carrier best = {frequency, drift, 0};
    for (int32_t first = 0; first < trials; first += 8) {
        const Eight tried = (float)frequency + (LANES + (first - (trials - 1) / 2.0f)) * (float)step;
        Eight re = {0}, im = {0}, c, s;
        for (int32_t k = 0; k < terms->count; k++) {
            const float time = terms->at[k];
            phasor((tried + (float)(drift / 2) * time) * time, &c, &s);
            re += c * terms->values.re[k] + s * terms->values.im[k];
            im += c * terms->values.im[k] - s * terms->values.re[k];
        }
        const Eight match = (re * re + im * im) / terms->weight / terms->energy;
        for (int lane = 0; lane < 8; lane++)
            if (match[lane] > best.match)
                best.frequency = tried[lane], best.match = match[lane];
    }
    return best;
}

INLINE double frequency_step(const Terms *terms) { return 1 / (3.0 * (terms->at[terms->count - 1] + 1)); }

/* The best of `reach` drifts each way, in these shares of CHIRP_STEP, that keep the frequency at `pivot`. */
static Carrier try_drifts(const Terms *terms, Carrier around, double pivot, int reach, double share,
                          int32_t trials)
{
    const double step = frequency_step(terms), unit = share * CHIRP_STEP / PI * 36 * step * step;
    Carrier best = {around.frequency, around.drift, 0};
    for (int i = -reach; i <= reach; i++) {
        const double frequency = around.frequency - i * unit * pivot;
        const Carrier tried =
            i ? try_frequencies(terms, frequency, around.drift + i * unit, step, trials) : around;
        best = tried.match > best.match ? tried : best;
    }
    return best;
}

/* Refine `best`, which is relative to a carrier that already drifts by `drift`. The result cancels that
 * unless a drift clearly fits better. One that leaves less than `least_match` only fits a wandering phase. */
static Carrier settle_carrier(const Terms *terms, Carrier best, double drift, double pivot, int reach,
                              double least_match)
{
    const double step = frequency_step(terms), whole = drift + best.drift;
    const Carrier straight =
        whole ? try_frequencies(terms, best.frequency + whole * pivot, -drift, step, 16) : best;
    const Carrier bent = try_drifts(terms, best, pivot, reach, 1, reach > 1 ? 16 : 8);
    if (bent.match > least_match)
        best = bent;
    if (evidence_of(terms, best.match) > evidence_of(terms, straight.match) + EVIDENCE_FOR_DRIFT)
        best = try_drifts(terms, best, 0.15 / step, 3, 0.3, 8);
    else
        best = straight;
    return try_frequencies(terms, best.frequency, best.drift, step / 7, 8);
}

/* Forward-backward exponential smoothing of `products` into `carrier`, in blocks of 8 symbols. Each lane
 * tries another memory, and leave-one-out cross-validation picks one. `scale` makes log-likelihoods. */
static void follow_phase(const Work *work, int32_t count, float scale)
{
    const Eight keep = {1, 0.98f, 0.96f, 0.92f, 0.86f, 0.77f, 0.64f, 0.45f};
    const int32_t blocks = (count + 7) / 8;
    Eight *others = (Eight *)work->forward, re = {0}, im = {0}, score = {0};
    float *sum_re = work->products.re, *sum_im = work->products.im;
    for (int32_t b = 0; b < blocks; b++) {
        /* Without the small term, a run of zeros would decay into slow subnormal numbers. */
        sum_re[b] = total(AT(sum_re + 8 * b)) + 1e-12f, sum_im[b] = total(AT(sum_im + 8 * b)) + 1e-12f;
        others[2 * b] = re, others[2 * b + 1] = im;
        re = (re + sum_re[b]) * keep, im = (im + sum_im[b]) * keep;
    }
    re = im = all(0);
    for (int32_t b = blocks - 1; b >= 0; b--) {
        const Eight x = others[2 * b] += re, y = others[2 * b + 1] += im;
        score += (x * sum_re[b] + y * sum_im[b]) / root(x * x + y * y + 1e-30f);
        re = (re + sum_re[b]) * keep, im = (im + sum_im[b]) * keep;
    }
    AT(work->walks + 8) = (score - score[0]) * scale;
    score = AT(work->walks + 8) + AT(work->walks) - root(LANES / 4) * EVIDENCE_FOR_WALK;
    int best = 0;
    for (int lane = 1; lane < 8; lane++)
        best = score[lane] > score[best] ? lane : best;
    for (int32_t b = 0; b < blocks; b++)
        sum_re[b] += others[2 * b][best], sum_im[b] += others[2 * b + 1][best];
    const Eight early = larger(3.5f - LANES, all(0)) / 8, late = larger(LANES - 3.5f, all(0)) / 8;
    for (int32_t b = 0; b < blocks; b++) {
        const int32_t before = more(b - 1, 0), after = fewer(b + 1, blocks - 1);
        const Eight x = early * sum_re[before] + (1 - early - late) * sum_re[b] + late * sum_re[after];
        const Eight y = early * sum_im[before] + (1 - early - late) * sum_im[b] + late * sum_im[after];
        const Eight inverse = 1 / root(x * x + y * y + 1e-30f);
        AT(work->carrier.re + 8 * b) = x * inverse, AT(work->carrier.im + 8 * b) = y * inverse;
    }
}

/* An oscillator stays as it is, so what suited this frame is favoured in the next. */
static void remember_walk(const Work *work)
{
    const Eight scores = 0.8f * AT(work->walks) + 0.5f * AT(work->walks + 8);
    float best = scores[0];
    for (int lane = 1; lane < 8; lane++)
        best = fmaxf(best, scores[lane]);
    AT(work->walks) = larger(scores - best, all(-12));
}

static void follow_products(const Finder *finder, const Fix *fix, float *products)
{
    Work work = work_of(finder);
    float walks[16];
    work.walks = memcpy(walks, fix->walks, sizeof fix->walks);
    const int32_t count = finder->layout.symbols;
    AT(work.products.re + count) = AT(work.products.im + count) = all(0);
    for (int32_t n = 0; n < count; n++)
        work.products.re[n] = products[2 * n], work.products.im[n] = products[2 * n + 1];
    follow_phase(&work, count, 1);
    for (int32_t n = 0; n < count; n++)
        products[2 * n] = work.carrier.re[n], products[2 * n + 1] = work.carrier.im[n];
}
