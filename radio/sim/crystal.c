#include "radio/sim/crystal.h"

#include "dsp/maths.h"

#include <errno.h>
#include <stdlib.h>

int ent_crystal_init(ent_crystal *c, const ent_channel *channel, ent_random random, double rate_hz,
                     size_t tick_samples, size_t memory_samples)
{
    const double tick_s = (double)tick_samples / rate_hz;
    *c = (ent_crystal){
        .walk_step_ppm = channel->drift_ppm * sqrt(tick_s),
        .warmup_decay = exp(-tick_s / ENT_WARMUP_S),
        .tick_samples = (double)tick_samples,
        .per_tick = 1 / (double)tick_samples,
        .depth = 4,
    };
    while (c->depth < memory_samples / tick_samples + 4)
        c->depth *= 2;
    c->fixed_ppm = channel->clock_ppm * ent_random_uniform(&random, -1, 1);
    c->warmup_ppm = channel->warmup_ppm * ent_random_uniform(&random, -1, 1);
    const double late_ticks = ent_random_uniform(&random, 0, 1);
    c->random = random;
    c->lead_samples = calloc(c->depth, sizeof *c->lead_samples);
    if (!c->lead_samples)
        return -ENOMEM;
    c->lead_samples[0] = channel->random_phases ? -late_ticks * c->tick_samples : 0;
    ent_crystal_advance(c);
    return 0;
}

void ent_crystal_advance(ent_crystal *c)
{
    c->error_ppm = c->fixed_ppm + c->walk_ppm + c->warmup_ppm;
    c->lead_samples[(c->ticks + 1) % c->depth] =
        c->lead_samples[c->ticks % c->depth] + c->error_ppm * 1e-6 * c->tick_samples;
    c->ticks++;
    c->walk_ppm += c->walk_step_ppm * ent_random_normal(&c->random);
    c->warmup_ppm *= c->warmup_decay;
}

double ent_crystal_true_time(const ent_crystal *c, double own_samples)
{
    /* Each pass multiplies the error by the crystal's frequency error, 1e-4 or so. */
    double true_samples = own_samples - c->lead_samples[c->ticks % c->depth];
    for (int pass = 0; pass < 3; pass++)
        true_samples = own_samples - ent_crystal_lead(c, true_samples);
    return true_samples;
}

void ent_crystal_free(ent_crystal *c)
{
    free(c->lead_samples);
}
