/* The stages of ent_calibrate, in order. Each needs the results of those before it. */
#ifndef ENT_CALIB_BENCH_STAGES_H
#define ENT_CALIB_BENCH_STAGES_H

#include "calib/bench/calibration.h"

int ent_measure_delays(ent_calibration *cal, ent_stream *stream);
int ent_search_levels(ent_calibration *cal, ent_stream *stream);
int ent_measure_clocks(ent_calibration *cal, ent_stream *stream);
/* In place of that, from earlier clocks. Clears has_clocks if they are too far off. */
int ent_refresh_clocks(ent_calibration *cal, ent_stream *stream);
int ent_sound_links(ent_calibration *cal, ent_stream *stream);

/* A slip moves delays and phases and silences a sender, so it ends a measurement with -ECANCELED,
 * and this starts it again. A measurement calls ent_stream_confirm before it keeps anything.
 * Returns its status, or -EIO if it never gets through. */
int ent_between_slips(ent_stream *stream, int (*measure)(void *context), void *context);
/* From the links' clock ratios: drop the links that were not heard both ways, grow the tree, set
 * each clock_ppm and retune. */
int ent_correct_los(ent_calibration *cal, const ent_radio_set *bench);
/* Tune each radio to where its clock_ppm puts the carrier. */
int ent_tune_to_clocks(ent_calibration *cal, const ent_radio_set *bench);

/* Set parent_link and tree_depth from the usable links. Returns 0, -ENOMEM or -EHOSTUNREACH. */
int ent_grow_tree(ent_calibration *cal, size_t radio_count);

#endif
