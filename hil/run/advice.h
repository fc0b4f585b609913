/* Warnings about settings that keep a network from the ML estimate. */
#ifndef ENT_HIL_RUN_ADVICE_H
#define ENT_HIL_RUN_ADVICE_H

#include "hil/run/run.h"

/* The setting that biases the estimate by an amount that nodes cannot know, or NULL. */
const char *ent_source_of_bias(const ent_experiment *e);
/* Before a run. */
void ent_advise(const ent_plan *plan, const ent_experiment *e, ent_messages *m);
/* After one. */
void ent_explain_no_lock(const ent_run *run, const ent_experiment *e, ent_messages *m);

#endif
