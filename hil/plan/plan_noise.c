/* The model's coupling noise v_i: the same at every node, or built from a measured link's noise. */
#include "hil/plan/plan_private.h"

#include "dsp/maths.h"
#include "dsp/random.h"

#include <stdlib.h>

/* Add up each node's noise variance and constant offset over its links. A link's noise power goes
 * inversely with its gain, and both of its ends get the same offset. Returns the variance of the
 * sum of all offsets. */
static double sum_links(const ent_plan *plan, double *variances, double *offsets)
{
    const size_t size = plan->oscillators.dimension;
    const ent_graph *given = &plan->problem->graph;
    const ent_link_noise *link = &plan->config.link_noise;
    double mean_gain = 0;
    for (size_t k = 0; k < given->edge_count; k++)
        mean_gain += given->edges[k].weight / (double)given->edge_count;
    ent_random random = ent_random_stream(plan->config.seed, "link errors", 0);
    double bias_variance = 0;
    for (size_t k = 0; k < given->edge_count; k++) {
        const ent_edge *edge = &plan->graph.edges[k];
        if (edge->weight == 0)
            continue;
        const double gain = plan->gain * edge->weight * sqrt(mean_gain / given->edges[k].weight);
        for (size_t l = 0; l < size; l++) {
            const double offset = gain * link->bias_rad * ent_random_normal(&random);
            offsets[edge->ends[0] * size + l] += offset;
            offsets[edge->ends[1] * size + l] += offset;
        }
        variances[edge->ends[0]] += ent_square(gain * link->noise_rad);
        variances[edge->ends[1]] += ent_square(gain * link->noise_rad);
        bias_variance += ent_square(2 * gain * link->bias_rad);
    }
    return bias_variance;
}

static void build_from_links(ent_plan *plan)
{
    const ent_sensors *s = &plan->oscillators;
    const size_t size = s->dimension;
    ent_model_noise *noise = &plan->noise;
    double *variances = ent_alloc(s->count, sizeof *variances);
    double *offsets = ent_alloc(s->count * size, sizeof *offsets);
    const double bias_variance = sum_links(plan, variances, offsets);
    noise->offsets_rad_s = ent_alloc(s->count * size, sizeof(double));
    noise->factors = ent_alloc(s->count * size * size, sizeof(double));
    double total = 0;
    for (size_t i = 0; i < s->count; i++) {
        double *factor = noise->factors + i * size * size;
        (void)ent_matrix_invert(size, s->items[i].precision, factor);
        ent_matrix_apply_add(size, 1, factor, offsets + i * size, noise->offsets_rad_s + i * size);
        for (size_t cell = 0; cell < size * size; cell++) {
            factor[cell] *= sqrt(variances[i]);
            noise->variance = fmax(noise->variance, ent_square(factor[cell]));
        }
        total += variances[i];
    }
    double covariance[ENT_MAX_COMPONENTS * ENT_MAX_COMPONENTS];
    ent_sensors_covariance(s, covariance);
    for (size_t k = 0; k < size; k++) {
        double norm = 0;
        for (size_t l = 0; l < size; l++)
            norm = hypot(norm, covariance[k * size + l]);
        noise->shared_rad_s.at[k] = norm * sqrt(total);
        noise->bias_rad_s.at[k] = norm * sqrt(bias_variance);
    }
    free(offsets);
    free(variances);
}

void ent_plan_noise(ent_plan *plan)
{
    const ent_plan_config *c = &plan->config;
    plan->noise = (ent_model_noise){.variance = c->coupling.noise,
                                    .interval_s = c->coupling.noise_interval_s};
    if (c->coupling.noise_from) {
        build_from_links(plan);
        return;
    }
    plan->noise.shared_rad_s = ent_noise_of_mean(&plan->oscillators);
    for (size_t k = 0; k < plan->problem->sensors.dimension; k++)
        plan->noise.shared_rad_s.at[k] *= sqrt(c->coupling.noise);
}
