/* The forecast: what theory expects of a plan. */
#include "hil/plan/plan.h"

#include "hil/theory/theory.h"

#include <math.h>
#include <stdlib.h>

/* The time in which the slowest mode decays to ENT_AGREEMENT_SIGMA. Its first amplitude is taken
 * from the readings' rms residual, and a random start adds to that. */
static double lock_time_s(const ent_plan *plan)
{
    const ent_sensors *s = &plan->oscillators;
    const size_t size = s->dimension;
    const ent_vector sigma_rad_s = ent_ml_sigma(s);
    const double constant_s = plan->settle_s / ENT_SETTLING_TIME_CONSTANTS;
    const bool is_random = plan->config.coupling.start == ENT_START_RANDOM &&
                           plan->config.coupling.consensus == ENT_CONSENSUS_DERIVATIVE;
    double *residuals = ent_duplicate(s->numbers, s->count * size);
    (void)ent_sensors_centre(s, residuals);
    double ratio = 1;
    for (size_t k = 0; k < size && s->count > 1; k++) {
        double norm_rad_s = is_random ? sqrt((double)s->count) / constant_s : 0;
        for (size_t i = 0; i < s->count; i++)
            norm_rad_s = hypot(norm_rad_s, residuals[i * size + k]);
        /* That mode has 1 / N of the squared norm, and is spread over all N nodes. */
        const double share_rad_s = 2 * norm_rad_s / (double)s->count;
        ratio = fmax(ratio, share_rad_s / (ENT_AGREEMENT_SIGMA * sigma_rad_s.at[k]));
    }
    free(residuals);
    return constant_s * log(ratio);
}

ent_forecast ent_no_forecast(void)
{
    return (ent_forecast){(double)NAN, (double)NAN, ent_vector_of((double)NAN), NULL};
}

ent_forecast ent_forecast_of(const ent_plan *plan)
{
    const ent_plan_config *c = &plan->config;
    const ent_sensors *oscillators = &plan->oscillators;
    const size_t size = oscillators->dimension;
    const bool is_model = !c->backend->has_radios;
    const bool is_slowed = c->coupling.reference == ENT_REFERENCE_LOCAL && plan->loop_delay_s > 0;
    const bool is_symmetric = !is_model || ent_graph_is_symmetric(&plan->graph);
    const bool is_linear = is_model && plan->problem->function.kind == ENT_FUNCTION_LINEAR;
    const double strength = plan->gain > 0 ? plan->gain * plan->problem->function.max : 0;
    ent_forecast f = ent_no_forecast();
    /* The theory needs every reading, and a network that does not change. */
    if (plan->stored || ent_shares_band(plan) || plan->problem->events.count > 0)
        return f;
    if (is_symmetric && plan->problem->statistic.kind == ENT_STATISTIC_ML &&
        !(is_model && c->coupling.consensus == ENT_CONSENSUS_STATE))
        f.no_lock_probability = ent_residual_tail(oscillators, strength * plan->theory.lambda2 / 2);
    if (plan->expects_clusters && (plan->gain == 0 || (is_symmetric && !is_slowed)))
        f.predicted = ent_predict_clusters(&plan->graph, oscillators, strength);
    for (size_t u = 0; f.predicted && u < oscillators->count * size; u++)
        f.predicted[u] = ent_plan_value(plan, u % size, f.predicted[u]);
    if (plan->expects_clusters)
        return f;
    f.lock_time_s = lock_time_s(plan);
    if (is_symmetric && !is_slowed) {
        f.common = ent_ml_estimate(&plan->problem->sensors);
    } else if (is_linear) {
        const bool is_corrected = c->coupling.reference_run == ENT_REFERENCE_RUN_UNIT;
        f.common = ent_linear_consensus(&plan->graph, oscillators,
                                        is_slowed && !is_corrected ? plan->gain : 0);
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
