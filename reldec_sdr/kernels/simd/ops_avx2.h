/* The operations of ops_portable.h, which documents them, in AVX2. */
#pragma once
#include <immintrin.h>

#include "gather_x86.h"
#include "vector.h"

#define I(vector) ((__m256i)(vector))

INLINE Floats min_floats(Floats a, Floats b) { return _mm256_min_ps(a, b); }
INLINE Floats max_floats(Floats a, Floats b) { return _mm256_max_ps(a, b); }
INLINE Floats square_root(Floats a) { return _mm256_sqrt_ps(a); }
INLINE LaneMask float_signs(Floats a) { return (uint32_t)_mm256_movemask_ps(a); }
INLINE Floats gather(const float *base, const int32_t *index) { return gather_eight(base, index); }
INLINE Ints widen(const void *from) { return (Ints)_mm256_cvtepi8_epi32(_mm_loadl_epi64(from)); }

INLINE Floats swap_lanes(Floats a, int distance)
{
    switch (distance) {
    case 1: return _mm256_permute_ps(a, 0xB1);
    case 2: return _mm256_permute_ps(a, 0x4E);
    default: return _mm256_permute2f128_ps(a, a, 1);
    }
}

INLINE Bytes narrow(const Ints four[4])
{
    const __m256i low = _mm256_packs_epi32(I(four[0]), I(four[1]));
    const __m256i high = _mm256_packs_epi32(I(four[2]), I(four[3]));
    const Ints order = {0, 4, 1, 5, 2, 6, 3, 7};
    return (Bytes)_mm256_permutevar8x32_epi32(_mm256_packs_epi16(low, high), I(order));
}

/* NaN passes the limits, converts to the most negative integer, and so ends as the only -128. */
INLINE Bytes round_to_bytes(const Floats four[4], float limit)
{
    Ints whole[4];
    for (int i = 0; i < 4; i++)
        whole[i] = (Ints)_mm256_cvtps_epi32(max_floats(floats(-limit), min_floats(floats(limit), four[i])));
    const Bytes rounded = narrow(whole);
    return rounded & (rounded > -128);
}

INLINE Ints pair_sums(Shorts a) { return (Ints)_mm256_madd_epi16(I(a), _mm256_set1_epi16(1)); }
INLINE Shorts shorts_to_zero(Shorts a, Shorts b) { return (Shorts)_mm256_subs_epu16(I(a), I(b)); }
INLINE Shorts min_shorts(Shorts a, Shorts b) { return (Shorts)_mm256_min_epi16(I(a), I(b)); }
INLINE Shorts upper_halves(Words a, Words b) { return (Shorts)_mm256_blend_epi16(I(a >> 16), I(b), 0xAA); }

INLINE int32_t sum_bytes(Unsigned a)
{
    const __m256i four = _mm256_sad_epu8(I(a), _mm256_setzero_si256());
    const __m128i two = _mm_add_epi32(_mm256_castsi256_si128(four), _mm256_extracti128_si256(four, 1));
    return _mm_cvtsi128_si32(_mm_add_epi32(two, _mm_unpackhi_epi64(two, two)));
}

INLINE Unsigned pick_biased(Sixteen table, Unsigned index)
{
    return (Unsigned)_mm256_shuffle_epi8(_mm256_broadcastsi128_si256((__m128i)table), I(index));
}

INLINE Bytes min_signed_bytes(Bytes a, Bytes b) { return (Bytes)_mm256_min_epi8(I(a), I(b)); }
INLINE Bytes max_signed_bytes(Bytes a, Bytes b) { return (Bytes)_mm256_max_epi8(I(a), I(b)); }
INLINE Bytes add_saturated(Bytes a, Bytes b) { return (Bytes)_mm256_adds_epi8(I(a), I(b)); }
INLINE Bytes subtract_saturated(Bytes a, Bytes b) { return (Bytes)_mm256_subs_epi8(I(a), I(b)); }
INLINE Unsigned subtract_to_zero(Unsigned a, Unsigned b) { return (Unsigned)_mm256_subs_epu8(I(a), I(b)); }
INLINE Unsigned min_bytes(Unsigned a, Unsigned b) { return (Unsigned)_mm256_min_epu8(I(a), I(b)); }
INLINE Unsigned max_bytes(Unsigned a, Unsigned b) { return (Unsigned)_mm256_max_epu8(I(a), I(b)); }
INLINE Unsigned byte_magnitude(Bytes a) { return (Unsigned)_mm256_abs_epi8(I(a)); }
INLINE LaneMask byte_signs(Bytes a) { return (uint32_t)_mm256_movemask_epi8(I(a)); }

INLINE Unsigned pick_if_equal(Unsigned a, Unsigned b, Unsigned equal, Unsigned other)
{
    return (Unsigned)_mm256_blendv_epi8(I(other), I(equal), _mm256_cmpeq_epi8(I(a), I(b)));
}

/* The instruction would give 0 where `signs` is 0. */
INLINE Bytes negate_where_negative(Bytes a, Bytes signs)
{
    return (Bytes)_mm256_sign_epi8(I(a), I(signs | 1));
}

INLINE Bytes interleave_low(Bytes a, Bytes b) { return (Bytes)_mm256_unpacklo_epi8(I(a), I(b)); }
INLINE Bytes interleave_high(Bytes a, Bytes b) { return (Bytes)_mm256_unpackhi_epi8(I(a), I(b)); }

INLINE Bytes look_up(Sixteen table, Bytes index, Bytes otherwise)
{
    const __m256i found = _mm256_shuffle_epi8(_mm256_broadcastsi128_si256((__m128i)table), I(index));
    return (Bytes)_mm256_blendv_epi8(found, I(otherwise), I(index));
}

#undef I
