/* The receivers' kernels compiled for any CPU. */
#include "../simd/kernels.h"
#include "table.h"

const ReceiverKernels *portable_receiver_kernels(void) { return &receiver_kernels; }
