/* The stages of calibration and of the survey that have files of their own. Each needs the results
 * of those before it, and returns as ent_calibrate. */
#ifndef ENT_CALIB_BENCH_STAGES_H
#define ENT_CALIB_BENCH_STAGES_H

#include "calib/bench/survey.h"
#include "calib/measure/probe.h"

/* Set each clock_ppm, and retune. With has_clocks it first looks near the earlier clocks, and
 * clears has_clocks if they are too far off. */
int ent_calibrate_clocks(ent_calibration *cal, ent_stream *stream);
/* Takes over the probes' context. */
int ent_survey_drift(ent_probes *all, ent_survey *survey);

/* Set parent_link and tree_depth from the usable links. Returns 0, -ENOMEM or -EHOSTUNREACH. */
int ent_grow_tree(ent_calibration *cal, size_t radio_count);
/* The highest slot of any radio. */
size_t ent_last_slot(const ent_probes *all);

#endif
