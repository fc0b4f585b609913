/* Reading an ent_result. */
#include "hil/run/run.h"

#include <stdlib.h>

/* Separate nodes cannot agree on when to stop, so their plan allows this long for averaging. */
#define SINGLE_NODE_AVERAGE_S 8.0

const char *ent_run_status_name(ent_run_status status)
{
    static const char *const names[] = {"locked", "clustered", "not-locked", "interrupted",
                                        "failed"};
    return names[status];
}

const ent_sensors *ent_result_sensors(const ent_result *run)
{
    return run->timeline.events ? &run->timeline.sensors : &run->plan.problem->sensors;
}

ent_vector ent_result_present(const ent_result *run, size_t node)
{
    const size_t size = run->plan.problem->sensors.dimension;
    ent_vector values = ent_vector_of((double)NAN);
    const bool is_off = run->timeline.events && run->timeline.is_off[node];
    for (size_t k = 0; k < size && run->now.source && !is_off; k++)
        values.at[k] =
            ent_plan_value(&run->plan, k, run->now.rate_rad_s(run->now.source, node * size + k));
    return values;
}

ent_shared_plan ent_result_shared_plan(const ent_result *run)
{
    const ent_plan *plan = &run->plan;
    const double spare_s = plan->config.coupling.start == ENT_START_RANDOM ? 10 : 0;
    const double enough_s = ceil(spare_s + 1.5 * plan->settle_s + SINGLE_NODE_AVERAGE_S);
    return (ent_shared_plan){
        .gain = plan->gain,
        .scale = plan->scale,
        .offset = plan->offset,
        .harmonics = plan->series.harmonics,
        .duration_s = isnan(plan->config.duration_s) ? enough_s : plan->config.duration_s,
        .settle_s = plan->settle_s,
        .loop_delay_s = plan->allowed_delay_s,
        .widest_rad_s = ceil(plan->widest_rad_s),
        .bias_rad_s = ent_bias_rad_s(&run->testbed, plan),
        .expects_clusters = plan->expects_clusters,
        .is_matched = plan->is_matched,
    };
}

void ent_result_free(ent_result *run)
{
    ent_plan_free(&run->plan);
    ent_forecast_free(&run->forecast);
    ent_testbed_close(&run->testbed);
    ent_trace_free(&run->trace);
    ent_timeline_free(&run->timeline);
    free(run->estimates);
    free(run->uncertainties);
    free(run->outcomes);
    free(run->clusters);
}
