/* The receiving half of a node for the envelope waveform: detect each slot's beat, mix it with q,
 * and measure how far the neighbours' carriers are from their slots. */
#ifndef ENT_DSP_MIXER_H
#define ENT_DSP_MIXER_H

#include "dsp/node.h"

typedef struct ent_mixer ent_mixer;

typedef struct {
    double coupling;        /* the sum over j of a_ij sin(theta_j - theta_i) */
    double clock_error_ppm; /* positive when the neighbours' trimmed clocks run faster */
    double echo_level;
    bool is_holding; /* a link over a slip */
    double step_rad; /* that puts the node back where it was before that */
} ent_mixer_output;

/* config must outlive the mixer. Returns 0, -ENOMEM or -EINVAL. */
int ent_mixer_create(ent_mixer **out, const ent_node_config *config);
/* local_rad is the beat's present phase. Levels and clocks are followed only when track is set. */
ent_mixer_output ent_mixer_execute(ent_mixer *m, const float complex *rx, const ent_node_state *own,
                                   double local_rad, bool track);
double complex ent_mixer_link(const ent_mixer *m, size_t neighbour);
bool ent_mixer_hears(const ent_mixer *m, size_t neighbour);
void ent_mixer_destroy(ent_mixer *m); /* NULL is fine */

/* Where a slot's lower tone lies in the samples of a radio whose crystal is clock_ppm fast. */
double ent_slot_tone_hz(const ent_node_config *config, double slot_hz, double clock_ppm);

#endif
