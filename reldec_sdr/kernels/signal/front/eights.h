/* Eight floats at a time, on any CPU, so that every instruction set rounds alike. */
#pragma once
#include <math.h>
#include <string.h>

#include "front.h"

#define INLINE static inline __attribute__((always_inline))
#define PI 3.14159265358979323846

typedef float Eight __attribute__((vector_size(32), may_alias, aligned(1)));
typedef int32_t Bits __attribute__((vector_size(32), may_alias, aligned(1)));
#define AT(address) (*(Eight *)(address))
#define LANES ((Eight){0, 1, 2, 3, 4, 5, 6, 7})

/* Complex values, with their parts in separate arrays. */
typedef struct {
    float *re, *im;
} Split;

INLINE Eight all(float value) { return value - (Eight){0}; }
INLINE float total(Eight v)
{
    v += (Eight){v[4], v[5], v[6], v[7], v[0], v[1], v[2], v[3]};
    v += (Eight){v[2], v[3], v[0], v[1], v[6], v[7], v[4], v[5]};
    return v[0] + v[1];
}
INLINE double clamped(double value, double limit) { return fmax(-limit, fmin(value, limit)); } /* never NaN */
INLINE int64_t fewer(int64_t a, int64_t b) { return a < b ? a : b; }
INLINE int64_t more(int64_t a, int64_t b) { return a > b ? a : b; }

/* Four interleaved complex values, times j. */
INLINE Eight times_j(Eight v)
{
    return (Eight){v[1], v[0], v[3], v[2], v[5], v[4], v[7], v[6]} * (Eight){-1, 1, -1, 1, -1, 1, -1, 1};
}

#ifdef FRONT_AVX2
INLINE Eight larger(Eight a, Eight b) { return _mm256_max_ps(a, b); }
INLINE Eight lesser(Eight a, Eight b) { return _mm256_min_ps(a, b); }
INLINE Eight root(Eight v) { return _mm256_sqrt_ps(v); }
#else
#define BY_LANE(value)          \
    Eight out;                  \
    for (int i = 0; i < 8; i++) \
        out[i] = value;         \
    return out
INLINE Eight larger(Eight a, Eight b) { BY_LANE(a[i] > b[i] ? a[i] : b[i]); }
INLINE Eight lesser(Eight a, Eight b) { BY_LANE(a[i] < b[i] ? a[i] : b[i]); }
INLINE Eight root(Eight v) { BY_LANE(sqrtf(v[i])); }
#endif

INLINE float highest(Eight v)
{
    v = larger(v, (Eight){v[4], v[5], v[6], v[7], v[0], v[1], v[2], v[3]});
    v = larger(v, (Eight){v[2], v[3], v[0], v[1], v[6], v[7], v[4], v[5]});
    return v[0] > v[1] ? v[0] : v[1];
}

/* 1 in the first `count` lanes, and 0 in the rest. */
INLINE Eight first_lanes(int32_t count) { return lesser(larger((float)count - LANES, all(0)), all(1)); }
INLINE Eight nearest(Eight v) { return (v + 0x1.8p23f) - 0x1.8p23f; }

/* The cosine and the sine of so many turns, to 2e-4. */
INLINE void phasor(Eight turns, Eight *cosine, Eight *sine)
{
    const Eight half = (turns - nearest(turns)) * (float)PI, t = half * half;
    const Eight s = half * (0.9996949f + t * (-0.16567f + t * 0.0075134f));
    const Eight c = 0.9999932f + t * (-0.4999124f + t * (0.0414877f + t * -0.0012712f));
    *cosine = c * c - s * s;
    *sine = 2 * s * c;
}

/* exp(-v) for v from 0 to 80, to 0.1%. */
INLINE Eight decay(Eight v)
{
    const Eight octaves = v * -1.442695f, whole = nearest(octaves), rest = octaves - whole;
    const Eight scale = (Eight)((__builtin_convertvector(whole, Bits) + 127) << 23);
    return scale * (1 + rest * (0.6931472f + rest * (0.2426f + rest * 0.0555f)));
}
