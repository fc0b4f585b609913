/* trace.csv: each node's estimate over time. */
#ifndef ENT_HIL_REPORT_TRACE_H
#define ENT_HIL_REPORT_TRACE_H

#include "hil/report/answer.h"

#define ENT_TRACE_HEADER "time_s,node,component,estimate\n"

/* The whole of it; the caller frees it. */
char *ent_trace_csv(const ent_result *run, const ent_experiment *e);
/* One sensor's rows of an instant. values are its components, before a statistic's h. */
void ent_write_trace_rows(FILE *out, const ent_answer *a, double time_s, size_t node,
                          const double *values);

#endif
