#include "hil/noise/study.h"

#include "calib/coupling.h"
#include "hil/run/advice.h"
#include "hil/run/bias.h"
#include "hil/run/runner.h"

#include <stdlib.h>
#include <string.h>

#define USUAL_S 16.0
#define LEAST_S 0.25
#define MOST_VALUES 2e7

static double frames_of(const ent_experiment *e, const ent_plan *plan)
{
    const double duration_s =
        isnan(e->scenario.duration_s) ? USUAL_S : fmax(LEAST_S, e->scenario.duration_s);
    return round(duration_s * e->scenario.radio.rate_hz / (double)plan->slots.block);
}

int ent_study_check(const ent_experiment *e, const ent_plan *plan, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    const double most_frames = MOST_VALUES / (double)(e->sensors.count * e->sensors.dimension);
    if (!ent_is_levelled(s) || e->sensors.count < 2 || plan->gain == 0)
        return ENT_FAIL(m,
                        "%s: coupling noise needs two nodes, a gain above 0, calibration and a "
                        "waveform with slots. Restore the defaults of those keys.",
                        s->path);
    if (frames_of(e, plan) > most_frames)
        return ENT_FAIL(m,
                        "%s: noise keeps every frame, and has room for %.0f s of this network. "
                        "Give that duration.",
                        ent_scenario_place(s, "duration"),
                        floor(most_frames * (double)plan->slots.block / s->radio.rate_hz));
    return 0;
}

/* From the mixers' terms to v_i, in place, and the variances that the added noise caused. */
static void apply_gains(ent_study *s, const ent_experiment *e, size_t node, double *added)
{
    const ent_loop_noise *open = &s->loops[ENT_LOOP_OPEN];
    const ent_run *run = &s->run;
    const size_t size = e->sensors.dimension;
    const ent_node_config config =
        ent_rig_node_config(&run->rig, &e->scenario, &run->plan, &run->plan.oscillators.items[node],
                            size, &run->rig.calibration, node);
    double *first = open->values + node * size * open->stride;
    for (size_t frame = 0; frame < open->frames; frame++) {
        ent_vector terms;
        ent_vector v = {0};
        for (size_t k = 0; k < size; k++)
            terms.at[k] = first[k * open->stride + frame];
        ent_block_add(size, 1, config.gain_rad_s, terms.at, v.at);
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
static void draw_budget(ent_study *s, size_t node, size_t series, double per_power)
{
    const ent_rig *rig = &s->run.rig;
    const ent_loop_noise *open = &s->loops[ENT_LOOP_OPEN];
    const double rounding = ent_quantisation_power(rig->bench.converter_bits);
    const double floor = rig->survey.radios
                             ? fmax(0, ent_db_to_power(rig->survey.radios[node].noise_dbfs.value))
                             : (double)NAN;
    const double echo_gain =
        2 * rig->calibration.radios[node].echo_level / (ENT_TX_RMS * ENT_TX_RMS);
    ent_budget *b = &s->budgets[series];
    b->thermal = per_power * (floor < rounding ? 0 : floor - rounding);
    b->quantisation = per_power * rounding * (1 + echo_gain);
    b->phase = ent_variance_of_means(open->values + series * open->stride, open->frames, 1) -
               b->thermal - b->quantisation;
    b->phase = b->phase < 0 ? 0 : b->phase;
}

/* Before the gains are applied. */
static void size_links(ent_study *s, size_t size)
{
    const ent_loop_noise *open = &s->loops[ENT_LOOP_OPEN];
    const ent_graph *g = &s->run.plan.graph;
    double *squares = ent_alloc(g->node_count, sizeof *squares);
    for (size_t way = 0; way < 2 * g->edge_count; way++)
        squares[g->edges[way / 2].ends[way % 2]] += ent_square(g->edges[way / 2].weight);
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

static int open_loop(ent_study *s, ent_runner *r, ent_messages *m)
{
    ent_rig *rig = &s->run.rig;
    ent_loop_noise *open = &s->loops[ENT_LOOP_OPEN];
    const size_t size = r->e->sensors.dimension;
    double *powers = ent_alloc(rig->bench.count, sizeof *powers);
    for (size_t i = 0; i < rig->bench.count; i++)
        powers[i] =
            fmax(1e-10,
                 rig->survey.radios ? ent_db_to_power(rig->survey.radios[i].noise_dbfs.value) : 0);
    ent_open_loop loop = {open->stride,
                          open->values,
                          powers,
                          r->e->scenario.seed,
                          ent_alloc(s->series_count, sizeof(double)),
                          0};
    r->staged = NULL;
    r->progress.stage = "noise, with the loop open";
    const int status = ent_measure_open_loop(&loop, ent_rig_idle(rig, r->e, &s->run.plan));
    open->frames = loop.done > 2 ? loop.done : 0;
    if (open->frames > 0)
        size_links(s, size);
    for (size_t i = 0; i < rig->bench.count && open->frames > 0; i++) {
        apply_gains(s, r->e, i, loop.added_variances + i * size);
        for (size_t u = i * size; u < (i + 1) * size; u++)
            draw_budget(s, i, u, loop.added_variances[u] / powers[i]);
    }
    free(loop.added_variances);
    free(powers);
    return ent_rig_explain_calibration(rig, status, r->e->sensors.items->id, 0, m);
}

/* A random start can linger, as in a run. */
static double settling_s(const ent_plan *plan)
{
    return plan->expects_clusters ? 0 : (plan->patience_s - plan->settle_s) / 3 + plan->settle_s;
}

static void keep_rates(void *context, const ent_node_state *const *states, bool is_spoilt)
{
    ent_study *s = context;
    ent_loop_noise *closed = &s->loops[ENT_LOOP_CLOSED];
    if (s->run.loop_s < settling_s(&s->run.plan) || closed->frames == closed->stride)
        return;
    for (size_t u = 0; u < s->series_count; u++)
        closed->values[u * closed->stride + closed->frames] =
            is_spoilt ? (double)NAN : states[u]->rate_rad_s;
    closed->frames++;
}

static void draw_portraits(ent_study *s, const ent_taus *taus, ent_messages *m)
{
    ent_check_taus(taus, s->loops->stride, s->rate_hz, m);
    for (ent_loop_noise *loop = s->loops; loop < s->loops + ENT_LOOPS; loop++) {
        loop->frames = loop->frames > 2 ? loop->frames : 0;
        loop->portraits = ent_alloc(s->series_count, sizeof *loop->portraits);
        for (size_t u = 0; u < s->series_count && loop->frames > 0; u++)
            loop->portraits[u] = ent_portrait_of(
                &(ent_samples){loop->values + u * loop->stride, loop->frames, s->rate_hz, false},
                taus);
    }
}

void ent_study_execute(ent_study *s, const ent_experiment *e, ent_plan *plan,
                       const ent_run_options *options, const ent_taus *taus, ent_messages *m)
{
    const size_t frames = (size_t)frames_of(e, plan);
    const size_t count = e->sensors.count * e->sensors.dimension;
    *s = (ent_study){.series_count = count,
                     .rate_hz = e->scenario.radio.rate_hz / (double)plan->slots.block,
                     .budgets = ent_alloc(count, sizeof *s->budgets),
                     .link_noises_rad = ent_alloc(count, sizeof(double))};
    for (size_t k = 0; k < ENT_LOOPS; k++)
        s->loops[k] = (ent_loop_noise){0, frames, ent_alloc(count * frames, sizeof(double)), NULL};
    ent_runner r;
    int status = ent_runner_prepare(&r, &s->run, e, plan, options, m);
    if (status == 0)
        status = open_loop(s, &r, m);
    r.duration_s = settling_s(&s->run.plan) + (double)(frames + 2) / s->rate_hz;
    r.on_tick = keep_rates;
    r.tick_context = s;
    if (status == 0)
        status = ent_runner_close_loop(&r, 1, m);
    if (status == 0) {
        s->link.bias_rad = ent_link_bias_rad(&s->run.rig, &s->run.plan);
        s->link.frame_s = 1 / s->rate_hz;
        s->link.loop_delay_s = s->run.plan.allowed_delay_s;
    }
    ent_runner_conclude(&r, status, m);
    draw_portraits(s, taus, m);
    if (s->run.status == ENT_RUN_LOCKED && !ent_source_of_bias(e))
        ent_study_predict(s);
}

void ent_study_free(ent_study *s)
{
    for (ent_loop_noise *loop = s->loops; loop < s->loops + ENT_LOOPS; loop++) {
        for (size_t u = 0; u < s->series_count; u++)
            ent_portrait_free(&loop->portraits[u]);
        free(loop->portraits);
        free(loop->values);
    }
    free(s->budgets);
    free(s->link_noises_rad);
    ent_run_free(&s->run);
}
