/* A whole network on radios, simulated or real. */
#include "dsp/maths.h"
#include "hil/run/advice.h"
#include "hil/run/bias.h"
#include "hil/run/runner.h"

#include <errno.h>
#include <stdlib.h>

/* With duration: auto, averaging stops at this much noise, or at half the bias if that is more. */
#define ENOUGH_SIGMA 0.0025
#define SHORT_AVERAGE_S 3.0 /* beyond it the aim eases, since noise falls ever more slowly */
#define LEAST_AVERAGE_S 1.0
/* Separate nodes cannot agree on when to stop, so their plan allows this long for averaging. */
#define SOLO_AVERAGE_S 8.0

ent_shared_plan ent_run_shared_plan(const ent_run *run, const ent_experiment *e)
{
    const ent_plan *plan = &run->plan;
    const ent_scenario *s = &e->scenario;
    const double spare_s = s->coupling.start == ENT_START_RANDOM ? 10 : 0;
    const double enough_s = ceil(spare_s + 1.5 * plan->settle_s + SOLO_AVERAGE_S);
    return (ent_shared_plan){
        .gain = plan->gain,
        .scale = plan->scale,
        .offset = plan->offset,
        .harmonics = plan->series.harmonics,
        .duration_s = isnan(s->duration_s) ? enough_s : s->duration_s,
        .settle_s = plan->settle_s,
        .loop_delay_s = plan->allowed_delay_s,
        .widest_rad_s = ceil(plan->widest_rad_s),
        .bias_rad_s = ent_bias_rad_s(&run->rig, plan),
        .expects_clusters = plan->expects_clusters,
        .is_matched = plan->is_matched,
    };
}

static bool has_finished(const ent_runner *r)
{
    const ent_run *run = r->run;
    const ent_verdict *v = &run->verdict;
    const double loop_s = run->loop_s;
    if (!r->is_preliminary && !isnan(r->duration_s))
        return ent_runner_has_run(r, r->duration_s);
    if (!r->is_preliminary && loop_s <= ent_events_end_s(&r->e->events) + run->history.tick_s)
        return false;
    if (run->plan.expects_clusters)
        return loop_s >= run->plan.patience_s;
    const double patience_s =
        run->plan.patience_s + fmin(3 * ent_run_left_out_s(run), ENT_MOST_AVERAGE_S);
    if (!v->is_locked)
        return loop_s >= patience_s;
    const double enough_sigma = ENOUGH_SIGMA * sqrt(fmax(1, v->average_s / SHORT_AVERAGE_S));
    const double enough_rad_s = fmax(enough_sigma * r->criteria.sigma_rad_s, r->bias_rad_s / 2);
    const bool is_precise = v->average_s >= LEAST_AVERAGE_S && v->noise_rad_s <= enough_rad_s &&
                            v->disagreement_rad_s <= enough_rad_s;
    /* Nodes whose clocks are not trimmed never come closer. */
    const double most_s = ent_is_levelled(&r->e->scenario) ? ENT_MOST_AVERAGE_S : 0;
    return is_precise ||
           (loop_s >= run->plan.patience_s && loop_s >= fmin(v->lock_time_s, patience_s) + most_s);
}

static void weigh_nodes(ent_runner *r)
{
    const ent_plan *plan = &r->run->plan;
    double *degrees = ent_graph_degrees(&plan->graph);
    const ent_rig *rig = &r->run->rig;
    static const double nothing[ENT_MOST_VOICES * ENT_MOST_VOICES];
    for (size_t i = 0; i < plan->oscillators.count; i++) {
        const bool is_off = rig->is_off && rig->is_off[i];
        ent_runner_weigh(r, i, is_off ? nothing : plan->oscillators.items[i].precision,
                         is_off ? NULL : ent_node_get_config(rig->nodes[i]), degrees[i]);
    }
    free(degrees);
}

/* Only what comes after the last change is judged. */
static void follow_events(ent_runner *r)
{
    ent_run *run = r->run;
    if (!run->timeline.events || r->is_preliminary ||
        !ent_timeline_advance(&run->timeline, run->loop_s))
        return;
    ent_rig_follow(&run->rig, &run->plan, &run->timeline);
    run->sigma = ent_ml_sigma(&run->timeline.sensors);
    run->verdict.is_locked = false;
    r->criteria.first_s = run->loop_s;
    weigh_nodes(r);
    ent_runner_set_criteria(r);
}

/* In half duplex q hangs on the loop delay, which a slip changes. */
static int check_delays(const ent_runner *r, uint64_t known_slips, ent_messages *m)
{
    if (r->e->scenario.radio.duplex != ENT_DUPLEX_HALF || r->run->slips == known_slips)
        return 0;
    ent_warn(m, "a stream slipped, and in half duplex no echo shows its new loop delay, so the run "
                "stops. Use full duplex, or make slips rarer (radio.queue_ms).");
    return -ETIME;
}

int ent_runner_close_loop(ent_runner *r, double factor, ent_messages *m)
{
    ent_run *run = r->run;
    const size_t size = r->e->sensors.dimension;
    int status = ent_rig_make_nodes(&run->rig, r->e, &run->plan, factor, m);
    if (status < 0)
        return status;
    const uint64_t known_slips = run->slips;
    const ent_node_state **states =
        ent_alloc(run->node_count * size, sizeof(const ent_node_state *));
    for (size_t u = 0; u < run->node_count * size; u++)
        states[u] = ent_node_get_state(run->rig.nodes[u / size]) + u % size;
    weigh_nodes(r);
    status = ent_runner_align(r, m);
    while (status == 0 && !has_finished(r)) {
        follow_events(r);
        status = ent_rig_step(&run->rig, m);
        if (status == 0)
            status = check_delays(r, known_slips, m);
        if (status == 0 && ent_runner_add(r, states, true)) {
            ent_runner_judge(r);
            r->bias_rad_s = ent_bias_rad_s(&run->rig, &run->plan);
        }
    }
    free(states);
    r->bias_rad_s = ent_bias_rad_s(&run->rig, &run->plan);
    return status;
}

/* The second run comes first and has its own length, so that the rest is a run like any other. */
static int measure_correction(ent_runner *r, ent_messages *m)
{
    const bool is_mirror = r->e->scenario.coupling.second_run == ENT_SECOND_MIRROR;
    r->is_preliminary = true;
    int status = ent_runner_close_loop(r, is_mirror ? -1 : 0, m);
    if (status == 0)
        ent_runner_judge(r);
    if (status == 0 && !r->run->verdict.is_locked && !r->run->plan.expects_clusters) {
        ent_warn(m, "the run that corrects for delays did not lock, so the readings were not run.");
        ent_explain_no_lock(r->run, r->e, m);
        status = -ETIME;
    }
    ent_runner_restart(r, is_mirror ? 0.5 : 1);
    return status;
}

int ent_runner_prepare(ent_runner *r, ent_run *run, const ent_experiment *e, ent_plan *plan,
                       const ent_run_options *options, ent_messages *m)
{
    ent_runner_start(r, run, e, options, e->sensors.count);
    run->plan = *plan;
    *plan = (ent_plan){0};
    int status = ent_rig_open(&run->rig, e, &run->plan.slots, options->threads, m);
    if (status < 0)
        return status;
    r->staged = &run->rig.calibration;
    ent_stream_watch(run->rig.stream, ent_runner_watch, r);
    if (e->scenario.radio.calibrate.is_on) {
        status = ent_rig_calibrate(&run->rig, e, m);
        if (status < 0)
            return status;
        ent_plan revised;
        status = ent_plan_make(&revised, e, &run->rig.calibration, m) < 0 ? -EINVAL : 0;
        ent_plan_free(status < 0 ? &revised : &run->plan);
        if (status < 0)
            return status;
        run->plan = revised;
        status = options->surveys ? ent_rig_survey(&run->rig, e, &run->plan, m) : 0;
        if (status < 0)
            return status;
    }
    ent_advise(&run->plan, e, m);
    return 0;
}

void ent_run_calibrate(ent_run *run, const ent_experiment *e, ent_plan *plan,
                       const ent_run_options *options, ent_messages *m)
{
    ent_runner r;
    const int status = ent_runner_prepare(&r, run, e, plan, options, m);
    ent_runner_conclude(&r, status, m);
}

void ent_run_radios(ent_run *run, const ent_experiment *e, ent_plan *plan,
                    const ent_run_options *options, ent_messages *m)
{
    ent_runner r;
    int status = ent_runner_prepare(&r, run, e, plan, options, m);
    if (status == 0 && e->scenario.coupling.second_run != ENT_SECOND_NONE)
        status = measure_correction(&r, m);
    if (status == 0)
        status = ent_runner_close_loop(&r, 1, m);
    ent_runner_conclude(&r, status, m);
}
