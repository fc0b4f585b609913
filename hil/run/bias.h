/* The part of a run's uncertainty that no averaging removes, because all nodes share it. */
#ifndef ENT_HIL_RUN_BIAS_H
#define ENT_HIL_RUN_BIAS_H

#include "hil/run/rig.h"

/* A standard deviation, from the calibration and the angles that the nodes now see, or usual ones
 * if there are no nodes yet. */
double ent_bias_rad_s(const ent_rig *rig, const ent_plan *plan);

/* The same as an error that both ends of each link make alike, in units of f. */
double ent_link_bias_rad(const ent_rig *rig, const ent_plan *plan);

#endif
