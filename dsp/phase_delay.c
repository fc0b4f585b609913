#include "dsp/phase_delay.h"

#include "dsp/maths.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

int ent_phase_delay_init(ent_phase_delay *d, size_t block, double delay_samples)
{
    if (!(delay_samples >= (double)block))
        return -EINVAL;
    const size_t depth = (size_t)ceil(delay_samples / (double)block);
    *d = (ent_phase_delay){block, depth, (double)(depth * block) - delay_samples,
                           calloc(depth + 1, sizeof *d->sent)};
    return d->sent ? 0 : -ENOMEM;
}

void ent_phase_delay_push(ent_phase_delay *d, ent_phase_ramp sent)
{
    memmove(d->sent, d->sent + 1, (d->depth - 1) * sizeof *d->sent);
    d->sent[d->depth - 1] = sent;
}

double ent_phase_delay_at(const ent_phase_delay *d, size_t sample)
{
    const double position = d->lead_samples + (double)sample;
    const size_t which = position >= (double)d->block;
    const ent_phase_ramp *ramp = &d->sent[which];
    return ramp->phase_rad + ramp->step_rad * (position - (double)(which * d->block));
}

void ent_blank_echo(const ent_phase_delay *d, double half_width_rad, const float complex *rx,
                    float complex *out)
{
    const double edge_rad = half_width_rad / 2;
    for (size_t i = 0; i < d->block; i++) {
        const double turns = ent_phase_delay_at(d, i) / ENT_TWO_PI;
        const double open = (ENT_TWO_PI * fabs(turns - rint(turns)) - half_width_rad) / edge_rad;
        if (open >= 1)
            out[i] = rx[i];
        else
            out[i] = open > 0 ? rx[i] * (float)ent_square(sin(open * ENT_PI / 2)) : 0;
    }
}
