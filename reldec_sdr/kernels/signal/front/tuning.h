/* Moving complex values in frequency. */
#pragma once
#include "eights.h"

INLINE Split from(Split values, int32_t first) { return (Split){values.re + first, values.im + first}; }

/* Take a carrier off values a symbol apart, the first of which is at `time`. */
static void turn_back(Split values, int32_t count, double time, double frequency, double drift)
{
    const Eight bend = LANES * LANES * (float)(drift / 2);
    for (int32_t i = 0; i < count; i += 8, time += 8) {
        const double turns = (frequency + drift / 2 * time) * time;
        Eight c, s;
        phasor((float)(turns - (int64_t)turns) + LANES * (float)(frequency + drift * time) + bend, &c, &s);
        const Eight re = AT(values.re + i), im = AT(values.im + i);
        AT(values.re + i) = re * c + im * s;
        AT(values.im + i) = im * c - re * s;
    }
}
