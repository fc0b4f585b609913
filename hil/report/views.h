/* A command's document as text for a person, on standard output, and as CSV files. */
#ifndef ENT_HIL_REPORT_VIEWS_H
#define ENT_HIL_REPORT_VIEWS_H

#include "hil/noise/noise.h"
#include "hil/report/documents.h"
#include "hil/report/fields.h"
#include "hil/sweep/sweep.h"

/* A view may annotate its document. The first five need its `context`, from ent_context_json. */
typedef void ent_text_view(json_t *document);
ent_text_view ent_print_check, ent_print_run, ent_print_calibration, ent_print_balances,
    ent_print_noise, ent_print_series, ent_print_sweep, ent_print_replay, ent_print_diagnosis;
/* One line from a template, with control characters made visible. Returns false, and prints
 * nothing, if a value is missing. */
bool ent_print_line(const char *template, const json_t *document);

/* Each of these writes CSV files into a folder, and returns 0 or a negative number. */
int ent_write_trace_csv(const char *folder, const ent_result *run, ent_messages *m);
/* The Allan deviations, spectra and histograms of a noise.json, of either kind. */
int ent_write_noise_csv(const char *folder, const json_t *noise, ent_messages *m);
/* Every frame of the open and the closed loop: too many numbers for the document. */
int ent_write_frames_csv(const char *folder, const ent_noise_measurement *s, ent_messages *m);
int ent_write_sweep_csv(const char *folder, const ent_sweep *s, const json_t *points,
                        ent_messages *m);

#define ENT_TRIAL_COLUMNS "trial,component,status,truth,ml,estimate,error_sigma,lock_time_s"
#define ENT_TRACE_COLUMNS "time_s,node,component,estimate"
/* An instant's first cell in trace.csv, with its comma. */
ent_phrase ent_trace_time(const ent_result *run, double time_s);
/* Add one sensor's rows for that instant. values are before a statistic's h. */
void ent_add_trace_rows(ent_strbuf *csv, const ent_answer *a, const char *time, size_t node,
                        const double *values);

#endif
