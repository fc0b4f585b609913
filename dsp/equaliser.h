/* A weight per slot, levelled as the run goes, that brings each link to its planned a_ij. Both ends
 * of a link aim at the same figure, so the network is symmetric whatever the radios' gains. */
#ifndef ENT_DSP_EQUALISER_H
#define ENT_DSP_EQUALISER_H

#include <complex.h>
#include <stdbool.h>

/* A beat this many times under its level is a gap in the sender's stream, not a new level. */
#define ENT_GAP_FADE 4

typedef struct {
    double weight;
    double level;
    double floor;          /* below this the link counts as lost, and noise is not amplified */
    double complex smooth; /* the beat over the last few frames */
} ent_equaliser;

void ent_equaliser_init(ent_equaliser *e, double weight, double level);
/* Follow the size of a link's mixed beat; called once a frame. */
void ent_equaliser_track(ent_equaliser *e, double complex mixed);
/* a_ij sin(theta_j - theta_i) */
double ent_equaliser_apply(const ent_equaliser *e, double complex mixed);
/* Whether the sender is silent in this frame. The level is then held. */
bool ent_equaliser_is_gap(const ent_equaliser *e, double complex mixed);
/* Whether this frame's beat is near the tracked level. */
bool ent_equaliser_hears(const ent_equaliser *e, double complex mixed);

#endif
