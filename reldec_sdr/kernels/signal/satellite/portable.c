/* The DVB-S2 kernels compiled for any CPU. */
#include "table.h"

const SatelliteKernels *portable_satellite_kernels(void) { return &satellite_kernels; }
