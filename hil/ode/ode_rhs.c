#include "hil/ode/ode_rhs.h"

#include "dsp/maths.h"
#include "hil/base/memory.h"

#include <stdlib.h>
#include <string.h>

/* theta as it was delay_s before a trial state, as a weighted sum of four arrays. Successive arcs
 * with equal delays share the weights. */
typedef struct {
    double ahead_s;
    const double *trial;
    double delay_s;
    const double *arrays[4];
    double weights[4];
    double trial_weight; /* the derivative of that sum by the trial state */
} delayed_state;

static const ent_past_step *step_at(const ent_ode *ode, double time_s)
{
    size_t low = 0;
    for (size_t high = ode->history_count - 1; low < high;) {
        const size_t middle = (low + high) / 2;
        if (ode->history[middle].end_s < time_s)
            low = middle + 1;
        else
            high = middle;
    }
    return &ode->history[low];
}

/* Dense output. A past step has a cubic Hermite interpolant. If the step being tried is longer than
 * the delay, theta lies in it, on the parabola from the present state to the trial. */
static void set_delay(const ent_ode *ode, delayed_state *d, double delay_s)
{
    if (delay_s == 0 || delay_s < d->ahead_s) {
        const double u = delay_s > 0 ? 1 - delay_s / d->ahead_s : 1;
        *d = (delayed_state){d->ahead_s,
                             d->trial,
                             delay_s,
                             {ode->theta, ode->rate, d->trial, d->trial},
                             {1 - u * u, d->ahead_s * u * (1 - u), u * u, 0},
                             u * u};
        return;
    }
    const double time_s = ode->time_s + d->ahead_s - delay_s;
    const ent_past_step *step = step_at(ode, time_s);
    const double step_s = step->end_s - step->start_s;
    const double u = (time_s - step->start_s) / step_s;
    const double v = 1 - u;
    const double weights[] = {v * v * (1 + 2 * u), step_s * u * v * v, u * u * (1 + 2 * v),
                              -step_s * u * u * v};
    for (size_t k = 0; k < 4; k++) {
        d->arrays[k] = step->states + k * ode->unknowns;
        d->weights[k] = weights[k];
    }
    d->delay_s = delay_s;
    d->trial_weight = 0;
}

static double delayed_theta(const delayed_state *d, size_t unknown)
{
    double sum = 0;
    for (int k = 0; k < 4; k++)
        sum += d->weights[k] * d->arrays[k][unknown];
    return sum;
}

/* The argument of f on an arc, in component k. */
static inline double phase_difference(const ent_ode *ode, delayed_state *d, size_t arc, size_t k)
{
    const ent_edge *edge = &ode->eq.graph->edges[arc / 2];
    const size_t size = ode->eq.sensors->dimension;
    const size_t listener = edge->ends[arc % 2] * size + k;
    if (!d->arrays[0] || d->delay_s != edge->delay_s[arc % 2])
        set_delay(ode, d, edge->delay_s[arc % 2]);
    const double heard = delayed_theta(d, edge->ends[1 - arc % 2] * size + k);
    if (ode->eq.is_local)
        return heard - d->trial[listener] - ode->frame_rad_s.at[k] * d->delay_s;
    return heard - delayed_theta(d, listener);
}

static void add_delayed_coupling(const ent_ode *ode, double ahead_s, const double *theta,
                                 double *out)
{
    const size_t size = ode->eq.sensors->dimension;
    delayed_state d = {ahead_s, .trial = theta};
    for (size_t arc = 0; arc < 2 * ode->eq.graph->edge_count; arc++) {
        const ent_edge *edge = &ode->eq.graph->edges[arc / 2];
        for (size_t k = 0; k < size; k++)
            out[edge->ends[arc % 2] * size + k] +=
                ode->eq.gain * edge->heard[arc % 2] *
                ent_function_at(ode->eq.function, phase_difference(ode, &d, arc, k));
    }
}

void ent_ode_couple(const ent_equation *eq, const double *x, double *out)
{
    const size_t size = eq->sensors->dimension;
    const ent_graph *g = eq->graph;
    for (const ent_edge *edge = g->edges; edge < g->edges + g->edge_count; edge++) {
        for (size_t k = 0; k < size; k++) {
            const size_t a = edge->ends[0] * size + k;
            const size_t b = edge->ends[1] * size + k;
            const double term = eq->gain * ent_function_at(eq->function, x[b] - x[a]);
            out[a] += edge->heard[0] * term;
            out[b] -= edge->heard[1] * term;
        }
    }
}

static void add_coupling(const ent_ode *ode, double ahead_s, const double *theta, double *out)
{
    if (ode->bands.weights)
        ent_edge_bands_couple(&ode->bands, ode->eq.function, theta, out);
    else if (ode->max_delay_s > 0)
        add_delayed_coupling(ode, ahead_s, theta, out);
    else
        ent_ode_couple(&ode->eq, theta, out);
}

/* out = omega + v + factor * x, in the rotating frame */
static void add_free_rates(const ent_ode *ode, double factor, const double *x, double *out)
{
    const size_t size = ode->eq.sensors->dimension;
    const double *omega = ode->eq.sensors->numbers;
    const double *noise = ode->noise;
    for (size_t k = 0; k < size; k++) {
        const double frame_rad_s = ode->frame_rad_s.at[k];
        for (size_t u = k; u < ode->unknowns; u += size)
            out[u] = omega[u] - frame_rad_s + noise[u] + factor * x[u];
    }
}

void ent_ode_residual(const ent_ode *ode, double ahead_s, const double *theta, const double *rate,
                      double *out)
{
    add_free_rates(ode, -1, rate, ode->scratch);
    ent_sensors_weigh(ode->eq.sensors, ode->scratch, out);
    add_coupling(ode, ahead_s, theta, out);
}

void ent_ode_rates(const ent_ode *ode, const double *theta, double *out)
{
    memset(out, 0, ode->unknowns * sizeof *out);
    add_coupling(ode, 0, theta, out);
    ent_matrices_apply(ode->eq.sensors->dimension, ode->inverses, out, ode->scratch, ode->unknowns);
    add_free_rates(ode, 1, ode->scratch, out);
}

/* The fast case: both arcs of an edge have one derivative, and f' is taken a tile at a time. */
static void add_symmetric_jacobian(const ent_ode *ode, const double *theta, double gamma_s,
                                   ent_system *out)
{
    enum { TILE = 8 * ENT_MAX_COMPONENTS };
    const ent_edge *edges = ode->eq.graph->edges;
    const size_t size = out->dimension;
    for (size_t first = 0, end = 0; first < ode->eq.graph->edge_count; first = end) {
        end = ent_min_size(first + TILE / size, ode->eq.graph->edge_count);
        double slopes[TILE];
        size_t count = 0;
        for (const ent_edge *edge = edges + first; edge < edges + end; edge++)
            for (size_t k = 0; k < size; k++)
                slopes[count++] = theta[edge->ends[1] * size + k] - theta[edge->ends[0] * size + k];
        ent_function_slopes(ode->eq.function, slopes, count);
        for (size_t e = first, at = 0; at < count; e++) {
            for (size_t k = 0; k < size; k++) {
                const double derivative = gamma_s * ode->eq.gain * edges[e].heard[0] * slopes[at++];
                for (size_t side = 0; side < 2; side++) {
                    out->links[(2 * e + side) * size + k] = derivative;
                    out->blocks[(edges[e].ends[side] * size + k) * size + k] += derivative;
                }
            }
        }
    }
}

void ent_ode_jacobian(const ent_ode *ode, double ahead_s, const double *theta, double gamma_s,
                      ent_system *out)
{
    const size_t size = out->dimension;
    memcpy(out->blocks, ode->eq.sensors->items->precision, ode->unknowns * size * sizeof(double));
    out->is_prepared = false;
    if (ode->bands.weights) {
        add_symmetric_jacobian(ode, theta, gamma_s, out);
        return;
    }
    delayed_state d = {ahead_s, .trial = theta};
    for (size_t arc = 0; arc < 2 * ode->eq.graph->edge_count; arc++) {
        const ent_edge *edge = &ode->eq.graph->edges[arc / 2];
        for (size_t k = 0; k < size; k++) {
            const double slope =
                ent_function_slope(ode->eq.function, phase_difference(ode, &d, arc, k));
            const double derivative = gamma_s * ode->eq.gain * edge->heard[arc % 2] * slope;
            out->links[arc * size + k] = derivative * d.trial_weight;
            out->blocks[(edge->ends[arc % 2] * size + k) * size + k] +=
                derivative * (ode->eq.is_local ? 1 : d.trial_weight);
        }
    }
}

/* Store a copy of a step's four states, and forget the steps that no delay reaches any more. */
static void remember(ent_ode *ode, double start_s, double end_s, const double *const states[4])
{
    size_t stale = 0;
    while (stale < ode->history_count && ode->history[stale].end_s < end_s - ode->max_delay_s)
        free(ode->history[stale++].states);
    ode->history_count -= stale;
    if (stale > 0)
        memmove(ode->history, ode->history + stale, ode->history_count * sizeof *ode->history);
    ode->history = ent_grow(ode->history, ode->history_count, sizeof *ode->history);
    double *copy = ent_alloc(4 * ode->unknowns, sizeof *copy);
    for (size_t k = 0; k < 4; k++)
        memcpy(copy + k * ode->unknowns, states[k], ode->unknowns * sizeof *copy);
    ode->history[ode->history_count++] = (ent_past_step){start_s, end_s, copy};
}

/* Subtract a phase and a rate from component k of a state: theta, followed by its rates. */
static void shift(const ent_ode *ode, double *state, size_t k, double by_rad, double by_rad_s)
{
    for (size_t u = k; u < ode->unknowns; u += ode->eq.sensors->dimension) {
        state[u] -= by_rad;
        state[ode->unknowns + u] -= by_rad_s;
    }
}

/* Move the frame to node 0's phase and rate. */
static void reframe(ent_ode *ode)
{
    for (size_t k = 0; k < ode->eq.sensors->dimension; k++) {
        const double shift_rad = ode->theta[k];
        const double earlier_rad_s = ode->frame_rad_s.at[k];
        ode->frame_rad.at[k] += shift_rad;
        ode->frame_rad_s.at[k] += ode->rate[k];
        const double drift_rad_s = ode->frame_rad_s.at[k] - earlier_rad_s; /* as it was rounded */
        shift(ode, ode->theta, k, shift_rad, drift_rad_s);
        for (size_t end = 0; end < 2 * ode->history_count; end++) {
            const ent_past_step *step = &ode->history[end / 2];
            const double since_s = (end % 2 ? step->end_s : step->start_s) - ode->time_s;
            shift(ode, step->states + end % 2 * 2 * ode->unknowns, k,
                  shift_rad + drift_rad_s * since_s, drift_rad_s);
        }
    }
}

void ent_ode_advance(ent_ode *ode, double end_s, const double *theta, const double *rate)
{
    if (ode->max_delay_s > 0)
        remember(ode, ode->time_s, end_s,
                 (const double *const[]){ode->theta, ode->rate, theta, rate});
    for (size_t k = 0; k < ode->eq.sensors->dimension; k++)
        ode->frame_rad.at[k] += ode->frame_rad_s.at[k] * (end_s - ode->time_s);
    ode->time_s = end_s;
    memcpy(ode->theta, theta, ode->unknowns * sizeof *theta);
    memcpy(ode->rate, rate, ode->unknowns * sizeof *rate);
    reframe(ode);
}

void ent_ode_init(ent_ode *ode, const ent_equation *eq)
{
    const size_t n = eq->sensors->count * eq->sensors->dimension;
    *ode = (ent_ode){*eq, n, .random = ent_random_stream(eq->seed, "noise", 0)};
    ode->theta = ent_alloc(4 * n, sizeof *ode->theta);
    ode->rate = memcpy(ode->theta + n, eq->sensors->numbers, n * sizeof *ode->rate);
    ode->noise = ode->theta + 2 * n;
    ode->scratch = ode->theta + 3 * n;
    ode->inverses = ent_sensors_inverses(eq->sensors);
}

void ent_ode_start(ent_ode *ode)
{
    const ent_equation *eq = &ode->eq;
    ode->max_delay_s = ent_graph_longest_delay_s(eq->graph);
    ent_random random = ent_random_stream(eq->seed, "start", 0);
    for (size_t u = 0; eq->starts_at_random && u < ode->unknowns; u++)
        ode->theta[u] = ent_random_uniform(&random, -ENT_PI, ENT_PI);
    reframe(ode);
    if (ode->max_delay_s > 0) {
        for (size_t u = 0; u < ode->unknowns; u++)
            ode->scratch[u] = ode->theta[u] - ode->rate[u] * ode->max_delay_s;
        remember(ode, -ode->max_delay_s, 0,
                 (const double *const[]){ode->scratch, ode->rate, ode->theta, ode->rate});
    } else if (ent_graph_is_symmetric(eq->graph)) {
        ode->bands = ent_edge_bands_of(eq->graph, eq->sensors->dimension);
    }
    ent_ode_refresh(ode);
}

void ent_ode_read(const void *priv, double *rates_rad_s, double *theta_rad)
{
    const ent_ode *ode = priv;
    const size_t size = ode->eq.sensors->dimension;
    for (size_t k = 0; k < size; k++) {
        for (size_t u = k; u < ode->unknowns; u += size) {
            rates_rad_s[u] = ode->frame_rad_s.at[k] + ode->rate[u];
            theta_rad[u] = ode->frame_rad.at[k] + ode->theta[u];
        }
    }
}

void ent_ode_refresh(void *priv)
{
    ent_ode *ode = priv;
    const ent_graph *g = ode->eq.graph;
    for (size_t e = 0; ode->bands.weights && e < g->edge_count; e++)
        for (size_t k = 0; k < ode->eq.sensors->dimension; k++)
            ode->bands.weights[ode->bands.places[e] + k] = ode->eq.gain * g->edges[e].heard[0];
    double *rates = ent_alloc(ode->unknowns, sizeof *rates); /* set_delay reads the old rates */
    ent_ode_rates(ode, ode->theta, rates);
    memcpy(ode->rate, rates, ode->unknowns * sizeof *rates);
    free(rates);
}

void ent_ode_close(void *priv)
{
    ent_ode *ode = priv;
    for (size_t k = 0; k < ode->history_count; k++)
        free(ode->history[k].states);
    free(ode->history);
    ent_edge_bands_free(&ode->bands);
    free(ode->inverses);
    free(ode->theta);
    free(ode);
}
