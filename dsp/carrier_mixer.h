/* The receiving half of a node for the textbook carrier waveform: q = exp(-j theta) on the plain
 * sum. The echo cannot be told from the neighbours there, so the echo reference is the node's own
 * theta as it was one loop delay ago. */
#ifndef ENT_DSP_CARRIER_MIXER_H
#define ENT_DSP_CARRIER_MIXER_H

#include "dsp/node.h"

typedef struct ent_carrier_mixer ent_carrier_mixer;

/* config must outlive the mixer. Returns 0 or -ENOMEM. */
int ent_carrier_mixer_create(ent_carrier_mixer **out, const ent_node_config *config);
/* Returns the sum over j of a_ij sin(theta_j - theta_i). phase_rad, unwrapped, starts the block
 * that is about to be sent. */
double ent_carrier_mixer_execute(ent_carrier_mixer *m, const float complex *rx, double phase_rad);
void ent_carrier_mixer_destroy(ent_carrier_mixer *m); /* NULL is fine */

#endif
