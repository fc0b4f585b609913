/* A run's results as the user asked for them: through the statistic's h, and beside the answer
 * computed centrally. */
#ifndef ENT_HIL_REPORT_ANSWER_H
#define ENT_HIL_REPORT_ANSWER_H

#include "hil/run/run.h"
#include "hil/scenario/experiment.h"

typedef struct {
    const ent_experiment *e;
    size_t size;   /* of each vector here */
    ent_vector ml; /* NAN for a node that has not every reading */
    ent_vector sigma;
} ent_answer;

/* run is NULL where there is none. */
ent_answer ent_answer_of(const ent_experiment *e, const ent_result *run);
/* One node's entry in an array by sensor and component, such as the estimates. */
ent_vector ent_answer_at(const ent_answer *a, const double *values, size_t node);
ent_vector ent_answer_uncertainty(const ent_answer *a, const ent_result *run, size_t node);
/* An estimate's 95% interval is this many uncertainties to either side: Student's t for the twenty
 * or so degrees of freedom with which a run knows its noise. */
#define ENT_INTERVAL_95 2.09
/* The largest distance of a component from the ML estimate, in sigma; NAN with none. */
double ent_answer_error(const ent_answer *a, const ent_result *run, size_t node);
/* The node for which that is largest. */
size_t ent_answer_worst_node(const ent_answer *a, const ent_result *run);
double ent_error_sigma(const ent_result *run, const ent_experiment *e);

/* The clusters that a forecast predicts, as for ent_find_clusters. */
size_t *ent_predicted_clusters(const ent_forecast *f, const ent_plan *plan, size_t *count);
/* By cluster, then component: the mean of its nodes' values. The caller frees it. */
double *ent_cluster_means(const ent_sensors *s, const size_t *clusters, size_t count,
                          const double *values);
/* The largest distance of an estimate from its prediction, over the range of the readings. */
double ent_prediction_error(const ent_result *run, const ent_experiment *e);

#endif
