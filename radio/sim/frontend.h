/* What one direction of a radio does to its samples: converter, IQ image, DC, LO phase noise, and
 * on receiving, thermal noise and compression. The kernels apply it. */
#ifndef ENT_RADIO_SIM_FRONTEND_H
#define ENT_RADIO_SIM_FRONTEND_H

#include "dsp/random.h"
#include "radio/sim/channel.h"

#include <complex.h>

void ent_frontend_init(ent_frontend *f, const ent_channel *channel, ent_random random,
                       double rate_hz);

#endif
