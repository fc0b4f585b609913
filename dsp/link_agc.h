/* Automatic gain control for one link. It tracks the magnitude of a neighbour's beat and divides it
 * out, so that the link has its planned weight a_ij. Both ends aim at the same weight, which makes
 * the network symmetric whatever the radios' gains are. */
#ifndef ENT_DSP_LINK_AGC_H
#define ENT_DSP_LINK_AGC_H

#include <complex.h>
#include <stdbool.h>

/* A beat this many times under its level is a gap in the sender's stream, not a new level. */
#define ENT_GAP_FADE 4

typedef struct {
    double weight;
    double level;          /* the tracked magnitude of the beat */
    double min_level;      /* limits the gain, so that a lost link's noise is not amplified */
    double complex smooth; /* the beat, averaged over the last few frames */
} ent_link_agc;

void ent_link_agc_init(ent_link_agc *agc, double weight, double level);
/* Each of these takes a frame's beat, mixed with q. Call the first once a frame. */
void ent_link_agc_track(ent_link_agc *agc, double complex beat);
/* Returns the link's coupling term, a_ij sin(theta_j - theta_i). */
double ent_link_agc_apply(const ent_link_agc *agc, double complex beat);
/* Whether the sender is silent in this frame. The level is then not tracked. */
bool ent_link_agc_is_gap(const ent_link_agc *agc, double complex beat);
/* Whether the beat is over half of the tracked level. */
bool ent_link_agc_hears(const ent_link_agc *agc, double complex beat);

#endif
