#include "hil/run/backends/radios.h"

#include <stdlib.h>
#include <string.h>

#define SPANS_PER_UPDATE 4 /* of the lock */
#define SLIPS_WARNING_SIGMA 0.02
#define NOISE_WARNING_SIGMA 0.1

static double block_s(const ent_run_loop *l)
{
    return (double)l->run->testbed.bench.block / l->plan->config.radio.rate_hz;
}

int ent_radios_watch(void *loop)
{
    static const char *const stages[] = {"measuring delays",    "setting gains",
                                         "comparing clocks",    "sounding links",
                                         "surveying the bench", "calibrated"};
    ent_run_loop *l = loop;
    ent_radio_run *r = l->state;
    ent_result *run = l->run;
    const ent_stream_totals totals = ent_stream_get_totals(run->testbed.stream);
    if (totals.slips > run->slips && run->testbed.nodes)
        r->invalid_blocks = ent_node_get_config(run->testbed.nodes[0])->settle_blocks;
    run->slips = totals.slips;
    run->samples = totals.samples;
    run->air_time_s = l->progress.air_time_s = (double)totals.ticks * block_s(l);
    if (r->is_calibrating)
        l->progress.stage = stages[run->testbed.calibration.stage];
    const int status = ent_testbed_apply_faults(&run->testbed);
    if (status < 0)
        return status;
    if (ent_report_progress(l) < 0)
        return -EINTR;
    return r->deadline_s > 0 && l->progress.wall_time_s > r->deadline_s ? -ETIME : 0;
}

static void stop_observing(ent_radio_run *r)
{
    ent_history_free(&r->history);
    free(r->states);
    free(r->shares);
}

void ent_radios_observe(ent_run_loop *l, size_t node_count)
{
    ent_radio_run *r = l->state;
    const size_t size = l->plan->problem->sensors.dimension;
    const size_t count = node_count * size;
    stop_observing(r);
    r->states = ent_alloc(count, sizeof(const ent_node_state *));
    r->shares = ent_alloc(3 * count, sizeof(double));
    r->pull_rad_s = r->shares + count;
    r->averages_rad_s = r->shares + 2 * count;
    r->lock_config = (ent_lock_config){size, .shares = r->shares, .pull_rad_s = r->pull_rad_s};
    r->invalid_blocks = 0;
    ent_history_init(&r->history, count, block_s(l));
}

void ent_radios_weigh(ent_run_loop *l, size_t node, const double *precision,
                      const ent_node_config *config, double degree)
{
    ent_radio_run *r = l->state;
    const ent_function *f = &l->plan->problem->function;
    const size_t size = r->lock_config.components;
    for (size_t k = 0; k < size; k++) {
        r->shares[node * size + k] = precision ? precision[k * size + k] : 0;
        r->pull_rad_s[node * size + k] =
            precision && config ? degree * config->gain_rad_s[k * size + k] * f->slope * f->knee_rad
                                : 0;
    }
}

void ent_radios_normalise(ent_run_loop *l)
{
    ent_radio_run *r = l->state;
    ent_lock_config *c = &r->lock_config;
    c->sigma_rad_s = l->run->sigma.at[0] * l->plan->scale.at[0];
    for (size_t k = 0; k < c->components; k++) {
        c->relative_sigmas[k] = l->run->sigma.at[k] * l->plan->scale.at[k] / c->sigma_rad_s;
        double total = 0;
        for (size_t u = k; u < r->history.node_count; u += c->components)
            total += r->shares[u];
        for (size_t u = k; u < r->history.node_count; u += c->components)
            r->shares[u] /= total;
    }
}

int ent_radios_align(ent_run_loop *l)
{
    l->progress.stage = "aligning phases";
    if (l->options->recording_folder && !l->in_reference_run &&
        ent_testbed_record(&l->run->testbed, l->plan, l->options->recording_folder, l->m) < 0)
        return -EIO;
    return ent_testbed_align(&l->run->testbed, l->m);
}

static void update_lock(ent_run_loop *l)
{
    ent_radio_run *r = l->state;
    ent_lock_status *lock = &l->run->lock;
    *lock = ent_lock_detect(&r->history, &r->lock_config, r->averages_rad_s);
    l->progress.stage = lock->is_locked ? "averaging" : "settling";
    if (l->in_reference_run)
        l->progress.stage = "measuring the correction";
    l->progress.disagreement_sigma = lock->disagreement_rad_s / r->lock_config.sigma_rad_s;
}

bool ent_radios_record(ent_run_loop *l, bool hears_all)
{
    ent_radio_run *r = l->state;
    ent_history *h = &r->history;
    const size_t size = r->lock_config.components;
    bool is_invalid = !hears_all || r->invalid_blocks > 0;
    r->invalid_blocks -= r->invalid_blocks > 0;
    for (size_t i = 0; i < l->run->node_count; i++)
        is_invalid |= r->states[i * size]->is_holding && r->shares[i * size] > 0;
    if (l->on_block)
        l->on_block(l->block_context, r->states, is_invalid);
    l->run->loop_s = (double)(h->ticks + h->cut_ticks + 1) * h->tick_s;
    if (is_invalid && h->ticks > 0) {
        ent_history_cut(h, r->states);
        l->run->left_out_s = (double)h->cut_ticks * h->tick_s;
        return false;
    }
    if (!ent_history_add(h, r->states) || h->span_count % SPANS_PER_UPDATE != 0)
        return false;
    update_lock(l);
    return true;
}

bool ent_radios_have_run(const ent_run_loop *l, double duration_s)
{
    const ent_history *h = &((const ent_radio_run *)l->state)->history;
    return h->ticks > 0 && l->run->loop_s + h->tick_s / 2 >= duration_s;
}

/* Before the lock, the detector's average lags far behind, so the last few spans are used. */
double ent_radios_rate_rad_s(const ent_run_loop *l, size_t index)
{
    const ent_radio_run *r = l->state;
    const size_t spans = r->history.span_count;
    if (spans < SPANS_PER_UPDATE)
        return (double)NAN;
    return l->run->lock.is_locked
               ? r->averages_rad_s[index]
               : ent_history_rate(&r->history, index, spans - SPANS_PER_UPDATE, spans, 0);
}

/* The trace starts from each node's reading, and then has its mean rate over each span. */
static void make_trace(ent_run_loop *l, const ent_history *h)
{
    ent_result *run = l->run;
    const ent_sensors *sensors = &l->plan->problem->sensors;
    const size_t size = sensors->dimension;
    ent_trace_init(&run->trace, run->node_count, size, ENT_MAX_SNAPSHOTS * run->node_count * size);
    for (size_t at = 0; at <= h->span_count; at++) {
        for (size_t u = 0; u < run->node_count * size; u++)
            l->rates_rad_s[u] = at == 0
                                    ? ent_plan_omega(l->plan, u % size,
                                                     sensors->numbers[run->first_node * size + u])
                                    : ent_history_rate(h, u, at - 1, at, 0);
        ent_trace_add(&run->trace, h->loop_s[at], l->rates_rad_s, at == h->span_count);
    }
}

int ent_radios_stop(ent_run_loop *l, int status)
{
    ent_radio_run *r = l->state;
    l->has_rates = r->history.ticks > 0;
    if (!l->in_reference_run)
        ent_testbed_switch_off(&l->run->testbed, l->m);
    if (!l->has_rates)
        return status;
    update_lock(l);
    if (!l->in_reference_run)
        make_trace(l, &r->history);
    memcpy(l->rates_rad_s, r->averages_rad_s,
           l->run->node_count * r->lock_config.components * sizeof(double));
    return status;
}

/* The root sum of squares of the noise that all nodes share, the bias, and the node's own distance
 * from the mean. */
void ent_radios_state_uncertainties(ent_run_loop *l)
{
    const ent_radio_run *r = l->state;
    ent_result *run = l->run;
    const ent_lock_config *c = &r->lock_config;
    const double noise_rad_s = (l->reference_kind == ENT_REFERENCE_RUN_MIRROR ? 0.5 : 1) *
                               hypot(run->lock.noise_rad_s, l->reference_noise_rad_s);
    double worst_sigma = 0;
    for (size_t u = 0; u < run->node_count * c->components; u++) {
        const size_t k = u % c->components;
        if (r->shares[u] == 0)
            continue;
        const double own_rad_s =
            (l->rates_rad_s[u] - run->lock.mean_rad_s[k]) / c->relative_sigmas[k];
        const double all_rad_s = hypot(hypot(noise_rad_s, r->bias_rad_s), own_rad_s);
        run->uncertainties[run->first_node * c->components + u] =
            all_rad_s * c->relative_sigmas[k] / l->plan->scale.at[k];
        worst_sigma = fmax(worst_sigma, all_rad_s / c->sigma_rad_s);
    }
    if (run->left_out_s > 0 && run->slips > 0 && worst_sigma > SLIPS_WARNING_SIGMA)
        ent_warn(l->m,
                 "with slips, only %.2g s could be averaged, and the estimates are uncertain by "
                 "%.2g sigma. Give a longer duration.",
                 run->lock.average_s, worst_sigma);
    else if (worst_sigma > NOISE_WARNING_SIGMA)
        ent_warn(l->m,
                 "the radios add %.2g sigma. That falls with a higher SNR or scale, and grows "
                 "with the readings' spread over their sigmas, so check for an outlier.",
                 worst_sigma);
}

int ent_radios_close(ent_run_loop *l, int status)
{
    ent_testbed *testbed = &l->run->testbed;
    const ent_lock_status *lock = &l->run->lock;
    ent_testbed_switch_off(testbed, l->m);
    if (testbed->recording &&
        ent_recording_finish(testbed->recording, lock->start_s, lock->end_s, l->m) < 0)
        status = -EIO;
    testbed->recording = NULL;
    stop_observing(l->state);
    return status;
}
