#include "hil/run/bias.h"

#include "dsp/maths.h"

#include <stdlib.h>

/* How far the two ends of a levelled link still differ, as a fraction of its weight. It is set so
 * that stated uncertainties match the errors in docs/accuracy.md. */
#define LINK_ASYMMETRY 1e-3
#define USUAL_ANGLE_RAD 0.4
#define OSCILLATOR_ERROR_RAD 1e-6

/* Summing (1) times c_i over the nodes leaves K times what fails to cancel on each link: the
 * error in its delay, which both ends add alike, and its asymmetry times the sine that it carries.
 */
double ent_bias_rad_s(const ent_rig *rig, const ent_plan *plan, const ent_sensors *sensors)
{
    const ent_calibration *cal = &rig->calibration;
    const double beat_rad_s = ent_beat_rad_s(rig->bench.rate_hz, rig->bench.block, ENT_BEAT_BINS);
    size_t *next_neighbour = ent_alloc(sensors->count, sizeof *next_neighbour);
    double variance = 0;
    for (size_t k = 0; k < plan->graph.edge_count; k++) {
        const ent_edge *edge = &plan->graph.edges[k];
        double left_rad = OSCILLATOR_ERROR_RAD;
        if (cal->link_count > 0 && cal->links[k].usable) {
            const size_t node = edge->ends[0];
            const double sine =
                sin(rig->nodes ? carg(ent_node_link(rig->nodes[node], next_neighbour[node]++))
                               : USUAL_ANGLE_RAD);
            next_neighbour[edge->ends[1]]++;
            left_rad +=
                hypot(2 * beat_rad_s * cal->links[k].delay_uncertainty_s, LINK_ASYMMETRY * sine);
        }
        variance += ent_square(edge->weight * left_rad);
    }
    free(next_neighbour);
    return plan->gain * sqrt(variance) * ent_square(ent_ml_sigma(sensors));
}
