/* Checks the `declared` keys against each other, and the readings against them. */
#include "hil/scenario/experiment.h"

#include "dsp/maths.h"
#include "hil/plan/declared.h"

#include <stdlib.h>
#include <string.h>

int ent_check_declared_keys(const ent_scenario *s, size_t dimension, ent_messages *m)
{
    const ent_declared_config *d = &s->declared;
    if (d->range.count == 0)
        return 0;
    const bool is_range_wrong = d->range.count != 2 && d->range.count != 2 * dimension;
    const bool is_sigma_wrong = d->sigma.count > 1 && d->sigma.count != dimension;
    const char *key = is_range_wrong   ? "declared.range"
                      : is_sigma_wrong ? "declared.sigma"
                                       : "declared.spread";
    if (is_range_wrong || is_sigma_wrong || (d->spread.count > 1 && d->spread.count != dimension))
        return ENT_FAIL_KEY(m, s, key,
                            "%s does not suit readings of %zu component%s. Give one %s for each, "
                            "or one for all.",
                            key, dimension, dimension > 1 ? "s" : "",
                            is_range_wrong ? "[least, most]" : "number");
    if (s->sensors.statistic == ENT_STATISTIC_GEOMETRIC_MEAN && d->range.at[0] <= 0)
        return ENT_FAIL_KEY(m, s, "declared.range",
                            "a geometric mean needs a declared.range above zero. Raise its start.");
    return 0;
}

int ent_check_declared_value(const ent_scenario *s, const char *place, size_t line, const char *id,
                             const double *value, size_t dimension, ent_messages *m)
{
    const ent_number_list *range = &s->declared.range;
    for (size_t k = 0; k < dimension && range->count > 0; k++) {
        const double *ends = range->at + (range->count > 2 ? 2 * k : 0);
        /* Fitting a reading can move it past an end by a rounding error. */
        const double slack = 1e-12 * fmax(fabs(ends[0]), fabs(ends[1]));
        if (value[k] >= ends[0] - slack && value[k] <= ends[1] + slack)
            continue;
        char component[40] = "";
        if (dimension > 1)
            (void)snprintf(component, sizeof component, " in component %zu", k + 1);
        return ENT_FAIL_AT(m, place, line,
                           "node '%s' reads %.12g%s, outside declared.range [%.12g, %.12g] (%s). "
                           "Correct the reading, or widen the range for all nodes.",
                           id, value[k], component, ends[0], ends[1],
                           ent_scenario_place(s, "declared.range"));
    }
    return 0;
}

/* A sensor's distance from the weighted mean of the others, given its residual r about the mean of
 * all: (Q - Q_i)^-1 Q r, where Q is the sum of the precisions. */
static ent_vector distance_from_others(const ent_sensor *sensor, const double *total,
                                       const double *residual, size_t size)
{
    double others[ENT_MAX_COMPONENTS * ENT_MAX_COMPONENTS] = {0};
    for (size_t c = 0; c < size * size; c++)
        others[c] = total[c] - sensor->precision[c];
    ent_vector weighted = {0};
    ent_vector distance = {0};
    ent_matrix_apply_add(size, 1, total, residual, weighted.at);
    if (ent_matrix_invert(size, others, others))
        ent_matrix_apply_add(size, 1, others, weighted.at, distance.at);
    return distance;
}

void ent_warn_of_spread(const ent_experiment *e, ent_messages *m)
{
    const ent_sensors *s = &e->problem.sensors;
    if (e->scenario.declared.range.count == 0 || s->count < 2)
        return;
    const ent_declared d = ent_declared_of(&e->problem, &e->scenario.declared);
    const size_t size = s->dimension;
    double total[ENT_MAX_COMPONENTS * ENT_MAX_COMPONENTS] = {0};
    for (size_t c = 0; c < s->count * size * size; c++)
        total[c % (size * size)] += s->items->precision[c];
    double *residuals = ent_duplicate(s->numbers, s->count * size);
    (void)ent_sensors_centre(s, residuals);
    ent_name_list far = {0};
    double most_spreads = 0;
    for (size_t i = 0; i < s->count && d.is_given; i++) {
        const ent_vector distance =
            distance_from_others(&s->items[i], total, residuals + i * size, size);
        double spreads = 0;
        for (size_t k = 0; k < size; k++)
            spreads = fmax(spreads, fabs(distance.at[k]) / d.spread.at[k]);
        if (spreads > 1 + 1e-9)
            ent_name_list_add(&far, s->items[i].id);
        most_spreads = fmax(most_spreads, spreads);
    }
    free(residuals);
    if (far.count > 0)
        ent_warn(m,
                 "%s: further than declared.spread from the others' weighted mean, by a factor of "
                 "up to %.3g: %s. Such a node may not lock. Check its reading, or raise "
                 "declared.spread.",
                 e->scenario.sensors.readings ? e->scenario.sensors.readings : e->scenario.path,
                 most_spreads, far.text);
}
