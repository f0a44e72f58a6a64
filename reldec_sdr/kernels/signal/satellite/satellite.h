/* The kernels that demodulate DVB-S2: what they take and give.
 *
 * Samples come from the front end at two a symbol. Frequencies are in cycles a symbol, phases in turns. */
#pragma once
#include "../front/front.h"

enum {
    HEADER = 90,
    LONGEST_PULSE = 32, /* symbols on each side */
    MOST_SYMBOLS = 33792,
    PLANE = MOST_SYMBOLS + 520, /* floats from one row to the next, in an array of symbols */
    TIMING_BLOCK = 128,
    PICK_PHASES = 128,
    PICK_TAPS = 8,
    PHASE_BLOCK = 32,
    MOST_BLOCKS = MOST_SYMBOLS / PHASE_BLOCK + 8,
    TRIED_PHASES = 128,
    HARMONICS = 5, /* of a block's likelihood: the 1st, from known symbols, and the 4th, 8th, 12th and 16th */
    RADII = 64,
    RADII_A_UNIT = 20,
};

typedef struct {
    double evidence; /* minus the log of the chance that noise matches one given header as well */
    double match;    /* the share of their energy that it explains */
    double frequency;
    double place; /* in symbols */
    int32_t code; /* 4 * MODCOD + 2 * short + pilots; from 128 on, DVB-S2X */
    int32_t is_mirrored;
} Header;

/* For each block of a frame, its log-likelihood at the phase t is the sum over the harmonics m of
 * re * cos(m t) + im * sin(m t). */
typedef struct {
    float parts[HARMONICS][2][MOST_BLOCKS];
} Harmonics;

typedef struct {
    double frequency, frequency_variance;
    double walk;        /* the variance of the phase's step from a symbol to the next, in square radians */
    double search_walk; /* the same, with room for an error in the frequency */
} CarrierModel;

typedef struct {
    Harmonics turned, merged;
    float forward[MOST_BLOCKS][TRIED_PHASES];
    float slope[MOST_BLOCKS], curvature[MOST_BLOCKS];
    double pivot[MOST_BLOCKS], level[MOST_BLOCKS], ramp[MOST_BLOCKS];
} PhaseWork;

/* `planes` has four rows: I and Q a symbol apart, and I and Q half a symbol later. `symbols` has I and Q. */
typedef struct {
    /* Tune and filter `count` symbols from the place `first` on. `taps` is half of an even pulse.
     * Returns the level that it divided them by, or 0 in silence. */
    float (*filter)(const Samples *, int64_t first, int32_t count, double frequency, int is_mirrored,
                    const float *taps, int32_t reach, float *planes);
    /* For each block: the Oerder-Meyr sum, whose phase is the symbols' time, and the mean power. */
    void (*time)(const float *planes, int32_t blocks, float *out);
    /* Symbol n is the planes at the time `start` + n * `period`. `taps` is (PICK_PHASES, PICK_TAPS). */
    void (*pick)(const float *planes, double start, double period, int32_t count, const float *taps,
                 float *symbols);

    /* The first header with this much evidence that starts within `count` symbols; or an evidence of 0. */
    Header (*search)(const float *planes, int32_t count, double most_offset, double enough);
    Header (*read_header)(const float *symbols);

    /* Multiply by the conjugate of `reference`, and give the mean power of each block. */
    void (*strip)(float *symbols, const float *reference, int32_t blocks, float *power);
    /* `weights` is (HARMONICS, RADII): what a symbol of each magnitude adds, in the direction of its power.
     */
    void (*weigh)(const float *symbols, const float *is_known, int32_t blocks, float scale,
                  const float *weights, Harmonics *);
    /* Returns the model's log-likelihood. Unless `phases` is NULL, it gets the phase of each block. */
    double (*follow)(const Harmonics *, int32_t blocks, const CarrierModel *, PhaseWork *, float *phases);
    /* Take the carrier off, and interleave I and Q. */
    void (*derotate)(const float *symbols, const float *phases, int32_t blocks, float scale, float *out);
    /* For each block: the sum of the symbols times the conjugate of their points, and the points' energy. */
    void (*compare)(const float *symbols, const uint8_t *labels, const float *points, int32_t blocks,
                    float *out);
} SatelliteKernels;
