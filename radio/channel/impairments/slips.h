/* A radio's slips: the host or the transport stalls, and its streams lose some milliseconds. */
#ifndef ENT_RADIO_CHANNEL_IMPAIRMENTS_SLIPS_H
#define ENT_RADIO_CHANNEL_IMPAIRMENTS_SLIPS_H

#include "dsp/random.h"
#include "radio/channel/channel.h"

typedef struct {
    ent_random random;
    double next_s; /* the true time of the next random one */
    double lag_s;  /* what the last slip of both directions has added to the loop delay */
    ent_gap due;   /* that the host has yet to make */
} ent_slips;

void ent_slips_init(ent_slips *s, const ent_impairments *levels, ent_random random);
/* Add the random slips up to a true time. */
void ent_slips_advance(ent_slips *s, const ent_impairments *levels, double now_s);
/* Add one slip of both directions. */
void ent_slip_both(ent_slips *s);

#endif
