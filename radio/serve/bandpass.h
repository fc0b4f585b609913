/* Carries samples between radios whose rates or LOs differ by more than their crystals do. Only
 * what lies in both radios' bands gets across. It is several times slower than the resampler. */
#ifndef ENT_RADIO_SERVE_BANDPASS_H
#define ENT_RADIO_SERVE_BANDPASS_H

#include <complex.h>
#include <stdbool.h>
#include <stddef.h>

typedef struct ent_bandpass ent_bandpass;

/* A link during one chunk of output. */
typedef struct {
    double ratio;      /* input samples per output sample */
    double step_turns; /* of the sender's LO against the listener's, per output sample */
    double complex gain;
    double start; /* the first instant, in input samples */
} ent_crossing;

/* Only a table, so all threads share one. Returns 0 or -ENOMEM. */
int ent_bandpass_create(ent_bandpass **out);
/* How many input samples are needed before the first instant and after the last; 0 if the bands
 * hardly overlap. */
size_t ent_bandpass_reach(const ent_crossing *c);
/* Add ENT_CHUNK samples to the output. The n samples of input are overwritten. */
void ent_bandpass_add(const ent_bandpass *b, const ent_crossing *c, float *in_re, float *in_im,
                      size_t n, float *out_re, float *out_im);
void ent_bandpass_destroy(ent_bandpass *b); /* NULL is fine */

#endif
