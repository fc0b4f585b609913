#include "dsp/shared/presence.h"

#include "dsp/maths.h"

#define MEAN_GAPS 8.0
/* The ratio of a gap's beats to the noise that shows a node: in one gap alone, and in the means. */
#define CLEAR_RATIO 8.0
#define MEAN_RATIO 2.5
/* A lone neighbour can be in a fade, in a gap of its own, or in the blanked bins. */
#define SILENT_GAPS 5
#define MIN_SHARE 0.02

void ent_presence_add(ent_presence *p, const ent_gap_reading *gap, double gain,
                      double sending_level)
{
    const double share = 1 / fmin(++p->gaps, MEAN_GAPS);
    p->level += (gain * gap->level - p->level) * share;
    p->noise += (gain * gap->noise - p->noise) * share;
    p->sending_level += (sending_level - p->sending_level) * share;
    p->squares += (ent_square(gain * gap->level) - p->squares) * share;
    p->spread += (gain * gain * gap->spread - p->spread) * share;
    const bool stands_out = gap->level > MEAN_RATIO * gap->noise;
    p->silent_gaps = stands_out ? 0 : p->silent_gaps + 1;
    /* One gap's noise can be low by chance, so its mean counts too. */
    const bool is_clear = gain * gap->level > CLEAR_RATIO * fmax(gain * gap->noise, p->noise);
    if (is_clear || (stands_out && p->gaps >= 4 && p->level > MEAN_RATIO * p->noise))
        p->hears = true;
    if (p->hears && p->silent_gaps >= SILENT_GAPS)
        *p = (ent_presence){0};
}

double ent_neighbours_share(const ent_presence *p)
{
    const double level = sqrt(fmax(0, p->level * p->level - p->noise * p->noise));
    return p->gaps > 0 ? ent_clamp(level / p->sending_level, MIN_SHARE, 1) : 1;
}

double ent_neighbour_count(const ent_presence *p)
{
    return p->hears ? fmax(1, p->squares / p->spread) : 0;
}
