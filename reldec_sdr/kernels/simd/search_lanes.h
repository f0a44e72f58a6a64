/* Variants of one frame on bytes, one a lane, each of which has guessed other bits.
 * After those lanes comes one vector of roots: whole frames as they were received, one a lane. */
#pragma once
#include "int8_lanes.h"

enum {
    NOTED_ITERATIONS = 4,                     /* the last of each round */
    NOTED_POSTERIOR = 127 / NOTED_ITERATIONS, /* clipped so that their sum fits a byte */
    NOTED_MESSAGE = 4 * INT8_STEPS_PER_LLR,   /* a message this large is as good as sure */
    PUSH = 8 * INT8_STEPS_PER_LLR,            /* of a guess. Messages can still overturn it. */
    MOST_GUESSES = 16,
    ALL_LANES = MOST_LANES + BYTE_LANES,
};

/* One vector of lanes. Its notes are per column, and are sums over the noted iterations. */
typedef struct {
    Bytes *posterior, *message;
    Bytes *belief;   /* the posterior, clipped */
    Bytes *failures; /* of the column's checks */
    Bytes *leverage; /* how much more those checks would send to their other bits if this one were sure */
} LaneGroup;

typedef struct {
    int32_t count;
    int32_t column[MOST_GUESSES];
    int8_t sign[MOST_GUESSES]; /* 1 for the bit 0, or -1 */
    float surprise;            /* the sum of -log P(guess), by the beliefs at the time */
    float standing;            /* the value that WHICH_LANES gave it a round ago */
} Guesses;

/* Per lane, for a mean noted iteration. Sizes are LLRs. */
typedef struct {
    float failing[ALL_LANES];  /* checks */
    float strain[ALL_LANES];   /* the weakest inputs of the checks whose inputs have odd parity */
    float firmness[ALL_LANES]; /* the weakest inputs of all checks, clipped */
    float doubt[ALL_LANES];    /* the bits that its beliefs expect to be wrong */
    float misfit[ALL_LANES];   /* the sizes of the channel values that they expect to be wrong */
} Survey;

typedef struct {
    const Graph *graph;
    const Rule *rule;
    int32_t lanes;
    Int8Lanes roots; /* all groups share its indices and its `hard` */
    LaneGroup groups[ALL_LANES / BYTE_LANES];
    Bytes *root_channel;
    int8_t *channel;  /* of the frame whose variants the lanes hold */
    Guesses *guesses; /* per lane; a root has none */
    Survey *survey;
} Variants;

#define IN_LANE(variants, array, lane, column) \
    (variants)->groups[(uint32_t)(lane) / BYTE_LANES].array[column][(uint32_t)(lane) % BYTE_LANES]

static Variants lay_out_variants(const Graph *graph, const Rule *rule, int32_t lanes, Arena *arena)
{
    Variants variants = {graph, rule, lanes, lay_out_int8_lanes(graph, arena)};
    const int64_t per_column = (int64_t)graph->columns * VECTOR_BYTES, per_edge = (int64_t)graph->edges * VECTOR_BYTES;
    for (int32_t first = 0; first <= lanes; first += BYTE_LANES) {
        LaneGroup *group = &variants.groups[first / BYTE_LANES];
        group->posterior = first < lanes ? take(arena, per_column) : variants.roots.posterior;
        group->message = first < lanes ? take(arena, per_edge) : variants.roots.message;
        group->belief = take(arena, per_column);
        group->failures = take(arena, per_column);
        group->leverage = take(arena, per_column);
    }
    variants.root_channel = take(arena, per_column);
    variants.channel = take(arena, graph->columns + VECTOR_BYTES);
    variants.guesses = take(arena, (lanes + BYTE_LANES) * sizeof(Guesses));
    variants.survey = take(arena, sizeof(Survey));
    return variants;
}

/* Exact sums for each lane. The 16-bit parts must be carried into `total` before they overflow. */
typedef struct {
    Shorts even, odd;
    Words total[4];
} LaneSums;

INLINE void add_products(LaneSums *sums, Unsigned a, Unsigned b)
{
    typedef uint16_t Halves VECTOR(VECTOR_BYTES);
    sums->even = (Shorts)((Halves)sums->even + ((Halves)a & 255) * ((Halves)b & 255));
    sums->odd = (Shorts)((Halves)sums->odd + ((Halves)a >> 8) * ((Halves)b >> 8));
}

INLINE void add_terms(LaneSums *sums, Unsigned terms) { add_products(sums, terms, unsigned_bytes(1)); }

INLINE void carry(LaneSums *sums)
{
    sums->total[0] += (Words)sums->even & 0xffff, sums->total[1] += (Words)sums->odd & 0xffff;
    sums->total[2] += (Words)sums->even >> 16, sums->total[3] += (Words)sums->odd >> 16;
    sums->even = sums->odd = (Shorts){0};
}

static void store_sums(const LaneSums *sums, float unit, float *out)
{
    for (int lane = 0; lane < BYTE_LANES; lane++)
        out[lane] = unit * sums->total[lane % 4][lane / 4];
}

typedef struct {
    LaneSums failing, strain, firmness;
} CheckSums;

INLINE Unsigned leverage_of(Unsigned to_weak_bit, Unsigned to_others)
{
    const Unsigned most = unsigned_bytes(NOTED_MESSAGE);
    return subtract_to_zero(min_bytes(byte_magnitude((Bytes)to_weak_bit), most),
                            min_bytes(byte_magnitude((Bytes)to_others), most)) >> 1;
}

/* What `update_run` does with three minima, and the notes on it. */
INLINE void update_and_note(int32_t degree, int32_t count, const Rule *rule, LaneGroup group, const int32_t *offset,
                            CheckSums *sums)
{
#define AT(array, i) (*(Bytes *)((char *)group.array + (i)))
    const Unsigned none = unsigned_bytes(INT8_MESSAGE_LIMIT);
    Unsigned failing = {0};
    for (Bytes *message = group.message; count--; message += degree, offset += degree) {
        Int8Check check = {.first = none, .second = none, .third = none};
        Bytes parity = {0};
        for (int64_t i = 0; i < degree; i++) {
            parity ^= AT(posterior, offset[i]);
            absorb(3, &check, AT(posterior, offset[i]), message[i]);
        }
        settle(3, &check, rule, degree);
        const Bytes fails = -(parity < 0);
        const Unsigned of_first = leverage_of(check.to_first, check.to_others),
                       of_second = leverage_of(check.to_second, check.to_others);
        for (int64_t i = 0; i < degree; i++) {
            const int64_t at = offset[i];
            const Bytes posterior = AT(posterior, at), previous = message[i];
            const Unsigned own = byte_magnitude(subtract_saturated(posterior, previous));
            const Unsigned leverage = pick_if_equal(own, check.first, of_first,
                                                    pick_if_equal(own, check.second, of_second, (Unsigned){0}));
            AT(posterior, at) = emit(3, &check, posterior, previous, &message[i]);
            AT(leverage, at) = add_saturated(AT(leverage, at), (Bytes)leverage);
            AT(failures, at) = add_saturated(AT(failures, at), fails);
        }
        failing += (Unsigned)fails;
        add_terms(&sums->strain, check.first & (Unsigned)(check.signs < 0));
        add_terms(&sums->firmness, min_bytes(check.first, unsigned_bytes(NOTED_MESSAGE)));
    }
    add_terms(&sums->failing, failing);
    carry(&sums->failing), carry(&sums->strain), carry(&sums->firmness);
#undef AT
}

static void iterate_and_note(const Variants *variants, LaneGroup group, CheckSums *sums)
{
    const Graph *graph = variants->graph;
    const uint8_t *run_length = variants->roots.run_length;
    for (int32_t row = 0; row < graph->checks; row += run_length[row]) {
        const int32_t first = graph->edge_start[row], degree = graph->edge_start[row + 1] - first;
        LaneGroup run = group;
        run.message += first;
        update_and_note(degree, run_length[row], variants->rule, run, variants->roots.offset + first, sums);
    }
    for (int64_t column = 0, columns = graph->columns; column < columns; column++)
        group.belief[column] += max_signed_bytes(min_signed_bytes(group.posterior[column], bytes(NOTED_POSTERIOR)),
                                                 bytes(-NOTED_POSTERIOR));
}

/* Chances are in parts of this. */
enum { WHOLE_CHANCE = 128 };

/* The chance that a bit has the other sign than `signs`: 1 / (1 + exp(LLR)), from the LLR in thirds. */
INLINE Unsigned chance_against(Bytes belief, Bytes signs)
{
    const Sixteen doubts = {59, 49, 39, 31, 24, 18, 13, 10, 7, 5, 4, 3, 2, 1, 1, 0};
    const Unsigned doubt = pick_biased(doubts, (byte_magnitude(belief) >> 3) + TABLE_BIAS);
    return doubt ^ ((doubt ^ (WHOLE_CHANCE - doubt)) & (Unsigned)((belief ^ signs) < 0));
}

static void survey_beliefs(const Variants *variants, int32_t first_lane)
{
    enum { BETWEEN_CARRIES = UINT16_MAX / (WHOLE_CHANCE * INT8_CHANNEL_LIMIT) };
    const Bytes *belief = variants->groups[first_lane / BYTE_LANES].belief;
    const int32_t columns = variants->graph->columns, is_root = first_lane == variants->lanes;
    LaneSums doubt = {0}, misfit = {0};
    for (int32_t first = 0; first < columns; first += BETWEEN_CARRIES) {
        for (int64_t column = first, end = smaller(first + BETWEEN_CARRIES, columns); column < end; column++) {
            const Bytes channel = is_root ? variants->root_channel[column] : bytes(variants->channel[column]);
            add_terms(&doubt, chance_against(belief[column], belief[column]));
            add_products(&misfit, chance_against(belief[column], channel), byte_magnitude(channel));
        }
        carry(&doubt), carry(&misfit);
    }
    store_sums(&doubt, 1.0f / WHOLE_CHANCE, variants->survey->doubt + first_lane);
    store_sums(&misfit, 1.0f / WHOLE_CHANCE / INT8_STEPS_PER_LLR, variants->survey->misfit + first_lane);
}

INLINE Int8Lanes group_at(const Variants *variants, int32_t first_lane)
{
    const LaneGroup *group = &variants->groups[first_lane / BYTE_LANES];
    Int8Lanes work = variants->roots;
    work.posterior = group->posterior, work.message = group->message;
    return work;
}

/* The lanes of a group that hold a codeword. It leaves their bits in `roots.hard`. */
static LaneMask find_words(const Variants *variants, const Ending *ending, int32_t first_lane)
{
    const Int8Lanes work = group_at(variants, first_lane);
    return int8_parities_hold(variants->graph, variants->rule, work,
                              decide_int8_lanes(work, variants->graph->columns, ending));
}

/* Decodes on in the group that starts at this lane, and takes its notes and its survey. */
static void run_group(const Variants *variants, int32_t first_lane, int iterations)
{
    const LaneGroup group = variants->groups[first_lane / BYTE_LANES];
    const size_t per_column = (size_t)variants->graph->columns * VECTOR_BYTES;
    for (int i = NOTED_ITERATIONS; i < iterations; i++)
        iterate_int8_lanes(variants->graph, variants->rule, group_at(variants, first_lane), bytes(-1), (Ahead){0});
    memset(group.belief, 0, per_column), memset(group.failures, 0, per_column), memset(group.leverage, 0, per_column);
    CheckSums sums = {0};
    for (int i = 0; i < NOTED_ITERATIONS; i++)
        iterate_and_note(variants, group, &sums);
    const float per_step = 1.0f / NOTED_ITERATIONS / INT8_STEPS_PER_LLR;
    store_sums(&sums.failing, 1.0f / NOTED_ITERATIONS, variants->survey->failing + first_lane);
    store_sums(&sums.strain, per_step, variants->survey->strain + first_lane);
    store_sums(&sums.firmness, per_step, variants->survey->firmness + first_lane);
    survey_beliefs(variants, first_lane);
}

/* Takes the frames of the busy lanes as the roots, and decodes them for a while. */
static void run_roots(const Variants *variants, const Batch *batch, const Lanes *frames, const float *scales,
                      int iterations)
{
    const Graph *graph = variants->graph;
    refill(variants->roots, graph->columns, batch, frames, frames->busy, scales);
    memcpy(variants->root_channel, variants->roots.posterior, (size_t)graph->columns * VECTOR_BYTES);
    memset(variants->roots.message, 0, (size_t)graph->edges * VECTOR_BYTES);
    run_group(variants, variants->lanes, iterations);
}

/* A shuffle reads 16 lanes, so a vector takes its copies from each such part that holds a parent. */
typedef struct {
    int count;
    Bytes source[ALL_LANES / TILE]; /* per lane: its parent within the part, or -1 */
} Parts;

static void copy_parts(const Parts *parts, const char *const *from, Bytes *to, int64_t vectors)
{
    for (int64_t i = 0, count = parts->count; i < vectors && count; i++) {
        Bytes copy = to[i];
        for (int part = 0; part < count; part++)
            copy = look_up(*(const Sixteen *)(from[part] + i * VECTOR_BYTES), parts->source[part], copy);
        to[i] = copy;
    }
}

/* Each lane becomes a copy of its `parent`, which is a root or its own parent. The notes stay as they are. */
static void copy_lanes(Variants *variants, const int32_t *parent)
{
    for (int32_t first_lane = 0; first_lane < variants->lanes; first_lane += BYTE_LANES) {
        const char *posteriors[ALL_LANES / TILE], *messages[ALL_LANES / TILE];
        Parts parts;
        parts.count = 0;
        for (int32_t first = 0; first < variants->lanes + BYTE_LANES; first += TILE) {
            int8_t *source = (int8_t *)&parts.source[parts.count];
            int is_read = 0;
            for (int32_t i = 0, lane = first_lane; i < BYTE_LANES; i++, lane++) {
                const int is_here = (parent[lane] != lane) & ((uint32_t)(parent[lane] - first) < TILE);
                source[i] = is_here ? parent[lane] - first : -1;
                is_read |= is_here;
            }
            const LaneGroup *group = &variants->groups[first / BYTE_LANES];
            posteriors[parts.count] = (const char *)group->posterior + first % BYTE_LANES;
            messages[parts.count] = (const char *)group->message + first % BYTE_LANES;
            parts.count += is_read;
        }
        const LaneGroup *to = &variants->groups[first_lane / BYTE_LANES];
        copy_parts(&parts, posteriors, to->posterior, variants->graph->columns);
        copy_parts(&parts, messages, to->message, variants->graph->edges);
    }
    for (int32_t lane = 0; lane < variants->lanes; lane++)
        if (parent[lane] != lane)
            variants->guesses[lane] = variants->guesses[parent[lane]];
}

static void guess(Variants *variants, int32_t lane, int32_t column, int sign, float surprise)
{
    Guesses *guesses = &variants->guesses[lane];
    const int pushed = IN_LANE(variants, posterior, lane, column) + sign * PUSH;
    IN_LANE(variants, posterior, lane, column) = pushed > 127 ? 127 : pushed < -127 ? -127 : pushed;
    guesses->column[guesses->count] = column, guesses->sign[guesses->count++] = sign;
    guesses->surprise += surprise;
}
