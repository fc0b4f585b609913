/* A path's gain as scatterers move: Clarke's model, as a sum of rays from all round. */
#ifndef ENT_RADIO_SIM_FADING_H
#define ENT_RADIO_SIM_FADING_H

#include "dsp/random.h"

#include <complex.h>

#define ENT_SCATTERED_RAYS 16

/* Its mean power is 1. */
typedef struct {
    float direct, scattered; /* the amplitude of the last ray, and of each other one */
    float speeds_rad_s[ENT_SCATTERED_RAYS + 1], phases_rad[ENT_SCATTERED_RAYS + 1];
} ent_fading;

/* k_factor is the direct ray's power over all the others'. */
ent_fading ent_fading_draw(ent_random *random, double k_factor, double doppler_hz);
double complex ent_fading_at(const ent_fading *f, double time_s);

#endif
