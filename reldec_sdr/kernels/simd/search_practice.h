/* Searching frames whose codewords are known, to note how good each option of each choice would have been. */
#pragma once
#include "search.h"

enum { PROBED_GUESSES = 5 };
#define DISCOUNT 0.85f /* for each round until the right word is found */

/* Notes the options that were just valued. Returns where their worths go, or NULL if there is no room. */
static float *add_lesson(Lessons *lessons, const Options *options, int32_t count)
{
    if (count > lessons->capacity - lessons->count)
        return NULL;
    for (int32_t option = 0; option < count; option++, lessons->count++)
        for (int i = 0; i < FEATURES; i++)
            lessons->features[(int64_t)lessons->count * FEATURES + i] = options->feature[i][option];
    return lessons->worth + lessons->count - count;
}

static void add_lone_lesson(Lessons *lessons, const Options *options, float worth)
{
    float *place = add_lesson(lessons, options, 1);
    if (place)
        *place = worth;
}

static int guessed_right(const Guesses *guesses, const uint8_t *sent)
{
    int is_right = 1;
    for (int32_t i = 0; i < guesses->count; i++)
        is_right &= (guesses->sign[i] < 0) == sent[guesses->column[i]];
    return is_right;
}

static int holds_right_word(const Search *search, const uint8_t *sent)
{
    int is_right = search->word.cost != NO_COST;
    for (int32_t column = 0; is_right && column < search->variants.graph->columns; column++)
        is_right = (search->word.posterior[column] < 0) == sent[column];
    return is_right;
}

/* A lane is worth 1 if all its guesses are right. There is no lesson once that lane has been dropped. */
static void learn_lanes(const Search *search, const uint8_t *sent, Lessons *lessons)
{
    const int32_t lanes = search->variants.lanes;
    int32_t right = 0;
    while (right < lanes && !guessed_right(&search->variants.guesses[right], sent))
        right++;
    float *worth = right < lanes ? add_lesson(lessons, search->options, lanes) : NULL;
    for (int32_t lane = 0; worth && lane < lanes; lane++)
        worth[lane] = lane == right;
}

/* Accepting is worth 1 if the word is right. Going on is worth its Monte Carlo return: 1 for finding the right
 * word, discounted for each round that this takes. */
static void play_episode(Search *search, const uint8_t *sent, Lessons *lessons)
{
    Lessons *prospects = &lessons[WHETHER_TO_GO_ON];
    const int32_t first = prospects->count;
    for (int was_right = 0;; guess_and_run(search)) {
        const int is_right = holds_right_word(search, sent);
        float reward = 1;
        for (int32_t i = prospects->count - 1; i >= first && is_right && !was_right; i--, reward *= DISCOUNT)
            prospects->worth[i] = reward;
        was_right = is_right;
        if (search->round.number && !is_right)
            learn_lanes(search, sent, &lessons[WHICH_LANES]);
        const int is_accepted = accepts(search);
        if (search->word.cost != NO_COST)
            add_lone_lesson(&lessons[WHETHER_TO_ACCEPT], search->options, is_right);
        if (is_accepted || search->round.number == search->plan->rounds)
            return;
        const int has_hope = goes_on(search);
        add_lone_lesson(prospects, search->options, 0);
        if (!has_hope)
            return;
    }
}

/* A guess is worth more the fewer wrong bits it leaves. Fills this for the first CANDIDATES lanes. */
static void rate_guesses(const Variants *variants, const uint8_t *sent, float *worth)
{
    LaneSums wrong = {0};
    float expected[BYTE_LANES];
    for (int32_t column = 0; column < variants->graph->columns; column++) {
        add_terms(&wrong, chance_against(variants->groups[0].belief[column], bytes(-sent[column])));
        carry(&wrong);
    }
    store_sums(&wrong, 1.0f / WHOLE_CHANCE, expected);
    for (int lane = 0; lane < CANDIDATES; lane++)
        worth[lane] = 1 / (2 + expected[lane]);
}

/* Tries the right guess of each candidate in a lane of its own, and goes on from the one that the network prefers. */
static void probe_bits(Search *search, const uint8_t *sent, Lessons *lessons)
{
    _Static_assert((int)CANDIDATES <= BYTE_LANES, "the probes share one vector");
    Variants *variants = &search->variants;
    int32_t followed = search->root, parents[MOST_LANES], ranked[CANDIDATES];
    for (int depth = 0; depth < PROBED_GUESSES; depth++) {
        find_candidates(variants, followed - followed % BYTE_LANES, search->candidates);
        rank_bits(search, followed, ranked);
        float *worth = add_lesson(lessons, search->options, CANDIDATES);
        if (!worth)
            return;
        for (int32_t lane = 0; lane < variants->lanes; lane++)
            parents[lane] = lane < CANDIDATES ? followed : lane;
        copy_lanes(variants, parents);
        for (int32_t lane = 0; lane < CANDIDATES; lane++) {
            const int32_t column = search->candidates[followed][lane];
            guess(variants, lane, column, sent[column] ? -1 : 1, 0);
        }
        run_group(variants, 0, search->plan->iterations);
        rate_guesses(variants, sent, worth);
        followed = ranked[0];
        if (find_words(variants, search->ending, 0) >> followed & 1)
            return;
    }
}

static void practise_search(const Graph *graph, const Rule *rule, const Ending *ending, const SearchPlan *plan,
                            const Batch *batch, const uint8_t *sent, Lessons *lessons, void *workspace)
{
    Search search;
    Lanes frames = {0};
    Aim aim = {0};
    float scales[BYTE_LANES];
    open_search(graph, rule, ending, plan, batch, workspace, &search);
    for (; assign_frames(&frames, BYTE_LANES, BYTE_LANES, batch); frames.busy = 0) {
        FOR_EACH_LANE(slot, frames.busy)
            scales[slot] = quantiser_scale(batch, frames.frame[slot], graph->columns, rule, &aim);
        run_roots(&search.variants, batch, &frames, scales, ROOT_ITERATIONS);
        const LaneMask found = find_words(&search.variants, ending, plan->lanes);
        FOR_EACH_LANE(slot, frames.busy) {
            const uint8_t *word = sent + frames.frame[slot] * graph->columns;
            begin_frame(&search, slot, found >> slot & 1, frames.frame[slot], scales[slot]);
            if (search.word.cost == NO_COST)
                probe_bits(&search, word, &lessons[WHICH_BIT]);
            play_episode(&search, word, lessons);
        }
    }
}
