/* The scale at which a frame's values would be the LLRs of a frame that the code can just decode.
 *
 * Only such frames are sensitive to the scale. A value's doubt is how many octaves it lies below
 * SURE_LLR, up to four; the scale gives the frame the mean doubt that `Waterfall` lists for its rate.
 * A strong value has no doubt however strong it is, so known bits cannot drown the others.
 * All is summed in integers, which no vector width rounds differently. */
#pragma once

/* A level is the upper half of a magnitude's float: close to a logarithm. */
enum { OCTAVE = 128, MOST_DOUBT = 4 * OCTAVE, WRAP = OCTAVE - 1 };
enum { LOWEST_SURE = 27 * OCTAVE, HIGHEST_SURE = 235 * OCTAVE }; /* keep the scale a normal float */
/* Long frames are sampled, in runs as long as the widest vector of levels. */
enum { RUN = WIDEST_VECTOR / 2, MOST_RUNS = 160 };

typedef struct {
    Shorts levels[MOST_RUNS * RUN / SHORT_LANES];
    int32_t vectors;
    int32_t count;     /* of the values that are no erasure */
    int32_t level_sum; /* of those */
    float values_each; /* that a sampled one stands for */
} Sample;

/* FLOAT_LANES values of a frame from `column` on. */
INLINE Floats read_whole(int is_int8, const char *llr, int64_t column)
{
    return is_int8 ? to_floats(widen(llr + column)) : *(const Floats *)(llr + column * sizeof(float));
}

/* Copies the end of a frame, from `column` on, in front of zeros. */
INLINE const char *padded_end(int is_int8, const char *llr, int32_t column, int32_t columns,
                              float end[WIDEST_VECTOR])
{
    const size_t size = is_int8 ? 1 : sizeof(float);
    memset(end, 0, WIDEST_VECTOR * sizeof(float));
    return memcpy(end, llr + column * size, (columns - column) * size);
}

/* Adding WRAP takes the level of NaN round past the top, so that it lies at the bottom beside that of 0. */
INLINE void sample_run(int is_int8, const char *llr, int64_t first, Shorts *levels, Shorts *erasures,
                       Ints *sums)
{
    for (int part = 0; part < RUN / SHORT_LANES; part++) {
        const Words low = (Words)read_whole(is_int8, llr, first + part * SHORT_LANES),
                    high = (Words)read_whole(is_int8, llr, first + part * SHORT_LANES + FLOAT_LANES);
        const Shorts level = (upper_halves(low, high) + WRAP) & INT16_MAX,
                     erased = (Shorts)((level - (WRAP + 1)) >> 15);
        *erasures -= erased;
        *sums += pair_sums(level & ~erased);
        levels[part] = level | erased;
    }
}

INLINE int32_t total_of(Ints values)
{
    for (int distance = 1; distance < FLOAT_LANES; distance *= 2)
        values += (Ints)swap_lanes((Floats)values, distance);
    return values[0];
}

INLINE void take_sample(int is_int8, const char *llr, int32_t columns, Sample *sample)
{
    const int64_t stride = ((uint32_t)(columns + MOST_RUNS * RUN - 1) / (MOST_RUNS * RUN) | 1) * RUN;
    Shorts erasures = {0}, *levels = sample->levels;
    Ints sums = {0};
    int64_t first = 0;
    float end[WIDEST_VECTOR];
    for (; first + RUN <= columns; first += stride, levels += RUN / SHORT_LANES)
        sample_run(is_int8, llr, first, levels, &erasures, &sums);
    if (first < columns) {
        sample_run(is_int8, padded_end(is_int8, llr, first, columns, end), 0, levels, &erasures, &sums);
        levels += RUN / SHORT_LANES;
    }
    sample->vectors = levels - sample->levels;
    const int32_t taken = sample->vectors * SHORT_LANES, erased = total_of(pair_sums(erasures));
    sample->count = taken - erased;
    sample->level_sum = total_of(sums);
    sample->values_each = stride == RUN ? 1 : (float)columns / taken;
}

INLINE int32_t doubt_below(const Sample *sample, int32_t sure)
{
    enum { VECTORS_A_SUM = INT16_MAX / MOST_DOUBT };
    Ints total = {0};
    for (int32_t first = 0; first < sample->vectors; first += VECTORS_A_SUM) {
        Shorts part = {0};
#pragma GCC unroll 4
        for (int64_t v = first, end = smaller(first + VECTORS_A_SUM, sample->vectors); v < end; v++)
            part += min_shorts(shorts_to_zero((int16_t)sure + (Shorts){0}, sample->levels[v]),
                               MOST_DOUBT + (Shorts){0});
        total += pair_sums(part);
    }
    return total_of(total);
}

/* The level at which the doubts sum to `target`: the secant method, kept inside a bracket.
 * `per_doubt` is how far a typical frame's level moves for each unit of that sum. */
INLINE int32_t find_sure_level(const Sample *sample, int32_t target, int32_t sure, float per_doubt)
{
    enum { CLOSE = OCTAVE / 2 }; /* after a step under CLOSE, the next would be a few percent */
    int32_t low = LOWEST_SURE, high = HIGHEST_SURE, before = 0, lacked = 0;
    for (int tries = 0; high - low > 1; tries++) {
        sure = sure > low && sure < high && tries < 6 ? sure : (low + high) / 2;
        const int32_t lacking = target - doubt_below(sample, sure);
        const int32_t typical_step = lacking * per_doubt;
        if (typical_step > -CLOSE && typical_step < CLOSE)
            return sure + typical_step;
        *(lacking > 0 ? &low : &high) = sure;
        float step = typical_step;
        if (tries)
            step = lacking == lacked ? HIGHEST_SURE : (float)lacking * (sure - before) / (lacked - lacking);
        before = sure, lacked = lacking;
        sure += step > -HIGHEST_SURE && step < HIGHEST_SURE ? (int32_t)step : HIGHEST_SURE;
    }
    return low;
}

INLINE float between(const float *table, float place)
{
    const int32_t below = smaller((int32_t)place, WATERFALL_RATES - 2);
    return table[below] + (place - below) * (table[below + 1] - table[below]);
}

/* What follows from a sample's count. Most frames have that of the one before, and need not wait. */
typedef struct {
    int32_t count, target;
    float per_value, depth, per_doubt;
    float doubt_spared; /* the share of the usual doubt to do without */
} Aim;

static void take_aim(const Sample *sample, const Waterfall *waterfall, Aim *aim)
{
    /* Erasures, such as the bits that 5G leaves out, raise the rate that the others have. */
    const float received = sample->count * sample->values_each - waterfall->shortened;
    *aim = (Aim){sample->count, .doubt_spared = aim->doubt_spared};
    if (received < 1)
        return;
    const float place =
        (waterfall->info_bits < received ? waterfall->info_bits / received : 1) * (WATERFALL_RATES - 1);
    aim->target = between(waterfall->doubt, place) * OCTAVE * (received / sample->values_each) *
                  (1 - aim->doubt_spared);
    aim->per_value = 1.0f / sample->count;
    aim->depth = between(waterfall->depth, place) * OCTAVE;
    aim->per_doubt = between(waterfall->lever, place) * aim->per_value / (1 - aim->doubt_spared);
}

/* LLRs per unit of input. `aim` starts with a count of 0, and serves frames of one length. */
INLINE float scale_as(int is_int8, const char *llr, int32_t columns, const Waterfall *waterfall, Aim *aim)
{
    Sample sample;
    take_sample(is_int8, llr, columns, &sample);
    if (sample.count != aim->count)
        take_aim(&sample, waterfall, aim);
    if (!aim->per_value)
        return 1;
    const int32_t guess = sample.level_sum * aim->per_value + aim->depth;
    const union {
        int32_t bits;
        float value;
    } sure = {(find_sure_level(&sample, aim->target, guess, aim->per_doubt) - WRAP) << 16};
    return SURE_LLR / sure.value;
}

static float find_scale(const void *llr, int is_int8, int32_t columns, const Waterfall *waterfall, Aim *aim)
{
    return is_int8 ? scale_as(1, llr, columns, waterfall, aim) : scale_as(0, llr, columns, waterfall, aim);
}

static float waterfall_scale(const void *llr, int is_int8, int32_t columns, const Waterfall *waterfall)
{
    return find_scale(llr, is_int8, columns, waterfall, &(Aim){0});
}
