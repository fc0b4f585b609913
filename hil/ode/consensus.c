/* x[n] = W x[n - 1] + v[n] (23), from x[0] = omega, with W = I - K T D_Q^-1 L_A for a linear f. */
#include "hil/ode/equation.h"

#include "dsp/random.h"
#include "hil/base/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    ent_equation q;
    size_t unknowns;
    double steps;
    ent_random noise;
    double *state, *sums, *pull, *inverses;
} consensus;

static double step(void *priv, double until_s)
{
    consensus *c = priv;
    const ent_equation *q = &c->q;
    const size_t size = q->sensors->dimension;
    const double end_s = (c->steps + 1) * q->noise.interval_s;
    if (end_s > until_s * (1 + 1e-12))
        return until_s;
    memset(c->pull, 0, c->unknowns * sizeof *c->pull);
    ent_add_coupling(q, c->state, c->pull);
    for (size_t u = 0; u < c->unknowns; u += size)
        ent_matrix_apply_add(size, q->noise.interval_s, c->inverses + u * size, c->pull + u,
                             c->state + u);
    for (size_t u = 0; u < c->unknowns; u++) {
        if (q->noise.variance > 0)
            c->state[u] += sqrt(q->noise.variance) * ent_random_normal(&c->noise);
        c->sums[u] += c->state[u] * q->noise.interval_s;
        if (!isfinite(c->sums[u]))
            return (double)NAN;
    }
    c->steps++;
    return fmin(end_s, until_s);
}

static void read_state(const void *priv, double *rates_rad_s, double *theta_rad)
{
    const consensus *c = priv;
    memcpy(rates_rad_s, c->state, c->unknowns * sizeof *c->state);
    memcpy(theta_rad, c->sums, c->unknowns * sizeof *c->sums);
}

static void close_consensus(void *priv)
{
    free(((consensus *)priv)->state);
    free(priv);
}

ent_solver ent_consensus_open(const ent_equation *q)
{
    const size_t size = q->sensors->dimension;
    const size_t n = q->sensors->count * size;
    double *room = ent_alloc((3 + size) * n, sizeof *room);
    consensus *c = ent_alloc(1, sizeof *c);
    *c = (consensus){
        *q,           n,           0, ent_random_stream(q->seed, "noise", 0), room, room + n,
        room + 2 * n, room + 3 * n};
    memcpy(c->state, q->sensors->numbers, n * sizeof *room);
    for (size_t i = 0; i < q->sensors->count; i++)
        (void)ent_matrix_invert(size, q->sensors->items[i].precision,
                                c->inverses + i * size * size);
    return (ent_solver){c, step, read_state, NULL, close_consensus};
}
