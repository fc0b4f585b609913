/* What a radio hears of another user of the band. */
#ifndef ENT_RADIO_SIM_INTERFERER_H
#define ENT_RADIO_SIM_INTERFERER_H

#include "radio/sim/channel.h"

/* A receiver's chunk: its two ends in true time, and its LO's phase there, from the carrier. */
typedef struct {
    double true_s[2], lo_turns[2];
} ent_chunk_span;

/* Add the interferer, if there is one, while it is in the band. */
void ent_hear_interferer(const ent_interferer *source, const ent_chunk_span *span, float *re,
                         float *im);

#endif
