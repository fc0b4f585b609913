/* A radio's free-running crystal, known by how far its own time has run ahead of true time. */
#ifndef ENT_RADIO_CHANNEL_IMPAIRMENTS_CRYSTAL_H
#define ENT_RADIO_CHANNEL_IMPAIRMENTS_CRYSTAL_H

#include "dsp/random.h"
#include "radio/channel/config.h"

#define ENT_CRYSTAL_TICK_S 2.048e-3 /* for which its frequency is constant */

typedef struct {
    ent_random random;
    double error_ppm; /* in the newest tick */
    double fixed_ppm, walk_ppm, warmup_ppm;
    double walk_step_ppm, warmup_decay;
    int64_t ticks, depth; /* depth, the length of the ring, is a power of two */
    double *leads_s;      /* at the start of each of the last ticks, in a ring */
} ent_crystal;

/* twin is NULL for a crystal that is drawn. It remembers memory_s of its past, in leads_s, which
 * the caller frees. Returns 0 or -ENOMEM. */
int ent_crystal_init(ent_crystal *c, const ent_impairments *levels, const ent_twin_radio *twin,
                     ent_random random, double memory_s);
/* Extend the known span to a true time. */
void ent_crystal_advance(ent_crystal *c, double true_s);
/* Own time less true time. Outside the remembered span it is extrapolated. */
double ent_crystal_lead_s(const ent_crystal *c, double true_s);
double ent_crystal_true_s(const ent_crystal *c, double own_s);

#endif
