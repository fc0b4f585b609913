/* The backend for a whole network on radios, simulated or real, in this process. Its lock detector
 * sees every node, and decides when all stop and what they average: a central aid. */
#include "hil/run/backends/radios.h"

#include <stdlib.h>

/* Beyond this the noise target rises with the root of time, since noise falls ever more slowly. */
#define SHORT_AVERAGE_S 3.0
#define MIN_AVERAGE_S 1.0
#define AFTER_FAULTS_S 1.0 /* for which a run of duration: auto goes on at least */

typedef struct {
    ent_radio_run radios;
    uint64_t slips_at_start;
} network;

static int calibrate_and_plan_again(ent_run_loop *l)
{
    ent_result *run = l->run;
    const int status = ent_testbed_calibrate(&run->testbed, l->plan, l->testbed.calib_file, l->m);
    if (status < 0)
        return status;
    ent_plan revised;
    if (ent_plan_make(&revised, l->plan->problem, l->plan->config, &run->testbed.calibration,
                      l->m) < 0) {
        ent_plan_free(&revised);
        return -EINVAL;
    }
    ent_plan_free(&run->plan);
    run->plan = revised;
    return l->options->surveys ? ent_testbed_survey(&run->testbed, l->plan, l->m) : 0;
}

static int open_network(ent_run_loop *l)
{
    ent_radio_run *r = l->state;
    ent_testbed *testbed = &l->run->testbed;
    l->progress.stage = "opening the radios";
    (void)ent_report_progress(l);
    int status = ent_testbed_open(testbed, l->plan, l->open_radios, &l->testbed.sim,
                                  l->options->threads, l->m);
    if (status < 0)
        return status;
    ent_stream_watch(testbed->stream, ent_radios_watch, l);
    r->is_calibrating = true;
    status = l->plan->config.radio.calibrate.is_on ? calibrate_and_plan_again(l) : 0;
    r->is_calibrating = false;
    if (status == 0)
        ent_advise(l->plan, l->m);
    return status;
}

static void weigh_nodes(ent_run_loop *l)
{
    const ent_testbed *testbed = &l->run->testbed;
    double *degrees = ent_graph_degrees(&l->plan->graph);
    for (size_t i = 0; i < l->run->node_count; i++) {
        const bool is_off = testbed->is_off && testbed->is_off[i];
        ent_radios_weigh(l, i, is_off ? NULL : l->plan->oscillators.items[i].precision,
                         ent_node_get_config(testbed->nodes[i]), degrees[i]);
    }
    free(degrees);
    ent_radios_normalise(l);
}

static int start(ent_run_loop *l)
{
    network *n = l->state;
    ent_testbed *testbed = &l->run->testbed;
    const size_t size = l->plan->oscillators.dimension;
    const double reference_factor = l->reference_kind == ENT_REFERENCE_RUN_MIRROR ? -1 : 0;
    ent_radios_observe(l, l->run->node_count);
    int status =
        ent_testbed_make_nodes(testbed, l->plan, l->in_reference_run ? reference_factor : 1, l->m);
    if (status < 0)
        return status;
    n->slips_at_start = l->run->slips;
    for (size_t u = 0; u < l->run->node_count * size; u++)
        n->radios.states[u] = ent_node_get_state(testbed->nodes[u / size]) + u % size;
    weigh_nodes(l);
    status = ent_radios_align(l);
    if (status == 0 && !l->in_reference_run)
        ent_testbed_start_clock(testbed);
    return status;
}

/* Only what comes after the last change is averaged. */
static void apply_events(ent_run_loop *l)
{
    ent_radio_run *r = l->state;
    ent_testbed_apply_events(&l->run->testbed, l->plan, &l->run->timeline);
    r->lock_config.first_s = l->run->loop_s;
    weigh_nodes(l);
}

static int step(ent_run_loop *l)
{
    network *n = l->state;
    const int status = ent_testbed_step(&l->run->testbed, l->m);
    if (status < 0)
        return status;
    if (l->plan->config.radio.duplex == ENT_DUPLEX_HALF && l->run->slips != n->slips_at_start) {
        ent_warn(l->m, "a stream slipped, and in half duplex no echo shows its new loop delay, so "
                       "the run stops. Use full duplex, or make slips rarer (radio.queue_ms).");
        return -ETIME;
    }
    if (ent_radios_record(l, true))
        n->radios.bias_rad_s = ent_bias_rad_s(&l->run->testbed, l->plan);
    return 0;
}

static bool is_precise(const ent_radio_run *r, const ent_lock_status *lock)
{
    const double target_sigma =
        ENT_TARGET_NOISE_SIGMA * sqrt(fmax(1, lock->average_s / SHORT_AVERAGE_S));
    const double target_rad_s = fmax(target_sigma * r->lock_config.sigma_rad_s, r->bias_rad_s / 2);
    return lock->average_s >= MIN_AVERAGE_S && lock->noise_rad_s <= target_rad_s &&
           lock->disagreement_rad_s <= target_rad_s;
}

/* A reference run always lasts until it is precise, whatever the duration. */
static bool is_done(ent_run_loop *l)
{
    const ent_radio_run *r = l->state;
    const ent_plan *plan = l->plan;
    const ent_lock_status *lock = &l->run->lock;
    const double loop_s = l->run->loop_s;
    if (!l->in_reference_run && !isnan(l->duration_s))
        return ent_radios_have_run(l, l->duration_s);
    if (!l->in_reference_run &&
        loop_s <= ent_events_end_s(&plan->problem->events) + r->history.tick_s)
        return false;
    /* The lock detector is not told of faults, but it gets the time to notice the last one. */
    const ent_faults *faults = &l->testbed.sim.faults;
    const bool has_faults = faults->count > 0 && !l->in_reference_run;
    if (has_faults && loop_s < faults->end_s + AFTER_FAULTS_S)
        return false;
    const double planned_s = plan->lock_timeout_s + (has_faults ? faults->end_s : 0);
    if (plan->expects_clusters)
        return loop_s >= planned_s;
    const double timeout_s = planned_s + fmin(3 * l->run->left_out_s, ENT_MAX_AVERAGE_S);
    if (!lock->is_locked)
        return loop_s >= timeout_s;
    /* Without calibration, clock errors keep the nodes apart however long they average. */
    const double max_average_s = ent_uses_link_agc(&plan->config.radio) ? ENT_MAX_AVERAGE_S : 0;
    return is_precise(r, lock) ||
           (loop_s >= planned_s && loop_s >= fmin(lock->lock_time_s, timeout_s) + max_average_s);
}

static int stop(ent_run_loop *l, int status)
{
    ent_radio_run *r = l->state;
    if (r->history.ticks > 0)
        r->bias_rad_s = ent_bias_rad_s(&l->run->testbed, l->plan);
    status = ent_radios_stop(l, status);
    if (l->in_reference_run)
        ent_testbed_drop_nodes(&l->run->testbed);
    return status;
}

const ent_backend_ops ent_network_backend = {
    .size = sizeof(network),
    .open = open_network,
    .start = start,
    .apply_events = apply_events,
    .step = step,
    .is_done = is_done,
    .stop = stop,
    .rate_rad_s = ent_radios_rate_rad_s,
    .state_uncertainties = ent_radios_state_uncertainties,
    .close = ent_radios_close,
};
