/* Gathers the front end's kernels into one table. */
#include "conditioning.h"
#include "tracking.h"

static const FrontKernels front_kernels = {
    .blank = blank_clicks,
    .resample = resample,
    .cancel = cancel_tones,
    .find = find_frames,
    .oversample = oversample,
    .follow = follow_products,
};
