/* A run's results as the user asked for them: through the statistic's h, and beside the central
 * value, which one computer finds from all the readings. By default that is the ML estimate. */
#ifndef ENT_HIL_REPORT_ANSWER_H
#define ENT_HIL_REPORT_ANSWER_H

#include "hil/run/run.h"

typedef struct {
    const ent_statistic *statistic;
    const ent_sensors *sensors;
    const ent_result *run;
    size_t size;      /* components in each vector here */
    ent_vector ml;    /* the central value; NAN for a node that has only its own reading */
    ent_vector sigma; /* the central value's standard deviation */
} ent_answer;

/* run is NULL where there is none. */
ent_answer ent_answer_of(const ent_problem *problem, const ent_result *run);
/* One node's entry in an array by sensor and component, such as the estimates. */
ent_vector ent_answer_at(const ent_answer *a, const double *values, size_t node);
ent_vector ent_answer_uncertainty(const ent_answer *a, size_t node);
/* The largest distance of any estimate from the central value, in sigma; NAN if there is none.
 * *node gets the node that has it. */
double ent_answer_worst_error(const ent_answer *a, size_t *node);

#endif
