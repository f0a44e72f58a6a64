/* Flywheel frame synchronisation: try where the next frame is due, and search only if it is not there. */
#pragma once
#include "frames.h"
#include "search.h"

#define LIKELY_NEAR_DUE 20.0 /* nats, within SLACK of the due place: noise passes once in 5e8 trials */
#define LIKELY_IF_DUE 11.0   /* nats, at the due place: once in 6e4, so the caller must confirm it */
/* After lost samples a frame can start inside the one before. Data that merely resembles the known
 * symbols matches them far worse than that frame's own did. */
#define OVERLAP_MATCH 0.7
enum {
    SLACK = 3 * RATE, /* samples by which a frame may miss its due place */
    USUAL_GAP = 32,   /* symbols: the transmitter's default, tried until the period is known */
    MOST_MISSES = 4,  /* frames in a row, before the period is given up */
};

/* Lock on the best of these peaks that has enough evidence. */
static int try_peaks(const Finder *finder, const Samples *samples, const Peak *peaks, double enough, Fix *fix)
{
    const Fix *last = &finder->track.last;
    for (int i = 0; i < MOST_PEAKS && peaks[i].evidence; i++) {
        *fix = (Fix){.start = peaks[i].start, .clock = 1, .frequency = peaks[i].frequency};
        lock(finder, samples, fix, 0);
        ask_all_pilots(finder, samples, fix);
        const double distance = fix->start - last->start;
        const int is_apart = distance > RATE * finder->layout.symbols * (1 - MAX_CLOCK_OFFSET) - SLACK;
        if (fix->evidence > enough &&
            (is_apart || (distance > SLACK && fix->match > OVERLAP_MATCH * last->match)))
            return 1;
    }
    return 0;
}

/* Search from `cursor` towards `stop`, and move it on. Returns -1 if there is nothing left to search. */
static int search_on(const Finder *finder, const Samples *samples, int64_t *cursor, double stop, Fix *fix)
{
    const Search *search = &finder->search;
    const int64_t place = *cursor, count = (int64_t)fmin(search->window / 2, (stop - place) / RATE);
    if (count < 1)
        return -1;
    *cursor += RATE * count;
    double centre;
    if (colour(search, samples, place + RATE * count / 2, &centre) <= search->least_colour)
        return 0;
    /* Echoes and neighbours mislead the spectrum, so the last frame's frequency is always tried. */
    const double home = clamped(finder->track.last.frequency, search->max_offset);
    Peak peaks[MOST_PEAKS] = {{0}};
    find_peaks(finder, samples, place, count, home, peaks);
    if (fabs(centre - home) > 0.1)
        find_peaks(finder, samples, place, count, centre, peaks);
    return try_peaks(finder, samples, peaks, search->sure, fix);
}

static int try_due(Finder *finder, const Samples *samples, Fix *fix)
{
    Track *track = &finder->track;
    const double frequency =
        track->last.frequency + track->last.drift * (track->due - track->last.start) / RATE;
    *fix = (Fix){.start = track->due, .clock = track->last.clock, .drift = track->last.drift};
    fix->frequency = clamped(frequency, 1);
    lock(finder, samples, fix, 1);
    if (fix->evidence > finder->search.sure && fix->match > 0.75 * track->last.match)
        return 1;
    Peak peaks[MOST_PEAKS] = {{0}};
    Fix near;
    find_peaks(finder, samples, (int64_t)track->due - SLACK, 2 * SLACK / RATE + 1, clamped(frequency, 1),
               peaks);
    if (try_peaks(finder, samples, peaks, fmax(LIKELY_NEAR_DUE, fix->evidence + 5), &near)) {
        *fix = near;
        return 1;
    }
    if (fix->evidence > LIKELY_IF_DUE)
        return 1;
    track->due += track->period ? track->period : RATE * USUAL_GAP;
    track->tries--;
    return 0;
}

static void expect_next(Track *track, const Fix *fix, double length)
{
    const double distance = fix->start - track->last.start;
    if (track->period && track->tries && fabs(fix->start - track->due) < SLACK + 2)
        track->period += (fix->start - track->due) / (4 * (MOST_MISSES + 1 - track->tries));
    else if (track->last.evidence && distance > length * (1 - MAX_CLOCK_OFFSET) - SLACK)
        track->period = distance;
    track->period = track->period ? fmax(track->period, length * (1 - MAX_CLOCK_OFFSET)) : 0;
    track->last = *fix;
    track->due = fix->start + (track->period ? track->period : length * fix->clock);
    track->tries = track->period ? MOST_MISSES : 2;
    track->cursor = (int64_t)fix->start + SLACK + RATE;
    track->early_cursor = (int64_t)(fix->start + length * fix->clock) - SLACK;
}

static int32_t find_frames(Finder *finder, const Samples *samples, Fix *fixes, float *symbols, int32_t room)
{
    Track *track = &finder->track;
    const double length = RATE * finder->layout.symbols;
    const double latest = samples->origin + samples->count - length * (1 + CLOCK_SPREAD) - 4 * RATE;
    int32_t count = 0;
    while (count < room) {
        Fix *fix = fixes + count;
        const int is_next =
            track->due - track->last.start < 1.9 * length || track->cursor >= track->due - SLACK;
        int found;
        if (!track->tries || !is_next)
            found = search_on(finder, samples, &track->cursor,
                              track->tries ? fmin(latest, track->due) : latest, fix);
        else if (track->due <= latest)
            found = try_due(finder, samples, fix);
        else {
            /* A frame that comes early must not wait for samples that may never come. */
            track->early_cursor = more(track->early_cursor, track->cursor);
            found = search_on(finder, samples, &track->early_cursor, fmin(latest, track->due - SLACK), fix);
        }
        if (found < 0)
            break;
        if (found) {
            extract(finder, samples, fix, symbols + 2 * (int64_t)finder->layout.symbols * count++);
            expect_next(track, fix, length);
        }
    }
    return count;
}
