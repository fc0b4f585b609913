/* Where each component of a node lies on the air. */
#ifndef ENT_DSP_VOICE_H
#define ENT_DSP_VOICE_H

#include "dsp/node.h"

/* The components' beats differ by this, in theta. The echo prints each on the neighbours' others,
 * and a print that keeps turning averages away. */
#define ENT_DETUNING_RAD_S 100.0

/* How much faster than the plain beat a component's phase turns, at a rate of theta. */
double ent_voice_speed_rad_s(const ent_node_config *config, size_t component, double rate_rad_s);
/* Where a component of a slot has its pilot or its burst's carrier, in the samples of a radio whose
 * crystal is clock_ppm fast. */
double ent_voice_shift_hz(const ent_node_config *config, const ent_comb *comb, size_t component,
                          double slot_hz, double clock_ppm);

#endif
