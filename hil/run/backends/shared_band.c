/* The backend for the shared band: every node of `entrain run`, or the one of `entrain node`. Each
 * node decides its own lock, average and uncertainty. This only notes them, and ends the process.
 */
#include "hil/run/backends/radios.h"

#include <stdlib.h>

#define OBSERVE_S 0.05     /* between two instants of the trace */
#define AFTER_CHANGE_S 2.0 /* in which every node has noticed a fault or a new reading */

/* Arrays go by this process's node. A node's times are by its own samples. */
typedef struct {
    ent_radio_run radios;
    ent_radio_fault *faults; /* those of this process's radios */
    double *origins_s;       /* each node's time when the loop's time was 0 */
    double *heard_s;         /* the air time at which each last heard another */
    double *values;          /* the readings that the nodes have, by component */
    double start_s;          /* the air time when the loop's time was 0 */
    double changed_s;        /* the loop time when the last event or fault is over, or -inf */
    double observed_s;       /* the air time of the last observation */
    bool has_started;
} shared_band;

static const ent_shared_status *status_of(const ent_run_loop *l, size_t node)
{
    return ent_shared_node_status(l->run->testbed.shared_nodes[node]);
}

static bool hears_others(const ent_shared_status *status)
{
    return status->state == ENT_SHARED_SEEKING || status->state == ENT_SHARED_LOCKED;
}

static int open_band(ent_run_loop *l)
{
    shared_band *b = l->state;
    ent_result *run = l->run;
    const ent_sensors *sensors = &l->plan->problem->sensors;
    const ent_events *events = &l->plan->problem->events;
    ent_faults *faults = &l->testbed.sim.faults;
    b->changed_s = events->count + faults->count > 0 ? fmax(ent_events_end_s(events), faults->end_s)
                                                     : -HUGE_VAL;
    b->faults = ent_alloc(faults->count, sizeof *b->faults);
    size_t own_faults = 0;
    for (size_t k = 0; k < faults->count; k++)
        if (!l->plan->is_one_node || faults->items[k].radio == run->first_node)
            b->faults[own_faults++] = faults->items[k];
    ent_sim_config sim = l->testbed.sim;
    if (l->plan->is_one_node)
        sim.faults = (ent_faults){b->faults, own_faults, faults->end_s};
    b->origins_s = ent_alloc(run->node_count, sizeof *b->origins_s);
    b->heard_s = ent_alloc(run->node_count, sizeof *b->heard_s);
    b->values =
        ent_duplicate(sensors->items[run->first_node].value, run->node_count * sensors->dimension);
    run->has_all_readings = !l->plan->is_one_node || sensors->count > 1;

    l->progress.stage = "opening the radios";
    (void)ent_report_progress(l);
    int status =
        ent_testbed_open(&run->testbed, l->plan, l->open_radios, &sim, l->options->threads, l->m);
    if (status < 0)
        return status;
    ent_stream_watch(run->testbed.stream, ent_radios_watch, l);
    l->progress.stage = "measuring balances";
    status = ent_testbed_take_balances(&run->testbed, l->plan, &l->testbed, l->m);
    if (status == 0)
        status = ent_testbed_make_shared_nodes(&run->testbed, l->plan, l->m);
    if (status < 0)
        return status;
    run->outcomes = ent_alloc(run->node_count, sizeof *run->outcomes);
    for (size_t i = 0; i < run->node_count; i++) {
        run->outcomes[i].status = *status_of(l, i);
        b->heard_s[i] = run->air_time_s;
    }
    ent_advise(l->plan, l->m);
    const char *folder = l->options->recording_folder;
    return folder && ent_testbed_record(&run->testbed, l->plan, folder, l->m) < 0 ? -EIO : 0;
}

static bool follows_changes(const ent_run_loop *l, size_t node, const ent_shared_average *average)
{
    const shared_band *b = l->state;
    return average->start_s >= b->origins_s[node] + b->changed_s;
}

/* A lone process takes its longest average, since the others may have left first. */
static const ent_shared_average *average_of(const ent_run_loop *l, size_t node)
{
    const ent_shared_status *s = status_of(l, node);
    if (isnan(l->duration_s) && s->is_precise && follows_changes(l, node, &s->final))
        return &s->final;
    return l->plan->is_one_node && follows_changes(l, node, &s->longest) ? &s->longest : &s->latest;
}

/* A node that was precise before the last change stays so, and has to average as long again.
 * Only a lone process stays on the air for others that it does not know of. */
static bool has_finished(const ent_run_loop *l, size_t node)
{
    const shared_band *b = l->state;
    const ent_shared_status *s = status_of(l, node);
    if (!s->is_precise || (l->plan->is_one_node && s->time_s < s->done_s))
        return false;
    const double needed_s = ent_average_s(&s->final);
    return follows_changes(l, node, &s->final) ||
           (l->run->loop_s >= b->changed_s + AFTER_CHANGE_S + needed_s &&
            ent_average_s(average_of(l, node)) >= needed_s);
}

/* Note what each node says. One that has an average keeps the status that it had while locked. */
static void observe(ent_run_loop *l)
{
    shared_band *b = l->state;
    ent_result *run = l->run;
    b->observed_s = run->air_time_s;
    bool are_all_precise = true;
    for (size_t i = 0; i < run->node_count; i++) {
        ent_shared_outcome *o = &run->outcomes[i];
        const ent_shared_status *status = status_of(l, i);
        o->average = *average_of(l, i);
        o->origin_s = b->origins_s[i];
        if (status->state == ENT_SHARED_LOCKED || ent_average_s(&o->average) <= 0)
            o->status = *status;
        o->status.is_precise = status->is_precise;
        if (hears_others(status))
            b->heard_s[i] = run->air_time_s;
        are_all_precise &= status->is_precise;
    }
    if (!b->has_started)
        return;
    l->progress.disagreement_sigma = ent_compare_outcomes(run);
    l->progress.stage = run->lock.is_locked ? "averaging" : "settling";
    if (isnan(l->duration_s) && are_all_precise && l->plan->is_one_node)
        l->progress.stage = "letting the others finish";
}

/* Virtual Plutos in lockstep can outrun the wall clock, by which other processes are started. */
static bool has_waited(const ent_run_loop *l)
{
    const shared_band *b = l->state;
    const double wait_s = l->plan->config.radio.wait_s;
    if (l->plan->config.backend->is_hardware && l->progress.wall_time_s < wait_s)
        return false;
    for (size_t i = 0; i < l->run->node_count; i++)
        if (l->run->air_time_s - b->heard_s[i] >= wait_s)
            return true;
    return false;
}

/* The loop of a lone process is closed only once it has another node in it. */
static bool are_loops_closed(const ent_run_loop *l)
{
    for (size_t i = 0; i < l->run->node_count; i++) {
        const ent_shared_status *status = status_of(l, i);
        if (l->plan->is_one_node ? !hears_others(status) : status->state == ENT_SHARED_STARTING)
            return false;
    }
    return true;
}

static void add_to_trace(ent_run_loop *l, bool is_last)
{
    ent_result *run = l->run;
    const size_t size = l->plan->band.components;
    for (size_t u = 0; u < run->node_count * size; u++)
        l->rates_rad_s[u] = l->plan->band_scale_rad_s * status_of(l, u / size)->running[u % size];
    ent_trace_add(&run->trace, run->loop_s, l->rates_rad_s, is_last);
}

static int start(ent_run_loop *l)
{
    shared_band *b = l->state;
    ent_result *run = l->run;
    int status = 0;
    while (status == 0 && !are_loops_closed(l)) {
        const bool is_alone = l->plan->is_one_node && status_of(l, 0)->state == ENT_SHARED_ALONE;
        l->progress.stage = is_alone ? "alone, and waiting for other nodes" : "joining";
        status = ent_testbed_step_shared(&run->testbed, l->m);
        observe(l);
        if (status == 0 && has_waited(l))
            status = -ETIME;
    }
    if (status < 0)
        return status;
    ent_testbed_start_clock(&run->testbed);
    b->has_started = true;
    b->start_s = run->air_time_s;
    const size_t size = l->plan->band.components;
    for (size_t i = 0; i < run->node_count; i++)
        b->origins_s[i] = status_of(l, i)->time_s;
    ent_trace_init(&run->trace, run->node_count, size, ENT_MAX_SNAPSHOTS * run->node_count * size);
    for (size_t u = 0; u < run->node_count * size; u++)
        l->rates_rad_s[u] = ent_plan_omega(l->plan, u % size, b->values[u]);
    ent_trace_add(&run->trace, 0, l->rates_rad_s, false);
    observe(l);
    return 0;
}

/* Only a node whose own reading has changed is told. */
static void apply_events(ent_run_loop *l)
{
    shared_band *b = l->state;
    const ent_result *run = l->run;
    const size_t size = l->plan->band.components;
    for (size_t i = 0; i < run->node_count; i++) {
        const double *reading = run->timeline.sensors.items[run->first_node + i].value;
        double value[ENT_MAX_SHARED_COMPONENTS];
        bool is_new = false;
        for (size_t k = 0; k < size; k++) {
            is_new |= b->values[i * size + k] != reading[k];
            b->values[i * size + k] = reading[k];
            value[k] = ent_declared_to_sigmas(&l->plan->declared, k, reading[k]);
        }
        if (is_new)
            ent_shared_node_set_value(run->testbed.shared_nodes[i], value);
    }
}

static int step(ent_run_loop *l)
{
    const shared_band *b = l->state;
    ent_result *run = l->run;
    const int status = ent_testbed_step_shared(&run->testbed, l->m);
    run->loop_s = run->air_time_s - b->start_s;
    if (status == 0 && run->air_time_s >= b->observed_s + OBSERVE_S) {
        observe(l);
        add_to_trace(l, false);
    }
    if (status == 0 && l->on_block)
        l->on_block(l->block_context, NULL, false);
    return status;
}

static bool is_done(ent_run_loop *l)
{
    const shared_band *b = l->state;
    const ent_result *run = l->run;
    if (has_waited(l))
        return true;
    if (!isnan(l->duration_s)) {
        const double tick_s = (double)run->testbed.bench.block / l->plan->band.rate_hz;
        return run->loop_s > 0 && run->loop_s + tick_s / 2 >= l->duration_s;
    }
    if (run->loop_s >= l->plan->lock_timeout_s + fmax(0, b->changed_s))
        return true;
    for (size_t i = 0; i < run->node_count; i++)
        if (!has_finished(l, i))
            return false;
    return run->loop_s >= b->changed_s + AFTER_CHANGE_S;
}

static double rate_rad_s(const ent_run_loop *l, size_t index)
{
    const size_t size = l->plan->band.components;
    const ent_shared_status *s = status_of(l, index / size);
    const double *values = ent_average_s(&s->latest) > 0 ? s->latest.estimate : s->running;
    return l->plan->band_scale_rad_s * values[index % size];
}

/* A node with no average has its present rate as its estimate, and no uncertainty. */
static void take_results(ent_run_loop *l)
{
    ent_result *run = l->run;
    const size_t size = l->plan->band.components;
    for (size_t u = 0; u < run->node_count * size; u++) {
        const ent_shared_average *average = &run->outcomes[u / size].average;
        const size_t k = u % size;
        const bool has_average = ent_average_s(average) > 0;
        l->rates_rad_s[u] =
            has_average ? l->plan->band_scale_rad_s * average->estimate[k] : rate_rad_s(l, u);
        if (has_average)
            run->uncertainties[run->first_node * size + u] =
                average->uncertainty[k] * l->plan->declared.sigma.at[k];
    }
}

static int stop(ent_run_loop *l, int status)
{
    const shared_band *b = l->state;
    ent_result *run = l->run;
    ent_testbed_switch_off(&run->testbed, l->m);
    const bool was_just_traced = b->observed_s == run->air_time_s;
    observe(l);
    for (size_t i = 0; run->testbed.recording && i < run->node_count; i++)
        ent_recording_note_result(run->testbed.recording, i, status_of(l, i), average_of(l, i));
    l->has_rates = run->loop_s > 0;
    if (l->has_rates && !was_just_traced)
        add_to_trace(l, true);
    if (l->has_rates)
        take_results(l);
    if (status < 0 && status != -ETIME)
        return status;
    ent_explain_outcomes(run, l->m);
    return run->lock.is_locked ? 0 : -ETIME;
}

static int close_band(ent_run_loop *l, int status)
{
    shared_band *b = l->state;
    l->run->testbed.fault_count = 0;
    free(b->faults);
    free(b->origins_s);
    free(b->heard_s);
    free(b->values);
    return ent_radios_close(l, status);
}

const ent_backend_ops ent_shared_band_backend = {
    .size = sizeof(shared_band),
    .open = open_band,
    .start = start,
    .apply_events = apply_events,
    .step = step,
    .is_done = is_done,
    .stop = stop,
    .rate_rad_s = rate_rad_s,
    .close = close_band,
};
