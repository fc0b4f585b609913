/* What one direction of a radio does to its samples: converter, IQ image, DC, LO phase noise, and
 * on receiving, thermal noise and compression. Inside the simulator I and Q are separate arrays. */
#ifndef ENT_RADIO_SIM_FRONTEND_H
#define ENT_RADIO_SIM_FRONTEND_H

#include "dsp/random.h"
#include "radio/sim/channel.h"

#include <complex.h>

/* Samples are handled this many at a time, so that the work stays in the first-level cache. */
#define ENT_CHUNK 512

typedef struct {
    ent_noise noise;
    float gain;        /* amplitude */
    float thermal_rms; /* in I and in Q, before the gain */
    float compression;
    float complex image, dc;
    float full_scale_steps;        /* 0: no converter */
    float walk_turns, white_turns; /* phase noise, per unit draw */
    double phase_turns;
} ent_frontend;

void ent_frontend_init(ent_frontend *f, const ent_channel *channel, ent_random random,
                       double rate_hz);
/* Each takes ENT_CHUNK samples. Receiving overwrites re and im. */
void ent_frontend_transmit(ent_frontend *f, const float complex *in, float *re, float *im);
void ent_frontend_receive(ent_frontend *f, float *re, float *im, float complex *out);

#endif
