/* The model's v_i: alike at every node, or as a measured link makes it on this network. */
#include "hil/run/planning.h"

#include "dsp/maths.h"
#include "dsp/random.h"

#include <stdlib.h>

/* A link that is weaker than the network's mean is that much noisier, and both of its ends make the
 * same lasting error. Returns the variance of the sum of those errors. */
static double sum_links(const ent_plan *plan, const ent_experiment *e, double *variances,
                        double *offsets)
{
    const size_t size = e->sensors.dimension;
    double mean_gain = 0;
    for (size_t k = 0; k < e->graph.edge_count; k++)
        mean_gain += e->graph.edges[k].weight / (double)e->graph.edge_count;
    ent_random random = ent_random_stream(e->scenario.seed, "link errors", 0);
    double bias_variance = 0;
    for (size_t k = 0; k < e->graph.edge_count; k++) {
        const ent_edge *edge = &plan->graph.edges[k];
        if (edge->weight == 0)
            continue;
        const double pull = plan->gain * edge->weight * sqrt(mean_gain / e->graph.edges[k].weight);
        for (size_t l = 0; l < size; l++) {
            const double offset = pull * e->link_noise.bias_rad * ent_random_normal(&random);
            offsets[edge->ends[0] * size + l] += offset;
            offsets[edge->ends[1] * size + l] += offset;
        }
        variances[edge->ends[0]] += ent_square(pull * e->link_noise.noise_rad);
        variances[edge->ends[1]] += ent_square(pull * e->link_noise.noise_rad);
        bias_variance += ent_square(2 * pull * e->link_noise.bias_rad);
    }
    return bias_variance;
}

static void spread_links(ent_plan *plan, const ent_experiment *e)
{
    const ent_sensors *s = &plan->oscillators;
    const size_t size = s->dimension;
    ent_model_noise *noise = &plan->noise;
    double *variances = ent_alloc(s->count, sizeof *variances);
    double *pulls = ent_alloc(s->count * size, sizeof *pulls);
    const double bias_variance = sum_links(plan, e, variances, pulls);
    noise->offsets_rad_s = ent_alloc(s->count * size, sizeof(double));
    noise->factors = ent_alloc(s->count * size * size, sizeof(double));
    double total = 0;
    for (size_t i = 0; i < s->count; i++) {
        double *factor = noise->factors + i * size * size;
        (void)ent_block_invert(size, s->items[i].precision, factor);
        ent_block_add(size, 1, factor, pulls + i * size, noise->offsets_rad_s + i * size);
        for (size_t cell = 0; cell < size * size; cell++) {
            factor[cell] *= sqrt(variances[i]);
            noise->variance = fmax(noise->variance, ent_square(factor[cell]));
        }
        total += variances[i];
    }
    double covariance[ENT_MOST_COMPONENTS * ENT_MOST_COMPONENTS];
    ent_sensors_covariance(s, covariance);
    for (size_t k = 0; k < size; k++) {
        double norm = 0;
        for (size_t l = 0; l < size; l++)
            norm = hypot(norm, covariance[k * size + l]);
        noise->shared_rad_s.at[k] = norm * sqrt(total);
        noise->bias_rad_s.at[k] = norm * sqrt(bias_variance);
    }
    free(pulls);
    free(variances);
}

void ent_plan_noise(ent_plan *plan, const ent_experiment *e)
{
    const ent_scenario *s = &e->scenario;
    plan->noise = (ent_model_noise){.variance = s->coupling.noise,
                                    .interval_s = s->coupling.noise_interval_s};
    if (s->coupling.noise_from) {
        spread_links(plan, e);
        return;
    }
    plan->noise.shared_rad_s = ent_shared_noise(&plan->oscillators);
    for (size_t k = 0; k < e->sensors.dimension; k++)
        plan->noise.shared_rad_s.at[k] *= sqrt(s->coupling.noise);
}
