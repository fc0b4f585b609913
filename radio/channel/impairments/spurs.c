/* Phase spurs, which put a copy of the signal on either side of it. They were measured through a
 * TX and an RX together, and are all given to the TX, so that an echo shows the measured level. */
#include "radio/channel/impairments/effects.h"

static void draw(ent_chain *c)
{
    for (size_t k = 0; k < ENT_SPURS; k++)
        c->front.spurs[k].turns = ent_random_uniform(&c->random, 0, 1);
}

static void retune(ent_chain *c, const ent_tuning *before)
{
    (void)before;
    for (size_t k = 0; k < ENT_SPURS && c->direction == ENT_TX; k++) {
        ent_spur *spur = &c->front.spurs[k];
        const double step_turns = c->levels->spur_hz[k] / c->tuning.rate_hz;
        /* A peak of b rad gives each side an amplitude of b / 2. */
        const double peak_rad = 2 * ent_db_to_amplitude(c->levels->spur_dbc[k]);
        spur->step_turns = step_turns;
        spur->peak_turns = step_turns < 0.5 ? (float)(peak_rad / ENT_TWO_PI) : 0;
    }
}

const ent_frontend_effect ent_spurs_effect = {draw, retune};
