#include "hil/ode/ode_rhs.h"

#include "dsp/maths.h"
#include "dsp/random.h"
#include "hil/base/memory.h"

#include <stdlib.h>
#include <string.h>

/* A link's view of the states, one delay before a trial. */
typedef struct {
    double delay_s;
    ent_instant instant;
    double share; /* of the trial state in it */
} lag;

/* A step can be longer than the delay. The lagged state is then on the parabola from the present
 * to the trial. */
static void look_back(const ent_ode_rhs *f, double ahead_s, const double *theta, double delay_s,
                      lag *l)
{
    if (l->instant.arrays[0] && delay_s == l->delay_s)
        return;
    l->delay_s = delay_s;
    if (delay_s > 0 && delay_s >= ahead_s) {
        l->instant = ent_delay_line_at(&f->past, f->time_s + ahead_s - delay_s);
        l->share = 0;
        return;
    }
    const double u = delay_s > 0 ? 1 - delay_s / ahead_s : 1;
    l->share = u * u;
    l->instant = (ent_instant){{f->theta, f->rate, theta, theta},
                               {1 - l->share, ahead_s * u * (1 - u), l->share, 0}};
}

static double angle_of(const ent_ode_rhs *f, const lag *l, const double *theta, size_t listener,
                       size_t sender)
{
    const double heard = ent_instant_at(&l->instant, sender);
    if (!f->q.is_local)
        return heard - ent_instant_at(&l->instant, listener);
    return heard - theta[listener] -
           f->frame_rad_s.at[listener % f->q.sensors->dimension] * l->delay_s;
}

static void add_delayed_coupling(const ent_ode_rhs *f, double ahead_s, const double *theta,
                                 double *pull)
{
    const ent_graph *g = f->q.graph;
    const size_t size = f->q.sensors->dimension;
    lag l = {0};
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++) {
        const ent_edge *edge = &g->edges[arc / 2];
        look_back(f, ahead_s, theta, edge->delay_s[arc % 2], &l);
        for (size_t k = 0; k < size; k++) {
            const size_t listener = edge->ends[arc % 2] * size + k;
            const double angle =
                angle_of(f, &l, theta, listener, edge->ends[1 - arc % 2] * size + k);
            pull[listener] +=
                f->q.gain * edge->heard[arc % 2] * ent_function_at(f->q.function, angle);
        }
    }
}

static void add_coupling(const ent_ode_rhs *f, double ahead_s, const double *theta, double *pull)
{
    if (f->wiring.weights)
        ent_edge_bands_pull(&f->wiring, f->q.function, theta, pull);
    else if (f->past.keep_s > 0)
        add_delayed_coupling(f, ahead_s, theta, pull);
    else
        ent_add_coupling(&f->q, theta, pull);
}

/* out = omega + v, in the frame, + factor * more */
static void add_to_drive(const ent_ode_rhs *f, double factor, const double *more, double *out)
{
    const size_t size = f->q.sensors->dimension;
    const double *omega = f->q.sensors->numbers;
    const double *noise = f->noise;
    for (size_t k = 0; k < size; k++) {
        const double frame_rad_s = f->frame_rad_s.at[k];
        for (size_t u = k; u < f->unknowns; u += size)
            out[u] = omega[u] - frame_rad_s + noise[u] + factor * more[u];
    }
}

void ent_ode_rhs_residual(const ent_ode_rhs *f, double ahead_s, const double *theta,
                          const double *rate, double *out)
{
    add_to_drive(f, -1, rate, f->scratch);
    ent_matrices_apply(f->q.sensors->dimension, f->q.sensors->items->precision, f->scratch, out,
                       f->unknowns);
    add_coupling(f, ahead_s, theta, out);
}

void ent_ode_rhs_rates(const ent_ode_rhs *f, const double *theta, double *out)
{
    memset(out, 0, f->unknowns * sizeof *out);
    add_coupling(f, 0, theta, out);
    ent_matrices_apply(f->q.sensors->dimension, f->inverses, out, f->scratch, f->unknowns);
    add_to_drive(f, 1, f->scratch, out);
}

/* The same terms as below, with f's slopes taken many at a time. */
static void add_even_links(const ent_ode_rhs *f, const double *theta, double lever_s,
                           ent_system *out)
{
    enum { TILE = 8 * ENT_MAX_COMPONENTS };
    const ent_graph *g = f->q.graph;
    const size_t size = f->q.sensors->dimension;
    const size_t edges = size > 1 ? TILE / size : TILE;
    for (size_t first = 0; first < g->edge_count; first += edges) {
        const ent_edge *end =
            g->edges + (g->edge_count - first < edges ? g->edge_count : first + edges);
        double slopes[TILE];
        size_t count = 0;
        for (const ent_edge *edge = g->edges + first; edge < end; edge++)
            for (size_t k = 0; k < size; k++)
                slopes[count++] = theta[edge->ends[1] * size + k] - theta[edge->ends[0] * size + k];
        ent_function_slopes(f->q.function, slopes, count);
        for (size_t e = first, at = 0; at < count; e++) {
            for (size_t k = 0; k < size; k++) {
                const double stiffness = lever_s * f->q.gain * g->edges[e].heard[0] * slopes[at++];
                for (size_t side = 0; side < 2; side++) {
                    out->links[(2 * e + side) * size + k] = stiffness;
                    out->blocks[(g->edges[e].ends[side] * size + k) * size + k] += stiffness;
                }
            }
        }
    }
}

void ent_ode_rhs_jacobian(const ent_ode_rhs *f, double ahead_s, const double *theta, double lever_s,
                          ent_system *out)
{
    const ent_graph *g = f->q.graph;
    const size_t size = f->q.sensors->dimension;
    const bool has_delays = f->past.keep_s > 0;
    memcpy(out->blocks, f->q.sensors->items->precision, f->unknowns * size * sizeof(double));
    ent_system_changed(out);
    if (f->wiring.weights) {
        add_even_links(f, theta, lever_s, out);
        return;
    }
    lag l = {0};
    ent_vector slopes = {0};
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++) {
        const ent_edge *edge = &g->edges[arc / 2];
        look_back(f, ahead_s, theta, edge->delay_s[arc % 2], &l);
        for (size_t k = 0; k < size; k++) {
            const size_t listener = edge->ends[arc % 2] * size + k;
            const size_t sender = edge->ends[1 - arc % 2] * size + k;
            if (has_delays || arc % 2 == 0)
                slopes.at[k] = ent_function_slope(
                    f->q.function, has_delays ? angle_of(f, &l, theta, listener, sender)
                                              : theta[sender] - theta[listener]);
            const double stiffness = lever_s * f->q.gain * edge->heard[arc % 2] * slopes.at[k];
            out->links[arc * size + k] = stiffness * l.share;
            out->blocks[listener * size + k] += stiffness * (f->q.is_local ? 1 : l.share);
        }
    }
}

static void reframe(ent_ode_rhs *f)
{
    const size_t size = f->q.sensors->dimension;
    ent_vector shift_rad;
    ent_vector drift_rad_s;
    for (size_t k = 0; k < size; k++) {
        const double earlier_rad_s = f->frame_rad_s.at[k];
        f->frame_rad.at[k] += shift_rad.at[k] = f->theta[k];
        f->frame_rad_s.at[k] += f->rate[k];
        drift_rad_s.at[k] = f->frame_rad_s.at[k] - earlier_rad_s; /* as it was rounded */
        for (size_t u = k; u < f->unknowns; u += size) {
            f->theta[u] -= shift_rad.at[k];
            f->rate[u] -= drift_rad_s.at[k];
        }
    }
    ent_delay_line_reframe(&f->past, f->time_s, &shift_rad, &drift_rad_s);
}

void ent_ode_rhs_advance(ent_ode_rhs *f, double end_s, const double *theta, const double *rate)
{
    if (f->past.keep_s > 0)
        ent_delay_line_add(&f->past, f->time_s, end_s,
                           (const double *const[]){f->theta, f->rate, theta, rate});
    for (size_t k = 0; k < f->q.sensors->dimension; k++)
        f->frame_rad.at[k] += f->frame_rad_s.at[k] * (end_s - f->time_s);
    f->time_s = end_s;
    memcpy(f->theta, theta, f->unknowns * sizeof *theta);
    memcpy(f->rate, rate, f->unknowns * sizeof *rate);
    reframe(f);
}

void ent_ode_rhs_init(ent_ode_rhs *f, const ent_equation *q)
{
    const size_t size = q->sensors->dimension;
    const size_t n = q->sensors->count * size;
    double *room = ent_alloc((4 + size) * n, sizeof *room);
    *f = (ent_ode_rhs){.q = *q,
                       .unknowns = n,
                       .theta = room,
                       .rate = room + n,
                       .noise = room + 2 * n,
                       .scratch = room + 3 * n,
                       .inverses = room + 4 * n,
                       .past = {n, size, ent_graph_longest_delay_s(q->graph), NULL, 0}};
    ent_random random = ent_random_stream(q->seed, "start", 0);
    for (size_t u = 0; u < n; u++) {
        f->theta[u] = q->starts_at_random ? ent_random_uniform(&random, -ENT_PI, ENT_PI) : 0;
        f->rate[u] = q->sensors->numbers[u];
    }
    reframe(f);
    for (size_t i = 0; i < q->sensors->count; i++)
        (void)ent_matrix_invert(size, q->sensors->items[i].precision,
                                f->inverses + i * size * size);
    if (f->past.keep_s == 0 && ent_graph_is_symmetric(q->graph))
        f->wiring = ent_edge_bands_of(q->graph, size);
    double *scratch = f->scratch;
    for (size_t u = 0; u < n; u++)
        scratch[u] = f->theta[u] - f->rate[u] * f->past.keep_s;
    if (f->past.keep_s > 0)
        ent_delay_line_add(&f->past, -f->past.keep_s, 0,
                           (const double *const[]){scratch, f->rate, f->theta, f->rate});
    ent_ode_rhs_refresh(f);
}

void ent_ode_rhs_refresh(ent_ode_rhs *f)
{
    const size_t size = f->q.sensors->dimension;
    for (size_t e = 0; f->wiring.weights && e < f->q.graph->edge_count; e++)
        for (size_t k = 0; k < size; k++)
            f->wiring.weights[f->wiring.places[e] + k] = f->q.gain * f->q.graph->edges[e].heard[0];
    double *rates = ent_alloc(f->unknowns, sizeof *rates);
    ent_ode_rhs_rates(f, f->theta, rates);
    memcpy(f->rate, rates, f->unknowns * sizeof *rates);
    free(rates);
}

void ent_ode_rhs_free(ent_ode_rhs *f)
{
    ent_delay_line_free(&f->past);
    ent_edge_bands_free(&f->wiring);
    free(f->theta);
}
