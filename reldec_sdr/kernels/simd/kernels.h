/* What Cython sees of the C kernels: their data, and one table of functions per instruction set. */
#ifndef RELDEC_KERNELS_H
#define RELDEC_KERNELS_H

#include <stdint.h>

#if defined(__x86_64__)
#define HAVE_X86_KERNELS 1
#else
#define HAVE_X86_KERNELS 0
#endif

/* Every buffer that a kernel owns starts at a multiple of this, and has as many bytes to spare. */
enum { WIDEST_VECTOR = 64 };

/* A Tanner graph. Padding entries name the extra column `columns`, whose bit is a certain 0. */
typedef struct {
    int32_t checks, columns, edges, max_degree;
    const int32_t *edge_start, *edge_column;    /* the columns of each check */
    const int32_t *column_start, *column_check; /* the checks of each column */
    /* One check across a vector: its columns, padded to whole vectors. */
    const int32_t *slot_start, *slot_column;
    /* One check a byte lane: the first column of each check of a group, then the second, and so on. */
    const int32_t *group_start, *group_column;
    int32_t group_entries;
    const int32_t *first_entry; /* per check */
    /* Where in `entry_level` a column's new level goes: `fanout` places each (1, 3 or 4), repeated if it has
     * fewer entries. A busy column, one with more, goes to its own place after the entries, and
     * `busy_copies` lists the (to, from) pairs that take it on from there. */
    int32_t fanout, busy_count;
    const int32_t *level_targets, *busy_copies;
    /* One circulant across a vector, if `lifting` is not 0. A layer lists its diagonals by rising block. */
    int32_t lifting;
    const int32_t *layer_start, *layer_block, *layer_shift;
    /* The layers, starting with the `core_layers` that have no block to themselves. */
    int32_t core_layers;
    const int32_t *layer_order;
    /* The last `checks` columns are a staircase. Then check, or parity bit, j * layers + i is number j
     * of layer, or parity block, i; and the first check lacks the edge of its layer's last diagonal. */
    int has_staircase;
} Graph;

typedef enum { SUM_PRODUCT, MIN_SUM } RuleKind;

/* What the LLRs of a frame look like where a code just decodes it; see scale.h. */
enum { SURE_LLR = 6, WATERFALL_RATES = 65 };
typedef struct {
    int32_t info_bits, shortened;
    /* For rates from 0 to 1: their mean doubt, the mean octaves that they lie below SURE_LLR, and the octaves
     * by which to shrink them for each further octave of mean doubt. */
    float doubt[WATERFALL_RATES], depth[WATERFALL_RATES], lever[WATERFALL_RATES];
} Waterfall;

/* Finer steps would not fit the tables, and would cap messages below an LLR of 10. */
enum { INT8_STEPS_PER_LLR = 6, RULE_DEGREES = 33 };

/* The state of a layer, as a row-major index with these sizes: the mean share of unsatisfied checks over all
 * layers; its own share when it last ran, or never; the octave of how far its posteriors have moved since. */
enum { LAYER_PHASES = 8, LAYER_SHARES = 6, LAYER_MOVES = 12, MOST_LAYERS = 1024 };
enum { LAYER_STATES = LAYER_PHASES * LAYER_SHARES * LAYER_MOVES };

typedef struct {
    RuleKind kind;
    float scale, offset; /* min-sum sends scale * minimum - offset */
    /* The int8 kernels heed only what follows; see int8_rule.h. */
    int minima, restarts_if_trapped;
    uint8_t correction[RULE_DEGREES][16]; /* falling; log(1 + exp(-x)) up to the degree `minima` */
    uint8_t shrink[RULE_DEGREES];
    const Waterfall *waterfall;
    const float *layer_table; /* per layer, per state; or NULL for sweeps */
} Rule;

/* One frame under floating-point belief propagation. */
typedef struct {
    const Graph *graph;
    Rule rule;
    float *posterior;    /* per column: its channel LLR plus all the messages it holds */
    float *message;      /* per slot: the last message that the check sent */
    uint8_t *parity;     /* per check: 1 while the hard decisions violate it */
    int32_t unsatisfied; /* sum of `parity` */
    int32_t undecided;   /* the column last seen with a posterior of exactly 0 */
    int64_t sent;        /* check-to-variable messages so far */
    int64_t budget;      /* no check runs that would take `sent` past this */
    int stop_at_once;    /* stop after the check that completes a codeword */
    float *scratch;      /* four times the slots of the largest check */
    /* Posteriors in a byte each, as levels.h defines. */
    int8_t *entry_level; /* per group entry, then per column; kept up to date only if `seen` */
    int8_t *seen;        /* per group entry, or NULL: the level when its check last ran */
    int8_t *has_run;     /* per check, if `seen`: -1 or 0 */
} Beliefs;

/* The invariant state of a check, as a row-major index with these sizes:
 * has a column of degree 1; share of all checks unsatisfied; parity; smallest, second and third
 * |posterior|; how far the posteriors have moved since it ran. */
enum { PHASES = 4, MAGNITUDES = 8, THIRDS = 4, MOVES = 8 };
enum { STATES = 2 * PHASES * 2 * MAGNITUDES * MAGNITUDES * THIRDS * MOVES };

/* A worth is a value in a byte, in eighths of an octave from 2^-26 up, read off the float's bits. */
enum { WORTH_BIAS = (127 - 26) * 8, WORTH_SHIFT = 20 };

static inline uint8_t worth_of(float value)
{
    const union { float value; int32_t bits; } pun = {value};
    const int32_t worth = (pun.bits >> WORTH_SHIFT) - WORTH_BIAS;
    return worth < 0 ? 0 : worth > 255 ? 255 : worth;
}

static inline float value_of(uint8_t worth)
{
    const union { int32_t bits; float value; } pun = {(worth + WORTH_BIAS) << WORTH_SHIFT};
    return pun.value;
}

/* What a learned schedule knows of each check, and its choice for the next round. */
typedef struct {
    const uint8_t *table;      /* per state: the worth of an update */
    const uint8_t *cost;       /* per check: what dividing by its degree takes off a worth; 255 for padding */
    uint8_t *charge;           /* scratch, per check */
    const uint8_t *has_leaf;   /* per check: 1 if it has a column of degree 1 */
    uint16_t *state;           /* per check */
    uint8_t *worth;            /* per check: that of a message, or 0 if nothing has moved */
    uint8_t *weakest;          /* per check: which of its edges has the least reliable column */
    int32_t *candidates, *chosen;
    uint8_t *claimed;          /* per column; all 0 between rounds */
} Chooser;

/* Frames to decode and where the results go. All arrays hold one row a frame. */
typedef struct {
    int64_t frames;
    const void *llr; /* float, or int8_t if `llr_is_int8` */
    int llr_is_int8;
    uint8_t *codewords, *valid;
    int64_t *messages;
    float *posteriors;               /* or NULL */
    const volatile int32_t *cancelled; /* set by another thread to abandon the work */
    /* The int8 kernels alone heed these: `llr` leaves out this many punctured columns at each end, */
    int32_t punctured_first, punctured_last;
    int llr_is_negated;                /* and is positive for bit 1 */
} Batch;

/* When a frame ends. */
typedef struct {
    int32_t max_iterations;
    int32_t info_bits;
    const int32_t *info_column;
    int32_t info_end; /* one past the last information column */
    /* Per column, or NULL. A frame also ends once the masks of its 1 bits XOR to `crc_target`. */
    const uint32_t *crc_mask;
    uint32_t crc_target;
    int after_each_layer; /* `int8_circulants` alone can, and must with a table */
} Ending;

/* Layered decoding of whole batches, in a workspace of the size that `workspace_bytes` asks for.
 * It starts as zeros, and serves one graph. */
typedef struct {
    int64_t (*workspace_bytes)(const Graph *, const Rule *);
    void (*decode)(const Graph *, const Rule *, const Ending *, const Batch *, void *workspace);
} BatchKernel;

/* The search (search.h) makes four kinds of choice, each with a small network. A hidden unit has a weight for
 * each feature, a bias, and its weight in the output. */
typedef enum { WHICH_BIT, WHICH_LANES, WHETHER_TO_GO_ON, WHETHER_TO_ACCEPT, CHOICES } Choice;
enum { FEATURES = 16, HIDDEN_UNITS = 16, UNIT_WEIGHTS = FEATURES + 2 };
enum { CANDIDATES = 16 }; /* bits that a lane chooses its guess from */
enum { FEWEST_LANES = WIDEST_VECTOR, MOST_LANES = 256, MOST_SEARCHED_COLUMNS = 1 << 16 };

typedef struct {
    int32_t lanes;         /* a power of two, whatever the width of a vector */
    int32_t rounds;        /* at most */
    int32_t iterations;    /* of a round */
    float least_hope;      /* the value of WHETHER_TO_GO_ON under which it gives up */
    float least_trust;     /* the log-odds of being right from which it accepts a word */
    float full_trust;      /* and from which that is sure without a second opinion */
    int32_t redundancy;    /* the independent checks */
    const float *networks; /* (CHOICES, HIDDEN_UNITS, UNIT_WEIGHTS) */
    const float *surprise; /* log(1 + exp(-LLR)) for each size of a byte, 0 to 128 */
} SearchPlan;

/* How a search ended. A HOPELESS frame got no guess, and gets no output. */
typedef enum { HOPELESS, NEAR_MISS, UNSURE_WORD, LIKELY_WORD, SURE_WORD } Outcome;

/* Choices that were open on frames whose codeword is known, and how good each option was. */
typedef struct {
    int32_t capacity, count; /* options; those of a choice are kept together or not at all */
    float *features;         /* (capacity, FEATURES) */
    float *worth;            /* (capacity,) */
} Lessons;

typedef struct {
    int64_t (*workspace_bytes)(const Graph *, const SearchPlan *);
    /* Fills the batch's `valid` with an Outcome, and `messages` with those of one lane.
     * Those of the other lanes are added to `unsent`. */
    void (*decode)(const Graph *, const Rule *, const Ending *, const SearchPlan *, const Batch *,
                   int64_t *unsent, void *workspace);
    /* Searches a batch whose codewords are `sent`, and adds to the Lessons of each Choice. */
    void (*practise)(const Graph *, const Rule *, const Ending *, const SearchPlan *, const Batch *,
                     const uint8_t *sent, Lessons *, void *workspace);
} SearchKernel;

enum { NOISE_STATES = 8, NOISE_WIDTHS = 8, NEIGHBOURS = 8, MOST_POINTS = 256, SYMBOL_BLOCK = 16 };
enum { ERASED = 1 << 20 }; /* the real part of a symbol that says nothing */

/* Symbols to demap. Each array has `stride` entries, which is `count` rounded up to whole blocks. */
typedef struct {
    int32_t count, stride;
    float *re, *im;
    float *llr;         /* one such array for each bit of a label, the highest first */
    const float *known; /* +1 or -1, or 0 for data */
    int32_t *state;     /* the level of the noise on its neighbours */
    float *error, *match_re, *match_im, *energy, *capped; /* scratch; the last has NEIGHBOURS more */
} Symbols;

/* The factors by which to correct a gain and its N0. */
typedef struct {
    float re, im, noise;
} Refit;

/* `points` holds the two parts of 2^bits points, by label. A precision is 1 / N0. */
typedef struct {
    /* Take in complex samples times a factor. Those that are 0, huge or not finite are erased. */
    void (*load)(const Symbols *, const float *received, float by_re, float by_im);
    /* Fill `state`, for the refitted N0. */
    Refit (*survey)(const Symbols *, const float *points, int32_t bits, float precision);
    /* Fill `llr`: for Gaussian noise, roughly if NULL; or from `peaks`, each width's density at 0 in each state. */
    void (*gaussian)(const Symbols *, const float *points, int32_t bits, const float *precisions);
    void (*table)(const Symbols *, const float *points, int32_t bits, float precision, const float *peaks);
} Demapper;

typedef struct {
    /* Take in channel LLRs and forget all messages. */
    void (*start)(Beliefs *, const float *llr);
    /* Update these checks in turn. Returns how many ran before the budget or a codeword ended it. */
    int32_t (*run)(Beliefs *, const int32_t *checks, int32_t count);
    /* Compute a check's messages into its slots of `proposed`, without sending them. */
    void (*propose)(const Beliefs *, int32_t check, float *proposed);

    /* Mark a check as just run, which `run` does by itself. */
    void (*remember)(Beliefs *, int32_t check);
    /* Fill the state, worth and weakest edge of every check, from the levels. */
    void (*observe)(const Beliefs *, Chooser *);
    /* Fill `chosen`, best first, and return how many. A lower `selectivity` chooses more. */
    int32_t (*choose)(const Graph *, Chooser *, float selectivity);

    BatchKernel float_lanes, int8_lanes, int8_circulants;
    SearchKernel search;

    /* The steps of `int8_circulants` with a table, in its workspace, for training.
     * The first takes in a batch's first frame. It and the last return all posteriors, in column order. */
    const int8_t *(*start_layers)(const Graph *, const Rule *, const Batch *, void *workspace);
    /* Returns the table's choice, and points `states` at each layer's index into the table. */
    int32_t (*best_layer)(const Rule *, void *workspace, const int32_t **states);
    const int8_t *(*step_layer)(const Rule *, void *workspace, int32_t layer);

    /* LLRs per unit of these `columns` floats or bytes, if the code can just decode them. */
    float (*waterfall_scale)(const void *values, int is_int8, int32_t columns, const Waterfall *);

    /* out[i] = standard normal sample i of the stream `key`, times `deviation`; plus, unless
     * `bits` is NULL, `mean` where bits[i] is 0 and minus `mean` elsewhere. */
    void (*noise)(uint64_t key, const uint8_t *bits, float mean, float deviation, float *out, int64_t count);

    Demapper demapper;
} Kernels;

/* Each returns NULL if this CPU or compiler lacks the instruction set. */
const Kernels *avx512_kernels(void);
const Kernels *avx2_kernels(void);
const Kernels *portable_kernels(void);

/* A FrontKernels and a SatelliteKernels, of ../signal. They gain nothing from AVX-512. */
typedef struct {
    const void *front, *satellite;
} ReceiverKernels;
const ReceiverKernels *avx2_receiver_kernels(void);
const ReceiverKernels *portable_receiver_kernels(void);

/* A column's hard decision has changed: so has the parity of each of its checks. */
static inline void flip_parities(Beliefs *beliefs, int32_t column)
{
    const Graph *graph = beliefs->graph;
    const int32_t *checks = graph->column_check;
    uint8_t *parity = beliefs->parity;
    int32_t unsatisfied = beliefs->unsatisfied;
    for (int32_t i = graph->column_start[column], end = graph->column_start[column + 1]; i < end; i++)
        unsatisfied += 2 * (parity[checks[i]] ^= 1) - 1;
    beliefs->unsatisfied = unsatisfied;
}

/* All parities hold and no bit is a coin toss. Without the second test, silence would be a codeword. */
static inline int is_codeword(Beliefs *beliefs)
{
    if (beliefs->unsatisfied || beliefs->posterior[beliefs->undecided] == 0)
        return 0;
    const int32_t columns = beliefs->graph->columns;
    int32_t zeros = 0;
    for (int32_t column = 0; column < columns; column++)
        zeros += beliefs->posterior[column] == 0;
    if (zeros)
        for (beliefs->undecided = 0; beliefs->posterior[beliefs->undecided] != 0;)
            beliefs->undecided++;
    return !zeros;
}

#endif
