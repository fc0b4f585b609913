/* Results as JSON. docs/outputs.md describes each key. The caller owns what is returned. */
#ifndef ENT_HIL_REPORT_JSON_H
#define ENT_HIL_REPORT_JSON_H

#include "hil/run/run.h"

#include <jansson.h>

json_t *ent_summary_json(const ent_run *run, const ent_experiment *e, const ent_messages *m);
json_t *ent_check_json(const ent_plan *plan, const ent_experiment *e, const ent_messages *m);
/* Of a rig whose calibration is done. */
json_t *ent_calibration_json(const ent_rig *rig, const ent_experiment *e);
/* For a command that ended before it had a result. */
json_t *ent_failure_json(const ent_messages *m);

/* Any bytes, such as a path: what is not UTF-8 becomes '?'. */
json_t *ent_json_text(const char *text);
/* Takes over the value, and returns its text with a final newline. */
char *ent_json_dump(json_t *value);

/* The largest distance of a node's estimate from the ML estimate, in sigma; NAN with none. */
double ent_error_sigma(const ent_run *run, const ent_experiment *e);

#endif
