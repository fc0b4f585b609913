/* Each command's results as one JSON document, which --json prints and the folder keeps, and of
 * which text, CSV and HTML are views. docs/commands.md describes each key. The caller owns what is
 * returned. */
#ifndef ENT_HIL_REPORT_DOCUMENTS_H
#define ENT_HIL_REPORT_DOCUMENTS_H

#include "hil/report/fields.h"
#include "hil/run/run.h"

#define ENT_SUMMARY_FORMAT 1
#define ENT_SPECTRUM_FORMAT 1
#define ENT_BAND_FORMAT 1

/* A run's results as the user asked for them: through the statistic's final map h, and beside the
 * centralized estimate, which one computer finds from all the readings. By default that is the ML
 * estimate. */
typedef struct {
    const ent_statistic *statistic;
    const ent_sensors *sensors;
    const ent_result *run;
    size_t size;      /* components in each vector here */
    ent_vector ml;    /* the centralized estimate; NAN for a node that has only its own reading */
    ent_vector sigma; /* the centralized estimate's standard deviation */
} ent_answer;

/* run is NULL where there is none. */
ent_answer ent_answer_of(const ent_problem *problem, const ent_result *run);
/* One node's entry in an array by sensor and component, such as the estimates. */
ent_vector ent_answer_at(const ent_answer *a, const double *values, size_t node);
/* The standard deviation of the error that the radios add to a node's estimate. */
ent_vector ent_answer_uncertainty(const ent_answer *a, size_t node);
/* The largest distance of any estimate from the centralized estimate, in sigma; NAN if there is
 * none. *node gets the node that has it. */
double ent_answer_worst_error(const ent_answer *a, size_t *node);

json_t *ent_check_json(const ent_plan *plan);
/* summary.json. A huge network's list of nodes is left empty, for ent_summary_text to fill. */
json_t *ent_summary_json(const ent_result *run);
char *ent_summary_text(const json_t *summary, const ent_result *run);
/* Of a run whose calibration is done. */
json_t *ent_calibration_json(const ent_result *run);
/* spectrum.json; NULL if no node has run. */
char *ent_spectrum_text(const ent_result *run);
/* band.json; NULL unless nodes have run in the shared band. */
char *ent_band_text(const ent_result *run);

/* What the text view says around a document's own results: the setting, the times, and the rows of
 * the nodes that it lists. It is never stored, since calibration.json, which every node is given,
 * must not hold the centralized estimate. run may be NULL. profile describes simulated radios. */
json_t *ent_context_json(const ent_plan *plan, const ent_result *run, const char *profile);

/* A part of several documents: the plan's function, gain, units and bounds. */
void ent_put_coupling(json_t *object, const ent_plan *plan);
/* One of a list of words, such as ENT_FUNCTION_WORDS. */
json_t *ent_json_word(const char *words, int index);

#endif
