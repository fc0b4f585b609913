/* A delay line for the phase of p. Where q cannot take its phase from the received echo, this gives
 * the phase that was sent one loop delay ago. */
#ifndef ENT_DSP_PHASE_DELAY_H
#define ENT_DSP_PHASE_DELAY_H

#include <complex.h>
#include <stddef.h>

/* A block's phase: at its first sample, and the step to each next one. */
typedef struct {
    double phase_rad, step_rad;
} ent_phase_ramp;

/* The next received block starts lead_samples into sent[0], and ends in sent[1]. */
typedef struct {
    size_t block, depth;
    double lead_samples;
    ent_phase_ramp *sent; /* the last `depth` blocks, oldest first; the caller frees it */
} ent_phase_delay;

/* delay_samples runs from writing a sample to reading it back, and is a block at least.
 * Returns 0, -ENOMEM or -EINVAL. */
int ent_phase_delay_init(ent_phase_delay *d, size_t block, double delay_samples);
/* Call for each block that is sent. */
void ent_phase_delay_push(ent_phase_delay *d, ent_phase_ramp sent);
/* The phase of the echo at a sample of the next received block. */
double ent_phase_delay_at(const ent_phase_delay *d, size_t sample);
/* For half duplex: copy that block with zeros wherever the echo's phase is within half_width_rad of
 * 0. The edges are soft, since a hard switch would spread the neighbours over other slots. */
void ent_blank_echo(const ent_phase_delay *d, double half_width_rad, const float complex *rx,
                    float complex *out);

#endif
