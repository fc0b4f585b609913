#include "hil/run/run.h"

#include "dsp/maths.h"
#include "hil/run/advice.h"
#include "hil/run/bias.h"

#include <errno.h>
#include <stdlib.h>
#include <time.h>

/* With duration: auto, averaging stops at this much noise, or at half the bias if that is more. */
#define ENOUGH_SIGMA 0.0025
#define SHORT_AVERAGE_S 3.0 /* beyond it the aim eases, since noise falls ever more slowly */
#define LEAST_AVERAGE_S 1.0
#define SPANS_PER_VERDICT 4

typedef struct {
    ent_run *run;
    const ent_experiment *e;
    const ent_run_options *options;
    double start_s;
    ent_progress progress;
    ent_criteria criteria;
    double bias_rad_s;
    double *rates_rad_s;
} runner;

const char *ent_run_status_name(ent_run_status status)
{
    static const char *const names[] = {"locked", "clustered", "not-locked", "interrupted",
                                        "failed"};
    return names[status];
}

double ent_run_loop_s(const ent_run *run)
{
    return (double)run->history.ticks * run->history.tick_s;
}

double ent_run_value(const ent_run *run, double rate_rad_s)
{
    return run->plan.offset + rate_rad_s / run->plan.scale;
}

static double tick_s(const ent_run *run)
{
    return (double)run->rig.bench.block / run->rig.bench.rate_hz;
}

static double clock_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static int watch(void *context)
{
    static const char *const stages[] = {"measuring delays", "setting gains", "comparing clocks",
                                         "sounding links", "calibrated"};
    runner *r = context;
    ent_run *run = r->run;
    const ent_stream_totals totals = ent_stream_get_totals(run->rig.stream);
    if (totals.slips > run->slips && run->rig.nodes)
        ent_note_slip(&r->criteria, ent_run_loop_s(run),
                      (double)run->rig.calibration.flush_blocks * tick_s(run));
    run->slips = totals.slips;
    run->samples = totals.samples;
    run->air_time_s = r->progress.air_time_s = (double)totals.ticks * tick_s(run);
    r->progress.wall_time_s = clock_s() - r->start_s;
    if (!run->rig.nodes)
        r->progress.stage = stages[run->rig.calibration.stage];
    const ent_run_options *options = r->options;
    return !options->on_progress || options->on_progress(options->context, &r->progress) ? 0
                                                                                         : -EINTR;
}

static bool has_finished(const runner *r)
{
    const ent_run *run = r->run;
    const ent_verdict *v = &run->verdict;
    const double loop_s = ent_run_loop_s(run);
    if (!isnan(r->e->scenario.duration_s))
        return run->history.ticks > 0 && loop_s + tick_s(run) / 2 >= r->e->scenario.duration_s;
    if (run->plan.expects_clusters)
        return loop_s >= run->plan.patience_s;
    const double patience_s =
        run->plan.patience_s + fmin(r->criteria.last_slip_s, ENT_MOST_AVERAGE_S);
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

static void judge(runner *r)
{
    ent_run *run = r->run;
    run->verdict = ent_judge(&run->history, &r->criteria, r->rates_rad_s);
    r->bias_rad_s = ent_bias_rad_s(&run->rig, &run->plan, &r->e->sensors);
    r->progress.stage = run->verdict.is_locked ? "averaging" : "settling";
    r->progress.disagreement_sigma = run->verdict.disagreement_rad_s / r->criteria.sigma_rad_s;
}

static int close_loop(runner *r, ent_messages *m)
{
    ent_run *run = r->run;
    const size_t count = r->e->sensors.count;
    const ent_node_state **states = ent_alloc(count, sizeof(const ent_node_state *));
    r->progress.stage = "aligning phases";
    int status = 0;
    for (size_t i = 0; i < count; i++)
        for (states[i] = ent_node_get_state(run->rig.nodes[i]); status == 0 && !states[i]->running;)
            status = ent_rig_step(&run->rig, m);
    ent_history_init(&run->history, count, tick_s(run));
    while (status == 0 && !has_finished(r)) {
        status = ent_rig_step(&run->rig, m);
        if (ent_history_add(&run->history, states) &&
            run->history.span_count % SPANS_PER_VERDICT == 0)
            judge(r);
    }
    free(states);
    return status;
}

static void conclude(runner *r, int status, ent_messages *m)
{
    ent_run *run = r->run;
    if (run->history.ticks > 0)
        judge(r);
    ent_verdict *v = &run->verdict;
    if (run->plan.expects_clusters) {
        v->is_locked = false;
        v->lock_time_s = (double)NAN;
    }
    double worst_rad_s = 0;
    for (size_t i = 0; i < r->e->sensors.count && run->history.ticks > 0; i++) {
        run->estimates[i] = ent_run_value(run, r->rates_rad_s[i]);
        if (!v->is_locked || ent_source_of_bias(r->e))
            continue;
        const double own_rad_s = r->rates_rad_s[i] - v->mean_rad_s;
        const double all_rad_s = hypot(hypot(v->noise_rad_s, r->bias_rad_s), own_rad_s);
        run->uncertainties[i] = all_rad_s / run->plan.scale;
        worst_rad_s = fmax(worst_rad_s, all_rad_s);
    }
    if (status < 0)
        run->status = status == -EINTR ? ENT_RUN_INTERRUPTED : ENT_RUN_FAILED;
    else if (run->plan.expects_clusters)
        run->status = ENT_RUN_CLUSTERED;
    else
        run->status = v->is_locked ? ENT_RUN_LOCKED : ENT_RUN_NOT_LOCKED;
    if (run->status == ENT_RUN_NOT_LOCKED)
        ent_explain_no_lock(&run->plan, r->e, &r->criteria, v, ent_run_loop_s(run), m);
    if (worst_rad_s > 0.1 * r->criteria.sigma_rad_s)
        ent_warn(m,
                 "the radios add %.2g sigma. That falls with a higher SNR or scale, and grows "
                 "with the readings' spread over their sigmas, so check for an outlier.",
                 worst_rad_s / r->criteria.sigma_rad_s);
}

static int prepare(runner *r, ent_messages *m)
{
    ent_run *run = r->run;
    int status = ent_rig_open(&run->rig, r->e, &run->plan.slots, r->options->threads, m);
    if (status < 0)
        return status;
    ent_stream_watch(run->rig.stream, watch, r);
    if (r->e->scenario.radio.calibrate) {
        status = ent_rig_calibrate(&run->rig, r->e, m);
        if (status < 0)
            return status;
        ent_plan revised;
        status = ent_plan_make(&revised, r->e, &run->rig.calibration, m) < 0 ? -EINVAL : 0;
        ent_plan_free(status < 0 ? &revised : &run->plan);
        if (status < 0)
            return status;
        run->plan = revised;
    }
    ent_advise(&run->plan, r->e, m);
    return ent_rig_make_nodes(&run->rig, r->e, &run->plan, m);
}

void ent_run_execute(ent_run *run, const ent_experiment *e, ent_plan *plan,
                     const ent_run_options *options, ent_messages *m)
{
    const size_t count = e->sensors.count;
    *run = (ent_run){.plan = *plan,
                     .verdict = {.lock_time_s = (double)NAN},
                     .estimates = ent_alloc(count, sizeof(double)),
                     .uncertainties = ent_alloc(count, sizeof(double))};
    *plan = (ent_plan){0};
    runner r = {.run = run,
                .e = e,
                .options = options,
                .start_s = clock_s(),
                .progress = {.disagreement_sigma = (double)NAN},
                .rates_rad_s = ent_alloc(count, sizeof(double))};
    int status = prepare(&r, m);

    const double sigma = ent_ml_sigma(&e->sensors);
    double *shares = ent_alloc(count, sizeof *shares);
    double *pull_rad_s = ent_graph_degrees(&run->plan.graph);
    for (size_t i = 0; i < count; i++) {
        shares[i] = e->sensors.items[i].precision * sigma * sigma;
        pull_rad_s[i] *= run->plan.gain / e->sensors.items[i].precision;
        run->estimates[i] = run->uncertainties[i] = (double)NAN;
    }
    r.criteria = (ent_criteria){
        .shares = shares, .pull_rad_s = pull_rad_s, .sigma_rad_s = sigma * run->plan.scale};
    if (status == 0)
        status = close_loop(&r, m);
    conclude(&r, status, m);
    if (run->rig.stream)
        ent_stream_watch(run->rig.stream, NULL, NULL);
    free(shares);
    free(pull_rad_s);
    free(r.rates_rad_s);
    run->wall_time_s = clock_s() - r.start_s;
}

void ent_run_free(ent_run *run)
{
    ent_plan_free(&run->plan);
    ent_rig_close(&run->rig);
    ent_history_free(&run->history);
    free(run->estimates);
    free(run->uncertainties);
}
