/* Flywheel frame synchronisation: try where the next frame is due, and search only if it is not there. */
#pragma once
#include "frames.h"
#include "search.h"

#define LIKELY_NEAR_DUE 20.0 /* nats, within SLACK of the due place: noise passes once in 5e8 trials */
#define LIKELY_IF_DUE 11.0   /* nats, at the due place: once in 6e4, so the caller must confirm it */
/* After lost samples a frame can start inside the one before. Data that merely resembles the known
 * symbols matches them far worse than that frame's own did. */
#define OVERLAP_MATCH 0.7
#define SAME_TUNING 0.1 /* cycles a symbol: a filter this far off loses little */
#define UNTUNED 0.03    /* cycles a symbol: so near the centre, tuning is not worth its cost */
/* A peak's evidence over the background's usual best, for it to be tried. In noise, about 19 nats. */
#define OVER_BACKGROUND 2.0f
enum {
    SLACK = 3 * RATE, /* samples by which a frame may miss its due place */
    USUAL_GAP = 32,   /* symbols: the transmitter's default, tried until the period is known */
    MOST_MISSES = 4,  /* frames in a row, before the period is given up */
    SETTLING = 16,   /* stretches, over which a background is learned: four short frames or more */
    FULL_SEARCH_PERIOD = 97, /* stretches, for a signal that creeps up far off-centre; a prime */
};

/* A step that must WAIT for more samples changes nothing, and is taken again. */
typedef enum { WAIT, NOTHING, FOUND } Step;

/* Lock on the best of these peaks that has enough evidence. */
static Step try_peaks(const Finder *finder, const Samples *samples, const Peak *peaks, double enough,
                         Fix *fix)
{
    const Fix *last = &finder->track.last;
    for (int i = 0; i < MOST_PEAKS && peaks[i].evidence; i++) {
        *fix = (Fix){.start = peaks[i].start, .clock = 1, .frequency = peaks[i].frequency};
        fix->stop = stop_of(finder, fix->start);
        if (!has_come(samples, fix->stop))
            return WAIT;
        lock(finder, samples, fix, 0);
        ask_all_pilots(finder, samples, fix);
        const double distance = fix->start - last->start;
        const int is_apart = distance > RATE * finder->layout.symbols * (1 - MAX_CLOCK_OFFSET) - SLACK;
        /* BPSK data lies on one axis, and so reaches twice the evidence that noise does. */
        const int is_no_data =
            fix->match > OVERLAP_MATCH * last->match || fix->evidence > 2 * finder->search.sure;
        if (fix->evidence > enough && (is_apart || (distance > SLACK && is_no_data)))
            return FOUND;
    }
    return NOTHING;
}

static int is_usual(const Finder *finder, Heard heard)
{
    const float usual = finder->background.usual.power, rise = finder->search.rise;
    return heard.power < usual * rise && heard.power > usual / rise / rise;
}

/* A running mean, which a burst moves but little. */
static void learn(Background *background, Heard heard)
{
    Heard *usual = &background->usual;
    background->stretches = fminf(background->stretches + 1, 2 * SETTLING);
    const float share = 1 / fminf(background->stretches, SETTLING);
    const float limit = background->stretches > SETTLING && usual->power ? 2 * usual->power : INFINITY;
    usual->power += (fminf(heard.power, limit) - usual->power) * share;
    usual->evidence += (heard.evidence - usual->evidence) * share;
}

static void forget(Background *background, float stretches)
{
    background->stretches = fmaxf(background->stretches - stretches, 0);
}

/* Find the peaks of a stretch whose spectrum suggests a signal at `centre`. While its power stays that of a
 * background in which no frame was found, glance at it, with a constant false alarm rate (CFAR). */
static Heard search_stretch(const Finder *finder, const Samples *samples, int64_t place, int32_t count,
                            double centre, int may_glance, Peak *peaks)
{
    const Background *background = &finder->background;
    const int64_t stop = stop_of(finder, place);
    /* Echoes and neighbours mislead the spectrum, so the last frame's frequency and 0 are tried too. */
    const double last = clamped(finder->track.last.frequency, finder->search.max_offset);
    const double home = fabs(last) < UNTUNED ? 0 : last;
    const int is_settled = may_glance && background->stretches > SETTLING;
    const int is_glance = is_settled && place / (RATE * count) % FULL_SEARCH_PERIOD;
    const Heard heard = find_peaks(finder, samples, place, count, stop, home, is_glance, peaks);
    const int is_quiet = is_settled && is_usual(finder, heard);
    if (!is_glance || !is_quiet) {
        if (is_glance)
            find_peaks(finder, samples, place, count, stop, home, 0, peaks);
        if (fabs(centre - home) > SAME_TUNING)
            find_peaks(finder, samples, place, count, stop, centre, 0, peaks);
        if (fmin(fabs(home), fabs(centre)) > SAME_TUNING)
            find_peaks(finder, samples, place, count, stop, 0, 0, peaks);
    }
    for (int i = 0; is_quiet && i < MOST_PEAKS; i++)
        if (peaks[i].evidence < OVER_BACKGROUND * background->usual.evidence)
            peaks[i].evidence = 0;
    return heard;
}

/* Search one stretch from `cursor` towards `end`, and move it on. That takes only the samples of a frame at
 * the cursor, so a stretch is short enough for those to hold most of a frame at its other end. */
static Step search_on(Finder *finder, const Samples *samples, int64_t *cursor, double end, Fix *fix)
{
    const Search *search = &finder->search;
    const int64_t place = *cursor, stop = stop_of(finder, place);
    if (!has_come(samples, stop))
        return WAIT;
    const int32_t spare = finder->layout.symbols - search->window;
    const int32_t longest = more(1, fewer(search->window / 2, search->window / 4 + spare));
    const int32_t count = (int32_t)fmin(longest, (end - place) / RATE);
    Step step = NOTHING;
    double centre;
    if (colour(search, samples, place + RATE * fewer(count / 2, spare), stop, &centre) >
        search->least_colour) {
        const int is_past_frame = place > finder->track.last.start + RATE * finder->layout.symbols;
        const int is_background = search->rise && count == longest && is_past_frame;
        Peak peaks[MOST_PEAKS] = {{0}};
        const Heard heard = search_stretch(finder, samples, place, count, centre, is_background, peaks);
        step = try_peaks(finder, samples, peaks, search->sure, fix);
        if (step == NOTHING && is_background)
            learn(&finder->background, heard);
    } else {
        forget(&finder->background, 0.5f);
    }
    if (step != WAIT)
        *cursor += RATE * count;
    return step;
}

static Fix due_fix(const Track *track, int64_t stop)
{
    const Fix *last = &track->last;
    const double frequency = clamped(last->frequency + last->drift * (track->due - last->start) / RATE, 1);
    return (Fix){
        .start = track->due, .clock = last->clock, .frequency = frequency, .drift = last->drift,
        .stop = stop};
}

/* A frame that comes early must not wait for samples that may never come. So the gap before the due place is
 * searched first, unless a preamble is at that place. */
static Step search_gap(Finder *finder, const Samples *samples, Fix *fix)
{
    Track *track = &finder->track;
    const Fix due = due_fix(track, stop_of(finder, track->early_cursor));
    if (!has_come(samples, due.stop))
        return WAIT;
    const Work work = work_of(finder);
    take_symbols(finder, &work, samples, &due, finder->search.symbols);
    const Terms preamble = gather(&finder->layout, &work, 0, finder->search.symbols, 0);
    /* The data of a strong frame that came early may resemble a preamble, but not so closely. */
    const double match = match_of(&preamble);
    if (evidence_of(&preamble, match) <= LIKELY_IF_DUE || match < OVERLAP_MATCH * track->last.match)
        return search_on(finder, samples, &track->early_cursor, track->due - SLACK, fix);
    track->early_cursor = (int64_t)track->due;
    return NOTHING;
}

static Step try_due(Finder *finder, const Samples *samples, Fix *fix)
{
    Track *track = &finder->track;
    const Fix due = *fix = due_fix(track, stop_of(finder, track->due));
    if (!has_come(samples, due.stop))
        return WAIT;
    /* Evenly spaced pilots also fit at other frequencies than the true one, and the preamble does not. */
    const int lacks_preamble = lock(finder, samples, fix, 1);
    if (!lacks_preamble && fix->evidence > finder->search.sure && fix->match > 0.75 * track->last.match)
        return FOUND;
    Peak peaks[MOST_PEAKS] = {{0}};
    Fix near;
    find_peaks(finder, samples, (int64_t)due.start - SLACK, 2 * SLACK / RATE + 1, due.stop, due.frequency,
               0, peaks);
    const Step step = try_peaks(finder, samples, peaks, fmax(LIKELY_NEAR_DUE, fix->evidence + 5), &near);
    if (step == FOUND)
        *fix = near;
    if (step != NOTHING)
        return step;
    if (fix->evidence > LIKELY_IF_DUE) {
        /* It may be part of another frame, which taking it would hide. */
        if (track->is_doubted || (!lacks_preamble && fix->evidence > finder->search.sure))
            return FOUND;
        track->is_doubted = 1;
        return NOTHING;
    }
    track->due += track->period ? track->period : RATE * USUAL_GAP;
    track->tries--;
    return NOTHING;
}

static void expect_next(Track *track, const Fix *fix, double length)
{
    const double distance = fix->start - track->last.start;
    if (track->period && track->tries && fabs(fix->start - track->due) < SLACK + 2)
        track->period += (fix->start - track->due) / (4 * (MOST_MISSES + 1 - track->tries));
    else if (track->last.evidence && distance > length * (1 - MAX_CLOCK_OFFSET) - SLACK)
        track->period = distance;
    track->period = track->period ? fmax(track->period, length * (1 - MAX_CLOCK_OFFSET)) : 0;
    track->last = *fix, track->is_doubted = 0;
    track->due = fix->start + (track->period ? track->period : length * fix->clock);
    track->tries = track->period ? MOST_MISSES : 2;
    track->cursor = (int64_t)fix->start + SLACK + RATE;
    track->early_cursor = (int64_t)(fix->start + length * fix->clock) - SLACK;
}

static Step take_step(Finder *finder, const Samples *samples, Fix *fix)
{
    Track *track = &finder->track;
    if (!track->tries)
        return search_on(finder, samples, &track->cursor, INFINITY, fix);
    if (track->is_doubted && track->cursor < track->due + SLACK - RATE)
        return search_on(finder, samples, &track->cursor, track->due + SLACK, fix);
    const int has_room_for_a_frame = track->due - track->last.start >= 1.9 * RATE * finder->layout.symbols;
    if (has_room_for_a_frame && track->cursor < track->due - SLACK)
        return search_on(finder, samples, &track->cursor, track->due, fix);
    track->early_cursor = more(track->early_cursor, track->cursor);
    if (track->early_cursor + RATE < track->due - SLACK)
        return search_gap(finder, samples, fix);
    return try_due(finder, samples, fix);
}

static int32_t find_frames(Finder *finder, const Samples *samples, Fix *fixes, float *symbols, int32_t room)
{
    int32_t count = 0;
    while (count < room) {
        Fix *fix = fixes + count;
        const Step step = take_step(finder, samples, fix);
        if (step == WAIT)
            break;
        if (step == FOUND) {
            extract(finder, samples, fix, symbols + 2 * (int64_t)finder->layout.symbols * count++);
            expect_next(&finder->track, fix, RATE * finder->layout.symbols);
            forget(&finder->background, SETTLING / 2); /* Those just before it held part of it. */
        }
    }
    return count;
}
