/* The operations of ops_portable.h, which documents them, in AVX-512. */
#pragma once
#include <immintrin.h>

#include "gather_x86.h"
#include "vector.h"

#define I(vector) ((__m512i)(vector))

INLINE Floats min_floats(Floats a, Floats b) { return _mm512_min_ps(a, b); }
INLINE Floats max_floats(Floats a, Floats b) { return _mm512_max_ps(a, b); }
INLINE Floats square_root(Floats a) { return _mm512_sqrt_ps(a); }
INLINE LaneMask float_signs(Floats a) { return _mm512_movepi32_mask(I(a)); }
INLINE Ints widen(const void *from) { return (Ints)_mm512_cvtepi8_epi32(_mm_loadu_si128(from)); }

INLINE Floats gather(const float *base, const int32_t *index)
{
    return _mm512_insertf32x8(_mm512_castps256_ps512(gather_eight(base, index)),
                              gather_eight(base, index + 8), 1);
}

INLINE Floats swap_lanes(Floats a, int distance)
{
    switch (distance) {
    case 1: return _mm512_permute_ps(a, 0xB1);
    case 2: return _mm512_permute_ps(a, 0x4E);
    case 4: return _mm512_shuffle_f32x4(a, a, 0xB1);
    default: return _mm512_shuffle_f32x4(a, a, 0x4E);
    }
}

INLINE Bytes narrow(const Ints four[4])
{
    const __m512i low = _mm512_packs_epi32(I(four[0]), I(four[1]));
    const __m512i high = _mm512_packs_epi32(I(four[2]), I(four[3]));
    const Ints order = {0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15};
    return (Bytes)_mm512_permutexvar_epi32(I(order), _mm512_packs_epi16(low, high));
}

/* NaN passes the limits, converts to the most negative integer, and so ends as the only -128. */
INLINE Bytes round_to_bytes(const Floats four[4], float limit)
{
    Ints whole[4];
    for (int i = 0; i < 4; i++)
        whole[i] = (Ints)_mm512_cvtps_epi32(max_floats(floats(-limit), min_floats(floats(limit), four[i])));
    const Bytes rounded = narrow(whole);
    return rounded & (rounded > -128);
}

INLINE Ints pair_sums(Shorts a) { return (Ints)_mm512_madd_epi16(I(a), _mm512_set1_epi16(1)); }
INLINE Shorts shorts_to_zero(Shorts a, Shorts b) { return (Shorts)_mm512_subs_epu16(I(a), I(b)); }
INLINE Shorts min_shorts(Shorts a, Shorts b) { return (Shorts)_mm512_min_epi16(I(a), I(b)); }
INLINE Shorts upper_halves(Words a, Words b) { return (Shorts)(a >> 16 | (b & 0xffff0000)); }

INLINE int32_t sum_bytes(Unsigned a)
{
    return _mm512_reduce_add_epi64(_mm512_sad_epu8(I(a), _mm512_setzero_si512()));
}

INLINE Unsigned pick_biased(Sixteen table, Unsigned index)
{
    return (Unsigned)_mm512_shuffle_epi8(_mm512_broadcast_i32x4((__m128i)table), I(index));
}

INLINE Bytes min_signed_bytes(Bytes a, Bytes b) { return (Bytes)_mm512_min_epi8(I(a), I(b)); }
INLINE Bytes max_signed_bytes(Bytes a, Bytes b) { return (Bytes)_mm512_max_epi8(I(a), I(b)); }
INLINE Bytes add_saturated(Bytes a, Bytes b) { return (Bytes)_mm512_adds_epi8(I(a), I(b)); }
INLINE Bytes subtract_saturated(Bytes a, Bytes b) { return (Bytes)_mm512_subs_epi8(I(a), I(b)); }
INLINE Unsigned subtract_to_zero(Unsigned a, Unsigned b) { return (Unsigned)_mm512_subs_epu8(I(a), I(b)); }
INLINE Unsigned min_bytes(Unsigned a, Unsigned b) { return (Unsigned)_mm512_min_epu8(I(a), I(b)); }
INLINE Unsigned max_bytes(Unsigned a, Unsigned b) { return (Unsigned)_mm512_max_epu8(I(a), I(b)); }
INLINE Unsigned byte_magnitude(Bytes a) { return (Unsigned)_mm512_abs_epi8(I(a)); }
INLINE LaneMask byte_signs(Bytes a) { return _mm512_movepi8_mask(I(a)); }

INLINE Unsigned pick_if_equal(Unsigned a, Unsigned b, Unsigned equal, Unsigned other)
{
    return (Unsigned)_mm512_mask_blend_epi8(_mm512_cmpeq_epi8_mask(I(a), I(b)), I(other), I(equal));
}

INLINE Bytes negate_where_negative(Bytes a, Bytes signs)
{
    const __m512i zero = _mm512_setzero_si512();
    return (Bytes)_mm512_mask_sub_epi8(I(a), _mm512_cmplt_epi8_mask(I(signs), zero), zero, I(a));
}

INLINE Bytes interleave_low(Bytes a, Bytes b) { return (Bytes)_mm512_unpacklo_epi8(I(a), I(b)); }
INLINE Bytes interleave_high(Bytes a, Bytes b) { return (Bytes)_mm512_unpackhi_epi8(I(a), I(b)); }

INLINE Bytes look_up(Sixteen table, Bytes index, Bytes otherwise)
{
    const __mmask64 inside = _mm512_cmpge_epi8_mask(I(index), _mm512_setzero_si512());
    return (Bytes)_mm512_mask_shuffle_epi8(I(otherwise), inside, _mm512_broadcast_i32x4((__m128i)table),
                                           I(index));
}

#undef I
