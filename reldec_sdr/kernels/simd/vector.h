/* Vector types of VECTOR_BYTES, and the operations that need no particular instruction set. */
#pragma once
#include <stddef.h>
#include <string.h>

#include "kernels.h"

#define INLINE static inline __attribute__((always_inline))

enum { FLOAT_LANES = VECTOR_BYTES / 4, SHORT_LANES = VECTOR_BYTES / 2, BYTE_LANES = VECTOR_BYTES };

/* Unaligned and aliasing, so that any address can be read as a vector. Keep `aligned` last: after it,
 * `may_alias` makes a type that GCC 14 for ARM crashes on when a function takes or returns it. */
#define VECTOR(bytes) __attribute__((vector_size(bytes), may_alias, aligned(1)))
typedef float Floats VECTOR(VECTOR_BYTES);
typedef int32_t Ints VECTOR(VECTOR_BYTES);
typedef uint32_t Words VECTOR(VECTOR_BYTES);
typedef int16_t Shorts VECTOR(VECTOR_BYTES);
typedef int8_t Bytes VECTOR(VECTOR_BYTES);
typedef uint8_t Unsigned VECTOR(VECTOR_BYTES);
typedef int8_t Sixteen VECTOR(16);
enum { TABLE_BIAS = 0x70 }; /* see `pick_biased` */
typedef uint64_t LaneMask; /* one bit a lane */

INLINE Floats floats(float value) { return value - (Floats){0}; }
INLINE Bytes bytes(int8_t value) { return value + (Bytes){0}; }
INLINE Unsigned unsigned_bytes(uint8_t value) { return value + (Unsigned){0}; }
INLINE Floats to_floats(Ints values) { return __builtin_convertvector(values, Floats); }
INLINE Floats magnitude(Floats values) { return (Floats)((Ints)values & INT32_MAX); }
INLINE Floats flip_signs(Floats values, Ints signs) { return (Floats)((Ints)values ^ (signs & INT32_MIN)); }
INLINE Floats keep_where(Ints condition, Floats values) { return (Floats)((Ints)values & condition); }
INLINE int32_t smaller(int32_t a, int32_t b) { return a < b ? a : b; }
INLINE int64_t whole_vectors(int64_t size) { return (size + VECTOR_BYTES - 1) / VECTOR_BYTES * VECTOR_BYTES; }

INLINE Ints lane_numbers(void)
{
    static const int32_t numbers[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return *(const Ints *)numbers;
}

INLINE Bytes byte_numbers(void)
{
#define EIGHT_FROM(n) n, n + 1, n + 2, n + 3, n + 4, n + 5, n + 6, n + 7
    static const int8_t numbers[] = {EIGHT_FROM(0),  EIGHT_FROM(8),  EIGHT_FROM(16), EIGHT_FROM(24),
                                     EIGHT_FROM(32), EIGHT_FROM(40), EIGHT_FROM(48), EIGHT_FROM(56)};
    return *(const Bytes *)numbers;
}

INLINE int32_t sum_lanes(Ints values)
{
    int32_t sum = 0;
    for (int lane = 0; lane < FLOAT_LANES; lane++)
        sum += values[lane];
    return sum;
}

/* Keeps the compiler from moving the computation of a vector past this point. */
#if defined(__x86_64__)
#define KEEP_ORDER(vector) __asm__ volatile("" : "+v"(vector))
#else
#define KEEP_ORDER(vector) (void)0
#endif

/* Before a loop: no iteration touches what another writes, so it may be vectorised without checks. */
#ifdef __clang__
#define INDEPENDENT_ITERATIONS /* its pragma warns whenever the loop stays scalar */
#else
#define INDEPENDENT_ITERATIONS _Pragma("GCC ivdep")
#endif

/* Hands out consecutive aligned parts of a workspace. With a NULL base it only measures. */
typedef struct {
    char *base;
    int64_t used;
} Arena;

INLINE void *take(Arena *arena, int64_t size)
{
    void *part = arena->base ? arena->base + arena->used : NULL;
    arena->used += whole_vectors(size);
    return part;
}

/* Unrolled, with an exit after each lane. */
#define FOR_FIRST_LANES(lane, count) \
    _Pragma("GCC unroll 16") for (int lane = 0; lane < FLOAT_LANES; lane++) if (lane >= (count)) break; else

#define FOR_EACH_LANE(lane, mask)                                                    \
    for (LaneMask rest_ = (mask), lane; rest_ && (lane = __builtin_ctzll(rest_), 1); \
         rest_ &= rest_ - 1)
