/* The DAC and the ADC, which round and clip. */
#include "radio/channel/impairments/effects.h"

static void draw(ent_chain *c)
{
    const int bits = c->levels->converter_bits;
    c->front.full_scale_steps = bits > 0 ? ldexpf(1, bits - 1) : 0;
}

const ent_frontend_effect ent_converter_effect = {.draw = draw};
