/* What a run uses that a lone node could not have. docs/method.md says what each aid knows. */
#ifndef ENT_HIL_PLAN_CENTRAL_AIDS_H
#define ENT_HIL_PLAN_CENTRAL_AIDS_H

#include "hil/plan/plan.h"

/* A list of their names, which summaries have and which stay as they are. measured is NULL before
 * a run, which cannot tell whether radios will need central alignment. The caller owns the list. */
json_t *ent_central_aids_json(const ent_plan *plan, const ent_calibration *measured);

#endif
