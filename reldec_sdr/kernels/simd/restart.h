/* When a frame on bytes starts again, at another scale. Easy frames never come here. */
#pragma once
#include "quantise.h"

/* A frame that stays a few checks short of a codeword is caught in a trapping set. Messages from outside the set
 * could free it if they did not saturate, so it spends its remaining iterations at half the scale.
 * It must have come that near early: a frame that only just converged would not do so again. */
enum { FIRST_LOOK = 9, SECOND_LOOK = 16, WORTH_A_RESTART = 40, FEW_CHECKS = 6 };
#define TRAPPED_SCALE 0.5f

INLINE int is_time_to_look(int64_t iterations, const Rule *rule, const Ending *ending)
{
    return (iterations == FIRST_LOOK || iterations == SECOND_LOOK) && rule->restarts_if_trapped &&
           ending->max_iterations >= WORTH_A_RESTART;
}

/* Values of two very different sizes are either bits and near-erasures, as the first scale takes them, or known
 * bits and bits. For a frame that has failed, this is the scale for the second reading, or 0 if there is none. */
static float scale_for_known_bits(const Batch *batch, int64_t frame, int32_t columns, const Rule *rule,
                                  float first)
{
    enum { VERY_DIFFERENT = 8 };
    const float second = quantiser_scale(batch, frame, columns, rule, &(Aim){.doubt_spared = 0.7f});
    return second > VERY_DIFFERENT * first ? second : 0;
}
