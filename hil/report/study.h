/* What noise SCENARIO prints and saves. */
#ifndef ENT_HIL_REPORT_STUDY_H
#define ENT_HIL_REPORT_STUDY_H

#include "hil/noise/measurement.h"
#include "hil/scenario/experiment.h"

#include <jansson.h>

/* The caller owns it. */
json_t *ent_noise_measurement_json(const ent_noise_measurement *s, const ent_experiment *e,
                                   const ent_messages *m);
/* Returns 0 or -1. */
int ent_noise_measurement_write(const char *folder, const ent_noise_measurement *s,
                                const ent_experiment *e, ent_messages *m);
/* folder may be NULL. */
void ent_print_study(FILE *out, const ent_noise_measurement *s, const ent_experiment *e,
                     const char *folder);

#endif
