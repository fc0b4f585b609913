/* Half duplex. It remembers the phase that a node sent, so that it can shut the receiver while each
 * burst comes back, and give q that phase in place of the echo's. */
#ifndef ENT_DSP_BLANKER_H
#define ENT_DSP_BLANKER_H

#include <complex.h>
#include <stddef.h>

/* Neighbours whose bursts coincide do not hear each other, which flattens f near 0. Further out it
 * is up to this many times as steep as it would be. */
#define ENT_BLANKED_STEEPNESS 1.7

typedef struct ent_blanker ent_blanker;

/* delay_samples runs from writing a sample to reading it back, and is a block at least.
 * Returns 0, -ENOMEM or -EINVAL. The caller owns *out. One thread per object. */
int ent_blanker_create(ent_blanker **out, size_t block, double delay_samples);
/* After each block is written: the phase of its first sample, and the step to the next. */
void ent_blanker_sent(ent_blanker *b, double phase_rad, double step_rad);
/* The sent phase that comes back at the start of the next received block. */
double ent_blanker_phase_rad(const ent_blanker *b);
/* That block with the bursts blanked. It holds until the next call. */
const float complex *ent_blanker_execute(ent_blanker *b, const float complex *rx);
void ent_blanker_destroy(ent_blanker *b); /* NULL is fine */

#endif
