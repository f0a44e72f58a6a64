/* Loops over float arrays, written so that compilers vectorise them without reordering any sum. */
#pragma once

static inline float largest(const float *values, int count)
{
    typedef float Four __attribute__((vector_size(16), may_alias, aligned(4)));
    typedef int Mask __attribute__((vector_size(16)));
    float most = values[0];
    Four part[4] = {most - (Four){0}, most - (Four){0}, most - (Four){0}, most - (Four){0}};
    int i = 0;
    for (; i + 16 <= count; i += 16)
        for (int j = 0; j < 4; j++) {
            const Four next = ((const Four *)(values + i))[j];
            part[j] = (Four)((Mask)part[j] ^ (((Mask)part[j] ^ (Mask)next) & (next > part[j])));
        }
    for (; i < count; i++) most = most > values[i] ? most : values[i];
    for (int j = 0; j < 16; j++) most = most > part[j / 4][j % 4] ? most : part[j / 4][j % 4];
    return most;
}

static inline int count_equal(const float *values, int count, float value)
{
    int equal = 0;
    for (int i = 0; i < count; i++) equal += values[i] == value;
    return equal;
}

static inline float dot(const float *a, const float *b, int count)
{
    float part[8] = {0}, sum = 0;
    int i = 0;
    for (; i + 8 <= count; i += 8)
        for (int j = 0; j < 8; j++) part[j] += a[i + j] * b[i + j];
    for (; i < count; i++) sum += a[i] * b[i];
    for (int j = 0; j < 8; j++) sum += part[j];
    return sum;
}

static inline void add_scaled(float *restrict to, const float *restrict from, float scale, int count)
{
    for (int i = 0; i < count; i++) to[i] += scale * from[i];
}
