#include "hil/run/bias.h"

#include "dsp/maths.h"

#include <stdlib.h>

/* How far the two ends of a levelled link still differ, as a fraction of its weight. It is set so
 * that stated uncertainties match the errors in docs/accuracy.md. */
#define LINK_ASYMMETRY 1e-3
/* Set likewise: what a link's delay, sounded mid-slot, misses across a wide one; and how much worse
 * bursts are levelled. */
#define WIDE_DELAY_S 10e-9
#define PULSE_FACTOR 12
#define USUAL_ANGLE_RAD 0.4
#define OSCILLATOR_ERROR_RAD 1e-6

/* Summing (1) times c_i over the nodes leaves K times what fails to cancel on each link: the
 * error in its delay, which both ends add alike, and its asymmetry times the sine that it carries.
 */
static double left_over(const ent_rig *rig, const ent_plan *plan, size_t component)
{
    const ent_calibration *cal = &rig->calibration;
    const ent_harmonics *f = &plan->series.harmonics;
    const double slope = ent_harmonics_at(f, 1e-6 * f->period_rad) / (1e-6 * ENT_TWO_PI);
    const double beat_rad_s = ent_beat_rad_s(rig->bench.rate_hz, rig->bench.block, ENT_BEAT_BINS);
    const ent_node_config *config = rig->nodes ? ent_node_get_config(rig->nodes[0]) : NULL;
    const bool is_plain =
        config ? ent_node_is_plain(config) : plan->oscillators.dimension == 1 && f->count == 1;
    const bool is_pulse = config && config->waveform == ENT_WAVEFORM_PULSE;
    const double asymmetry = LINK_ASYMMETRY * (is_pulse ? PULSE_FACTOR : 1);
    size_t *next_neighbour = ent_alloc(plan->graph.node_count, sizeof *next_neighbour);
    double variance = 0;
    for (size_t k = 0; k < plan->graph.edge_count; k++) {
        const ent_edge *edge = &plan->graph.edges[k];
        double left = OSCILLATOR_ERROR_RAD * slope;
        if (cal->link_count > 0 && cal->links[k].usable) {
            const size_t node = edge->ends[0];
            const double phase_rad =
                rig->nodes
                    ? carg(ent_node_link(rig->nodes[node], component, next_neighbour[node]++))
                    : USUAL_ANGLE_RAD / slope;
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

double ent_bias_rad_s(const ent_rig *rig, const ent_plan *plan)
{
    const size_t size = plan->oscillators.dimension;
    const ent_vector sigma_rad_s = ent_ml_sigma(&plan->oscillators);
    double covariance[ENT_MOST_VOICES * ENT_MOST_VOICES];
    ent_sensors_covariance(&plan->oscillators, covariance);
    ent_vector bias_rad_s = {0};
    for (size_t l = 0; l < size; l++) {
        const double left = left_over(rig, plan, l);
        for (size_t k = 0; k < size; k++)
            bias_rad_s.at[k] = hypot(bias_rad_s.at[k], covariance[k * size + l] * left);
    }
    double worst_rad_s = 0;
    for (size_t k = 0; k < size; k++)
        worst_rad_s = fmax(worst_rad_s, bias_rad_s.at[k] * sigma_rad_s.at[0] / sigma_rad_s.at[k]);
    return worst_rad_s;
}

double ent_link_bias_rad(const ent_rig *rig, const ent_plan *plan)
{
    double norm = 0;
    for (size_t k = 0; k < plan->graph.edge_count; k++)
        norm = hypot(norm, plan->graph.edges[k].weight);
    return left_over(rig, plan, 0) / (2 * plan->gain * norm);
}
