/* Beam search over guessed bits, for frames that belief propagation fails on.
 *
 * A frame is first decoded as it is: that is the root. The lanes then take all patterns of its best few bits, and
 * decode on. After each such round the better half of the lanes stay, and each guesses one more bit both ways.
 * Sooner or later the right lane is dropped, so every few rounds a new tree grows from the root's next best bits.
 * Buchberger and others (arXiv 2011.02161) also guess bits and learn, on a list of decoders. */
#pragma once
#include "search_choices.h"

enum { ROOT_ITERATIONS = 12, TREE_ROUNDS = 6 };
_Static_assert(MOST_LANES <= 1 << (MOST_GUESSES - TREE_ROUNDS), "a lane must have room for its guesses");

typedef struct {
    const Ending *ending;
    const SearchPlan *plan;
    const Batch *batch;
    Variants variants;
    int32_t *degrees; /* per column */
    int32_t (*candidates)[CANDIDATES];
    Options *options;
    /* Of the frame at hand. */
    int32_t root; /* its lane */
    Reception reception;
    Round round;
    Finding word;
    float trust;          /* the log-odds that the word is right */
    float fewest_failing; /* checks of the nearest miss */
} Search;

static void lay_out_search(const Graph *graph, const Rule *rule, const SearchPlan *plan, Arena *arena, Search *search)
{
    search->plan = plan;
    search->variants = lay_out_variants(graph, rule, plan->lanes, arena);
    search->word.posterior = take(arena, graph->columns);
    search->degrees = take(arena, graph->columns * sizeof(int32_t));
    search->candidates = take(arena, (plan->lanes + BYTE_LANES) * sizeof *search->candidates);
    search->options = take(arena, sizeof(Options));
}

static int64_t search_bytes(const Graph *graph, const SearchPlan *plan)
{
    Arena arena = {0};
    Search search;
    lay_out_search(graph, NULL, plan, &arena, &search);
    return arena.used;
}

static void open_search(const Graph *graph, const Rule *rule, const Ending *ending, const SearchPlan *plan,
                        const Batch *batch, void *workspace, Search *search)
{
    lay_out_search(graph, rule, plan, &(Arena){workspace, 0}, search);
    search->ending = ending, search->batch = batch;
    if (!search->variants.roots.run_length[0])
        for (int32_t edge = 0; edge < graph->edges; edge++)
            search->degrees[graph->edge_column[edge]]++;
    prepare_int8_lanes(graph, search->variants.roots);
}

static void keep_posteriors(Search *search, int32_t lane)
{
    const LaneGroup *group = &search->variants.groups[lane / BYTE_LANES];
    const int8_t *restrict from = (const int8_t *)group->posterior + lane % BYTE_LANES;
    int8_t *restrict to = search->word.posterior;
    for (int64_t column = 0, columns = search->variants.graph->columns; column < columns; column++)
        to[column] = from[column * VECTOR_BYTES];
}

static void take_word(Search *search, int32_t lane, int32_t cost, int32_t finders)
{
    Finding *word = &search->word;
    keep_posteriors(search, lane);
    *word = (Finding){cost, word->cost, search->round.number, finders, .weakest = 128, .posterior = word->posterior};
    for (int32_t column = 0; column < search->variants.graph->columns; column++) {
        const int32_t size = __builtin_abs(word->posterior[column]);
        word->weak_bits += size < WEAK_POSTERIOR, word->weakest = smaller(word->weakest, size);
    }
}

/* Weighs the codewords that `find_words` has just found in a group against the likeliest so far. */
static void weigh_words(Search *search, int32_t first_lane, LaneMask found)
{
    const int32_t columns = search->variants.graph->columns;
    const LaneMask *hard = search->variants.roots.hard;
    Finding *word = &search->word;
    while (found) {
        const int lane = __builtin_ctzll(found);
        LaneMask others = 0; /* the lanes with another word */
        int32_t cost = 0, is_new = word->cost == NO_COST;
        for (int32_t column = 0; column < columns; column++) {
            const int32_t is_one = hard[column] >> lane & 1, channel = search->variants.channel[column];
            others |= hard[column] ^ -(LaneMask)is_one;
            cost += is_one != (channel < 0) ? __builtin_abs(channel) : 0;
            is_new |= is_one != (word->posterior[column] < 0);
        }
        const int32_t finders = __builtin_popcountll(found & ~others);
        found &= others;
        if (!is_new)
            word->finders += finders;
        else if (cost < word->cost)
            take_word(search, first_lane + lane, cost, finders);
        else
            word->rival_cost = smaller(word->rival_cost, cost);
    }
}

/* Insertion sort, the highest value first. Ties keep their order. */
static void rank(const float *values, int32_t count, int32_t *ranked)
{
    for (int32_t i = 0; i < count; i++) {
        int32_t place = i;
        for (; place && values[ranked[place - 1]] < values[i]; place--)
            ranked[place] = ranked[place - 1];
        ranked[place] = i;
    }
}

/* Turns to the frame of this root, which `run_roots` has decoded. */
static void begin_frame(Search *search, int slot, int has_word, int64_t frame, float scale)
{
    Variants *variants = &search->variants;
    Round *round = &search->round;
    quantise(search->batch, frame, variants->graph->columns, scale, variants->channel);
    search->root = variants->lanes + slot, search->reception = assess_reception(variants, search->plan);
    search->word = (Finding){NO_COST, NO_COST, .posterior = search->word.posterior};
    search->fewest_failing = __builtin_inff();
    round->number = round->ranked[0] = 0, round->first = search->root, round->count = 1;
    round->words = has_word, round->least_misfit = NO_COST;
    if (has_word)
        weigh_words(search, variants->lanes,
                    find_words(variants, search->ending, variants->lanes) & (LaneMask)1 << slot);
}

/* Decodes on in all lanes, and ranks them. One that holds a codeword has no more to find, so it comes last. */
static void run_round(Search *search)
{
    Variants *variants = &search->variants;
    const Survey *survey = variants->survey;
    Round *round = &search->round;
    LaneMask found[MOST_LANES / BYTE_LANES];
    round->number++, round->first = 0, round->count = variants->lanes;
    for (int32_t first = 0; first < variants->lanes; first += BYTE_LANES) {
        run_group(variants, first, search->plan->iterations);
        weigh_words(search, first, found[first / BYTE_LANES] = find_words(variants, search->ending, first));
    }
    describe_lanes(variants, search->options);
    evaluate(search->plan, WHICH_LANES, search->options, variants->lanes);
    float *values = search->options->value;
    int32_t nearest = 0;
    round->words = 0, round->least_misfit = NO_COST;
    for (int32_t lane = 0; lane < variants->lanes; lane++) {
        variants->guesses[lane].standing = values[lane];
        nearest = survey->failing[lane] < survey->failing[nearest] ? lane : nearest;
        if (found[lane / BYTE_LANES] >> lane % BYTE_LANES & 1)
            round->words++, values[lane] = -__builtin_inff();
        else if (survey->misfit[lane] < round->least_misfit)
            round->least_misfit = survey->misfit[lane];
    }
    rank(values, variants->lanes, round->ranked);
    if (search->word.cost == NO_COST && survey->failing[nearest] < search->fewest_failing) {
        search->fewest_failing = survey->failing[nearest];
        keep_posteriors(search, nearest);
    }
}

/* Ranks the candidates of a lane, once `find_candidates` has run on its group. */
static void rank_bits(Search *search, int32_t lane, int32_t ranked[CANDIDATES])
{
    describe_bits(&search->variants, search->degrees, lane, search->candidates[lane], search->options);
    evaluate(search->plan, WHICH_BIT, search->options, CANDIDATES);
    rank(search->options->value, CANDIDATES, ranked);
}

static void branch_from_root(Search *search)
{
    Variants *variants = &search->variants;
    int32_t parents[MOST_LANES], ranked[CANDIDATES];
    find_candidates(variants, variants->lanes, search->candidates);
    rank_bits(search, search->root, ranked);
    for (int32_t lane = 0; lane < variants->lanes; lane++)
        parents[lane] = search->root;
    copy_lanes(variants, parents);
    for (int32_t bit = 0; 1 << bit < variants->lanes; bit++) {
        const int32_t column = search->candidates[search->root][ranked[bit]];
        const int belief = IN_LANE(variants, belief, search->root, column);
        for (int32_t lane = 0; lane < variants->lanes; lane++) {
            const int sign = lane >> bit & 1 ? -1 : 1;
            guess(variants, lane, column, sign, surprise_of(search->plan, belief, sign));
        }
        rule_out(variants, search->root, column);
    }
}

/* Each of the better lanes guesses its best bit one way, and in the place of a worse lane the other way. */
static void branch_from_best(Search *search)
{
    Variants *variants = &search->variants;
    const int32_t kept = variants->lanes / 2, *better = search->round.ranked, *worse = better + kept;
    int32_t parents[MOST_LANES] = {0}, columns[MOST_LANES / 2], ranked[CANDIDATES];
    for (int32_t first = 0; first < variants->lanes; first += BYTE_LANES)
        find_candidates(variants, first, search->candidates);
    for (int32_t i = 0; i < kept; i++) {
        rank_bits(search, better[i], ranked);
        columns[i] = search->candidates[better[i]][ranked[0]];
        parents[better[i]] = parents[worse[i]] = better[i];
    }
    copy_lanes(variants, parents);
    for (int32_t i = 0; i < kept; i++) {
        const int belief = IN_LANE(variants, belief, better[i], columns[i]);
        guess(variants, better[i], columns[i], 1, surprise_of(search->plan, belief, 1));
        guess(variants, worse[i], columns[i], -1, surprise_of(search->plan, belief, -1));
    }
}

static void guess_and_run(Search *search)
{
    (search->round.number % TREE_ROUNDS ? branch_from_best : branch_from_root)(search);
    run_round(search);
}

/* Whether there is a word, and it is likely enough. A rival bounds the odds, whatever the network says.
 * A word that needed no guess is as good as one from plain decoding. */
static int accepts(Search *search)
{
    const Finding *word = &search->word;
    if (word->cost == NO_COST)
        return 0;
    describe_word(&search->variants, search->plan, &search->reception, &search->round, word, search->options);
    evaluate(search->plan, WHETHER_TO_ACCEPT, search->options, 1);
    const float margin = as_llr(word->rival_cost - word->cost),
                odds = word->found_in ? search->options->value[0] : search->plan->full_trust;
    search->trust = margin < odds ? margin : odds;
    return search->trust >= search->plan->least_trust;
}

/* A new word that is probably right always gets one more round, in which no rival may turn up. */
static int goes_on(Search *search)
{
    describe_prospects(&search->variants, search->plan, &search->reception, &search->round, &search->word,
                       search->trust, search->options);
    evaluate(search->plan, WHETHER_TO_GO_ON, search->options, 1);
    const Finding *word = &search->word;
    const int is_on_trial = word->cost != NO_COST && word->found_in == search->round.number && search->trust > 0;
    return is_on_trial || search->options->value[0] >= search->plan->least_hope;
}

static Outcome search_frame(Search *search)
{
    for (; !accepts(search); guess_and_run(search))
        if (search->round.number == search->plan->rounds || *search->batch->cancelled || !goes_on(search))
            return search->word.cost != NO_COST ? UNSURE_WORD : search->round.number ? NEAR_MISS : HOPELESS;
    return search->trust < search->plan->full_trust ? LIKELY_WORD : SURE_WORD;
}

static void search_roots(Search *search, const Lanes *frames, const float *scales, int64_t *unsent)
{
    const Batch *batch = search->batch;
    const int64_t columns = search->variants.graph->columns, edges = search->variants.graph->edges;
    const int8_t *restrict posterior = search->word.posterior;
    run_roots(&search->variants, batch, frames, scales, ROOT_ITERATIONS);
    const LaneMask found = find_words(&search->variants, search->ending, search->variants.lanes);
    FOR_EACH_LANE(slot, frames->busy) {
        const int64_t frame = frames->frame[slot];
        begin_frame(search, slot, found >> slot & 1, frame, scales[slot]);
        const Outcome outcome = search_frame(search);
        const int64_t after_root = edges * search->round.number * search->plan->iterations;
        batch->messages[frame] += ROOT_ITERATIONS * edges + after_root;
        unsent[frame] += (search->variants.lanes - 1) * after_root;
        if (outcome <= batch->valid[frame])
            continue;
        batch->valid[frame] = outcome;
        for (int64_t column = 0; column < columns; column++)
            batch->codewords[frame * columns + column] = posterior[column] < 0;
        for (int64_t column = 0; column < columns && batch->posteriors; column++)
            batch->posteriors[frame * columns + column] = posterior[column] / scales[slot];
    }
}

/* A frame that has a second reading (restart.h) is searched in that too, unless it accepted the first's word. */
static void decode_by_search(const Graph *graph, const Rule *rule, const Ending *ending, const SearchPlan *plan,
                             const Batch *batch, int64_t *unsent, void *workspace)
{
    Search search;
    Lanes frames = {0};
    Aim aim = {0};
    float scales[BYTE_LANES];
    open_search(graph, rule, ending, plan, batch, workspace, &search);
    for (; !*batch->cancelled && assign_frames(&frames, BYTE_LANES, BYTE_LANES, batch); frames.busy = 0) {
        FOR_EACH_LANE(slot, frames.busy) {
            scales[slot] = quantiser_scale(batch, frames.frame[slot], graph->columns, rule, &aim);
            batch->valid[frames.frame[slot]] = HOPELESS, batch->messages[frames.frame[slot]] = 0;
        }
        search_roots(&search, &frames, scales, unsent);
        FOR_EACH_LANE(slot, frames.busy) {
            const int64_t frame = frames.frame[slot];
            if (batch->valid[frame] >= LIKELY_WORD ||
                !(scales[slot] = scale_for_known_bits(batch, frame, graph->columns, rule, scales[slot])))
                frames.busy &= ~((LaneMask)1 << slot);
        }
        if (frames.busy)
            search_roots(&search, &frames, scales, unsent);
    }
}
