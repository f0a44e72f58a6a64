/* The front end compiled for AVX2. */
#include <math.h>

#include "front.h"

#ifdef __x86_64__
#include "../../simd/target_x86.h"

BEGIN_TARGET("avx2")
#define FRONT_AVX2
#include "table.h"
END_TARGET

const FrontKernels *avx2_front_kernels(void) { return &front_kernels; }
#else
const FrontKernels *avx2_front_kernels(void) { return 0; }
#endif
