/* Where a node's carrier goes next. Nodes draw their hops alone, and collide by chance. */
#ifndef ENT_DSP_SHARED_HOPPING_H
#define ENT_DSP_SHARED_HOPPING_H

#include "dsp/random.h"

#define ENT_HOP_STRATA 24

/* The band is cut into strata, and each round of hops visits every one in a random order. So both
 * directions of a link see the same mean gain much sooner than with independent draws. */
typedef struct {
    ent_random random;
    long half_width_bins; /* of the band that the middle of the tones covers */
    long span_bins;       /* from the pilot to the highest tone */
    unsigned char order[ENT_HOP_STRATA];
    size_t used; /* of this round's strata */
    long last_bin;
} ent_hopping;

/* The half width of that band; 0 if the crystals' tolerance leaves no room for one. */
double ent_hop_half_width_hz(double rate_hz, double carrier_hz);
/* The most by which two crystals can put their carriers apart. */
double ent_max_offset_hz(double carrier_hz);
void ent_hopping_init(ent_hopping *h, uint64_t seed, long half_width_bins, long span_bins);
/* The pilot's bin, from the LO, for a band whose middle is at centre_bin. */
long ent_next_hop_bin(ent_hopping *h, long centre_bin);
/* For how many blocks the carrier stays there. */
size_t ent_next_dwell_blocks(ent_hopping *h);

#endif
