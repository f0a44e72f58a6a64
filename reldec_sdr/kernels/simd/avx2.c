/* The kernels compiled for AVX2. */
#include "kernels.h"

#if HAVE_X86_KERNELS
#include "target_x86.h"

BEGIN_TARGET("avx2,bmi,bmi2,popcnt")
#define VECTOR_BYTES 32
#include "ops_avx2.h"
#include "table.h"
END_TARGET

const Kernels *avx2_kernels(void)
{
    const int supported = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
    return supported ? &kernels : 0;
}
#else
const Kernels *avx2_kernels(void) { return 0; }
#endif
