/* A front end's gain: what the host has set, and an error of its own. */
#include "radio/channel/impairments/effects.h"

static void draw(ent_chain *c)
{
    c->mismatch = (float)ent_db_to_amplitude(c->levels->gain_mismatch_db *
                                             ent_random_uniform(&c->random, -1, 1));
}

static void retune(ent_chain *c, const ent_tuning *before)
{
    (void)before;
    const double default_db =
        c->direction == ENT_TX ? ENT_RADIO_DEFAULT_TX_GAIN_DB : ENT_RADIO_DEFAULT_GAIN_DB;
    c->front.gain = c->mismatch * (float)ent_db_to_amplitude(c->tuning.gain_db - default_db);
}

const ent_frontend_effect ent_gain_error_effect = {draw, retune};
