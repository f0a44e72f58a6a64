/* Gathers the kernels of both receivers into one table. */
#include "front/conditioning.h"
#include "front/tracking.h"
#include "satellite/headers.h"
#include "satellite/phase.h"
#include "satellite/symbols.h"

static const FrontKernels front_kernels = {
    .blank = blank_clicks,
    .resample = resample,
    .cancel = cancel_tones,
    .find = find_frames,
    .oversample = oversample,
    .follow = follow_products,
};

static const SatelliteKernels satellite_kernels = {
    .filter = filter_symbols,
    .time = time_blocks,
    .pick = pick_symbols,
    .search = search_headers,
    .read_header = read_header,
    .strip = strip_symbols,
    .weigh = weigh_symbols,
    .follow = follow_carrier,
    .derotate = derotate_symbols,
    .compare = compare_symbols,
};

static const ReceiverKernels receiver_kernels = {&front_kernels, &satellite_kernels};
