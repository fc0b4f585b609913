#include "dsp/equaliser.h"

#include "dsp/maths.h"

/* The size of a noisy beat reads high, so the beat is averaged before its size is taken. */
#define SMOOTH_FRAMES 6
#define LEVEL_FRAMES 48
#define MOST_FADE 30

void ent_equaliser_init(ent_equaliser *e, double weight, double level)
{
    *e = (ent_equaliser){.weight = weight, .level = level, .floor = level / MOST_FADE};
}

void ent_equaliser_track(ent_equaliser *e, double complex mixed)
{
    if (ent_equaliser_is_gap(e, mixed))
        return;
    e->smooth = e->smooth == 0 ? mixed : e->smooth + (mixed - e->smooth) / SMOOTH_FRAMES;
    e->level = fmax(e->floor, e->level + (sqrt(ent_power(e->smooth)) - e->level) / LEVEL_FRAMES);
}

double ent_equaliser_apply(const ent_equaliser *e, double complex mixed)
{
    return e->weight * cimag(mixed) / e->level;
}

bool ent_equaliser_is_gap(const ent_equaliser *e, double complex mixed)
{
    return ent_power(mixed) < ent_square(e->level / ENT_GAP_FADE);
}

bool ent_equaliser_hears(const ent_equaliser *e, double complex mixed)
{
    return ent_power(mixed) > ent_square(e->level / 2);
}
