/* The scale at which a frame's values would be the LLRs of a frame that the code can just decode.
 *
 * Only such frames are sensitive to the scale. A value's doubt is how many octaves it lies below
 * SURE_LLR, up to six; the scale gives the frame the mean doubt that `Waterfall` lists for its rate.
 * A strong value has no doubt however strong it is, so known bits cannot drown the others.
 * All is summed in integers, which no vector width rounds differently. */
#pragma once

/* A level is the upper half of a magnitude's float: close to a logarithm. */
enum { OCTAVE = 128, MOST_DOUBT = 6 * OCTAVE, INFINITE_LEVEL = 255 * OCTAVE };
enum { LOWEST_SURE = 27 * OCTAVE, HIGHEST_SURE = 235 * OCTAVE }; /* keep the scale a normal float */
/* Long frames are sampled, in runs as long as the widest vector of levels. */
enum { RUN = WIDEST_VECTOR / 2, MOST_RUNS = 256 };

typedef struct {
    Shorts levels[MOST_RUNS * RUN / SHORT_LANES];
    int32_t vectors;
    int32_t count;      /* of the values that are no erasure */
    int32_t mean_level; /* of those */
    float values_each;  /* that a sampled one stands for */
} Sample;

/* FLOAT_LANES values of a frame from `column` on. */
INLINE Floats read_whole(int is_int8, const char *llr, int32_t column)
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

INLINE void sample_run(int is_int8, const char *llr, int32_t first, Shorts *levels, Shorts *erasures,
                       Ints *sums)
{
    for (int part = 0; part < RUN / SHORT_LANES; part++) {
        const Words low = (Words)read_whole(is_int8, llr, first + part * SHORT_LANES),
                    high = (Words)read_whole(is_int8, llr, first + part * SHORT_LANES + FLOAT_LANES);
        const Shorts level = (Shorts)(low >> 16 | (high & 0xffff0000)) & INT16_MAX;
        const Shorts erased = (level == 0) | (level > INFINITE_LEVEL);
        *erasures -= erased;
        *sums += pair_sums(level & ~erased);
        levels[part] = level | (erased & INFINITE_LEVEL);
    }
}

INLINE void take_sample(int is_int8, const char *llr, int32_t columns, Sample *sample)
{
    const int32_t runs = (columns + RUN - 1) / RUN, stride = (runs + MOST_RUNS - 1) / MOST_RUNS | 1;
    Shorts erasures = {0};
    Ints sums = {0};
    int32_t taken = 0, first = 0;
    float end[WIDEST_VECTOR];
    for (; first + RUN <= columns; first += stride * RUN, taken += RUN)
        sample_run(is_int8, llr, first, sample->levels + taken / SHORT_LANES, &erasures, &sums);
    if (first < columns) {
        sample_run(is_int8, padded_end(is_int8, llr, first, columns, end), 0,
                   sample->levels + taken / SHORT_LANES, &erasures, &sums);
        taken += RUN;
    }
    sample->vectors = taken / SHORT_LANES;
    sample->count = taken - sum_lanes(pair_sums(erasures));
    sample->mean_level = sample->count ? sum_lanes(sums) / sample->count : 0;
    sample->values_each = stride == 1 ? 1 : (float)columns / taken;
}

/* The level at which the doubts sum to `target`: Newton's method, kept inside a bracket. */
INLINE int32_t find_sure_level(const Sample *sample, int32_t target, int32_t guess)
{
    enum { CLOSE = OCTAVE / 4 }; /* after a step this small, the next would be under 1% */
    int32_t low = LOWEST_SURE, high = HIGHEST_SURE, sure = guess;
    for (;;) {
        sure = sure > low && sure < high ? sure : (low + high) / 2;
        Ints total = {0};
        Shorts moving = {0};
        for (int32_t v = 0; v < sample->vectors; v++) {
            const Shorts doubt = shorts_to_zero((int16_t)sure + (Shorts){0}, sample->levels[v]);
            const Shorts excess = shorts_to_zero(doubt, MOST_DOUBT + (Shorts){0});
            total += pair_sums(doubt - excess);
            moving += (excess > 0) - (doubt > 0);
        }
        const int32_t lacking = target - sum_lanes(total), slope = sum_lanes(pair_sums(moving));
        *(lacking > 0 ? &low : &high) = sure;
        if (high - low <= 1)
            return sure;
        sure += slope ? lacking / slope : 0;
        if (slope && lacking > -CLOSE * slope && lacking < CLOSE * slope)
            return sure;
    }
}

INLINE float between(const float *table, float place)
{
    const int32_t below = smaller((int32_t)place, WATERFALL_RATES - 2);
    return table[below] + (place - below) * (table[below + 1] - table[below]);
}

/* LLRs per unit of input. */
INLINE float waterfall_scale_as(int is_int8, const char *llr, int32_t columns, const Waterfall *waterfall)
{
    Sample sample;
    take_sample(is_int8, llr, columns, &sample);
    /* Erasures, such as the bits that 5G leaves out, raise the rate that the others have. */
    const float received = sample.count * sample.values_each - waterfall->shortened;
    if (!sample.count || received < 1)
        return 1;
    const float rate = waterfall->info_bits < received ? waterfall->info_bits / received : 1;
    const float place = rate * (WATERFALL_RATES - 1);
    const int32_t target = between(waterfall->doubt, place) * OCTAVE * received / sample.values_each;
    const int32_t guess = sample.mean_level + (int32_t)(between(waterfall->depth, place) * OCTAVE);
    const union {
        int32_t bits;
        float value;
    } sure = {find_sure_level(&sample, target, guess) << 16};
    return SURE_LLR / sure.value;
}

static float waterfall_scale(const void *llr, int is_int8, int32_t columns, const Waterfall *waterfall)
{
    return is_int8 ? waterfall_scale_as(1, llr, columns, waterfall)
                   : waterfall_scale_as(0, llr, columns, waterfall);
}
