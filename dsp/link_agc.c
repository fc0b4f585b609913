#include "dsp/link_agc.h"

#include "dsp/maths.h"

/* Noise biases a magnitude upward, so the beat is averaged before its magnitude is taken. */
#define SMOOTH_FRAMES 6
#define LEVEL_FRAMES 48
#define MAX_FADE 30

void ent_link_agc_init(ent_link_agc *agc, double weight, double level)
{
    *agc = (ent_link_agc){.weight = weight, .level = level, .min_level = level / MAX_FADE};
}

void ent_link_agc_track(ent_link_agc *agc, double complex beat)
{
    if (ent_link_agc_is_gap(agc, beat))
        return;
    agc->smooth = agc->smooth == 0 ? beat : agc->smooth + (beat - agc->smooth) / SMOOTH_FRAMES;
    agc->level = fmax(agc->min_level,
                      agc->level + (sqrt(ent_power(agc->smooth)) - agc->level) / LEVEL_FRAMES);
}

double ent_link_agc_apply(const ent_link_agc *agc, double complex beat)
{
    return agc->weight * cimag(beat) / agc->level;
}

bool ent_link_agc_is_gap(const ent_link_agc *agc, double complex beat)
{
    return ent_power(beat) < ent_square(agc->level / ENT_GAP_FADE);
}

bool ent_link_agc_hears(const ent_link_agc *agc, double complex beat)
{
    return ent_power(beat) > ent_square(agc->level / 2);
}
