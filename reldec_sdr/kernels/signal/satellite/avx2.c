/* The DVB-S2 kernels compiled for AVX2. */
#include <math.h>

#include "satellite.h"

#ifdef __x86_64__
#include "../../simd/target_x86.h"

BEGIN_TARGET("avx2")
#define FRONT_AVX2
#include "table.h"
END_TARGET

const SatelliteKernels *avx2_satellite_kernels(void) { return &satellite_kernels; }
#else
const SatelliteKernels *avx2_satellite_kernels(void) { return 0; }
#endif
