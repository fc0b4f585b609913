/* Results as JSON. docs/commands.md describes each key. The caller owns what is returned. */
#ifndef ENT_HIL_REPORT_JSON_H
#define ENT_HIL_REPORT_JSON_H

#include "hil/report/answer.h"

#include <jansson.h>

#define ENT_SUMMARY_FORMAT 1

/* With the folder, unless that is NULL. */
char *ent_summary_text(const ent_result *run, const ent_experiment *e, const char *folder,
                       const ent_messages *m);
json_t *ent_check_json(const ent_plan *plan, const ent_experiment *e, const ent_messages *m);
/* spectrum.json; NULL if no node has run. */
char *ent_spectrum_text(const ent_result *run, const ent_experiment *e);
/* Of a run whose calibration is done. */
json_t *ent_calibration_json(const ent_result *run, const ent_experiment *e);
/* The most by which its traced f misses the ideal in its range, over the ideal's largest value. */
double ent_traced_error(const ent_result *run, const ent_experiment *e);
/* For a command that ended before it had a result. */
json_t *ent_failure_json(ent_run_status status, const ent_messages *m);

/* Add the plan's function, gain, units and bounds. */
void ent_put_coupling(json_t *object, const ent_plan *plan, const ent_experiment *e);
/* One of the choices of a scenario's key. */
json_t *ent_json_word(const char *key, int index);
json_t *ent_facts_json(const char *uri, const ent_pluto_facts *facts);
/* Adds the warnings and any error to the object, and returns it. */
json_t *ent_with_messages(json_t *object, const ent_messages *m);

#endif
