/* The program's one run loop, for every backend: open, an optional reference run, the measurement,
 * close. The nodes' own feedback loop is dsp/loop.c. */
#include "hil/run/backend.h"
#include "hil/theory/theory.h"

#include <stdlib.h>

static const struct {
    const ent_backend_ops *ops;
    ent_radio_opener *open_radios;
} backends[ENT_BACKEND_COUNT] = {
    [ENT_BACKEND_SIM] = {&ent_network_backend, ent_open_simulated},
    [ENT_BACKEND_PLUTO] = {&ent_network_backend, ent_open_plutos},
    [ENT_BACKEND_MODEL] = {&ent_model_backend, NULL},
};

static void reset(ent_result *run)
{
    run->lock = (ent_lock_status){.lock_time_s = (double)NAN};
    run->loop_s = run->left_out_s = 0;
}

int ent_run_loop_open(ent_run_loop *l, ent_result *run, ent_plan *plan, ent_testbed_config testbed,
                      const ent_run_options *options, ent_messages *m)
{
    const ent_problem *problem = plan->problem;
    const ent_sensors *sensors = &problem->sensors;
    const size_t count = sensors->count * sensors->dimension;
    *run = (ent_result){.plan = *plan,
                        .forecast = ent_no_forecast(),
                        .first_node = plan->own_node,
                        .node_count = ent_own_node_count(plan),
                        .has_all_readings = true,
                        .sigma = ent_ml_sigma(plan->stored ? &plan->stored->nodes : sensors),
                        .estimates = ent_alloc(count, sizeof(double)),
                        .uncertainties = ent_alloc(count, sizeof(double))};
    *plan = (ent_plan){0};
    for (size_t u = 0; u < count; u++)
        run->estimates[u] = run->uncertainties[u] = (double)NAN;
    reset(run);
    if (problem->events.count > 0)
        ent_timeline_init(&run->timeline, &problem->events, sensors, problem->graph.edge_count);
    const ptrdiff_t index = run->plan.config.backend - ent_backends;
    const ent_backend_ops *ops = run->plan.stored ? &ent_single_node_backend : backends[index].ops;
    if (ent_shares_band(&run->plan))
        ops = &ent_shared_band_backend;
    *l = (ent_run_loop){run,
                        &run->plan,
                        testbed,
                        options,
                        m,
                        .backend = ops,
                        .open_radios = backends[index].open_radios,
                        .start_s = ent_clock_s(),
                        .progress = {.disagreement_sigma = (double)NAN},
                        .duration_s = run->plan.config.duration_s,
                        .rates_rad_s = ent_alloc(count, sizeof(double)),
                        .reference_kind = ENT_REFERENCE_RUN_NONE};
    l->state = ent_alloc(1, l->backend->size);
    return l->backend->open(l);
}

/* A zero run measures an offset of the rate, and a mirror run the same with all readings negated. A
 * unit run measures the factor by which link delays slow every node. */
static double corrected_rad_s(const ent_run_loop *l, size_t index, double rate_rad_s)
{
    switch (l->reference_kind) {
    case ENT_REFERENCE_RUN_ZERO:
        return rate_rad_s - l->reference_rad_s[index];
    case ENT_REFERENCE_RUN_MIRROR:
        return (rate_rad_s - l->reference_rad_s[index]) / 2;
    case ENT_REFERENCE_RUN_UNIT:
        return rate_rad_s / l->reference_rad_s[index];
    default:
        return rate_rad_s;
    }
}

static double live_rate_rad_s(const void *loop, size_t index)
{
    const ent_run_loop *l = loop;
    return corrected_rad_s(l, index, l->backend->rate_rad_s(l, index));
}

int ent_run_loop_run(ent_run_loop *l)
{
    ent_result *run = l->run;
    const bool has_events = run->timeline.events && !l->in_reference_run;
    if (!l->in_reference_run)
        run->now = (ent_rate_probe){live_rate_rad_s, l};
    int status = l->backend->start(l);
    while (status == 0 && !l->backend->is_done(l)) {
        if (has_events && ent_timeline_advance(&run->timeline, run->loop_s)) {
            run->sigma = ent_ml_sigma(&run->timeline.sensors);
            run->lock.is_locked = false;
            l->backend->apply_events(l);
        }
        status = l->backend->step(l);
    }
    status = l->backend->stop(l, status);
    run->now = (ent_rate_probe){0};
    return status;
}

/* It comes first, so that the measurement is a run like any other. */
static int run_reference(ent_run_loop *l)
{
    const ent_plan_config *c = &l->plan->config;
    const int kind = c->coupling.reference_run;
    const bool suits_backend = (kind == ENT_REFERENCE_RUN_UNIT) != c->backend->has_radios;
    if (kind == ENT_REFERENCE_RUN_NONE || !suits_backend)
        return 0;
    l->reference_kind = kind;
    l->in_reference_run = true;
    int status = ent_run_loop_run(l);
    if (status == 0 && c->backend->has_radios && !l->run->lock.is_locked &&
        !l->plan->expects_clusters) {
        ent_warn(l->m,
                 "the run that corrects for delays did not lock, so the readings were not run.");
        ent_explain_no_lock(l->run, l->m);
        status = -ETIME;
    }
    l->reference_rad_s =
        ent_duplicate(l->rates_rad_s, l->run->node_count * l->plan->problem->sensors.dimension);
    l->reference_noise_rad_s = l->run->lock.noise_rad_s;
    l->in_reference_run = l->has_rates = false;
    reset(l->run);
    return status;
}

/* Nodes of one cluster can drift apart by the knee of f during the average. */
static void find_clusters(const ent_run_loop *l)
{
    ent_result *run = l->run;
    const size_t size = l->plan->oscillators.dimension;
    const double average_s = run->lock.average_s;
    const double drift_rad_s = average_s > 0 ? l->plan->problem->function.knee_rad / average_s : 0;
    ent_vector tolerance;
    for (size_t k = 0; k < size; k++)
        tolerance.at[k] = fmax(l->cluster_width_rad_s.at[k], drift_rad_s) / l->plan->scale.at[k];
    run->clusters =
        ent_find_clusters(&l->plan->graph, run->estimates, size, &tolerance, &run->cluster_count);
}

static void make_estimates(ent_run_loop *l, bool is_broken)
{
    ent_result *run = l->run;
    const size_t size = l->plan->problem->sensors.dimension;
    if (l->plan->expects_clusters || is_broken) {
        run->lock.is_locked = false;
        run->lock.lock_time_s = (double)NAN;
    }
    for (size_t u = 0; u < run->node_count * size; u++)
        run->estimates[run->first_node * size + u] =
            ent_plan_value(l->plan, u % size, corrected_rad_s(l, u, l->rates_rad_s[u]));
    if (run->lock.is_locked && l->backend->state_uncertainties && !ent_source_of_bias(l->plan))
        l->backend->state_uncertainties(l);
    if (l->plan->expects_clusters && !l->plan->stored)
        find_clusters(l);
    for (size_t u = 0; run->timeline.events && u < run->node_count * size; u++)
        if (run->timeline.is_off[u / size])
            run->estimates[u] = run->uncertainties[u] = (double)NAN;
}

void ent_run_loop_close(ent_run_loop *l, int status)
{
    ent_result *run = l->run;
    if (l->has_rates)
        make_estimates(l, status == -ETIME);
    status = l->backend->close(l, status);
    if (status == -ETIME)
        run->status = ENT_RUN_NOT_LOCKED;
    else if (status < 0)
        run->status = status == -EINTR ? ENT_RUN_INTERRUPTED : ENT_RUN_FAILED;
    else if (!l->has_rates || run->lock.is_locked)
        run->status = ENT_RUN_LOCKED;
    else
        run->status = l->plan->expects_clusters ? ENT_RUN_CLUSTERED : ENT_RUN_NOT_LOCKED;
    if (status == 0 && run->status == ENT_RUN_NOT_LOCKED)
        ent_explain_no_lock(run, l->m);
    free(l->state);
    free(l->rates_rad_s);
    free(l->reference_rad_s);
    run->wall_time_s = ent_clock_s() - l->start_s;
}

void ent_run_calibrate(ent_result *run, ent_plan *plan, ent_testbed_config testbed,
                       const ent_run_options *options, ent_messages *m)
{
    ent_run_loop l;
    ent_run_loop_close(&l, ent_run_loop_open(&l, run, plan, testbed, options, m));
}

void ent_run_execute(ent_result *run, ent_plan *plan, ent_testbed_config testbed,
                     const ent_run_options *options, ent_messages *m)
{
    ent_run_loop l;
    int status = ent_run_loop_open(&l, run, plan, testbed, options, m);
    if (status == 0)
        status = run_reference(&l);
    if (status == 0)
        status = ent_run_loop_run(&l);
    ent_run_loop_close(&l, status);
    run->forecast = ent_forecast_of(&run->plan);
}
