/* Bookkeeping for one frame a lane. A lane takes the next frame as soon as its own has ended,
 * so no frame waits for the slowest of its batch. */
#pragma once

typedef struct {
    int64_t next_frame;
    LaneMask busy;
    int64_t frame[64];
    int32_t iterations[64];
} Lanes;

/* Gives waiting frames to at most `most` idle ones of `width` lanes, and returns those lanes. */
INLINE LaneMask assign_frames(Lanes *lanes, int width, int most, const Batch *batch)
{
    LaneMask fresh = 0;
    FOR_EACH_LANE(lane, ~lanes->busy & (~(LaneMask)0 >> (64 - width))) {
        if (lanes->next_frame == batch->frames || !most--)
            break;
        lanes->frame[lane] = lanes->next_frame++;
        lanes->iterations[lane] = 0;
        fresh |= (LaneMask)1 << lane;
    }
    lanes->busy |= fresh;
    return fresh;
}

/* The lanes in which every parity holds. Bit i of hard[column] is the decision in lane i,
 * so one scalar XOR an edge tests all the lanes. */
INLINE LaneMask parities_hold(const Graph *graph, const LaneMask *hard, LaneMask lanes)
{
    const int32_t *column = graph->edge_column;
    for (int32_t check = 0; check < graph->checks && lanes; check++) {
        const int32_t *end = graph->edge_column + graph->edge_start[check + 1];
        LaneMask parity = 0;
        for (; end - column >= 4; column += 4)
            parity ^= hard[column[0]] ^ hard[column[1]] ^ hard[column[2]] ^ hard[column[3]];
        while (column < end)
            parity ^= hard[*column++];
        lanes &= ~parity;
    }
    return lanes;
}

INLINE LaneMask crc_holds(const Ending *ending, const LaneMask *hard)
{
    typedef LaneMask Masks VECTOR(VECTOR_BYTES);
    enum { PER_VECTOR = VECTOR_BYTES / 8 };
    static const LaneMask bit_numbers[] = {0, 1, 2, 3, 4, 5, 6, 7};
    /* Element b holds bit b of the CRC remainder of every lane. */
    Masks remainder[32 / PER_VECTOR] = {{0}};
    for (int32_t i = 0; i < ending->info_bits; i++) {
        const int32_t column = ending->info_column[i];
        const Masks mask = (ending->crc_mask[column] + (Masks){0}) >> *(const Masks *)bit_numbers;
        for (int part = 0; part < 32 / PER_VECTOR; part++)
            remainder[part] ^= hard[column] & -(mask >> part * PER_VECTOR & 1);
    }
    LaneMask wrong = 0;
    for (int bit = 0; bit < 32; bit++)
        wrong |= remainder[bit / PER_VECTOR][bit % PER_VECTOR] ^ -(LaneMask)(ending->crc_target >> bit & 1);
    return ~wrong;
}

/* Counts an iteration, records the frames that have ended, frees their lanes and returns them.
 * `decided` holds the busy lanes whose hard decisions are no coin toss, and `holding` those of them in which
 * every parity holds. */
INLINE LaneMask end_iteration(Lanes *lanes, const Graph *graph, const Ending *ending, const Batch *batch,
                              const LaneMask *hard, LaneMask decided, LaneMask holding)
{
    LaneMask ended = holding;
    const LaneMask valid = ending->crc_mask ? crc_holds(ending, hard) & decided : ended;
    ended |= valid;
    FOR_EACH_LANE(lane, lanes->busy)
        ended |= (LaneMask)(++lanes->iterations[lane] == ending->max_iterations) << lane;
    FOR_EACH_LANE(lane, ended) {
        batch->valid[lanes->frame[lane]] = valid >> lane & 1;
        batch->messages[lanes->frame[lane]] = (int64_t)lanes->iterations[lane] * graph->edges;
    }
    lanes->busy &= ~ended;
    return ended;
}
