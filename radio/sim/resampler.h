/* Carries one transmitter's samples onto one receiver's sample instants. A windowed sinc and its
 * derivative (a first-order Farrow filter) follow the delay as the two clocks slide apart. */
#ifndef ENT_RADIO_SIM_RESAMPLER_H
#define ENT_RADIO_SIM_RESAMPLER_H

#include "radio/sim/frontend.h"

#define ENT_RESAMPLER_TAPS 16
/* The input that a chunk needs: from LEAD samples before its first instant, SPAN in all. */
#define ENT_RESAMPLER_LEAD (ENT_RESAMPLER_TAPS / 2 + ENT_LANES)
#define ENT_RESAMPLER_SPAN (ENT_CHUNK + 2 * ENT_RESAMPLER_LEAD)

typedef struct ent_resampler ent_resampler;

/* A link during one chunk. */
typedef struct {
    double fraction;     /* of a sample: the first instant, after input[ENT_RESAMPLER_LEAD] */
    double slide;        /* input samples per output sample, less 1; at most 1e-3 in size */
    double complex gain; /* at the first instant */
    double step_rad;     /* its turn per output sample */
    float complex ray;   /* a second path, one sample later, relative to the first */
    double growth;       /* of the gain's logarithm, per output sample */
} ent_path;

/* Only tables, so all threads share one. Returns 0 or -ENOMEM. */
int ent_resampler_create(ent_resampler **out);
/* Add ENT_CHUNK samples to out_re and out_im. */
void ent_resampler_add(const ent_resampler *r, const ent_path *path, const float *in_re,
                       const float *in_im, float *out_re, float *out_im);
void ent_resampler_destroy(ent_resampler *r); /* NULL is fine */

/* The filter behind the taps, t samples from its middle; |t| is at most half their number. */
double ent_windowed_sinc(double t);

#endif
