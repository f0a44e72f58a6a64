/* The kernels compiled for AVX-512. */
#include "kernels.h"

#if HAVE_X86_KERNELS
#include "target_x86.h"

BEGIN_TARGET("avx512f,avx512bw,avx512dq,avx512vl,bmi,bmi2,popcnt")
#ifndef __clang__
#pragma GCC target("prefer-vector-width=512")
#endif
#define VECTOR_BYTES 64
#include "ops_avx512.h"
#include "table.h"
END_TARGET

const Kernels *avx512_kernels(void)
{
    const int supported = __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
                          __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("bmi2");
    return supported ? &kernels : 0;
}
#else
const Kernels *avx512_kernels(void) { return 0; }
#endif
