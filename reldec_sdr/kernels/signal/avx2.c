/* The receivers' kernels compiled for AVX2. */
#include <math.h>

#include "../simd/kernels.h"
#include "satellite/satellite.h"

#if HAVE_X86_KERNELS
#include "../simd/target_x86.h"

BEGIN_TARGET("avx2")
#define FRONT_AVX2
#include "table.h"
END_TARGET

const ReceiverKernels *avx2_receiver_kernels(void) { return &receiver_kernels; }
#else
const ReceiverKernels *avx2_receiver_kernels(void) { return 0; }
#endif
