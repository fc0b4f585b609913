/* Applies a statistic's h to a run's estimates, and compares them with the centralized estimate. */
#include "hil/report/documents.h"

ent_answer ent_answer_of(const ent_problem *problem, const ent_result *run)
{
    const ent_statistic *statistic = &problem->statistic;
    const size_t size = problem->sensors.dimension;
    ent_vector mean = ent_vector_of((double)NAN);
    if (!run || run->has_all_readings)
        mean = ent_ml_estimate(run ? ent_result_sensors(run) : &problem->sensors);
    const ent_vector sigma = run ? run->sigma : ent_ml_sigma(&problem->sensors);
    return (ent_answer){statistic,
                        &problem->sensors,
                        run,
                        ent_statistic_size(statistic, size),
                        ent_statistic_value(statistic, mean.at, size),
                        ent_statistic_deviation(statistic, mean.at, sigma.at, size)};
}

ent_vector ent_answer_at(const ent_answer *a, const double *values, size_t node)
{
    const size_t size = a->sensors->dimension;
    return ent_statistic_value(a->statistic, values + node * size, size);
}

ent_vector ent_answer_uncertainty(const ent_answer *a, size_t node)
{
    const size_t size = a->sensors->dimension;
    return ent_statistic_deviation(a->statistic, a->run->estimates + node * size,
                                   a->run->uncertainties + node * size, size);
}

double ent_answer_worst_error(const ent_answer *a, size_t *node)
{
    const ent_result *run = a->run;
    double worst = (double)NAN;
    *node = run->first_node;
    for (size_t i = run->first_node; i < run->first_node + run->node_count; i++) {
        const ent_vector estimate = ent_answer_at(a, run->estimates, i);
        for (size_t k = 0; k < a->size; k++) {
            const double error = fabs(estimate.at[k] - a->ml.at[k]) / a->sigma.at[k];
            *node = error > fmax(worst, -1) ? i : *node;
            worst = fmax(worst, error);
        }
    }
    return worst;
}
