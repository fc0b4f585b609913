/* The receiver for waveforms with frequency slots. It detects the harmonics of each slot's beat,
 * multiplies them by q, and passes each link through echo cancellation, holdover and link AGC. */
#ifndef ENT_DSP_SLOT_MIXER_H
#define ENT_DSP_SLOT_MIXER_H

#include "dsp/waveform.h"

typedef struct ent_slot_mixer ent_slot_mixer;

/* q at the middle of a frame: exp(-j (2 h + 1) phase) for each harmonic h. It is all zeros during a
 * gap in the echo. */
typedef struct {
    double complex at[ENT_MAX_HARMONICS];
} ent_q;

/* The frequency of a component's subcarrier in a slot, in the samples of a radio whose crystal is
 * clock_ppm fast. */
double ent_subcarrier_offset_hz(const ent_node_config *config, const ent_waveform_info *info,
                                size_t component, double slot_hz, double clock_ppm);

/* config and info have to outlive the mixer. Returns 0, -ENOMEM or -EINVAL; destroy it either way.
 */
int ent_slot_mixer_create(ent_slot_mixer **out, const ent_node_config *config,
                          const ent_waveform_info *info);
void ent_slot_mixer_destroy(ent_slot_mixer *m); /* NULL is fine */

/* Take a received block, and find the echo in it. The calls below work on that frame, each for one
 * component k, and on these states and outputs. */
void ent_slot_mixer_push(ent_slot_mixer *m, const float complex *rx, const ent_node_state *states,
                         ent_mixer_output *out);
ent_q ent_q_from_echo(const ent_slot_mixer *m, size_t k);
ent_q ent_q_from_phase(const ent_slot_mixer *m, double phase_rad);
/* Fill in the coupling term and the links. Returns whether the frame is fit for the three below:
 * the node is calibrated, the phases are settled, and there is no gap or holdover. */
bool ent_mix_slots(ent_slot_mixer *m, size_t k, const ent_q *q);
double ent_slot_clock_error_ppm(const ent_slot_mixer *m, size_t k);
/* Update the estimates of the echo's leakage, for a q that came from the echo. */
void ent_slot_track_leakage(ent_slot_mixer *m, size_t k, const ent_q *q);
/* Update link AGC. Call this last. */
void ent_slot_track_levels(ent_slot_mixer *m, size_t k);

#endif
