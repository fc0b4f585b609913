/* Whether a node hears anybody, from the gaps in its own signal. While it sends, the skirt of its
 * echo has its own beats, and would pass for a neighbour in step with it. */
#ifndef ENT_DSP_SHARED_PRESENCE_H
#define ENT_DSP_SHARED_PRESENCE_H

#include "dsp/waveforms/shared.h"

/* Starts zeroed. Levels are means over the last few gaps. */
typedef struct {
    double gaps;
    double level, noise;    /* in the gaps, as in ent_gap_reading */
    double squares, spread; /* of that level, and of its terms */
    double sending_level;   /* the level just before each gap */
    size_t silent_gaps;     /* in a row */
    bool hears;
} ent_presence;

/* gain brings the reading to the units of sending_level, which is the level before this gap. */
void ent_presence_add(ent_presence *p, const ent_gap_reading *gap, double gain,
                      double sending_level);
/* The neighbours' share of the beats that the node hears while it sends. */
double ent_neighbours_share(const ent_presence *p);
/* How many neighbours of equal strength would spread the beat over as many bins. */
double ent_neighbour_count(const ent_presence *p);

#endif
