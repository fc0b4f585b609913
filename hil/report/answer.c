#include "hil/report/answer.h"

#include "hil/theory/clusters.h"

#include <math.h>
#include <stdlib.h>

#define ONE_PREDICTION 1e-7 /* of the readings' range */

ent_answer ent_answer_of(const ent_experiment *e, const ent_result *run)
{
    const size_t size = e->problem.sensors.dimension;
    const ent_vector mean =
        !run || run->has_all_readings
            ? ent_ml_estimate(run ? ent_result_sensors(run) : &e->problem.sensors)
            : ent_vector_of((double)NAN);
    const ent_vector sigma = run ? run->sigma : ent_ml_sigma(&e->problem.sensors);
    return (ent_answer){e, ent_statistic_size(&e->problem.statistic, size),
                        ent_statistic_value(&e->problem.statistic, mean.at, size),
                        ent_statistic_deviation(&e->problem.statistic, mean.at, sigma.at, size)};
}

ent_vector ent_answer_at(const ent_answer *a, const double *values, size_t node)
{
    const size_t size = a->e->problem.sensors.dimension;
    return ent_statistic_value(&a->e->problem.statistic, values + node * size, size);
}

ent_vector ent_answer_uncertainty(const ent_answer *a, const ent_result *run, size_t node)
{
    const size_t size = a->e->problem.sensors.dimension;
    return ent_statistic_deviation(&a->e->problem.statistic, run->estimates + node * size,
                                   run->uncertainties + node * size, size);
}

double ent_answer_error(const ent_answer *a, const ent_result *run, size_t node)
{
    const ent_vector estimate = ent_answer_at(a, run->estimates, node);
    double worst = (double)NAN;
    for (size_t k = 0; k < a->size; k++)
        worst = fmax(worst, fabs(estimate.at[k] - a->ml.at[k]) / a->sigma.at[k]);
    return worst;
}

size_t ent_answer_worst_node(const ent_answer *a, const ent_result *run)
{
    size_t worst = run->first_node;
    double largest = -1;
    for (size_t i = run->first_node; i < run->first_node + run->node_count; i++) {
        const double error = ent_answer_error(a, run, i);
        worst = error > largest ? i : worst;
        largest = fmax(largest, error);
    }
    return worst;
}

double ent_error_sigma(const ent_result *run, const ent_experiment *e)
{
    const ent_answer a = ent_answer_of(e, run);
    return ent_answer_error(&a, run, ent_answer_worst_node(&a, run));
}

static ent_vector ranges_of(const ent_sensors *s)
{
    ent_vector ranges = {0};
    for (size_t k = 0; k < s->dimension; k++) {
        double min;
        ent_sensors_range(s, k, &min, &ranges.at[k]);
        ranges.at[k] -= min;
    }
    return ranges;
}

size_t *ent_predicted_clusters(const ent_forecast *f, const ent_plan *plan, size_t *count)
{
    const size_t size = plan->oscillators.dimension;
    ent_vector tolerance = ranges_of(&plan->oscillators);
    for (size_t k = 0; k < size; k++)
        tolerance.at[k] *= ONE_PREDICTION / plan->scale.at[k];
    return ent_find_clusters(&plan->graph, f->predicted, size, &tolerance, count);
}

double *ent_cluster_means(const ent_sensors *s, const size_t *clusters, size_t count,
                          const double *values)
{
    const size_t size = s->dimension;
    double *means = ent_alloc(count * size, sizeof *means);
    double *members = ent_alloc(count, sizeof *members);
    for (size_t i = 0; i < s->count; i++) {
        double *mean = means + clusters[i] * size;
        members[clusters[i]]++;
        for (size_t k = 0; k < size; k++)
            mean[k] += (values[i * size + k] - mean[k]) / members[clusters[i]];
    }
    free(members);
    return means;
}

double ent_prediction_error(const ent_result *run, const ent_experiment *e)
{
    const size_t size = e->problem.sensors.dimension;
    const ent_vector ranges = ranges_of(&e->problem.sensors);
    double worst = (double)NAN;
    for (size_t u = 0; run->forecast.predicted && u < e->problem.sensors.count * size; u++)
        if (ranges.at[u % size] > 0)
            worst = fmax(worst, fabs(run->estimates[u] - run->forecast.predicted[u]) /
                                    ranges.at[u % size]);
    return worst;
}
