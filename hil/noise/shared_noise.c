/* Coupling noise in the shared band. Its nodes have no open loop, so they run on equal readings:
 * then all that the coupling terms hold is noise, and the right estimate is known. */
#include "hil/noise/noise.h"

#include "dsp/tally.h"
#include "hil/run/backend.h"

#include <stdlib.h>

#define MIN_WINDOWS 12.0 /* to measure an error from; over longer ones, noise counts as white */
/* Under this, the jitter of a node's own phase outweighs the white noise of the network's rate. */
#define WHITE_FROM_S 2.0
#define STARTS_PER_WINDOW 8
#define RELOCK_S 5.0 /* for a node that has just begun a new average when the recording ends */

typedef struct {
    ent_noise_measurement *s;
    ent_run_loop *l;
    double reading[ENT_MAX_SHARED_COMPONENTS]; /* that all nodes have, in declared sigmas */
    /* By node and component, a series of the integral of rate less reading, in declared sigmas
     * times seconds. */
    double *phases;
} recorder;

/* The first node's own reading, since an error could hide at the middle of the declared range. */
static void equalise_readings(recorder *r)
{
    const ent_result *run = &r->s->run;
    for (size_t k = 0; k < run->plan.band.components; k++)
        r->reading[k] = ent_shared_node_config(run->testbed.shared_nodes[0])->value[k];
    for (size_t i = 0; i < run->node_count; i++)
        ent_shared_node_set_value(run->testbed.shared_nodes[i], r->reading);
}

static double precision_of(const ent_result *run, size_t node)
{
    return ent_shared_node_config(run->testbed.shared_nodes[node])->precision[0];
}

/* Recording starts once all nodes are locked, and so have settled their powers. */
static void keep_block(void *context, const ent_node_state *const *states, bool is_invalid)
{
    (void)states;
    (void)is_invalid;
    recorder *r = context;
    const ent_result *run = &r->s->run;
    ent_loop_noise *closed = &r->s->closed;
    const size_t size = run->plan.band.components;
    const size_t frame = closed->frames;
    if (frame == closed->stride && run->lock.is_locked)
        r->l->duration_s = run->loop_s;
    if (frame == 0 ? !run->lock.is_locked : frame == closed->stride)
        return;
    if (frame == 0)
        r->l->duration_s = run->loop_s + (double)closed->stride / r->s->rate_hz + RELOCK_S;
    for (size_t i = 0; i < run->node_count; i++) {
        const ent_shared_status *status = ent_shared_node_status(run->testbed.shared_nodes[i]);
        closed->values[i * closed->stride + frame] =
            ENT_SHARED_GAIN_RAD_S * status->coupling / precision_of(run, i);
        for (size_t k = 0; k < size; k++) {
            double *phase = &r->phases[(i * size + k) * closed->stride + frame];
            *phase =
                (frame > 0 ? phase[-1] : 0) + (status->running[k] - r->reading[k]) / r->s->rate_hz;
        }
    }
    closed->frames++;
}

static json_t *series_json(ent_time_series series, const ent_taus *taus)
{
    return ent_put_noise_stats(json_object(), &series, taus);
}

/* The loop removes the slow noise of each node's term, but not that of their sum. */
static void put_series(ent_noise_measurement *s, const ent_taus *taus)
{
    const ent_result *run = &s->run;
    const ent_loop_noise *closed = &s->closed;
    double total = 0;
    for (size_t i = 0; i < run->node_count; i++)
        total += precision_of(run, i);
    double *common = ent_alloc(closed->frames, sizeof *common);
    for (size_t i = 0; i < run->node_count; i++) {
        double *values = closed->values + i * closed->stride;
        for (size_t frame = 0; frame < closed->frames; frame++)
            common[frame] += values[frame] * precision_of(run, i) / total;
        json_t *node = json_pack(
            "{s:s, s:i, s:o}", "id", run->plan.problem->sensors.items[i].id, "component", 0,
            "closed",
            series_json((ent_time_series){values, closed->frames, s->rate_hz, false}, taus));
        ent_put_real(node, "coupling_noise",
                     sqrt(ent_variance_of_means(values, closed->frames, 1)) * precision_of(run, i) /
                         ENT_SHARED_GAIN_RAD_S);
        ent_put_real(node, "power", run->outcomes[i].status.power);
        json_array_append_new(json_object_get(s->document, "nodes"), node);
    }
    json_object_set_new(
        s->document, "network",
        series_json((ent_time_series){common, closed->frames, s->rate_hz, false}, taus));
    free(common);
}

/* The mean square of the least-squares slope, per frame, over overlapping windows of `span`. */
static double mean_square_slope(const double *phases, size_t frames, size_t span)
{
    const double n = (double)span;
    ent_tally squares = {0};
    for (size_t first = 0; first + span <= frames; first += 1 + span / STARTS_PER_WINDOW) {
        double sum = 0;
        for (size_t k = 0; k < span; k++)
            sum += ((double)k - (n - 1) / 2) * (phases[first + k] - phases[first]);
        ent_tally_add(&squares, ent_square(12 * sum / (n * (n * n - 1))));
    }
    return squares.mean;
}

/* A node's rms error in one component after averaging as nodes do, in declared sigmas. */
static double noise_after(const recorder *r, size_t component, double average_s)
{
    const ent_noise_measurement *s = r->s;
    const size_t size = s->run.plan.band.components;
    const double span = average_s * s->rate_hz;
    const double frames = (double)s->closed.frames;
    const double longest = fmin(frames, fmax(WHITE_FROM_S * s->rate_hz, frames / MIN_WINDOWS));
    const double measured = floor(fmin(span, longest));
    ent_tally nodes = {0};
    for (size_t u = component; u < s->run.node_count * size; u += size)
        ent_tally_add(&nodes, mean_square_slope(r->phases + u * s->closed.stride, s->closed.frames,
                                                (size_t)measured));
    return sqrt(nodes.mean * measured / span) * s->rate_hz;
}

/* An error in a node's balance changes its reading's weight by the same share. Equal readings hide
 * that, so it is computed for the scenario's own. In the sensors' units. */
static ent_vector bias_of_balances(const ent_result *run)
{
    const ent_sensors *sensors = &run->plan.problem->sensors;
    const size_t size = sensors->dimension;
    double *residuals = ent_duplicate(sensors->numbers, sensors->count * size);
    (void)ent_sensors_centre(sensors, residuals);
    double covariance[ENT_MAX_COMPONENTS * ENT_MAX_COMPONENTS];
    ent_sensors_covariance(sensors, covariance);
    ent_vector bias = {0};
    for (size_t i = 0; i < sensors->count; i++) {
        const double share =
            log(10) / 10 *
            ent_shared_node_config(run->testbed.shared_nodes[i])->balance_uncertainty_db;
        ent_vector pull = {0};
        ent_vector shift = {0};
        ent_matrix_apply_add(size, share, sensors->items[i].precision, residuals + i * size,
                             pull.at);
        ent_matrix_apply_add(size, 1, covariance, pull.at, shift.at);
        for (size_t k = 0; k < size; k++)
            bias.at[k] = hypot(bias.at[k], shift.at[k]);
    }
    free(residuals);
    return bias;
}

static json_t *prediction_json(const recorder *r)
{
    const ent_result *run = &r->s->run;
    const ent_vector bias = bias_of_balances(run);
    json_t *rows = json_array();
    for (int row = 0; row < ENT_PREDICTED_AVERAGES; row++) {
        const double average_s = ldexp(ENT_SHORTEST_PREDICTED_S, row);
        double noise_sigma = 0;
        double bias_sigma = 0;
        for (size_t k = 0; k < run->plan.band.components; k++) {
            const double noise = noise_after(r, k, average_s) * run->plan.declared.sigma.at[k];
            noise_sigma = fmax(noise_sigma, noise / run->sigma.at[k]);
            bias_sigma = fmax(bias_sigma, bias.at[k] / run->sigma.at[k]);
        }
        json_array_append_new(rows, ent_prediction_json(average_s, noise_sigma, bias_sigma));
    }
    return rows;
}

void ent_measure_shared_noise(ent_noise_measurement *s, ent_plan *plan, ent_testbed_config testbed,
                              const ent_run_options *options, const ent_taus *taus, ent_messages *m)
{
    const size_t count = plan->problem->sensors.count;
    const size_t frames = s->closed.stride;
    ent_run_loop l;
    recorder r = {s, &l,
                  .phases = ent_alloc(count * plan->band.components * frames, sizeof(double))};
    plan->config.duration_s = (double)frames / s->rate_hz;
    int status = ent_run_loop_open(&l, &s->run, plan, testbed, options, m);
    l.duration_s = s->run.plan.lock_timeout_s;
    l.on_block = keep_block;
    l.block_context = &r;
    if (status == 0) {
        equalise_readings(&r);
        status = ent_run_loop_run(&l);
    }
    ent_run_loop_close(&l, status);
    s->closed.frames = s->closed.frames > 2 ? s->closed.frames : 0;
    if (s->closed.frames > 0)
        put_series(s, taus);
    if (s->closed.frames > 0 && s->run.status == ENT_RUN_LOCKED)
        json_object_set_new(s->document, "prediction", prediction_json(&r));
    free(r.phases);
}
