/* The part of a run's uncertainty that no averaging removes, because all nodes share it. */
#ifndef ENT_HIL_RUN_OBSERVER_BIAS_H
#define ENT_HIL_RUN_OBSERVER_BIAS_H

#include "hil/run/testbed/testbed.h"

/* Its standard deviation, from the calibration and the phase differences that the nodes now see, or
 * typical ones if there are no nodes yet. */
double ent_bias_rad_s(const ent_testbed *testbed, const ent_plan *plan);

/* The same, expressed as an rms error in f that both ends of each link make alike. */
double ent_link_bias_rad(const ent_testbed *testbed, const ent_plan *plan);

#endif
