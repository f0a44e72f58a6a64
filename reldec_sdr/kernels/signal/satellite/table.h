/* Gathers the kernels that demodulate DVB-S2 into one table. */
#include "headers.h"
#include "phase.h"
#include "symbols.h"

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
