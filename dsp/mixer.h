/* The receiving half of one component of a node, for waveforms with a slot: detect each slot's
 * harmonics, mix them with q, and measure how far the neighbours' carriers are from their slots. */
#ifndef ENT_DSP_MIXER_H
#define ENT_DSP_MIXER_H

#include "dsp/detector.h"
#include "dsp/voice.h"

typedef struct ent_mixer ent_mixer;

typedef struct {
    double coupling;        /* the sum over j of a_ij f(theta_j - theta_i) */
    double clock_error_ppm; /* positive when the neighbours' trimmed clocks run faster */
    double echo_level;
    bool is_holding; /* a link over a slip */
    double step_rad; /* that puts the node back where it was before that */
} ent_mixer_output;

/* What it is given must outlive the mixer. Returns 0 or -ENOMEM. */
int ent_mixer_create(ent_mixer **out, const ent_node_config *config, const ent_comb *comb,
                     size_t component, const ent_detector *detector);
/* Work on the detector's last frame. local_rad is the beat's phase, for when q does not follow the
 * echo. Levels and clocks are followed only when track is set. */
ent_mixer_output ent_mixer_execute(ent_mixer *m, const ent_node_state *own, double local_rad,
                                   bool track);
double complex ent_mixer_link(const ent_mixer *m, size_t neighbour);
bool ent_mixer_hears(const ent_mixer *m, size_t neighbour);
void ent_mixer_shut(ent_mixer *m, size_t neighbour, bool is_shut);
void ent_mixer_destroy(ent_mixer *m); /* NULL is fine */

#endif
