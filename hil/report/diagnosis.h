/* What doctor found, for scripts and for a person. */
#ifndef ENT_HIL_REPORT_DIAGNOSIS_H
#define ENT_HIL_REPORT_DIAGNOSIS_H

#include "hil/base/members.h"
#include "hil/run/testbed/diagnose.h"

/* The caller owns it. */
json_t *ent_diagnosis_json(const ent_diagnosis *d, const ent_messages *m);
void ent_print_diagnosis(FILE *out, const ent_diagnosis *d);

#endif
