#include "hil/model/statistic.h"

#include "dsp/maths.h"
#include "hil/model/rounding.h"

#include <string.h>

#define SHARPNESS_TIMES_RANGE 100

static bool is_extreme(const ent_statistic *s)
{
    return s->kind == ENT_STATISTIC_MAX || s->kind == ENT_STATISTIC_MIN;
}

static double signed_sharpness(const ent_statistic *s)
{
    return s->kind == ENT_STATISTIC_MIN ? -s->sharpness : s->sharpness;
}

/* Bins of equal width, with round edges, that cover every reading. */
static void choose_edges(ent_statistic *s, double min, double range)
{
    const double exponent = floor(log10(range / (double)s->bin_count)) - 1;
    const double first = floor(min / pow(10, exponent) - 1e-9);
    const double span = (min + range) / pow(10, exponent) - first;
    const double width = floor(span / (double)s->bin_count + 1e-9) + 1;
    for (size_t k = 0; k <= s->bin_count; k++)
        s->edges[k] = ent_decimal(first + width * (double)k, exponent);
    s->has_edges = true;
}

static void choose_settings(ent_statistic *s, const ent_observations *o)
{
    double min = HUGE_VAL;
    double max = -HUGE_VAL;
    for (const ent_observation *row = o->items; row < o->items + o->count; row++) {
        min = fmin(min, row->value);
        max = fmax(max, row->value);
    }
    if (s->has_range && !is_extreme(s)) {
        min = s->range[0];
        max = s->range[1];
    }
    const double range = max > min ? max - min : o->items->sigma;
    const bool needs_range =
        s->kind == ENT_STATISTIC_VARIANCE || (s->kind == ENT_STATISTIC_HISTOGRAM && !s->has_edges);
    s->is_from_readings = is_extreme(s) || (needs_range && !s->has_range);
    s->unit = ent_round_down(range / 2);
    s->centre = ent_round_to((min + max) / 2, range / 4);
    if (s->kind == ENT_STATISTIC_HISTOGRAM && !s->has_edges)
        choose_edges(s, min, range);
    if (!is_extreme(s))
        return;
    if (isnan(s->sharpness))
        s->sharpness = ent_round_down(SHARPNESS_TIMES_RANGE / range);
    s->extreme = s->kind == ENT_STATISTIC_MAX ? max : min;
    s->centre = ent_round_to(s->extreme, 10 / s->sharpness);
}

static size_t dimension_of(const ent_statistic *s)
{
    if (s->kind == ENT_STATISTIC_HISTOGRAM)
        return s->bin_count;
    return s->kind == ENT_STATISTIC_VARIANCE ? 2 : 1;
}

/* Component k of the g(x) of equation (16). */
static double g(const ent_statistic *s, double x, size_t k)
{
    switch (s->kind) {
    case ENT_STATISTIC_GEOMETRIC_MEAN:
        return log(x);
    case ENT_STATISTIC_VARIANCE:
        return pow((x - s->centre) / s->unit, (double)k + 1);
    case ENT_STATISTIC_ENERGY:
        return x * x;
    case ENT_STATISTIC_HISTOGRAM:
        return x >= s->edges[k] &&
               (x < s->edges[k + 1] || (k + 1 == s->bin_count && x == s->edges[k + 1]));
    default:
        return is_extreme(s) ? exp(signed_sharpness(s) * (x - s->centre)) : x;
    }
}

ent_extent_of_g ent_statistic_extent(const ent_statistic *s, size_t component, double distance)
{
    if (s->kind == ENT_STATISTIC_HISTOGRAM)
        return (ent_extent_of_g){0, 1, 1};
    /* Any other g is steepest at an end of the range, and turns at one point at the most. */
    const double *ends = s->range;
    const double turn = s->kind == ENT_STATISTIC_VARIANCE ? s->centre : 0;
    const double first = g(s, ends[0], component);
    const double last = g(s, ends[1], component);
    const double inner = g(s, fmin(fmax(turn, ends[0]), ends[1]), component);
    const double min = fmin(inner, fmin(first, last));
    const double max = fmax(first, last);
    const double small = 1e-6 * (ends[1] - ends[0]);
    const double slope = fmax(fabs(g(s, ends[0] + small, component) - first),
                              fabs(last - g(s, ends[1] - small, component))) /
                         small;
    return (ent_extent_of_g){min, max, fmin(max - min, slope * distance)};
}

double ent_statistic_weight(const ent_statistic *s, double sigma)
{
    const bool is_inverse_variance =
        s->kind == ENT_STATISTIC_WEIGHTED_MEAN || s->kind == ENT_STATISTIC_ENERGY;
    return is_inverse_variance ? 1 / ent_square(sigma) : 1;
}

static double weight_of(const ent_statistic *s, const ent_observation *row)
{
    return isnan(row->weight) ? ent_statistic_weight(s, row->sigma) : row->weight;
}

/* The weighted standard deviation of g, in the component where it is largest. Errors are measured
 * against it. If all rows give the same g, a thousandth of that g stands in. */
static double deviation_of_g(const ent_statistic *s, const ent_observations *o)
{
    double widest = 0;
    double largest = 0;
    for (size_t k = 0; k < dimension_of(s); k++) {
        double total = 0;
        double mean = 0;
        double squares = 0;
        for (const ent_observation *row = o->items; row < o->items + o->count; row++) {
            const double step = g(s, row->value, k) - mean;
            const double weight = weight_of(s, row);
            total += weight;
            mean += step * (weight / total);
            squares += weight * step * step * (1 - weight / total);
        }
        widest = fmax(widest, squares / (double)o->count);
        largest = fmax(largest, total / (double)o->count * (mean != 0 ? mean * mean : 1));
    }
    return widest > 0 ? sqrt(widest) : 1e-3 * sqrt(largest);
}

void ent_statistic_apply(ent_statistic *s, const ent_observations *o, ent_sensors *sensors)
{
    choose_settings(s, o);
    const size_t size = dimension_of(s);
    ent_sensors_size(sensors, size);
    double total = 0;
    double min_weight = HUGE_VAL;
    for (const ent_observation *row = o->items; row < o->items + o->count; row++) {
        const ent_sensor *sensor = &sensors->items[row->node];
        const double weight = weight_of(s, row);
        for (size_t k = 0; k < size; k++) {
            double *precision = &sensor->precision[k * size + k];
            *precision += weight;
            sensor->value[k] += (g(s, row->value, k) - sensor->value[k]) * (weight / *precision);
        }
        total += weight;
        min_weight = fmin(min_weight, weight);
    }
    sensors->unit_sigma = ent_vector_of(deviation_of_g(s, o));
    s->max_error = is_extreme(s) ? log(total / min_weight) / s->sharpness : 0;
}

size_t ent_statistic_size(const ent_statistic *s, size_t dimension)
{
    return s->kind == ENT_STATISTIC_VARIANCE ? 1 : dimension;
}

ent_vector ent_statistic_value(const ent_statistic *s, const double *mean, size_t dimension)
{
    ent_vector h = {0};
    memcpy(h.at, mean, dimension * sizeof *mean);
    if (s->kind == ENT_STATISTIC_GEOMETRIC_MEAN)
        h.at[0] = exp(mean[0]);
    else if (s->kind == ENT_STATISTIC_VARIANCE)
        h.at[0] = ent_square(s->unit) * (mean[1] - ent_square(mean[0]));
    else if (is_extreme(s))
        h.at[0] = mean[0] > 0 ? s->centre + log(mean[0]) / signed_sharpness(s) : (double)NAN;
    return h;
}

ent_vector ent_statistic_deviation(const ent_statistic *s, const double *mean,
                                   const double *deviation, size_t dimension)
{
    ent_vector h = {0};
    memcpy(h.at, deviation, dimension * sizeof *deviation);
    if (s->kind == ENT_STATISTIC_GEOMETRIC_MEAN)
        h.at[0] *= exp(mean[0]);
    else if (s->kind == ENT_STATISTIC_VARIANCE)
        h.at[0] = ent_square(s->unit) * hypot(deviation[1], 2 * mean[0] * deviation[0]);
    else if (is_extreme(s))
        h.at[0] /= fabs(mean[0]) * s->sharpness;
    return h;
}
