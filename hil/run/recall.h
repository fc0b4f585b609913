/* A saved calibration against the radios that are there now. */
#ifndef ENT_HIL_RUN_RECALL_H
#define ENT_HIL_RUN_RECALL_H

#include "hil/run/rig.h"

/* Give each radio the clock saved under its serial. Returns false, with a warning, if one lacks. */
bool ent_recall_clocks(ent_rig *rig, const ent_saved *saved, ent_messages *m);
/* After those were recalled and the rig calibrated. */
void ent_warn_if_stale(const ent_rig *rig, const ent_saved *saved, ent_messages *m);
/* For what takes the saved links as they are. */
void ent_warn_if_old(const ent_saved *saved, ent_messages *m);

#endif
