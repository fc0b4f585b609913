/* A radio's free-running crystal. True time is counted in samples of the nominal rate, and the
 * crystal is known by how many samples it has run ahead of that. */
#ifndef ENT_RADIO_SIM_CRYSTAL_H
#define ENT_RADIO_SIM_CRYSTAL_H

#include "dsp/random.h"
#include "radio/sim/channel.h"

typedef struct {
    ent_random random;
    double error_ppm; /* at present */
    double fixed_ppm, walk_ppm, warmup_ppm;
    double walk_step_ppm, warmup_decay;
    double tick_samples, per_tick;
    size_t ticks, depth;  /* depth, the length of the ring, is a power of two */
    double *lead_samples; /* at the start of each of the last ticks, in a ring */
} ent_crystal;

/* The crystal remembers memory_samples of its past. Returns 0 or -ENOMEM. */
int ent_crystal_init(ent_crystal *c, const ent_channel *channel, ent_random random, double rate_hz,
                     size_t tick_samples, size_t memory_samples);
/* Extend the known span by a tick. */
void ent_crystal_advance(ent_crystal *c);
/* How many samples the crystal is ahead, at a true time within the remembered span. */
static inline double ent_crystal_lead(const ent_crystal *c, double true_samples)
{
    const double position = true_samples * c->per_tick;
    const long newest = (long)c->ticks - 1;
    const long oldest = c->ticks < c->depth ? 0 : newest + 2 - (long)c->depth;
    long tick = (long)position < newest ? (long)position : newest;
    tick = tick > oldest ? tick : oldest;
    const double before = c->lead_samples[(size_t)tick & (c->depth - 1)];
    const double after = c->lead_samples[(size_t)(tick + 1) & (c->depth - 1)];
    return before + (position - (double)tick) * (after - before);
}

/* The true time at which the crystal has counted own_samples. */
double ent_crystal_true_time(const ent_crystal *c, double own_samples);
void ent_crystal_free(ent_crystal *c);

#endif
