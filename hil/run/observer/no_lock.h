/* Says why a run did not lock. */
#ifndef ENT_HIL_RUN_OBSERVER_NO_LOCK_H
#define ENT_HIL_RUN_OBSERVER_NO_LOCK_H

#include "hil/run/run.h"

/* Warn, with the likeliest remedy. */
void ent_explain_no_lock(const ent_result *run, ent_messages *m);

#endif
