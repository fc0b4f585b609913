/* The bias: the part of a run's uncertainty that no averaging removes, because all nodes share it.
 */
#include "hil/run/testbed/testbed.h"

#include "dsp/maths.h"

#include <stdlib.h>

/* Calibration measures a link's delay at the centre of a slot, and this allows for its error across
 * a wide one. Like a waveform's link_asymmetry, it is not measured: both were fitted so that stated
 * uncertainties match the errors of the simulated runs in docs/performance.md. */
#define WIDE_DELAY_S 10e-9
#define DEFAULT_ANGLE_RAD 0.4 /* across a link, before there are nodes to measure it */
#define OSCILLATOR_ERROR_RAD 1e-6

/* Summing (1) times c_i over the nodes leaves K times what fails to cancel on each link: the
 * error in its delay, which both ends add alike, and its asymmetry times the sine that it carries.
 */
static double uncancelled_rad_s(const ent_testbed *t, const ent_plan *plan, size_t component)
{
    const ent_calibration *cal = &t->calibration;
    const ent_harmonics *f = &plan->series.harmonics;
    const double slope = ent_harmonics_at(f, 1e-6 * f->period_rad) / (1e-6 * ENT_TWO_PI);
    const double beat_rad_s = ent_beat_rad_s(t->bench.rate_hz, t->bench.block, ENT_BEAT_BINS);
    const ent_node_config shared = ent_plan_node_config(plan);
    const bool is_plain = ent_node_is_plain(&shared);
    const double asymmetry = plan->waveform->link_asymmetry;
    size_t *next_neighbour = ent_alloc(plan->graph.node_count, sizeof *next_neighbour);
    double variance = 0;
    for (size_t k = 0; k < plan->graph.edge_count; k++) {
        const ent_edge *edge = &plan->graph.edges[k];
        double left = OSCILLATOR_ERROR_RAD * slope;
        if (cal->link_count > 0 && cal->links[k].usable) {
            const size_t node = edge->ends[0];
            const double phase_rad =
                t->nodes ? carg(ent_node_link(t->nodes[node], component, next_neighbour[node]++))
                         : DEFAULT_ANGLE_RAD / slope;
            next_neighbour[edge->ends[1]]++;
            const double delay_s =
                hypot(cal->links[k].delay_uncertainty_s, is_plain ? 0 : WIDE_DELAY_S);
            left += hypot(2 * beat_rad_s * delay_s * slope,
                          asymmetry * ent_harmonics_at(f, phase_rad * f->period_rad / ENT_TWO_PI));
        }
        variance += ent_square(edge->weight * left);
    }
    free(next_neighbour);
    return plan->gain * sqrt(variance);
}

double ent_bias_rad_s(const ent_testbed *t, const ent_plan *plan)
{
    const size_t size = plan->oscillators.dimension;
    const ent_vector sigma_rad_s = ent_ml_sigma(&plan->oscillators);
    double covariance[ENT_MAX_AIR_COMPONENTS * ENT_MAX_AIR_COMPONENTS];
    ent_sensors_covariance(&plan->oscillators, covariance);
    ent_vector bias_rad_s = {0};
    for (size_t l = 0; l < size; l++) {
        const double left = uncancelled_rad_s(t, plan, l);
        for (size_t k = 0; k < size; k++)
            bias_rad_s.at[k] = hypot(bias_rad_s.at[k], covariance[k * size + l] * left);
    }
    double worst_rad_s = 0;
    for (size_t k = 0; k < size; k++)
        worst_rad_s = fmax(worst_rad_s, bias_rad_s.at[k] * sigma_rad_s.at[0] / sigma_rad_s.at[k]);
    return worst_rad_s;
}

double ent_link_bias_rad(const ent_testbed *t, const ent_plan *plan)
{
    double norm = 0;
    for (size_t k = 0; k < plan->graph.edge_count; k++)
        norm = hypot(norm, plan->graph.edges[k].weight);
    return uncancelled_rad_s(t, plan, 0) / (2 * plan->gain * norm);
}
