#include "hil/noise/noise.h"

#include "calib/bench/open_loop.h"
#include "hil/run/backend.h"
#include "hil/run/testbed/testbed.h"

#include <stdlib.h>
#include <string.h>

#define DEFAULT_S 16.0 /* to record, with the loop open and again closed */
#define MIN_S 0.25
#define SHARED_DEFAULT_S 32.0 /* the same time in all, since the shared band has no open loop */
#define SHARED_MIN_S 8.0
#define MAX_VALUES 2e7
#define MAX_CORRELATED 256 /* series, so that the matrix stays small */
#define MIN_WINDOWS 32.0   /* to measure a variance from; at longer times, noise counts as white */

static double frames_of(const ent_plan *plan)
{
    const bool is_shared = ent_shares_band(plan);
    double duration_s = fmax(is_shared ? SHARED_MIN_S : MIN_S, plan->config.duration_s);
    if (isnan(plan->config.duration_s))
        duration_s = is_shared ? SHARED_DEFAULT_S : DEFAULT_S;
    return round(duration_s * plan->config.radio.rate_hz / (double)plan->slots.block);
}

int ent_noise_measurement_check(const ent_plan *plan, ent_messages *m)
{
    const double max_frames =
        MAX_VALUES / (double)(plan->problem->sensors.count * plan->problem->sensors.dimension);
    if (ent_shares_band(plan) && plan->problem->sensors.count < 2)
        return ENT_FAIL(m, "%s: coupling noise needs two nodes. Add a reading.",
                        plan->config.places.path);
    if (!ent_shares_band(plan) && (!ent_uses_link_agc(&plan->config.radio) ||
                                   plan->problem->sensors.count < 2 || plan->gain == 0))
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

/* Multiplies a node's mixer outputs by its gain, in place, which gives v_i in rad/s. Does the same
 * for `added`, the variances that the test noise caused. */
static void apply_gains(ent_noise_measurement *s, size_t node, double *added)
{
    const ent_loop_noise *open = &s->open;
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

/* Splits a series' variance by cause, in (rad/s)^2. per_power is the variance that white noise of
 * power 1 causes. Quantisation counts twice: at the ADC, and at the DAC through the echo. What
 * white noise does not explain is taken to be the oscillators' phase noise. */
static void put_budget(ent_noise_measurement *s, size_t node, size_t series, double per_power)
{
    const ent_testbed *testbed = &s->run.testbed;
    const ent_loop_noise *open = &s->open;
    const double quantisation_power = ent_quantisation_power(testbed->bench.converter_bits);
    const double noise_power =
        testbed->survey.radios
            ? fmax(0, ent_db_to_power(testbed->survey.radios[node].noise_dbfs.value))
            : (double)NAN;
    const double echo_gain =
        2 * testbed->calibration.radios[node].echo_level / (ENT_TX_RMS * ENT_TX_RMS);
    const double thermal =
        per_power * (noise_power < quantisation_power ? 0 : noise_power - quantisation_power);
    const double quantisation = per_power * quantisation_power * (1 + echo_gain);
    const double phase =
        ent_variance_of_means(open->values + series * open->stride, open->frames, 1) - thermal -
        quantisation;
    json_object_set_new(json_array_get(json_object_get(s->document, "nodes"), series), "budget",
                        json_pack("{s:o, s:o, s:o}", "thermal", ent_json_number(thermal),
                                  "quantisation", ent_json_number(quantisation), "phase",
                                  ent_json_number(phase < 0 ? 0 : phase)));
}

/* Lists each series with the phase noise of its node's typical link, from the mixer outputs before
 * the gains are applied. Returns the same for the whole bench, as if frames were independent. */
static double list_nodes(ent_noise_measurement *s, size_t size)
{
    const ent_loop_noise *open = &s->open;
    const ent_graph *g = &s->run.plan.graph;
    double *squares = ent_alloc(g->node_count, sizeof *squares);
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++)
        squares[g->edges[arc / 2].ends[arc % 2]] += ent_square(g->edges[arc / 2].weight);
    ent_tally all = {0};
    for (size_t u = 0; u < s->series_count; u++) {
        const double variance =
            ent_variance_of_means(open->values + u * open->stride, open->frames, 1) /
            squares[u / size];
        json_array_append_new(json_object_get(s->document, "nodes"),
                              json_pack("{s:s, s:I, s:o}", "id",
                                        s->run.plan.problem->sensors.items[u / size].id,
                                        "component", (json_int_t)(u % size), "link_noise_rad",
                                        ent_json_number(sqrt(variance))));
        ent_tally_add(&all, variance);
    }
    free(squares);
    return sqrt(ENT_FRAME_OVERLAP * all.mean);
}

static int open_loop(ent_noise_measurement *s, ent_run_loop *l, json_t *link)
{
    ent_testbed *testbed = &s->run.testbed;
    ent_loop_noise *open = &s->open;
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
    ent_testbed_start_clock(testbed);
    const int status = ent_measure_coupling_noise(&loop, ent_testbed_open_loop(testbed, l->plan));
    open->frames = loop.done > 2 ? loop.done : 0;
    if (open->frames > 0)
        ent_put_real(link, "noise_rad", list_nodes(s, size));
    for (size_t i = 0; i < testbed->bench.count && open->frames > 0; i++) {
        apply_gains(s, i, loop.added_variances + i * size);
        for (size_t u = i * size; u < (i + 1) * size; u++)
            put_budget(s, i, u, loop.added_variances[u] / powers[i]);
    }
    free(loop.added_variances);
    free(powers);
    return ent_explain_calibration(&testbed->radios, status, l->plan->problem->sensors.items->id, 0,
                                   l->m);
}

/* How long to leave the closed loop before measuring. A random start can take longer to settle. */
static double settling_s(const ent_plan *plan)
{
    return plan->expects_clusters ? 0
                                  : (plan->lock_timeout_s - plan->settle_s) / 3 + plan->settle_s;
}

static void keep_rates(void *context, const ent_node_state *const *states, bool is_invalid)
{
    ent_noise_measurement *s = context;
    ent_loop_noise *closed = &s->closed;
    if (s->run.loop_s < settling_s(&s->run.plan) || closed->frames == closed->stride)
        return;
    for (size_t u = 0; u < s->series_count; u++)
        closed->values[u * closed->stride + closed->frames] =
            is_invalid ? (double)NAN : states[u]->rate_rad_s;
    closed->frames++;
}

static void put_statistics(ent_noise_measurement *s, const ent_taus *taus)
{
    json_t *node;
    for (size_t u = 0; (node = json_array_get(json_object_get(s->document, "nodes"), u)); u++) {
        const size_t start = u * s->open.stride;
        const ent_time_series open = {s->open.values + start, s->open.frames, s->rate_hz, false};
        const ent_time_series closed = {s->closed.values + start, s->closed.frames, s->rate_hz,
                                        false};
        ent_put_noise_stats(node, &open, taus);
        json_object_set_new(node, "closed",
                            closed.count > 0 ? ent_put_noise_stats(json_object(), &closed, taus)
                                             : json_null());
    }
}

/* Puts the matrix of correlations between series, or null. Returns the largest in size between two
 * of them, or of the first ones if there are too many for a matrix. */
static double put_correlations(ent_noise_measurement *s, const char *key,
                               const ent_loop_noise *loop)
{
    const bool has_matrix = loop->frames > 0 && s->series_count <= MAX_CORRELATED;
    const size_t count = has_matrix ? s->series_count : (size_t)fmin(20, (double)s->series_count);
    double largest = (double)NAN;
    json_t *rows = has_matrix ? json_array() : json_null();
    for (size_t a = 0; a < count; a++) {
        double row[MAX_CORRELATED];
        for (size_t b = 0; b < count; b++) {
            row[b] = ent_correlation(loop->values + a * loop->stride,
                                     loop->values + b * loop->stride, loop->frames);
            largest = a < b ? fmax(largest, fabs(row[b])) : largest;
        }
        json_array_append_new(rows, ent_json_numbers(row, count));
    }
    json_object_set_new(s->document, key, rows);
    return largest;
}

/* The variance of a mean over `span` frames. */
static double variance_over(const double *values, size_t frames, double span)
{
    const double measured = floor(ent_clamp(span, 1, fmax(1, (double)frames / MIN_WINDOWS)));
    return ent_variance_of_means(values, frames, (size_t)measured) * measured / span;
}

/* Splits the closed loop's rates into series of `frames` values: each component's common rate, in
 * rad/s, and then each node's phase against that, in rad. The caller frees them. */
static double *split_common_rate(const ent_noise_measurement *s)
{
    const ent_loop_noise *closed = &s->closed;
    const ent_sensors *oscillators = &s->run.plan.oscillators;
    const size_t size = oscillators->dimension;
    double *parts = ent_alloc((size + s->series_count) * closed->frames, sizeof *parts);
    double *rates = ent_alloc(2 * s->series_count, sizeof *rates);
    double *phases = rates + s->series_count;
    for (size_t frame = 0; frame < closed->frames; frame++) {
        for (size_t u = 0; u < s->series_count; u++)
            rates[u] = closed->values[u * closed->stride + frame];
        const bool is_gap = isnan(*rates);
        const ent_vector shared =
            is_gap ? ent_vector_of(*rates) : ent_sensors_centre(oscillators, rates);
        for (size_t k = 0; k < size; k++)
            parts[k * closed->frames + frame] = shared.at[k];
        for (size_t u = 0; u < s->series_count; u++) {
            phases[u] += is_gap ? 0 : rates[u] / s->rate_hz;
            parts[(size + u) * closed->frames + frame] = is_gap ? (double)NAN : phases[u];
        }
    }
    free(rates);
    return parts;
}

/* A node's rms error against the averaging time. The rate that all nodes share has white noise, and
 * each node's phase jitters about the shared one. docs/measurements.md has the formula. */
static json_t *prediction_json(const ent_noise_measurement *s)
{
    const ent_sensors *oscillators = &s->run.plan.oscillators;
    const size_t size = oscillators->dimension;
    const size_t frames = s->closed.frames;
    const ent_vector sigma_rad_s = ent_ml_sigma(oscillators);
    const double bias_sigma = ent_bias_rad_s(&s->run.testbed, &s->run.plan) / sigma_rad_s.at[0];
    double *parts = split_common_rate(s);
    json_t *rows = json_array();
    for (int row = 0; row < ENT_PREDICTED_AVERAGES; row++) {
        const double average_s = ldexp(ENT_SHORTEST_PREDICTED_S, row);
        const double span = average_s * s->rate_hz;
        double noise_sigma = (double)NAN;
        for (size_t k = 0; k < size; k++) {
            /* A run smooths theta over a quarter of the average at each end, which raises the
             * variance that white noise causes by 32 / 27. */
            double variance = 32.0 / 27 * variance_over(parts + k * frames, frames, span);
            for (size_t u = k; u < s->series_count; u += size)
                variance += 2 * variance_over(parts + (size + u) * frames, frames, span / 4) /
                            (ent_square(0.75 * average_s) * (double)oscillators->count);
            noise_sigma = fmax(noise_sigma, sqrt(variance) / sigma_rad_s.at[k]);
        }
        json_array_append_new(rows, ent_prediction_json(average_s, noise_sigma, bias_sigma));
    }
    free(parts);
    return rows;
}

static void measure_with_slots(ent_noise_measurement *s, ent_plan *plan, ent_testbed_config testbed,
                               const ent_run_options *options, const ent_taus *taus,
                               ent_messages *m)
{
    const size_t frames = s->closed.stride;
    s->open = (ent_loop_noise){0, frames, ent_alloc(s->series_count * frames, sizeof(double))};
    /* What coupling.noise_from reads back, for the model backend. */
    json_t *link = json_pack("{s:f}", "frame_s", 1 / s->rate_hz);
    ent_run_loop l;
    int status = ent_run_loop_open(&l, &s->run, plan, testbed, options, m);
    if (status == 0)
        status = open_loop(s, &l, link);
    l.duration_s = settling_s(&s->run.plan) + (double)(frames + 2) / s->rate_hz;
    l.on_block = keep_rates;
    l.block_context = s;
    if (status == 0)
        status = ent_run_loop_run(&l);
    if (status == 0) {
        ent_put_real(link, "bias_rad", ent_link_bias_rad(&s->run.testbed, &s->run.plan));
        ent_put_real(link, "loop_delay_s", s->run.plan.allowed_delay_s);
    }
    ent_run_loop_close(&l, status);
    s->closed.frames = s->closed.frames > 2 ? s->closed.frames : 0;
    put_statistics(s, taus);
    if (s->run.status == ENT_RUN_LOCKED && !ent_source_of_bias(&s->run.plan)) {
        json_object_set_new(s->document, "prediction", prediction_json(s));
        json_object_set(s->document, "link", link);
    }
    json_decref(link);
}

void ent_noise_measurement_execute(ent_noise_measurement *s, ent_plan *plan,
                                   ent_testbed_config testbed, const ent_run_options *options,
                                   const ent_taus *taus, ent_messages *m)
{
    const bool is_shared = ent_shares_band(plan);
    const size_t frames = (size_t)frames_of(plan);
    const size_t count =
        plan->problem->sensors.count * (is_shared ? 1 : plan->problem->sensors.dimension);
    const double rate_hz = plan->config.radio.rate_hz / (double)plan->slots.block;
    *s = (ent_noise_measurement){
        .series_count = count,
        .rate_hz = rate_hz,
        .closed = {0, frames, ent_alloc(count * frames, sizeof(double))},
        .document = json_pack("{s:i, s:n, s:s, s:s, s:f, s:f, s:[], s:[], s:n}", "format",
                              ENT_NOISE_FORMAT, "status", "backend", plan->config.backend->name,
                              "access", is_shared ? "shared" : "slots", "rate_hz", rate_hz,
                              "confidence", ENT_ALLAN_CONFIDENCE, "nodes", "prediction", "link")};
    (is_shared ? ent_measure_shared_noise : measure_with_slots)(s, plan, testbed, options, taus, m);
    ent_put_text(s->document, "status", ent_run_status_name(s->run.status));
    ent_check_taus(taus, frames, rate_hz, m);
    ent_put_real(s->document, "max_correlation",
                 is_shared ? (double)NAN : put_correlations(s, "correlation", &s->open));
    (void)put_correlations(s, "closed_correlation", &s->closed);
}

void ent_noise_measurement_free(ent_noise_measurement *s)
{
    free(s->open.values);
    free(s->closed.values);
    ent_result_free(&s->run);
}
