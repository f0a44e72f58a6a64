/* What the search's networks see, and what they make of it. A stored policy depends on every feature here.
 * Sums of floats run in one order and options never mix, so every vector width makes the same choices. */
#pragma once
#include "search_lanes.h"

/* Up to MOST_LANES options of one choice. */
typedef struct {
    float feature[FEATURES][MOST_LANES];
    float value[MOST_LANES];
} Options;

/* What the channel values of a frame say by themselves, if they are LLRs. */
typedef struct {
    float evidence;      /* log P(word | values) over that of a random codeword, for a word that defies none */
    float expected_cost; /* the mean sum of the sizes of the wrong ones */
    float peakedness;    /* their squared mean size over their mean square, less the 2 / pi of Gaussian noise */
    float count;         /* of those that are neither erased nor clipped */
} Reception;

/* The likeliest word so far. A word's cost is the sum of the sizes of the channel values that it defies. */
typedef struct {
    int32_t cost, rival_cost; /* in quantiser steps; NO_COST without such a word */
    int32_t found_in;         /* the round */
    int32_t finders;          /* lanes that have held it */
    int32_t weak_bits;        /* whose posterior was under WEAK_POSTERIOR */
    int32_t weakest;          /* of its posteriors' sizes */
    int8_t *posterior;        /* of the word, or until there is one, of the nearest miss */
} Finding;
enum { NO_COST = 1 << 28, WEAK_POSTERIOR = 6 * INT8_STEPS_PER_LLR };

/* The lanes that ran last: a root alone, or all variants. */
typedef struct {
    int32_t number; /* 0 for the root */
    int32_t first, count;
    int32_t ranked[MOST_LANES]; /* the most promising first, counted from `first` */
    int32_t words;              /* lanes that hold a codeword */
    float least_misfit;         /* of the others */
} Round;

/* One hidden layer of rectified linear units. */
static void evaluate(const SearchPlan *plan, Choice choice, Options *options, int32_t count)
{
    for (int32_t first = 0; first < count; first += FLOAT_LANES) {
        const float *unit = plan->networks + choice * HIDDEN_UNITS * UNIT_WEIGHTS;
        Floats features[FEATURES], value = {0};
        for (int i = 0; i < FEATURES; i++)
            features[i] = *(const Floats *)(options->feature[i] + first);
        for (int left = HIDDEN_UNITS; left; left--, unit += UNIT_WEIGHTS) {
            Floats sum = floats(unit[FEATURES]);
            for (int i = 0; i < FEATURES; i++)
                sum += unit[i] * features[i];
            value += unit[FEATURES + 1] * keep_where(sum > 0, sum);
        }
        *(Floats *)(options->value + first) = value;
    }
}

INLINE void describe(Options *options, int32_t option, const float features[FEATURES])
{
#pragma GCC unroll 16
    for (int i = 0; i < FEATURES; i++)
        options->feature[i][option] = features[i];
}

/* x / typical while that is small, but within +-2, so that no frame takes a network far from what it knows. */
INLINE float squash(float x, float typical) { return 2 * x / (__builtin_fabsf(x) + 2 * typical); }
INLINE float root_of(float x) { return __builtin_sqrtf(x); }
INLINE float as_llr(int32_t steps) { return steps * (1.0f / INT8_STEPS_PER_LLR); }

static float mean_of(const float *values, int32_t count)
{
    float sum = 0;
    for (int32_t i = 0; i < count; i++)
        sum += values[i];
    return sum / count;
}

/* -log P(guess), for a bit with this belief. */
INLINE float surprise_of(const SearchPlan *plan, int belief, int sign)
{
    const int size = __builtin_abs(belief) / NOTED_ITERATIONS;
    return plan->surprise[size] + (belief * sign < 0 ? as_llr(size) : 0);
}

static Reception assess_reception(const Variants *variants, const SearchPlan *plan)
{
    int32_t counts[INT8_CHANNEL_LIMIT + 1] = {0};
    for (int32_t column = 0; column < variants->graph->columns; column++)
        counts[__builtin_abs(variants->channel[column])]++;
    const float *surprise = plan->surprise;
    Reception reception = {.evidence = plan->redundancy * surprise[0]};
    int32_t count = 1, sum = 1, squares = 1; /* never 0, as they divide */
    for (int size = 0; size <= INT8_CHANNEL_LIMIT; size++) {
        reception.evidence -= counts[size] * surprise[size];
        /* The slope of the surprise is the chance that a value has the wrong sign. */
        reception.expected_cost += counts[size] * size * (surprise[size] - surprise[size + 1]);
        if (size > 0 && size < INT8_CHANNEL_LIMIT)
            count += counts[size], sum += counts[size] * size, squares += counts[size] * size * size;
    }
    reception.count = count, reception.peakedness = (float)sum * sum / ((float)squares * count) - 0.6366f;
    return reception;
}

INLINE void rule_out(Variants *variants, int32_t lane, int32_t column)
{
    IN_LANE(variants, leverage, lane, column) = IN_LANE(variants, failures, lane, column) = 0;
}

/* A network is too slow to judge every bit. So candidate i of a lane is the most promising by a rule of thumb
 * among the columns i, i + CANDIDATES, and so on. Fills them for the group that starts at this lane. */
static void find_candidates(Variants *variants, int32_t first_lane, int32_t (*candidates)[CANDIDATES])
{
    const LaneGroup group = variants->groups[first_lane / BYTE_LANES];
    const int32_t columns = variants->graph->columns;
    for (int32_t lane = first_lane; lane < first_lane + BYTE_LANES; lane++)
        for (int32_t i = 0; i < variants->guesses[lane].count; i++)
            rule_out(variants, lane, variants->guesses[lane].column[i]);
    for (int32_t candidate = 0; candidate < CANDIDATES; candidate++) {
        const int32_t first = candidate % columns;
        Unsigned best = {0}, low = {0}, high = {0}; /* the two bytes of the best one's turn */
        for (int32_t column = first, turn = 0; column < columns; column += CANDIDATES, turn++) {
            const Bytes failures = group.failures[column];
            const Unsigned promise = (Unsigned)group.leverage[column] + (Unsigned)add_saturated(failures, failures);
            best = max_bytes(best, promise);
            low = pick_if_equal(promise, best, unsigned_bytes(turn), low);
            high = pick_if_equal(promise, best, unsigned_bytes(turn >> 8), high);
        }
        for (int32_t i = 0; i < BYTE_LANES; i++)
            candidates[first_lane + i][candidate] = first + (high[i] << 8 | low[i]) * CANDIDATES;
    }
}

static void describe_bits(const Variants *variants, const int32_t *degrees, int32_t lane, const int32_t *candidates,
                          Options *options)
{
    float leverage[CANDIDATES], failures[CANDIDATES], belief[CANDIDATES], posterior[CANDIDATES];
    float channel[CANDIDATES], degree[CANDIDATES], most_leverage = 1, most_failures = 1;
    for (int i = 0; i < CANDIDATES; i++) {
        const int32_t column = candidates[i];
        leverage[i] = IN_LANE(variants, leverage, lane, column);
        failures[i] = IN_LANE(variants, failures, lane, column);
        belief[i] = IN_LANE(variants, belief, lane, column);
        posterior[i] = IN_LANE(variants, posterior, lane, column);
        channel[i] = variants->channel[column], degree[i] = degrees[column] ? degrees[column] : 1;
        most_leverage = leverage[i] > most_leverage ? leverage[i] : most_leverage;
        most_failures = failures[i] > most_failures ? failures[i] : most_failures;
    }
    const float failing = variants->survey->failing[lane], depth = variants->guesses[lane].count;
    const float checks = variants->graph->checks;
    for (int i = 0; i < CANDIDATES; i++) {
        const float sign = __builtin_copysignf(1, belief[i]);
        describe(options, i, (float[FEATURES]){
            leverage[i] / 32,
            leverage[i] / most_leverage,
            leverage[i] / degree[i] / 8,
            squash(failures[i], 8),
            failures[i] / most_failures,
            failures[i] / degree[i] / 2,
            sign * belief[i] / 64,
            squash(sign * belief[i], 12),
            squash(sign * posterior[i], 16),
            squash(__builtin_fabsf(posterior[i]), 16),
            sign * channel[i] / 16,
            __builtin_fabsf(channel[i]) / 16,
            squash(degree[i], 5),
            squash(failing, 15),
            squash(failing, checks / 8),
            depth / 10,
        });
    }
}

/* The first features say how a lane differs from the mean of all. */
static void describe_lanes(const Variants *variants, Options *options)
{
    enum { RELATIVE = 12 };
    const Survey *survey = variants->survey;
    const float failing = mean_of(survey->failing, variants->lanes), spread = root_of(failing + 1);
    const float doubt = mean_of(survey->doubt, variants->lanes);
    for (int32_t lane = 0; lane < variants->lanes; lane++) {
        const Guesses *guesses = &variants->guesses[lane];
        int32_t agreement = 0, support = 0;
        for (int32_t i = 0; i < guesses->count; i++) {
            agreement += guesses->sign[i] * variants->channel[guesses->column[i]];
            support += guesses->sign[i] * IN_LANE(variants, posterior, lane, guesses->column[i]);
        }
        describe(options, lane, (float[FEATURES]){
            guesses->surprise / 2,
            guesses->standing / 2,
            agreement / 48.0f,
            support / 64.0f,
            survey->failing[lane] / spread,
            survey->doubt[lane] / spread,
            survey->misfit[lane] / spread,
            survey->strain[lane] / spread,
            survey->firmness[lane] / spread / 8,
            survey->misfit[lane] / 8,
            survey->strain[lane] / 8,
            root_of(survey->failing[lane]),
            squash(failing, 15),
            squash(failing, variants->graph->checks / 8.0f),
            squash(doubt, failing + 1),
            guesses->count / 10.0f,
        });
    }
    for (int i = 0; i < RELATIVE; i++) {
        const float mean = mean_of(options->feature[i], variants->lanes);
        for (int32_t lane = 0; lane < variants->lanes; lane++)
            options->feature[i][lane] = 2 * squash(options->feature[i][lane] - mean, 2);
    }
}

static void describe_word(const Variants *variants, const SearchPlan *plan, const Reception *reception,
                          const Round *round, const Finding *word, Options *options)
{
    const float cost = as_llr(word->cost), redundancy = plan->redundancy, columns = variants->graph->columns;
    describe(options, 0, (float[FEATURES]){
        squash(reception->evidence - cost, 10),
        squash(reception->expected_cost - cost, root_of(redundancy + 1)),
        squash(reception->peakedness, 0.08f),
        squash(as_llr(word->rival_cost - word->cost), 5),
        squash(round->least_misfit - cost, 10),
        squash(word->finders * FEWEST_LANES, 4 * variants->lanes),
        squash((round->words - word->finders) * FEWEST_LANES, 2 * variants->lanes),
        squash(word->weak_bits, 4),
        word->weak_bits / columns * 8,
        word->weakest / 64.0f,
        squash(round->number - word->found_in, 2),
        squash(word->found_in, 3),
        squash(redundancy, 150),
        squash(columns, 500),
        redundancy / columns,
        squash(variants->graph->edges, 4 * columns),
    });
}

/* `trust` is the log-odds that the word is right, if there is one. */
static void describe_prospects(const Variants *variants, const SearchPlan *plan, const Reception *reception,
                               const Round *round, const Finding *word, float trust, Options *options)
{
    const Survey *survey = variants->survey;
    const float checks = variants->graph->checks, columns = variants->graph->columns, redundancy = plan->redundancy;
    const int32_t first = round->first, count = round->count, best = first + round->ranked[0];
    const float failing = mean_of(survey->failing + first, count), misfit = mean_of(survey->misfit + first, count);
    const float strain = mean_of(survey->strain + first, count);
    describe(options, 0, (float[FEATURES]){
        squash(failing, checks / 8),
        squash(failing, 15),
        squash(failing - survey->failing[best], root_of(failing + 1)),
        squash(mean_of(survey->doubt + first, count), columns / 16),
        squash(strain, checks / 16),
        mean_of(survey->firmness + first, count) / checks,
        squash(reception->expected_cost - misfit, root_of(redundancy + 1)),
        squash(misfit - survey->misfit[best], 10),
        squash(reception->peakedness, 0.08f),
        squash(reception->peakedness * root_of(reception->count), 1),
        squash(round->number, 4),
        squash(variants->guesses[best].count, 6),
        word->cost != NO_COST,
        word->cost != NO_COST ? squash(trust, 3) : 0,
        squash(redundancy, 150),
        redundancy / columns,
    });
}
