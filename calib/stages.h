/* The stages of ent_calibrate, in order. Each needs the results of those before it. */
#ifndef ENT_CALIB_STAGES_H
#define ENT_CALIB_STAGES_H

#include "calib/calibration.h"

int ent_measure_delays(ent_calibration *cal, ent_stream *stream);
int ent_search_levels(ent_calibration *cal, ent_stream *stream);
int ent_measure_clocks(ent_calibration *cal, ent_stream *stream);
int ent_sound_links(ent_calibration *cal, ent_stream *stream);

/* Set parent_link and tree_depth from the usable links. Returns 0, -ENOMEM or -EHOSTUNREACH. */
int ent_grow_tree(ent_calibration *cal, size_t radio_count);

/* Which end of a link a radio is: 0, 1, or -1 for neither. */
static inline int ent_link_end(const ent_calib_link *link, size_t radio)
{
    if (link->ends[0] == radio)
        return 0;
    return link->ends[1] == radio ? 1 : -1;
}

#endif
