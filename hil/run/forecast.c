#include "hil/run/forecast.h"

#include "hil/model/clusters.h"
#include "hil/run/verdict.h"

#include <math.h>
#include <stdlib.h>

/* The slowest mode is taken to start with the nodes' rms disagreement, and a random start adds to
 * that. */
static double lock_time_s(const ent_plan *plan, const ent_experiment *e)
{
    const ent_sensors *s = &plan->oscillators;
    const size_t size = s->dimension;
    const ent_vector sigma_rad_s = ent_ml_sigma(s);
    const double constant_s = plan->settle_s / ENT_SETTLING_TIME_CONSTANTS;
    const bool is_random = e->scenario.coupling.start == ENT_START_RANDOM &&
                           e->scenario.coupling.consensus == ENT_CONSENSUS_DERIVATIVE;
    double *apart = ent_duplicate(s->numbers, s->count * size);
    (void)ent_sensors_centre(s, apart);
    double ratio = 1;
    for (size_t k = 0; k < size && s->count > 1; k++) {
        double norm_rad_s = is_random ? sqrt((double)s->count) / constant_s : 0;
        for (size_t i = 0; i < s->count; i++)
            norm_rad_s = hypot(norm_rad_s, apart[i * size + k]);
        /* It has one part in N of their square, and is spread over all N nodes. */
        const double share_rad_s = 2 * norm_rad_s / (double)s->count;
        ratio = fmax(ratio, share_rad_s / (ENT_AGREEMENT_SIGMA * sigma_rad_s.at[k]));
    }
    free(apart);
    return constant_s * log(ratio);
}

ent_forecast ent_forecast_of(const ent_plan *plan, const ent_experiment *e)
{
    const ent_scenario *s = &e->scenario;
    const ent_sensors *oscillators = &plan->oscillators;
    const size_t size = oscillators->dimension;
    const bool is_model = s->backend == ENT_BACKEND_MODEL;
    const bool is_dragged = s->coupling.reference == ENT_REFERENCE_LOCAL && plan->loop_delay_s > 0;
    const bool is_symmetric = !is_model || ent_graph_is_symmetric(&plan->graph);
    const bool is_linear = is_model && e->function.kind == ENT_FUNCTION_LINEAR;
    const double strength = plan->gain > 0 ? plan->gain * e->function.most : 0;
    ent_forecast f = {(double)NAN, (double)NAN, ent_vector_of((double)NAN), NULL};
    if (oscillators->count == 0) /* a lone node's plan has none */
        return f;
    if (e->events.count > 0) /* the theory is of a network that stays as it is */
        return f;
    if (is_symmetric && s->sensors.statistic == ENT_STATISTIC_ML &&
        !(is_model && s->coupling.consensus == ENT_CONSENSUS_STATE))
        f.no_lock_chance =
            ent_chance_of_pull_over(oscillators, strength * plan->theory.lambda2 / 2);
    if (plan->expects_clusters && (plan->gain == 0 || (is_symmetric && !is_dragged)))
        f.predicted = ent_predict_clusters(&plan->graph, oscillators, strength);
    for (size_t u = 0; f.predicted && u < oscillators->count * size; u++)
        f.predicted[u] = ent_plan_value(plan, u % size, f.predicted[u]);
    if (plan->expects_clusters)
        return f;
    f.lock_time_s = lock_time_s(plan, e);
    if (is_symmetric && !is_dragged) {
        f.common = ent_ml_estimate(&e->sensors);
    } else if (is_linear) {
        const bool is_corrected = s->coupling.second_run == ENT_SECOND_UNIT;
        f.common = ent_linear_consensus(&plan->graph, oscillators,
                                        is_dragged && !is_corrected ? plan->gain : 0);
        for (size_t k = 0; k < size; k++)
            f.common.at[k] = ent_plan_value(plan, k, f.common.at[k]);
    }
    return f;
}

void ent_forecast_free(ent_forecast *f)
{
    free(f->predicted);
    f->predicted = NULL;
}
