/* Reads or draws the observations, and turns each node's into its estimate or its statistic. */
#include "hil/scenario/experiment.h"

#include "hil/tables/readers/readers.h"

#include <math.h>

#define DEFAULT_BINS 5

/* Where the observations came from, for messages. */
static const char *source_of(const ent_scenario *s)
{
    return s->sensors.readings ? s->sensors.readings : ent_scenario_place(s, "sensors.truth");
}

static int check_declared(const ent_experiment *e, const ent_observation *row, const double *value,
                          size_t dimension, ent_messages *m)
{
    if (e->ignores_values)
        return 0;
    return ent_check_declared_value(&e->scenario, source_of(&e->scenario), row->line,
                                    e->problem.sensors.items[row->node].id, value, dimension, m);
}

/* Divide scalar observations by their gains, and merge each node's as sensors.repeats says. */
static int merge_repeats(const ent_experiment *e, ent_observations *o, ent_messages *m)
{
    const int repeats = e->scenario.sensors.repeats;
    size_t kept = 0;
    double merged = 0; /* how many rows the last one kept is the mean of */
    for (size_t r = 0; r < o->count; r++) {
        ent_observation row = o->items[r];
        double *gain = &o->gains[row.first];
        if (*gain == 0)
            return ENT_FAIL_AT(m, source_of(&e->scenario), row.line,
                               "node '%s' has a row whose a1 is 0. Remove the row.",
                               e->problem.sensors.items[row.node].id);
        row.value /= *gain;
        row.sigma /= fabs(*gain);
        *gain = 1;
        ent_observation *last = &o->items[kept > 0 ? kept - 1 : 0];
        if (kept == 0 || repeats == ENT_REPEATS_ALL || last->node != row.node) {
            o->items[kept++] = row;
            merged = 1;
        } else if (repeats == ENT_REPEATS_LAST) {
            *last = row;
        } else {
            const double precision = 1 / (row.sigma * row.sigma);
            const double total = merged / (last->sigma * last->sigma) + precision;
            last->value += (row.value - last->value) * (precision / total);
            last->sigma = sqrt(++merged / total);
            last->weight += (row.weight - last->weight) / merged;
        }
    }
    o->count = kept;
    return 0;
}

static int take_bins(ent_statistic *statistic, const ent_scenario *s, ent_messages *m)
{
    const ent_numbers *bins = &s->sensors.bins;
    const double count = bins->count > 0 ? bins->at[0] : DEFAULT_BINS;
    statistic->has_edges = bins->count > 1;
    bool is_valid = statistic->has_edges ||
                    (count >= 1 && count <= ENT_MAX_COMPONENTS && count == floor(count));
    for (size_t k = 0; k < bins->count; k++) {
        statistic->edges[k] = bins->at[k];
        is_valid &= k == 0 || bins->at[k] > bins->at[k - 1];
    }
    if (!is_valid)
        return ENT_FAIL_KEY(
            m, s, "sensors.bins",
            "sensors.bins takes a number of bins from 1 to %d, or their edges as a rising list.",
            ENT_MAX_COMPONENTS);
    statistic->bin_count = statistic->has_edges ? bins->count - 1 : (size_t)count;
    return 0;
}

static int fit_statistic(ent_experiment *e, const ent_observations *o, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    ent_statistic *statistic = &e->problem.statistic;
    *statistic = (ent_statistic){.kind = s->sensors.statistic, .sharpness = s->sensors.sharpness};
    statistic->has_range = s->declared.range.count > 0;
    for (size_t k = 0; k < s->declared.range.count; k++)
        statistic->range[k] = s->declared.range.at[k];
    if (statistic->kind == ENT_STATISTIC_HISTOGRAM && take_bins(statistic, s, m) < 0)
        return -1;
    size_t outside = 0;
    for (const ent_observation *row = o->items; row < o->items + o->count; row++) {
        if (statistic->kind == ENT_STATISTIC_GEOMETRIC_MEAN && row->value <= 0)
            return ENT_FAIL_AT(m, source_of(s), row->line,
                               "node '%s' reads zero or less, which has no geometric mean. Remove "
                               "the row, or use another statistic.",
                               e->problem.sensors.items[row->node].id);
        if (check_declared(e, row, &row->value, 1, m) < 0)
            return -1;
        outside += statistic->has_edges && (row->value < statistic->edges[0] ||
                                            row->value > statistic->edges[statistic->bin_count]);
    }
    if (outside > 0)
        ent_warn(m, "%s: %zu of %zu readings are in no bin, so the shares add up to less than 1.",
                 ent_scenario_place(s, "sensors.bins"), outside, o->count);
    ent_statistic_apply(statistic, o, &e->problem.sensors);
    return 0;
}

static bool is_in_range(const ent_sensor *sensor, size_t size)
{
    for (size_t k = 0; k < size; k++) {
        const double sigma = 1 / sqrt(sensor->precision[k * size + k]);
        if (!(fabs(sensor->value[k]) < 1e60 && sigma > 1e-60 && sigma < 1e60))
            return false;
    }
    return true;
}

/* Fit one node to its count rows, from the first on. */
static int fit_node(ent_experiment *e, const ent_observations *o, ent_covariances *c, size_t first,
                    size_t count, ent_messages *m)
{
    const ent_observation *row = &o->items[first];
    ent_sensor *sensor = &e->problem.sensors.items[row->node];
    const int found = ent_covariance_of(c, row->node, sensor->id, count, m);
    if (found < 0)
        return -1;
    const ent_fit_status fit = ent_fit_sensor(sensor, o, first, count, found ? c->matrix : NULL);
    if (fit == ENT_FIT_NOT_DEFINITE)
        return ENT_FAIL_AT(m, c->table.path, c->line,
                           "the covariance of node '%s' is not positive definite. Give variances "
                           "on its diagonal, and correlations under 1.",
                           sensor->id);
    if (fit == ENT_FIT_RANK_DEFICIENT)
        return ENT_FAIL_AT(
            m, source_of(&e->scenario), row->line,
            "node '%s' has a rank-deficient matrix A: its %zu row%s cannot determine %zu "
            "component%s. Give it more independent rows, or remove it.",
            sensor->id, count, count == 1 ? "" : "s", o->dimension, o->dimension == 1 ? "" : "s");
    if (!is_in_range(sensor, o->dimension))
        return ENT_FAIL_AT(m, source_of(&e->scenario), row->line,
                           "node '%s' has an estimate too large or too precise to compute with. "
                           "Choose other units.",
                           sensor->id);
    return check_declared(e, row, sensor->value, o->dimension, m);
}

static int fit_estimates(ent_experiment *e, ent_observations *o, ent_messages *m)
{
    ent_text *file = &e->covariance_file;
    const bool has_file = e->scenario.sensors.covariance;
    if (has_file && ent_scenario_read_table(&e->scenario, "sensors.covariance", file, m) < 0)
        return -1;
    ent_covariances c = {0};
    int status = has_file ? ent_covariances_read(&c, &e->problem.sensors, file, m) : 0;
    ent_sensors_size(&e->problem.sensors, o->dimension);
    for (size_t first = 0, end = 0; first < o->count && status == 0; first = end) {
        while (end < o->count && o->items[end].node == o->items[first].node)
            end++;
        status = fit_node(e, o, &c, first, end - first, m);
    }
    ent_table_free(&c.table);
    return status;
}

static int fit_sensors(ent_experiment *e, ent_observations *o, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    const bool is_ml = s->sensors.statistic == ENT_STATISTIC_ML;
    const bool keeps_rows = is_ml && s->sensors.repeats == ENT_REPEATS_ALL;
    const char *key = is_ml ? "sensors.repeats" : "sensors.statistic";
    if (!keeps_rows && o->dimension > 1)
        return ENT_FAIL_KEY(
            m, s, key,
            "%s is for scalars, and these observations have %zu components. Remove the key.", key,
            o->dimension);
    if (ent_check_declared_keys(s, o->dimension, m) < 0)
        return -1;
    ent_observations_group(o, e->problem.sensors.count);
    if (!keeps_rows && merge_repeats(e, o, m) < 0)
        return -1;
    return is_ml ? fit_estimates(e, o, m) : fit_statistic(e, o, m);
}

static int read_observations(ent_experiment *e, ent_observations *o, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    if (ent_scenario_read_table(s, "sensors.readings", &e->readings_file, m) < 0)
        return -1;
    const ent_readings_config config = {s->sensors.columns, s->sensors.sigma,
                                        .has_covariance = s->sensors.covariance,
                                        .takes_weights = s->sensors.statistic != ENT_STATISTIC_ML};
    return ent_readings_read(&e->problem.sensors, o, &e->readings_file, config, m);
}

/* Draws x_i = A_i truth + noise. A scalar has gain 1, and a vector a matrix of standard normal
 * entries, as in the paper. */
static int draw_observations(const ent_experiment *e, ent_observations *o, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    const size_t size = s->sensors.truth.count;
    const size_t default_rows = size > 1 ? 2 * size : 1;
    const size_t rows = s->sensors.rows ? (size_t)s->sensors.rows : default_rows;
    if (size > ENT_MAX_COMPONENTS || (double)(rows * size) * (double)e->problem.sensors.count > 1e8)
        return ENT_FAIL_KEY(m, s, "sensors.truth",
                            "sensors.truth takes %d components at most, and 1e8 entries in all "
                            "matrices. Give fewer components, rows or nodes.",
                            ENT_MAX_COMPONENTS);
    const double sigma = isnan(s->sensors.sigma) ? 1 : s->sensors.sigma;
    o->dimension = size;
    for (size_t i = 0; i < e->problem.sensors.count; i++) {
        ent_random random = ent_random_stream(s->seed, "readings", i);
        for (size_t r = 0; r < rows; r++) {
            double *gains = ent_observations_add(
                o, (ent_observation){.node = i, .sigma = sigma, .weight = (double)NAN});
            double *value = &o->items[o->count - 1].value;
            for (size_t k = 0; k < size; k++) {
                gains[k] = size > 1 ? ent_random_normal(&random) : 1;
                *value += gains[k] * s->sensors.truth.at[k];
            }
            *value += sigma * ent_random_normal(&random);
        }
    }
    return 0;
}

int ent_load_sensors(ent_experiment *e, ent_messages *m)
{
    ent_observations o = {0};
    int status =
        e->scenario.sensors.readings ? read_observations(e, &o, m) : draw_observations(e, &o, m);
    if (status == 0)
        status = fit_sensors(e, &o, m);
    ent_observations_free(&o);
    return status;
}
