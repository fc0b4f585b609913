/* Unequal I and Q branches, which mirror each tone about the LO. */
#include "radio/channel/impairments/effects.h"

static void draw(ent_chain *c)
{
    c->front.image = ent_random_phasor(&c->random, c->levels->image_dbc);
}

const ent_frontend_effect ent_iq_image_effect = {.draw = draw};
