/* An LO's phase noise: a random walk, which gives it a linewidth, and a flat floor. */
#include "radio/channel/impairments/effects.h"

/* One series of draws g makes both parts, as walk * sum(g) + white * g. The flat part of the
 * spectrum is then white * (white + walk). */
static void retune(ent_chain *c, const ent_tuning *before)
{
    (void)before;
    const double walk_rad = sqrt(ENT_TWO_PI * c->levels->linewidth_hz / c->tuning.rate_hz);
    const double floor_rad2 = ent_db_to_power(c->levels->phase_floor_dbc) * c->tuning.rate_hz;
    const double white_rad = (sqrt(walk_rad * walk_rad + 4 * floor_rad2) - walk_rad) / 2;
    c->front.walk_turns = (float)(walk_rad / ENT_TWO_PI);
    c->front.white_turns = (float)(white_rad / ENT_TWO_PI);
}

const ent_frontend_effect ent_phase_noise_effect = {.retune = retune};
