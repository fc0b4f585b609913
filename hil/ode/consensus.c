/* Average consensus, x[n] = W x[n - 1] + v[n] (23), from x[0] = omega. For a linear f,
 * W = I - K T D_Q^-1 L_A. The ent_ode holds x as its rate, and the integral of x as its theta. */
#include "hil/ode/ode_rhs.h"

#include "hil/base/memory.h"

#include <math.h>
#include <string.h>

static double step(void *priv, double until_s)
{
    ent_ode *ode = priv;
    const ent_model_noise *noise = &ode->eq.noise;
    const size_t size = ode->eq.sensors->dimension;
    const double end_s = (ode->intervals + 1) * noise->interval_s;
    if (end_s > until_s * (1 + 1e-12))
        return until_s;
    double *coupling = memset(ode->scratch, 0, ode->unknowns * sizeof *coupling);
    ent_ode_couple(&ode->eq, ode->rate, coupling);
    for (size_t u = 0; u < ode->unknowns; u += size)
        ent_matrix_apply_add(size, noise->interval_s, ode->inverses + u * size, coupling + u,
                             ode->rate + u);
    for (size_t u = 0; u < ode->unknowns; u++) {
        if (noise->variance > 0)
            ode->rate[u] += sqrt(noise->variance) * ent_random_normal(&ode->random);
        ode->theta[u] += ode->rate[u] * noise->interval_s;
        if (!isfinite(ode->theta[u]))
            return (double)NAN;
    }
    ode->intervals++;
    return fmin(end_s, until_s);
}

ent_solver ent_consensus_open(const ent_equation *eq)
{
    ent_ode *ode = ent_alloc(1, sizeof *ode);
    ent_ode_init(ode, eq);
    return (ent_solver){ode, step, ent_ode_read, NULL, ent_ode_close};
}
