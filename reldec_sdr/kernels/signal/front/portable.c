/* The front end compiled for any CPU. */
#include "table.h"

const FrontKernels *portable_front_kernels(void) { return &front_kernels; }
