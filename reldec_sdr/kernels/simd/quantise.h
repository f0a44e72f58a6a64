/* Channel values of any scale to bytes. */
#pragma once
#include "int8_rule.h"
#include "scale.h"

INLINE Bytes quantise_vector(int is_int8, const char *llr, int64_t column, float factor)
{
    Floats four[4];
    for (int part = 0; part < 4; part++)
        four[part] = read_whole(is_int8, llr, column + part * FLOAT_LANES) * factor;
    return round_to_bytes(four, INT8_CHANNEL_LIMIT);
}

INLINE void quantise_as(int is_int8, const char *llr, int32_t columns, float factor, int8_t *out)
{
    float end[WIDEST_VECTOR];
    int64_t column = 0;
    for (; column + BYTE_LANES <= columns; column += BYTE_LANES)
        *(Bytes *)(out + column) = quantise_vector(is_int8, llr, column, factor);
    if (column < columns)
        *(Bytes *)(out + column) =
            quantise_vector(is_int8, padded_end(is_int8, llr, column, columns, end), 0, factor);
}

INLINE int64_t frame_bytes(const Batch *batch, int32_t columns)
{
    return (columns - batch->punctured_first - batch->punctured_last) *
           (int64_t)(batch->llr_is_int8 ? 1 : sizeof(float));
}

/* Input to fetch from memory while the arithmetic runs. */
typedef struct {
    const char *next, *end;
} Ahead;

INLINE Ahead frames_ahead(const Batch *batch, int32_t columns, int64_t first, int64_t count)
{
    const int64_t size = frame_bytes(batch, columns), left = batch->frames - first;
    const char *next = (const char *)batch->llr + first * size;
    return (Ahead){next, next + (count < left ? count : left) * size};
}

INLINE void prefetch_lines(Ahead *ahead, int32_t lines)
{
    for (; lines-- && ahead->next < ahead->end; ahead->next += 64)
        __builtin_prefetch(ahead->next, 0, 2);
}

/* The quantiser's steps per unit of a frame's input. */
INLINE float quantiser_scale(const Batch *batch, int64_t frame, int32_t columns, const Rule *rule, Aim *aim)
{
    const char *llr = (const char *)batch->llr + frame * frame_bytes(batch, columns);
    const int32_t sent = columns - batch->punctured_first - batch->punctured_last;
    return INT8_STEPS_PER_LLR * find_scale(llr, batch->llr_is_int8, sent, rule->waterfall, aim);
}

/* Writes a frame's bytes, with up to a vector of padding. */
static void quantise(const Batch *batch, int64_t frame, int32_t columns, float scale, int8_t *out)
{
    const char *llr = (const char *)batch->llr + frame * frame_bytes(batch, columns);
    const int32_t sent = columns - batch->punctured_first - batch->punctured_last;
    const float factor = batch->llr_is_negated ? -scale : scale;
    if (batch->punctured_first)
        memset(out, 0, batch->punctured_first);
    if (batch->llr_is_int8)
        quantise_as(1, llr, sent, factor, out + batch->punctured_first);
    else
        quantise_as(0, llr, sent, factor, out + batch->punctured_first);
    if (batch->punctured_last)
        memset(out + columns - batch->punctured_last, 0, batch->punctured_last);
}
