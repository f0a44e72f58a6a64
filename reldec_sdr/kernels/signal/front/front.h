/* The receiver's front end: what its kernels take and give.
 *
 * Samples are interleaved complex floats. Past `resample` there are RATE of them a symbol, and a place is
 * counted in those from the start of the stream. Frequencies are in cycles a symbol unless marked. */
#pragma once
#include <stdint.h>

enum {
    RATE = 4,
    PULSE_PHASES = 32, /* rows of a filter's table, one for each fraction of a sample */
    PULSE_TAPS = 52,
    RESAMPLER_PHASES = 64,
    PLACE_BITS = 40, /* of the resampler's places, after the binary point */
    MOST_TONES = 8,
    TONE_BLOCK = 16, /* symbols between two steps of a tone's loop */
    GONE = 128,      /* such blocks */
    MARGIN = 8,  /* symbols filtered on each side of a frame */
    SPARE = 192, /* floats that each working array has beyond the frame's length */
    WORKING_ARRAYS = 26,
};

typedef struct {
    const float *values;
    int64_t origin, count; /* the place of the first, and how many; all others read as 0 */
} Samples;

typedef struct {
    double frequency;          /* in cycles a sample */
    double tuned;              /* that of its table of the oscillator, which follows in steps */
    double growth;             /* of its amplitude in a block, as a share */
    double re, im;             /* its value at the start of the current block */
    double trend_re, trend_im; /* the mean of what is left of it over the last few blocks */
    double variance;           /* about that mean */
    double gain;               /* of its loop */
    double filled;             /* symbols of the current block that are done */
    double faint;              /* blocks for which it has been under the noise; at GONE it is dropped */
    float sum_re[8], sum_im[8]; /* of what is left of it in the current block, by lane */
} Tone;

/* Where a frame is, and what the channel did to it. */
typedef struct {
    double start;            /* the place of its first symbol's peak */
    double clock;            /* the symbol period over the nominal one */
    double frequency, drift; /* at its start; and the change in a symbol */
    double match;            /* the share of their energy that the known symbols explain */
    double evidence;         /* minus the log of the chance that noise matches as well */
    double gain, phase;      /* of the matched filter's output; the phase is that at the start */
    double noise;            /* N0 over the gain squared */
    int64_t stop;            /* samples from this place on read as 0, whether or not they have come */
    float walks[8];          /* how well each memory of `follow_phase` has done, up to this frame */
} Fix;

typedef struct {
    int32_t symbols, preamble, known;
    int32_t head_known; /* how many known symbols decide whether a frame is there */
    const int32_t *known_at;
    const float *known_value, *is_data; /* for each symbol, then SPARE zeros; known ones are +1 or -1 */
    int32_t point_count;
    const float *points; /* the constellation, interleaved */
} Layout;

typedef struct {
    const float *taps, *slopes; /* (PULSE_PHASES, PULSE_TAPS): the matched filter, and its derivative */
    float curvature;            /* minus the second derivative of the filtered pulse at its peak */
} Pulse;

typedef struct {
    int32_t symbols, size;                 /* of the preamble that it tries, and of the transform */
    const float *twiddles, *bin_frequency; /* exp(-2 pi j k / size), interleaved; and in output order */
    float *spectrum;                       /* room for 17 * size floats */
    int32_t window;                        /* symbols over which it looks for a signal's spectrum */
    float noise_band;                      /* the share of the band that the input fills, up to 1 */
    float least_colour, least_match, max_offset;
    float sure; /* the evidence, in nats, that accepts a frame anywhere */
    int32_t tail; /* samples past a frame's end that it waits for, and uses */
    float rise;   /* the ratio by which the weakest frame raises the power; with 0, it never glances */
} Search;

/* What a stretch holds, behind the matched filter. */
typedef struct {
    float power, evidence; /* the latter of its best peak */
} Heard;

/* What is heard between frames, if it is not white noise. */
typedef struct {
    Heard usual;
    float stretches; /* heard, less some for each frame and each stretch of white noise */
} Background;

/* What one frame says about the next. */
typedef struct {
    Fix last;
    double period, due;   /* between starts, or 0 if unknown; and the next start */
    int32_t tries;        /* due places that are still to be tried */
    int32_t is_doubted;   /* what is at the due place must wait until the search has passed it */
    int64_t cursor;       /* no frame starts between the last one and here */
    int64_t early_cursor; /* nor between the last one's end and here */
} Track;

typedef struct {
    Layout layout;
    Pulse pulse;
    Search search;
    Track track;
    Background background;
    float *working; /* (WORKING_ARRAYS, stride) */
    int32_t stride;
} Finder;

typedef struct {
    /* Blank clicks, NaN and infinity in `blocks` blocks of 2 * `half` samples, a multiple of 8. One more
     * block must follow. Takes and returns the running power. */
    float (*blank)(float *samples, int64_t blocks, int32_t half, float power);
    /* Output i is the input from `place` + i * `step` on, times a row of `taps`, which is
     * (RESAMPLER_PHASES, 2 * length) with each tap twice. `length` and `count` are multiples of 4. */
    void (*resample)(const float *samples, int64_t place, int64_t step, const float *taps, int32_t length,
                     float *out, int64_t count);
    void (*cancel)(Tone *, int32_t count, float *samples, int64_t symbols);

    /* Find up to `room` more frames, and write their symbols over their gain. Returns how many. */
    int32_t (*find)(Finder *, const Samples *, Fix *fixes, float *symbols, int32_t room);
    /* A frame and its margins through the matched filter, at two samples a symbol. */
    void (*oversample)(const Finder *, const Samples *, const Fix *, float *out);
    /* Replace a frame's received symbols, each times the conjugate of what was sent and 2 / N0, by the
     * carrier's phasor. */
    void (*follow)(const Finder *, const Fix *, float *products);
} FrontKernels;
