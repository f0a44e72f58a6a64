/* Gathers the kernels, each written once for any VECTOR_BYTES, into one table. */
#include "check_update.h"
#include "choose.h"
#include "demap.h"
#include "float_lanes.h"
#include "int8_circulants.h"
#include "int8_lanes.h"
#include "noise.h"
#include "search_practice.h"
#include "state.h"

static const Kernels kernels = {
    .start = start_frame,
    .run = run_checks,
    .propose = propose_messages,
    .remember = remember_update,
    .observe = observe_checks,
    .choose = choose_checks,
    .float_lanes = {float_lanes_bytes, decode_float_lanes},
    .int8_lanes = {int8_lanes_bytes, decode_int8_lanes},
    .int8_circulants = {int8_circulants_bytes, decode_int8_circulants},
    .search = {search_bytes, decode_by_search, practise_search},
    .start_layers = start_layers,
    .best_layer = best_layer,
    .step_layer = step_layer,
    .waterfall_scale = waterfall_scale,
    .noise = fill_noise,
    .demapper = {load_symbols, survey_symbols, gaussian_llrs, table_llrs},
};
