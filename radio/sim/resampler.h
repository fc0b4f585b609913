/* Resamples one transmitter's signal at one receiver's sample instants. A sender's rate is doubled
 * once, so that a short filter is enough for each of its receivers. That filter's taps follow the
 * delay as the two clocks slide apart. */
#ifndef ENT_RADIO_SIM_RESAMPLER_H
#define ENT_RADIO_SIM_RESAMPLER_H

#include "dsp/kernels.h"

#define ENT_BANDPASS_TAPS 16
#define ENT_BANDPASS_STEPS 512 /* of the table, from one tap to the next */
#define ENT_RESAMPLER_PHASES 128
/* The input that a chunk needs: from LEAD samples before its first instant, SPAN in all. */
#define ENT_RESAMPLER_LEAD (ENT_MAX_SIMD + 4)
#define ENT_RESAMPLER_SPAN (ENT_CHUNK + 2 * ENT_MAX_SIMD)
/* A midpoint needs this many samples before the one that it follows. */
#define ENT_MIDPOINT_LEAD (ENT_MIDPOINT_TAPS / 2 - 1)

/* Filter taps, which all threads share: for midpoints, and for each fraction of a half sample. */
typedef struct {
    float midpoint[ENT_MIDPOINT_TAPS];
    struct {
        float value[ENT_PATH_TAPS], slope[ENT_PATH_TAPS];
    } phases[ENT_RESAMPLER_PHASES + 1];
} ent_resampler;

/* Half of a windowed sinc. All threads share one, which starts zeroed. */
typedef struct {
    float sinc[ENT_BANDPASS_TAPS / 2 * ENT_BANDPASS_STEPS + 2];
} ent_bandpass;

/* I and Q, each as samples and as the midpoints after them. */
typedef struct {
    float *planes[2][2];
} ent_doubled;

/* A link during one chunk. */
typedef struct {
    double fraction; /* of a sample: the first instant, after input[ENT_RESAMPLER_LEAD] */
    double slide;    /* input samples per output sample, less 1; at most 1e-3 in size */
    ent_rotation rotation;
} ent_path;

void ent_resampler_init(ent_resampler *r);
/* Add ENT_CHUNK samples to out_re and out_im, from the input that begins at first. */
void ent_resampler_add(const ent_resampler *r, const ent_path *path, const ent_doubled *in,
                       size_t first, float *out_re, float *out_im);

/* A link during one chunk of output. */
typedef struct {
    double ratio;      /* input samples per output sample */
    double step_turns; /* of the sender's LO against the receiver's, per output sample */
    double complex gain;
    double start; /* the first instant, in input samples */
} ent_bandpass_link;

/* The band-pass resampler, for radios whose rates or LOs differ by more than their crystals do.
 * Only what lies in both bands gets across. It is several times slower. */
void ent_bandpass_init(ent_bandpass *b);
/* How many input samples are needed before the first instant and after the last; 0 if the bands
 * hardly overlap. */
size_t ent_bandpass_margin(const ent_bandpass_link *c);
/* Add ENT_CHUNK samples to the output. The n samples of input are overwritten. */
void ent_bandpass_add(const ent_bandpass *b, const ent_bandpass_link *c, float *in_re, float *in_im,
                      size_t n, float *out_re, float *out_im);

#endif
