/* The air of a bench that was measured. */
#ifndef ENT_HIL_RUN_TWIN_H
#define ENT_HIL_RUN_TWIN_H

#include "hil/input/experiment.h"
#include "radio/sim/air.h"

/* Give a configuration the radios and the links of the experiment's twin. The caller frees both. */
void ent_make_twin(ent_air_config *air, const ent_experiment *e);

#endif
