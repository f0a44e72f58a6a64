/* The operations that each instruction set supplies, here on 16-byte vectors for any CPU. */
#pragma once
#include "vector.h"

#ifdef __clang__
#define SHUFFLE(Index, a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(Index, a, b, ...) __builtin_shuffle(a, b, (Index){__VA_ARGS__})
#endif

/* The body of a function whose result is `expression` of each lane `i`; compilers vectorise it. */
#define LANEWISE(Type, expression)                                 \
    Type result;                                                   \
    for (size_t i = 0; i < sizeof result / sizeof result[0]; i++)  \
        result[i] = (expression);                                  \
    return result

INLINE int8_t saturate(int value) { return value > 127 ? 127 : value < -128 ? -128 : value; }

/* Compilers do not find these instructions from plain code. */
#if defined(__aarch64__)
#include <arm_neon.h>
INLINE Floats min_floats(Floats a, Floats b) { return vminq_f32(a, b); }
INLINE Floats max_floats(Floats a, Floats b) { return vmaxq_f32(a, b); }
INLINE Bytes add_saturated(Bytes a, Bytes b) { return vqaddq_s8(a, b); }
INLINE Bytes subtract_saturated(Bytes a, Bytes b) { return vqsubq_s8(a, b); }
INLINE Unsigned subtract_to_zero(Unsigned a, Unsigned b) { return vqsubq_u8(a, b); }
INLINE Unsigned min_bytes(Unsigned a, Unsigned b) { return vminq_u8(a, b); }
INLINE Unsigned max_bytes(Unsigned a, Unsigned b) { return vmaxq_u8(a, b); }
INLINE Unsigned byte_magnitude(Bytes a) { return (Unsigned)vabsq_s8(a); }
INLINE Unsigned pick_biased(Sixteen table, Unsigned index)
{
    return (Unsigned)vqtbl1q_s8(table, index - TABLE_BIAS);
}
INLINE Bytes look_up(Sixteen table, Bytes index, Bytes otherwise)
{
    return vqtbx1q_s8(otherwise, table, (Unsigned)index);
}
INLINE LaneMask byte_signs(Bytes a)
{
    const Unsigned bits =
        (Unsigned)(a < 0) & (Unsigned){1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128};
    return vaddv_u8(vget_low_u8(bits)) | vaddv_u8(vget_high_u8(bits)) << 8;
}
#else
#if defined(__SSE2__)
#include <emmintrin.h>
#define I(vector) ((__m128i)(vector))
INLINE Floats min_floats(Floats a, Floats b) { return _mm_min_ps(a, b); }
INLINE Floats max_floats(Floats a, Floats b) { return _mm_max_ps(a, b); }
INLINE Bytes add_saturated(Bytes a, Bytes b) { return (Bytes)_mm_adds_epi8(I(a), I(b)); }
INLINE Bytes subtract_saturated(Bytes a, Bytes b) { return (Bytes)_mm_subs_epi8(I(a), I(b)); }
INLINE Unsigned subtract_to_zero(Unsigned a, Unsigned b) { return (Unsigned)_mm_subs_epu8(I(a), I(b)); }
INLINE Unsigned min_bytes(Unsigned a, Unsigned b) { return (Unsigned)_mm_min_epu8(I(a), I(b)); }
INLINE Unsigned max_bytes(Unsigned a, Unsigned b) { return (Unsigned)_mm_max_epu8(I(a), I(b)); }
INLINE LaneMask byte_signs(Bytes a) { return _mm_movemask_epi8(I(a)); }
#undef I
#else
INLINE Floats min_floats(Floats a, Floats b) { LANEWISE(Floats, a[i] < b[i] ? a[i] : b[i]); }
INLINE Floats max_floats(Floats a, Floats b) { LANEWISE(Floats, a[i] > b[i] ? a[i] : b[i]); }
INLINE Bytes add_saturated(Bytes a, Bytes b) { LANEWISE(Bytes, saturate(a[i] + b[i])); }
INLINE Bytes subtract_saturated(Bytes a, Bytes b) { LANEWISE(Bytes, saturate(a[i] - b[i])); }
INLINE Unsigned subtract_to_zero(Unsigned a, Unsigned b) { return (a - b) & (Unsigned)(a > b); }
INLINE Unsigned min_bytes(Unsigned a, Unsigned b) { return a - subtract_to_zero(a, b); }
INLINE Unsigned max_bytes(Unsigned a, Unsigned b) { return b + subtract_to_zero(a, b); }
/* Bit i is the sign of lane i. */
INLINE LaneMask byte_signs(Bytes a)
{
    LaneMask signs = 0;
    for (int i = 0; i < BYTE_LANES; i++)
        signs |= (LaneMask)(a[i] < 0) << i;
    return signs;
}
#endif
static __attribute__((noinline)) Unsigned pick_one_by_one(Sixteen table, Unsigned index)
{
    LANEWISE(Unsigned, index[i] < 128 ? table[index[i] & 15] : 0);
}
/* That of -128 is 128. */
INLINE Unsigned byte_magnitude(Bytes a) { return min_bytes((Unsigned)a, -(Unsigned)a); }
/* table[index - TABLE_BIAS] in each lane, or 0 past its end. No index is below TABLE_BIAS. */
INLINE Unsigned pick_biased(Sixteen table, Unsigned index)
{
#if defined(__x86_64__)
    /* Nearly every x86 has this instruction, but a build for all of them may not assume it. */
    if (__builtin_expect(__builtin_cpu_supports("ssse3"), 1)) {
        __asm__ volatile("pshufb %1, %0" : "+x"(table) : "x"(index));
        return (Unsigned)table;
    }
#endif
    return pick_one_by_one(table, index);
}
/* table[index] in each lane, or `otherwise` where the index is negative. */
INLINE Bytes look_up(Sixteen table, Bytes index, Bytes otherwise)
{
    const Bytes found = (Bytes)pick_biased(table, ((Unsigned)index & 15) + TABLE_BIAS);
    return found ^ ((found ^ otherwise) & (index < 0));
}
#endif

INLINE Floats square_root(Floats a) { LANEWISE(Floats, __builtin_sqrtf(a[i])); }
INLINE Floats gather(const float *base, const int32_t *index)
{
    return (Floats){base[index[0]], base[index[1]], base[index[2]], base[index[3]]};
}

/* FLOAT_LANES signed bytes, as integers. */
INLINE Ints widen(const void *from) { LANEWISE(Ints, ((const int8_t *)from)[i]); }

INLINE LaneMask float_signs(Floats a)
{
    const Ints bits = ((Ints)a >> 31) & (Ints){1, 2, 4, 8};
    return bits[0] | bits[1] | bits[2] | bits[3];
}

/* Lane i takes the value of lane i ^ distance, a power of two below FLOAT_LANES. */
INLINE Floats swap_lanes(Floats a, int distance)
{
    return distance == 1 ? SHUFFLE(Ints, a, a, 1, 0, 3, 2) : SHUFFLE(Ints, a, a, 2, 3, 0, 1);
}

/* The values must fit a byte. */
INLINE Bytes narrow(const Ints four[4]) { LANEWISE(Bytes, (int8_t)((const int32_t *)four)[i]); }

/* To the nearest, within +-`limit`. NaN gives 0. */
INLINE Bytes round_to_bytes(const Floats four[4], float limit)
{
    Ints whole[4];
    for (int i = 0; i < 4; i++) {
        const Floats number = keep_where(four[i] == four[i], four[i]);
        const Floats limited = max_floats(min_floats(number, floats(limit)), floats(-limit));
        whole[i] = (Ints)(limited + 0x1.8p23f) - 0x4b400000;
    }
    return narrow(whole);
}

/* Each lane is the sum of two neighbours, neither negative. */
INLINE Ints pair_sums(Shorts a) { return ((Ints)a & 0xffff) + ((Ints)a >> 16); }

/* a - b, but at least 0, with both taken as unsigned. */
INLINE Shorts shorts_to_zero(Shorts a, Shorts b)
{
    typedef uint16_t Halves VECTOR(VECTOR_BYTES);
    return (a - b) & ((Halves)a > (Halves)b);
}

INLINE Shorts min_shorts(Shorts a, Shorts b) { return a ^ ((a ^ b) & (b < a)); }

/* The upper halves of the lanes of both, in any order. */
INLINE Shorts upper_halves(Words a, Words b) { return (Shorts)(a >> 16 | (b & 0xffff0000)); }

INLINE int32_t sum_bytes(Unsigned a)
{
    return sum_lanes(pair_sums(((Shorts)a & 255) + ((Shorts)a >> 8 & 255)));
}

INLINE Bytes min_signed_bytes(Bytes a, Bytes b) { return a ^ ((a ^ b) & (b < a)); }
INLINE Bytes max_signed_bytes(Bytes a, Bytes b) { return a ^ ((a ^ b) & (b > a)); }

INLINE Unsigned pick_if_equal(Unsigned a, Unsigned b, Unsigned equal, Unsigned other)
{
    return other ^ ((other ^ equal) & (Unsigned)(a == b));
}

INLINE Bytes negate_where_negative(Bytes a, Bytes signs) { return (a ^ (signs < 0)) - (signs < 0); }

/* Alternate the bytes of the lower (or upper) halves of `a` and `b`, within each 16 bytes. */
INLINE Bytes interleave_low(Bytes a, Bytes b)
{
    return SHUFFLE(Bytes, a, b, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
}

INLINE Bytes interleave_high(Bytes a, Bytes b)
{
    return SHUFFLE(Bytes, a, b, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
}
