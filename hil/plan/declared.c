#include "hil/plan/declared.h"

#include "dsp/maths.h"
#include "hil/model/rounding.h"

#include <stdlib.h>

#define SPREAD_MARGIN 1.1 /* of a picked spread, over the furthest reading */

static double number_at(const ent_numbers *given, size_t component)
{
    return given->at[given->count > 1 ? component : 0];
}

ent_declared ent_declared_of_keys(const ent_declared_config *keys, size_t dimension)
{
    ent_declared d = {.dimension = dimension, .is_given = true};
    for (size_t k = 0; k < dimension; k++) {
        const double *ends = keys->range.at + (keys->range.count > 2 ? 2 * k : 0);
        d.centre.at[k] = (ends[0] + ends[1]) / 2;
        d.half_range.at[k] = (ends[1] - ends[0]) / 2;
        d.sigma.at[k] = number_at(&keys->sigma, k);
        d.spread.at[k] = keys->spread.count > 0 ? number_at(&keys->spread, k)
                                                : ENT_DEFAULT_SPREAD_SIGMAS * d.sigma.at[k];
        d.precision.at[k] = 1 / ent_square(d.sigma.at[k]);
    }
    return d;
}

/* Carry what is declared of the readings over to g. Its sigma keeps its ratio to the spread. */
static ent_declared declared_of_g(const ent_problem *problem, const ent_declared_config *keys)
{
    const ent_declared x = ent_declared_of_keys(keys, 1);
    const double spread = fmin(x.spread.at[0], 2 * x.half_range.at[0]);
    ent_declared d = {.dimension = problem->sensors.dimension, .is_given = true};
    for (size_t k = 0; k < d.dimension; k++) {
        const ent_extent_of_g g = ent_statistic_extent(&problem->statistic, k, spread);
        d.centre.at[k] = (g.min + g.max) / 2;
        d.half_range.at[k] = (g.max - g.min) / 2;
        d.spread.at[k] = g.step;
        d.sigma.at[k] = g.step * x.sigma.at[0] / spread;
        d.precision.at[k] = ent_statistic_weight(&problem->statistic, x.sigma.at[0]);
    }
    return d;
}

/* The geometric mean, which a few very precise sensors do not dominate. */
static double typical_precision(const ent_sensors *s, size_t k)
{
    double sum = 0;
    for (size_t i = 0; i < s->count; i++)
        sum += log(s->items[i].precision[k * s->dimension + k]);
    return exp(sum / (double)s->count);
}

/* The ends of one component of the sensors' values, and of those that events will bring. */
static void find_ends(const ent_problem *p, size_t k, double ends[2])
{
    ends[0] = ends[1] = p->sensors.items[0].value[k];
    for (size_t i = 0; i < p->sensors.count + p->events.count; i++) {
        const ent_event *event =
            i < p->sensors.count ? NULL : &p->events.items[i - p->sensors.count];
        if (event && event->kind != ENT_EVENT_READING)
            continue;
        const double value = event ? event->value.at[k] : p->sensors.items[i].value[k];
        ends[0] = fmin(ends[0], value);
        ends[1] = fmax(ends[1], value);
    }
}

static ent_declared pick(const ent_problem *p)
{
    const ent_sensors *s = &p->sensors;
    double *values = ent_duplicate(s->numbers, s->count * s->dimension);
    const ent_vector mean = ent_sensors_centre(s, values);
    free(values);
    ent_declared d = {.dimension = s->dimension};
    for (size_t k = 0; k < s->dimension; k++) {
        double ends[2];
        find_ends(p, k, ends);
        const double sigma = ent_round_down(s->unit_sigma.at[k] / sqrt(typical_precision(s, k)));
        /* Events move the common value, as far as the other end at the most. */
        const double furthest = p->events.count > 0
                                    ? ends[1] - ends[0]
                                    : fmax(ends[1] - mean.at[k], mean.at[k] - ends[0]);
        const double centre = ent_round_to((ends[0] + ends[1]) / 2, fmax(ends[1] - ends[0], sigma));
        d.centre.at[k] = centre;
        d.half_range.at[k] = ent_round_up(fmax(ends[1] - centre, centre - ends[0]) + sigma);
        d.sigma.at[k] = sigma;
        d.spread.at[k] =
            ent_round_up(fmax(ENT_DEFAULT_SPREAD_SIGMAS * sigma, SPREAD_MARGIN * furthest));
        d.precision.at[k] = ent_square(s->unit_sigma.at[k] / sigma);
    }
    return d;
}

ent_declared ent_declared_of(const ent_problem *problem, const ent_declared_config *keys)
{
    if (keys->range.count == 0 || problem->statistic.kind >= ENT_STATISTIC_MAX)
        return pick(problem);
    return problem->statistic.kind == ENT_STATISTIC_ML
               ? ent_declared_of_keys(keys, problem->sensors.dimension)
               : declared_of_g(problem, keys);
}

double ent_declared_to_sigmas(const ent_declared *d, size_t component, double value)
{
    return (value - d->centre.at[component]) / d->sigma.at[component];
}

double ent_declared_from_sigmas(const ent_declared *d, size_t component, double sigmas)
{
    return d->centre.at[component] + sigmas * d->sigma.at[component];
}

void ent_declared_precision(const ent_declared *d, const ent_sensor *sensor, double *out)
{
    const size_t size = d->dimension;
    for (size_t c = 0; c < size * size; c++)
        out[c] = sensor->precision[c] / sqrt(d->precision.at[c / size]) /
                 sqrt(d->precision.at[c % size]);
}

double ent_declared_widest(const ent_declared *d, const ent_vector *lengths)
{
    double widest = 0;
    for (size_t k = 0; k < d->dimension; k++)
        widest = fmax(widest, lengths->at[k] / d->sigma.at[k]);
    return widest;
}
