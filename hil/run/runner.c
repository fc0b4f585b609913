#include "hil/run/runner.h"

#include "dsp/maths.h"
#include "hil/run/advice.h"
#include "radio/clock.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define SPANS_PER_VERDICT 4
#define SLIPS_WARNING_SIGMA 0.02

void ent_runner_start(ent_runner *r, ent_run *run, const ent_experiment *e,
                      const ent_run_options *options, size_t judged)
{
    ent_run_init(run, e);
    judged *= e->sensors.dimension;
    *r =
        (ent_runner){.run = run,
                     .e = e,
                     .options = options,
                     .start_s = ent_clock_s(),
                     .duration_s = e->scenario.duration_s,
                     .progress = {.stage = "opening the radios", .disagreement_sigma = (double)NAN},
                     .shares = ent_alloc(judged, sizeof(double)),
                     .pull_rad_s = ent_alloc(judged, sizeof(double)),
                     .rates_rad_s = ent_alloc(judged, sizeof(double)),
                     .second_rad_s = ent_alloc(judged, sizeof(double)),
                     .second_share = 1};
    r->criteria = (ent_criteria){
        .shares = r->shares, .pull_rad_s = r->pull_rad_s, .components = e->sensors.dimension};
    ent_history_init(&run->history, judged,
                     (double)ent_block_at(e->scenario.radio.rate_hz) / e->scenario.radio.rate_hz);
    if (options->on_progress)
        options->on_progress(options->context, &r->progress);
}

void ent_runner_weigh(ent_runner *r, size_t node, const double *precision,
                      const ent_node_config *config, double degree)
{
    const ent_function *f = &r->e->function;
    const size_t size = r->criteria.components;
    for (size_t k = 0; k < size; k++) {
        r->shares[node * size + k] = precision[k * size + k];
        r->pull_rad_s[node * size + k] =
            config ? degree * config->gain_rad_s[k * size + k] * f->slope * f->knee_rad : 0;
    }
}

void ent_runner_restart(ent_runner *r, double share)
{
    ent_run *run = r->run;
    const ent_history earlier = run->history;
    memcpy(r->second_rad_s, r->rates_rad_s, earlier.node_count * sizeof(double));
    r->second_share = share;
    r->second_noise_rad_s = run->verdict.noise_rad_s;
    r->is_preliminary = false;
    r->spoilt_ticks = 0;
    ent_history_free(&run->history);
    ent_history_init(&run->history, earlier.node_count, earlier.tick_s);
    run->verdict = (ent_verdict){.lock_time_s = (double)NAN};
    run->loop_s = 0;
    ent_rig_drop_nodes(&run->rig);
}

/* Each component's shares add up to 1, and its rates are judged in the first one's sigma. */
void ent_runner_set_criteria(ent_runner *r)
{
    const ent_run *run = r->run;
    const size_t size = r->criteria.components;
    r->criteria.sigma_rad_s = run->sigma.at[0] * run->plan.scale.at[0];
    for (size_t k = 0; k < size; k++) {
        r->criteria.widths[k] = run->sigma.at[k] * run->plan.scale.at[k] / r->criteria.sigma_rad_s;
        double total = 0;
        for (size_t u = k; u < run->history.node_count; u += size)
            total += r->shares[u];
        for (size_t u = k; u < run->history.node_count; u += size)
            r->shares[u] /= total;
    }
}

int ent_runner_watch(void *runner)
{
    static const char *const stages[] = {"measuring delays",    "setting gains",
                                         "comparing clocks",    "sounding links",
                                         "surveying the bench", "calibrated"};
    ent_runner *r = runner;
    ent_run *run = r->run;
    const ent_stream_totals totals = ent_stream_get_totals(run->rig.stream);
    if (totals.slips > run->slips && run->rig.nodes)
        r->spoilt_ticks = r->flush_blocks;
    run->slips = totals.slips;
    run->samples = totals.samples;
    run->air_time_s = r->progress.air_time_s = (double)totals.ticks * run->history.tick_s;
    r->progress.wall_time_s = ent_clock_s() - r->start_s;
    if (r->staged)
        r->progress.stage = stages[r->staged->stage];
    if (r->options->on_progress && !r->options->on_progress(r->options->context, &r->progress))
        return -EINTR;
    return r->deadline_s > 0 && r->progress.wall_time_s > r->deadline_s ? -ETIME : 0;
}

/* Until there is a lock, the verdict's average lags far behind. */
static double present_rate_rad_s(const void *runner, size_t unknown)
{
    const ent_runner *r = runner;
    const ent_history *h = &r->run->history;
    if (h->span_count < SPANS_PER_VERDICT)
        return (double)NAN;
    const double rate_rad_s =
        r->run->verdict.is_locked
            ? r->rates_rad_s[unknown]
            : ent_history_rate(h, unknown, h->span_count - SPANS_PER_VERDICT, h->span_count, 0);
    return r->second_share * (rate_rad_s - r->second_rad_s[unknown]);
}

int ent_runner_align(ent_runner *r, ent_messages *m)
{
    ent_run *run = r->run;
    ent_rig *rig = &run->rig;
    r->staged = NULL;
    r->progress.stage = "aligning phases";
    r->flush_blocks = ent_node_get_config(rig->nodes[0])->flush_blocks;
    ent_runner_set_criteria(r);
    if (!r->is_preliminary)
        run->now = (ent_glimpse){present_rate_rad_s, r};
    if (r->options->recording_folder && !r->is_preliminary) {
        rig->recording =
            ent_recording_start(r->options->recording_folder, &rig->radios, &rig->bench,
                                r->e->sensors.items + run->first_node, rig->nodes, &run->plan, m);
        if (!rig->recording)
            return -EIO;
    }
    return ent_rig_align(rig, m);
}

bool ent_runner_add(ent_runner *r, const ent_node_state *const *states, bool is_whole)
{
    ent_history *h = &r->run->history;
    bool is_spoilt = !is_whole || r->spoilt_ticks > 0;
    r->spoilt_ticks -= r->spoilt_ticks > 0;
    for (size_t i = 0; i < r->run->node_count; i++)
        is_spoilt |= states[i * r->criteria.components]->is_holding &&
                     r->shares[i * r->criteria.components] > 0;
    if (r->on_tick)
        r->on_tick(r->tick_context, states, is_spoilt);
    r->run->loop_s = (double)(h->ticks + h->cut_ticks + 1) * h->tick_s;
    if (is_spoilt && h->ticks > 0) {
        ent_history_cut(h, states);
        return false;
    }
    return ent_history_add(h, states) && h->span_count % SPANS_PER_VERDICT == 0;
}

bool ent_runner_has_run(const ent_runner *r, double duration_s)
{
    const ent_history *h = &r->run->history;
    return h->ticks > 0 && r->run->loop_s + h->tick_s / 2 >= duration_s;
}

void ent_runner_judge(ent_runner *r)
{
    ent_run *run = r->run;
    run->verdict = ent_judge(&run->history, &r->criteria, r->rates_rad_s);
    r->progress.stage = run->verdict.is_locked ? "averaging" : "settling";
    if (r->is_preliminary)
        r->progress.stage = "measuring the correction";
    r->progress.disagreement_sigma = run->verdict.disagreement_rad_s / r->criteria.sigma_rad_s;
}

static void estimate(ent_runner *r, bool is_broken, ent_messages *m)
{
    ent_run *run = r->run;
    ent_runner_judge(r);
    ent_verdict *v = &run->verdict;
    if (run->plan.expects_clusters || is_broken) {
        v->is_locked = false;
        v->lock_time_s = (double)NAN;
    }
    const size_t size = r->criteria.components;
    const double noise_rad_s = r->second_share * hypot(v->noise_rad_s, r->second_noise_rad_s);
    double worst_rad_s = 0;
    for (size_t u = 0; u < run->node_count * size; u++) {
        const size_t k = u % size;
        const double rate_rad_s = r->second_share * (r->rates_rad_s[u] - r->second_rad_s[u]);
        run->estimates[run->first_node * size + u] = ent_plan_value(&run->plan, k, rate_rad_s);
        if (!v->is_locked || ent_source_of_bias(r->e) || r->shares[u] == 0)
            continue;
        const double width = r->criteria.widths[k];
        const double own_rad_s = (r->rates_rad_s[u] - v->mean_rad_s[k]) / width;
        const double all_rad_s = hypot(hypot(noise_rad_s, r->bias_rad_s), own_rad_s);
        run->uncertainties[run->first_node * size + u] = all_rad_s * width / run->plan.scale.at[k];
        worst_rad_s = fmax(worst_rad_s, all_rad_s);
    }
    if (run->plan.expects_clusters && run->plan.oscillators.count > 0) {
        const ent_vector drift_rad_s = ent_vector_of(r->e->function.knee_rad / v->average_s);
        ent_run_find_clusters(run, &drift_rad_s);
    }
    ent_run_forget_dropped(run);
    if (run->history.cut_ticks > 0 && run->slips > 0 &&
        worst_rad_s > SLIPS_WARNING_SIGMA * r->criteria.sigma_rad_s)
        ent_warn(m,
                 "with slips, only %.2g s could be averaged, and the estimates are uncertain by "
                 "%.2g sigma. Give a longer duration.",
                 v->average_s, worst_rad_s / r->criteria.sigma_rad_s);
    else if (worst_rad_s > 0.1 * r->criteria.sigma_rad_s)
        ent_warn(m,
                 "the radios add %.2g sigma. That falls with a higher SNR or scale, and grows "
                 "with the readings' spread over their sigmas, so check for an outlier.",
                 worst_rad_s / r->criteria.sigma_rad_s);
}

/* It starts from each node's reading, and then has its mean rate since the instant before. */
static void make_trace(const ent_runner *r)
{
    ent_run *run = r->run;
    const ent_history *h = &run->history;
    const size_t size = r->criteria.components;
    ent_trace_init(&run->trace, run->node_count, size, ENT_MOST_MARKS * run->node_count * size);
    for (size_t mark = 0; mark <= h->span_count; mark++) {
        for (size_t u = 0; u < run->node_count * size; u++)
            r->rates_rad_s[u] =
                mark == 0 ? ent_plan_omega(&run->plan, u % size,
                                           r->e->sensors.numbers[run->first_node * size + u])
                          : ent_history_rate(h, u, mark - 1, mark, 0);
        ent_trace_add(&run->trace, h->loop_s[mark], r->rates_rad_s, mark == h->span_count);
    }
}

void ent_runner_conclude(ent_runner *r, int status, ent_messages *m)
{
    ent_run *run = r->run;
    ent_rig *rig = &run->rig;
    run->now = (ent_glimpse){0};
    if (rig->stream)
        ent_stream_watch(rig->stream, NULL, NULL);
    ent_radios_release(&rig->radios, &rig->bench, m);
    if (run->history.ticks > 0) {
        estimate(r, status == -ETIME, m);
        make_trace(r);
    }
    const ent_verdict *v = &run->verdict;
    if (rig->recording && ent_recording_finish(rig->recording, v->start_s, v->end_s, m) < 0)
        status = -EIO;
    rig->recording = NULL;

    if (status == -ETIME)
        run->status = ENT_RUN_NOT_LOCKED;
    else if (status < 0)
        run->status = status == -EINTR ? ENT_RUN_INTERRUPTED : ENT_RUN_FAILED;
    else if (run->history.ticks == 0 || v->is_locked)
        run->status = ENT_RUN_LOCKED;
    else
        run->status = run->plan.expects_clusters ? ENT_RUN_CLUSTERED : ENT_RUN_NOT_LOCKED;
    if (status == 0 && run->status == ENT_RUN_NOT_LOCKED)
        ent_explain_no_lock(run, r->e, m);
    free(r->shares);
    free(r->pull_rad_s);
    free(r->rates_rad_s);
    free(r->second_rad_s);
    run->wall_time_s = ent_clock_s() - r->start_s;
}
