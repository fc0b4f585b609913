/* Resamples one sender's signal at one receiver's instants, for radios whose sample rates differ.
 * Only what lies in both bands gets across. It is many times slower than the grid. */
#ifndef ENT_RADIO_CHANNEL_RESAMPLER_H
#define ENT_RADIO_CHANNEL_RESAMPLER_H

#include "dsp/channel_kernels.h"

#define ENT_BANDPASS_TAPS 16
#define ENT_BANDPASS_STEPS 512 /* of the table, from one tap to the next */

/* Half of a windowed sinc. All threads share one, which starts zeroed. */
typedef struct {
    float sinc[ENT_BANDPASS_TAPS / 2 * ENT_BANDPASS_STEPS + 2];
} ent_bandpass;

/* A link during one chunk of output. */
typedef struct {
    double ratio;      /* input samples per output sample */
    double step_turns; /* of the sender's LO against the receiver's, per output sample */
    double complex gain;
    double start; /* the first instant, in input samples */
} ent_bandpass_link;

void ent_bandpass_init(ent_bandpass *b);
/* How many input samples are needed before the first instant and after the last; 0 if the bands
 * hardly overlap. */
size_t ent_bandpass_margin(const ent_bandpass_link *c);
/* Add ENT_CHUNK samples to the output. The n samples of input are overwritten. */
void ent_bandpass_add(const ent_bandpass *b, const ent_bandpass_link *c, float *in_re, float *in_im,
                      size_t n, float *out_re, float *out_im);

#endif
