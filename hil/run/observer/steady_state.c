/* Decides when the model's rates have stopped changing, which ends a run of automatic duration. */
#include "hil/run/observer/lock_detect.h"

#include <float.h>
#include <string.h>

/* Clusters are steady once their rates move by less than this share of the readings' range while
 * the time doubles. */
#define STEADY_CLUSTERS 1e-6

static bool has_moved(const ent_steady_state *s, const ent_exact_rates *r, double share,
                      const ent_vector *of)
{
    for (size_t k = 0; k < r->components; k++)
        for (size_t u = k; u < r->count; u += r->components)
            if (fabs(r->rates_rad_s[u] - s->earlier_rad_s[u]) >
                share * of->at[k] + 8 * DBL_EPSILON * fabs(r->rates_rad_s[u]))
                return true;
    return false;
}

/* Two nodes whose phases parted early and are now converging keep steady rates until they meet. */
static bool is_any_link_converging(const ent_graph *g, const ent_exact_rates *r,
                                   const double *theta_rad)
{
    for (const ent_edge *edge = g->edges; edge < g->edges + g->edge_count; edge++) {
        for (size_t k = 0; k < r->components; k++) {
            const size_t a = edge->ends[0] * r->components + k;
            const size_t b = edge->ends[1] * r->components + k;
            const double difference_rad_s = r->rates_rad_s[a] - r->rates_rad_s[b];
            if (fabs(difference_rad_s) > STEADY_CLUSTERS * r->range_rad_s.at[k] &&
                difference_rad_s * (theta_rad[a] - theta_rad[b]) < 0)
                return true;
        }
    }
    return false;
}

bool ent_is_steady(ent_steady_state *s, const ent_plan *plan, const ent_exact_rates *rates,
                   const double *theta_rad, double time_s)
{
    if (plan->noise.variance > 0 ||
        (plan->expects_clusters &&
         (!plan->problem->function.is_increasing || time_s < 2 * s->earlier_s)))
        return false;
    const bool is_steady =
        plan->expects_clusters
            ? !has_moved(s, rates, STEADY_CLUSTERS, &rates->range_rad_s) &&
                  !(plan->gain > 0 && is_any_link_converging(&plan->graph, rates, theta_rad))
            : ent_rate_spread(rates, ENT_STEADY_SIGMA, 0) <= 1 &&
                  !has_moved(s, rates, ENT_STEADY_SIGMA, &rates->sigma_rad_s);
    memcpy(s->earlier_rad_s, rates->rates_rad_s, rates->count * sizeof(double));
    s->earlier_s = time_s;
    return is_steady && time_s >= ent_events_end_s(&plan->problem->events) + plan->settle_s;
}
