#include "hil/run/run.h"

#include "hil/model/clusters.h"

#include <math.h>
#include <stdlib.h>

const char *ent_run_status_name(ent_run_status status)
{
    static const char *const names[] = {"locked", "clustered", "not-locked", "interrupted",
                                        "failed"};
    return names[status];
}

double ent_run_left_out_s(const ent_run *run)
{
    return (double)run->history.cut_ticks * run->history.tick_s;
}

void ent_run_init(ent_run *run, const ent_experiment *e)
{
    const size_t count = e->sensors.count * e->sensors.dimension;
    *run = (ent_run){.verdict = {.lock_time_s = (double)NAN},
                     .node_count = e->sensors.count,
                     .has_all_readings = true,
                     .sigma = ent_ml_sigma(&e->sensors),
                     .estimates = ent_alloc(count, sizeof(double)),
                     .uncertainties = ent_alloc(count, sizeof(double))};
    run->forecast = ent_forecast_of(&run->plan, e);
    for (size_t u = 0; u < count; u++)
        run->estimates[u] = run->uncertainties[u] = (double)NAN;
    if (e->events.count > 0)
        ent_timeline_init(&run->timeline, &e->events, &e->sensors, e->graph.edge_count);
}

const ent_sensors *ent_run_sensors(const ent_run *run, const ent_experiment *e)
{
    return run && run->timeline.events ? &run->timeline.sensors : &e->sensors;
}

ent_vector ent_run_present(const ent_run *run, size_t node, size_t dimension)
{
    ent_vector values = ent_vector_of((double)NAN);
    const bool is_off = run->timeline.events && run->timeline.is_off[node];
    for (size_t k = 0; k < dimension && run->now.source && !is_off; k++)
        values.at[k] = ent_plan_value(&run->plan, k,
                                      run->now.rate_rad_s(run->now.source, node * dimension + k));
    return values;
}

void ent_run_forget_dropped(ent_run *run)
{
    const ent_timeline *t = &run->timeline;
    if (!t->events)
        return;
    run->sigma = ent_ml_sigma(&t->sensors);
    for (size_t u = 0; u < t->sensors.count * t->sensors.dimension; u++)
        if (t->is_off[u / t->sensors.dimension])
            run->estimates[u] = run->uncertainties[u] = (double)NAN;
}

void ent_run_find_clusters(ent_run *run, const ent_vector *tolerance_rad_s)
{
    const size_t size = run->plan.oscillators.dimension;
    ent_vector tolerance;
    for (size_t k = 0; k < size; k++)
        tolerance.at[k] = tolerance_rad_s->at[k] / run->plan.scale.at[k];
    run->clusters =
        ent_find_clusters(&run->plan.graph, run->estimates, size, &tolerance, &run->cluster_count);
}

void ent_run_execute(ent_run *run, const ent_experiment *e, ent_plan *plan,
                     const ent_run_options *options, ent_messages *m)
{
    const bool is_model = e->scenario.backend == ENT_BACKEND_MODEL;
    (is_model ? ent_run_model : ent_run_radios)(run, e, plan, options, m);
    run->forecast = ent_forecast_of(&run->plan, e);
}

void ent_run_free(ent_run *run)
{
    ent_plan_free(&run->plan);
    ent_forecast_free(&run->forecast);
    ent_rig_close(&run->rig);
    ent_history_free(&run->history);
    ent_trace_free(&run->trace);
    ent_timeline_free(&run->timeline);
    free(run->estimates);
    free(run->uncertainties);
    free(run->clusters);
}
