#include "radio/channel/impairments/crystal.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

int ent_crystal_init(ent_crystal *c, const ent_impairments *levels, const ent_twin_radio *twin,
                     ent_random random, double memory_s)
{
    *c = (ent_crystal){
        .walk_step_ppm = levels->drift_ppm * sqrt(ENT_CRYSTAL_TICK_S),
        .warmup_decay = exp(-ENT_CRYSTAL_TICK_S / ENT_WARMUP_S),
        .depth = 4,
    };
    while ((double)c->depth < memory_s / ENT_CRYSTAL_TICK_S + 4)
        c->depth *= 2;
    c->fixed_ppm = levels->clock_ppm * ent_random_uniform(&random, -1, 1);
    c->warmup_ppm = levels->warmup_ppm * ent_random_uniform(&random, -1, 1);
    const double late_s = ent_random_uniform(&random, 0, ENT_CRYSTAL_TICK_S);
    if (twin) {
        c->fixed_ppm = twin->clock_ppm - twin->warmup_ppm;
        c->warmup_ppm = twin->warmup_ppm;
    }
    c->random = random;
    c->leads_s = calloc((size_t)c->depth, sizeof *c->leads_s);
    if (!c->leads_s)
        return -ENOMEM;
    c->leads_s[0] = levels->random_phases ? -late_s : 0;
    ent_crystal_advance(c, 0);
    return 0;
}

void ent_crystal_advance(ent_crystal *c, double true_s)
{
    for (; (double)c->ticks * ENT_CRYSTAL_TICK_S <= true_s; c->ticks++) {
        c->error_ppm = c->fixed_ppm + c->walk_ppm + c->warmup_ppm;
        c->leads_s[(c->ticks + 1) & (c->depth - 1)] =
            c->leads_s[c->ticks & (c->depth - 1)] + c->error_ppm * 1e-6 * ENT_CRYSTAL_TICK_S;
        c->walk_ppm += c->walk_step_ppm * ent_random_normal(&c->random);
        c->warmup_ppm *= c->warmup_decay;
    }
}

double ent_crystal_lead_s(const ent_crystal *c, double true_s)
{
    const double position = true_s * (1 / ENT_CRYSTAL_TICK_S);
    const int64_t newest = c->ticks - 1;
    const int64_t oldest = c->ticks < c->depth ? 0 : newest + 2 - c->depth;
    int64_t tick = (int64_t)position < newest ? (int64_t)position : newest;
    tick = tick > oldest ? tick : oldest;
    const double before_s = c->leads_s[tick & (c->depth - 1)];
    const double after_s = c->leads_s[(tick + 1) & (c->depth - 1)];
    return before_s + (position - (double)tick) * (after_s - before_s);
}

double ent_crystal_true_s(const ent_crystal *c, double own_s)
{
    /* Each pass multiplies the error by the crystal's frequency error, 1e-4 or so. */
    double true_s = own_s - c->leads_s[c->ticks & (c->depth - 1)];
    for (int pass = 0; pass < 3; pass++)
        true_s = own_s - ent_crystal_lead_s(c, true_s);
    return true_s;
}
