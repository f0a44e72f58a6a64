/* Deciding whether a frame is at a place, and cutting it out. */
#pragma once
#include "estimation.h"

/* Evidence is in nats: noise exceeds e with probability exp(-e) at one place and frequency. */
#define WORTH_A_LOOK 15.0 /* a head with less is not refined */
#define COST_OF_FIVE 11.0 /* a sum of five pieces of evidence needs this much more to be as unlikely */
#define DOUBTFUL 11.0     /* a head at most this far under `Search.sure` is tested on all pilots */

/* Give no weight to a preamble that fits far worse than the pilots, and return whether it does. */
static int distrust_lost_preamble(const Layout *layout, const Work *work, int32_t known)
{
    const Terms preamble = gather(layout, work, 0, layout->preamble, 0);
    const Terms pilots = gather(layout, work, layout->preamble, known, 0);
    const int is_lost = match_of(&preamble) < 0.3 * match_of(&pilots);
    if (is_lost)
        memset(work->weight, 0, layout->preamble * sizeof(float));
    return is_lost;
}

/* Non-coherent combining: of five stretches for a phase that wanders, and of five delays for echoes. */
static double scattered_evidence(const Layout *layout, const Work *work)
{
    const int32_t pilots = layout->head_known - layout->preamble;
    double stretches = 0, delays = 0;
    for (int i = 0; i < 5; i++) {
        const int32_t first = i ? layout->preamble + (i - 1) * pilots / 4 : 0;
        const Terms stretch = gather(layout, work, first, layout->preamble + i * pilots / 4, 0);
        stretches += evidence_of(&stretch, match_of(&stretch));
        const Terms delayed = gather(layout, work, 0, layout->head_known, i - 2);
        delays += evidence_of(&delayed, match_of(&delayed));
    }
    return fmax(stretches, delays) - COST_OF_FIVE;
}

/* A clear preamble whose pilots do not follow it may be on a carrier that sweeps. */
static Carrier try_sweeps(const Layout *layout, const Work *work, const Terms *head, Carrier best,
                          int32_t trials)
{
    const Terms preamble = gather(layout, work, 0, layout->preamble, 0);
    Carrier early = try_frequencies(&preamble, 0, 0, 0.1 / layout->preamble, 8);
    if (evidence_of(&preamble, early.match) < WORTH_A_LOOK || best.match > 0.75 * early.match)
        return best;
    early.match = 0;
    const Carrier swept = try_drifts(head, early, layout->preamble / 2.0, 16, 1, (trials + 15) / 16 * 8);
    return evidence_of(head, swept.match) > evidence_of(head, best.match) + 2 * EVIDENCE_FOR_DRIFT ? swept
                                                                                                   : best;
}

/* Refine a fix on the frame's head, and set its match and evidence. That of a frame that is due is close
 * already, and its pilots alone may vouch for it. Returns whether they had to. */
static int lock(const Finder *finder, const Samples *samples, Fix *fix, int is_due)
{
    const Layout *layout = &finder->layout;
    const Work work = work_of(finder);
    const int32_t known = layout->head_known, count = span_of(layout, known);
    int32_t trials = is_due ? 8 : head_trials(layout);
    int lacks_preamble = 0;
    for (int pass = 0; pass < 3; pass++, trials = 8) {
        const float scale = take_symbols(finder, &work, samples, fix, count);
        Terms terms = gather(layout, &work, 0, known, 0);
        Carrier best = try_frequencies(&terms, 0, 0, frequency_step(&terms), trials);
        if (!is_due && !pass)
            best = try_sweeps(layout, &work, &terms, best, trials);
        fix->match = best.match, fix->evidence = evidence_of(&terms, best.match);
        if (!scale || (!is_due && fix->evidence < WORTH_A_LOOK))
            break;
        best = settle_carrier(&terms, best, fix->drift, 0.45 * count, 1, 0);
        take_slopes(finder, &work, fix, count, scale);
        retune(&work, fix, count, best.frequency, best.drift);
        lacks_preamble = is_due && distrust_lost_preamble(layout, &work, known);
        terms = gather(layout, &work, 0, known, 0);
        fix->match = match_of(&terms), fix->evidence = evidence_of(&terms, fix->match);
        if (fix->evidence < finder->search.sure && !is_due)
            fix->evidence = fmax(fix->evidence, scattered_evidence(layout, &work));
        if (retime(finder, &work, fix, count, follow_known(layout, &work, known, count), 0.7f) < 0.12)
            break;
    }
    return lacks_preamble;
}

/* Carry a fix from the head of a long frame to its end, in steps short enough not to lose it. */
static void extend(const Finder *finder, const Work *work, const Samples *samples, Fix *fix)
{
    const Layout *layout = &finder->layout;
    for (int32_t known = layout->head_known; known < layout->known;) {
        const double pivot = span_of(layout, known) / 2.0;
        known = fewer(layout->known, layout->preamble + 3 * (known - layout->preamble));
        const int32_t count = span_of(layout, known);
        take_slopes(finder, work, fix, count, take_symbols(finder, work, samples, fix, count));
        const Terms terms = gather(layout, work, 0, known, 0);
        Carrier best = try_frequencies(&terms, 0, 0, frequency_step(&terms), 16);
        best = settle_carrier(&terms, best, fix->drift, pivot, 6, 0.6 * fix->match);
        retune(work, fix, count, best.frequency, best.drift);
        retime(finder, work, fix, count, follow_known(layout, work, known, count), 0.7f);
    }
}

/* Test a long frame on all its pilots, if its head alone is doubtful. */
static void ask_all_pilots(const Finder *finder, const Samples *samples, Fix *fix)
{
    const Layout *layout = &finder->layout;
    const Work work = work_of(finder);
    const double sure = finder->search.sure;
    if (fix->evidence < sure - DOUBTFUL || fix->evidence > sure || layout->known == layout->head_known)
        return;
    Fix whole = *fix;
    extend(finder, &work, samples, &whole);
    const Terms terms = gather(layout, &work, 0, layout->known, 0);
    /* Fitting them too has raised what noise can reach. */
    whole.evidence = evidence_of(&terms, match_of(&terms)) - EVIDENCE_FOR_DRIFT;
    *fix = whole.evidence > fix->evidence ? whole : *fix;
}

/* Complete a fix, and write the frame's symbols over their gain. */
static void extract(const Finder *finder, const Samples *samples, Fix *fix, float *out)
{
    const Layout *layout = &finder->layout;
    const Work work = work_of(finder);
    const int32_t count = layout->symbols;
    extend(finder, &work, samples, fix);
    const float scale = take_symbols(finder, &work, samples, fix, count);
    take_slopes(finder, &work, fix, count, scale);
    distrust_lost_preamble(layout, &work, layout->head_known);
    Level level = follow_known(layout, &work, layout->known, count);
    for (int round = 0; round < 2; round++) {
        level = decide(layout, &work, level);
        if (!round)
            retune(&work, fix, count, frequency_left(&work, count), 0);
        follow_sent(&work, count, level);
        retime(finder, &work, fix, count, level, 0);
    }
    remember_walk(&work);
    memcpy(fix->walks, work.walks, sizeof fix->walks);
    level = decide(layout, &work, level);
    const float *restrict re = work.symbols.re, *restrict im = work.symbols.im;
    const float *restrict c = work.carrier.re, *restrict s = work.carrier.im, inverse = 1 / level.gain;
    for (int32_t n = 0; n < count; n++, out += 2) {
        out[0] = (re[n] * c[n] + im[n] * s[n]) * inverse;
        out[1] = (im[n] * c[n] - re[n] * s[n]) * inverse;
    }
    fix->gain = level.gain / (scale ? scale : 1), fix->phase = atan2(s[0], c[0]);
    fix->noise = level.noise * inverse * inverse;
}
