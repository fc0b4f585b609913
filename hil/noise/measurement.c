#include "hil/noise/measurement.h"

#include "calib/bench/coupling_noise.h"
#include "hil/run/backend.h"
#include "hil/run/observer/bias.h"

#include <stdlib.h>
#include <string.h>

#define DEFAULT_S 16.0
#define MIN_S 0.25
#define MAX_VALUES 2e7

static double frames_of(const ent_plan *plan)
{
    const double duration_s =
        isnan(plan->config.duration_s) ? DEFAULT_S : fmax(MIN_S, plan->config.duration_s);
    return round(duration_s * plan->config.radio.rate_hz / (double)plan->slots.block);
}

int ent_noise_measurement_check(const ent_plan *plan, ent_messages *m)
{

    const double max_frames =
        MAX_VALUES / (double)(plan->problem->sensors.count * plan->problem->sensors.dimension);
    if (!ent_uses_link_agc(&plan->config.radio) || plan->problem->sensors.count < 2 ||
        plan->gain == 0)
        return ENT_FAIL(m,
                        "%s: coupling noise needs two nodes, a gain above 0, calibration and a "
                        "waveform with slots. Restore the defaults of those keys.",
                        plan->config.places.path);
    if (frames_of(plan) > max_frames)
        return ENT_FAIL(m,
                        "%s: noise keeps every frame, and has room for %.0f s of this network. "
                        "Give that duration.",
                        plan->config.places.find(plan->config.places.scenario, "duration"),
                        floor(max_frames * (double)plan->slots.block / plan->config.radio.rate_hz));
    return 0;
}

/* From the mixers' terms to v_i, in place, and the variances that the added noise caused. */
static void apply_gains(ent_noise_measurement *s, size_t node, double *added)
{
    const ent_loop_noise *open = &s->loops[ENT_LOOP_OPEN];
    const ent_result *run = &s->run;
    const size_t size = s->run.plan.oscillators.dimension;
    const ent_node_config config =
        ent_testbed_node_config(&run->testbed, &run->plan, &run->plan.oscillators.items[node],
                                &run->testbed.calibration, node);
    double *first = open->values + node * size * open->stride;
    for (size_t frame = 0; frame < open->frames; frame++) {
        ent_vector terms;
        ent_vector v = {0};
        for (size_t k = 0; k < size; k++)
            terms.at[k] = first[k * open->stride + frame];
        ent_matrix_apply_add(size, 1, config.gain_rad_s, terms.at, v.at);
        for (size_t k = 0; k < size; k++)
            first[k * open->stride + frame] = v.at[k];
    }
    ent_vector variances = {0};
    for (size_t k = 0; k < size; k++)
        for (size_t l = 0; l < size; l++)
            variances.at[k] += ent_square(config.gain_rad_s[k * size + l]) * added[l];
    memcpy(added, variances.at, size * sizeof *added);
}

/* The echo brings its transmitter's rounding with it. Whatever white noise does not explain is the
 * oscillators'. */
static void draw_budget(ent_noise_measurement *s, size_t node, size_t series, double per_power)
{
    const ent_testbed *testbed = &s->run.testbed;
    const ent_loop_noise *open = &s->loops[ENT_LOOP_OPEN];
    const double rounding = ent_quantisation_power(testbed->bench.converter_bits);
    const double floor =
        testbed->survey.radios
            ? fmax(0, ent_db_to_power(testbed->survey.radios[node].noise_dbfs.value))
            : (double)NAN;
    const double echo_gain =
        2 * testbed->calibration.radios[node].echo_level / (ENT_TX_RMS * ENT_TX_RMS);
    ent_budget *b = &s->budgets[series];
    b->thermal = per_power * (floor < rounding ? 0 : floor - rounding);
    b->quantisation = per_power * rounding * (1 + echo_gain);
    b->phase = ent_variance_of_means(open->values + series * open->stride, open->frames, 1) -
               b->thermal - b->quantisation;
    b->phase = b->phase < 0 ? 0 : b->phase;
}

/* Before the gains are applied. */
static void size_links(ent_noise_measurement *s, size_t size)
{
    const ent_loop_noise *open = &s->loops[ENT_LOOP_OPEN];
    const ent_graph *g = &s->run.plan.graph;
    double *squares = ent_alloc(g->node_count, sizeof *squares);
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++)
        squares[g->edges[arc / 2].ends[arc % 2]] += ent_square(g->edges[arc / 2].weight);
    ent_tally all = {0};
    for (size_t u = 0; u < s->series_count; u++) {
        const double variance =
            ent_variance_of_means(open->values + u * open->stride, open->frames, 1) /
            squares[u / size];
        s->link_noises_rad[u] = sqrt(variance);
        ent_tally_add(&all, variance);
    }
    s->link.noise_rad = sqrt(ENT_FRAME_OVERLAP * all.mean);
    free(squares);
}

static int open_loop(ent_noise_measurement *s, ent_run_loop *l)
{
    ent_testbed *testbed = &s->run.testbed;
    ent_loop_noise *open = &s->loops[ENT_LOOP_OPEN];
    const size_t size = s->run.plan.oscillators.dimension;
    double *powers = ent_alloc(testbed->bench.count, sizeof *powers);
    for (size_t i = 0; i < testbed->bench.count; i++)
        powers[i] = fmax(1e-10, testbed->survey.radios
                                    ? ent_db_to_power(testbed->survey.radios[i].noise_dbfs.value)
                                    : 0);
    ent_coupling_noise loop = {open->stride,
                               open->values,
                               powers,
                               l->plan->config.seed,
                               ent_alloc(s->series_count, sizeof(double)),
                               0};
    l->progress.stage = "noise, with the loop open";
    const int status = ent_measure_coupling_noise(&loop, ent_testbed_open_loop(testbed, l->plan));
    open->frames = loop.done > 2 ? loop.done : 0;
    if (open->frames > 0)
        size_links(s, size);
    for (size_t i = 0; i < testbed->bench.count && open->frames > 0; i++) {
        apply_gains(s, i, loop.added_variances + i * size);
        for (size_t u = i * size; u < (i + 1) * size; u++)
            draw_budget(s, i, u, loop.added_variances[u] / powers[i]);
    }
    free(loop.added_variances);
    free(powers);
    return ent_explain_calibration(&testbed->radios, status, l->plan->problem->sensors.items->id, 0,
                                   l->m);
}

/* A random start can linger, as in a run. */
static double settling_s(const ent_plan *plan)
{
    return plan->expects_clusters ? 0
                                  : (plan->lock_timeout_s - plan->settle_s) / 3 + plan->settle_s;
}

static void keep_rates(void *context, const ent_node_state *const *states, bool is_invalid)
{
    ent_noise_measurement *s = context;
    ent_loop_noise *closed = &s->loops[ENT_LOOP_CLOSED];
    if (s->run.loop_s < settling_s(&s->run.plan) || closed->frames == closed->stride)
        return;
    for (size_t u = 0; u < s->series_count; u++)
        closed->values[u * closed->stride + closed->frames] =
            is_invalid ? (double)NAN : states[u]->rate_rad_s;
    closed->frames++;
}

static void draw_portraits(ent_noise_measurement *s, const ent_taus *taus, ent_messages *m)
{
    ent_check_taus(taus, s->loops->stride, s->rate_hz, m);
    for (ent_loop_noise *loop = s->loops; loop < s->loops + ENT_LOOPS; loop++) {
        loop->frames = loop->frames > 2 ? loop->frames : 0;
        loop->portraits = ent_alloc(s->series_count, sizeof *loop->portraits);
        for (size_t u = 0; u < s->series_count && loop->frames > 0; u++)
            loop->portraits[u] =
                ent_noise_stats_of(&(ent_time_series){loop->values + u * loop->stride, loop->frames,
                                                      s->rate_hz, false},
                                   taus);
    }
}

void ent_noise_measurement_execute(ent_noise_measurement *s, ent_plan *plan,
                                   ent_testbed_config testbed, const ent_run_options *options,
                                   const ent_taus *taus, ent_messages *m)
{
    const size_t frames = (size_t)frames_of(plan);
    const size_t count = plan->problem->sensors.count * plan->problem->sensors.dimension;
    *s = (ent_noise_measurement){.series_count = count,
                                 .rate_hz = plan->config.radio.rate_hz / (double)plan->slots.block,
                                 .budgets = ent_alloc(count, sizeof *s->budgets),
                                 .link_noises_rad = ent_alloc(count, sizeof(double))};
    for (size_t k = 0; k < ENT_LOOPS; k++)
        s->loops[k] = (ent_loop_noise){0, frames, ent_alloc(count * frames, sizeof(double)), NULL};
    ent_run_loop l;
    int status = ent_run_loop_open(&l, &s->run, plan, testbed, options, m);
    if (status == 0)
        status = open_loop(s, &l);
    l.duration_s = settling_s(&s->run.plan) + (double)(frames + 2) / s->rate_hz;
    l.on_block = keep_rates;
    l.block_context = s;
    if (status == 0)
        status = ent_run_loop_run(&l);
    if (status == 0) {
        s->link.bias_rad = ent_link_bias_rad(&s->run.testbed, &s->run.plan);
        s->link.frame_s = 1 / s->rate_hz;
        s->link.loop_delay_s = s->run.plan.allowed_delay_s;
    }
    ent_run_loop_close(&l, status);
    draw_portraits(s, taus, m);
    if (s->run.status == ENT_RUN_LOCKED && !ent_source_of_bias(&s->run.plan))
        ent_noise_measurement_predict(s);
}

void ent_noise_measurement_free(ent_noise_measurement *s)
{
    for (ent_loop_noise *loop = s->loops; loop < s->loops + ENT_LOOPS; loop++) {
        for (size_t u = 0; u < s->series_count; u++)
            ent_noise_stats_free(&loop->portraits[u]);
        free(loop->portraits);
        free(loop->values);
    }
    free(s->budgets);
    free(s->link_noises_rad);
    ent_result_free(&s->run);
}
