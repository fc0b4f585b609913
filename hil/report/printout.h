/* Results for a person to read. */
#ifndef ENT_HIL_REPORT_PRINTOUT_H
#define ENT_HIL_REPORT_PRINTOUT_H

#include "hil/run/run.h"
#include "hil/scenario/experiment.h"

void ent_print_check(FILE *out, const ent_plan *plan, const ent_experiment *e);
/* folder may be NULL. */
void ent_print_run(FILE *out, const ent_result *run, const ent_experiment *e, const char *folder);
void ent_print_calibration(FILE *out, const ent_result *run, const ent_experiment *e,
                           const char *folder);

/* The lines that end each of them: streams, slips, time and folder. */
void ent_print_ending(FILE *out, const ent_result *run, const ent_experiment *e,
                      const char *folder);

#endif
