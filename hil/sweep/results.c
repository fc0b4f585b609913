#include "hil/sweep/results.h"

#include "dsp/tally.h"
#include "hil/report/cells.h"

#include <stdlib.h>

static FILE *start_csv(ent_bytes *csv, const ent_grid *g, const char *columns)
{
    FILE *out = ent_checked(open_memstream(&csv->data, &csv->size));
    for (size_t a = 0; a < g->axis_count; a++)
        (void)fprintf(out, "%s,", g->axes[a].key);
    (void)fprintf(out, "%s\n", columns);
    return out;
}

static void write_values(FILE *out, const ent_grid *g, size_t point)
{
    for (size_t a = 0; a < g->axis_count; a++) {
        ent_write_text_cell(out, ent_grid_value(g, point, a));
        (void)fputc(',', out);
    }
}

char *ent_sweep_csv(const ent_sweep *s)
{
    ent_bytes csv = {0};
    FILE *out = start_csv(&csv, &s->grid,
                          "trial,component,status,truth,ml,estimate,error_sigma,lock_time_s");
    for (size_t index = 0; index < s->grid.point_count * s->trials_each; index++) {
        const ent_trial *t = &s->trials[index];
        for (size_t k = 0; k < t->size; k++) {
            write_values(out, &s->grid, index / s->trials_each);
            (void)fprintf(out, "%zu,%zu,%s", index % s->trials_each, k,
                          ent_run_status_name(t->status));
            ent_write_number_cell(out, t->components[k].truth, 15);
            ent_write_number_cell(out, t->components[k].ml, 17);
            ent_write_number_cell(out, t->components[k].estimate, 17);
            ent_write_number_cell(out, t->components[k].error_sigma, 6);
            ent_write_number_cell(out, t->lock_time_s, 6);
            (void)fputc('\n', out);
        }
    }
    (void)fclose(out);
    return ent_checked(csv.data);
}

ent_point_tally ent_tally_point(const ent_sweep *s, size_t point)
{
    ent_tally locks = {0};
    ent_tally squares = {0};
    ent_point_tally sum = {.worst_error_sigma = (double)NAN};
    ent_vector counts = {0};
    for (size_t trial = 0; trial < s->trials_each; trial++) {
        const ent_trial *t = &s->trials[point * s->trials_each + trial];
        const bool is_locked = t->size > 0 && t->status == ENT_RUN_LOCKED;
        sum.trials += t->size > 0;
        sum.locked += is_locked;
        ent_tally_add(&locks, is_locked ? t->lock_time_s : (double)NAN);
        sum.size = t->size > sum.size ? t->size : sum.size;
        for (size_t k = 0; k < t->size; k++) {
            const ent_trial_component *c = &t->components[k];
            if (isnan(c->estimate))
                continue;
            counts.at[k]++;
            ent_tally_add(&squares, ent_square(c->error_sigma));
            sum.worst_error_sigma = fmax(sum.worst_error_sigma, c->error_sigma);
            sum.variance.at[k] += ent_square(c->estimate - c->truth);
            sum.ml_variance.at[k] += ent_square(c->ml - c->truth);
        }
    }
    sum.lock_time_s = locks.count > 0 ? locks.mean : (double)NAN;
    sum.lock_time_deviation_s = ent_tally_mean(&locks, locks.count).uncertainty;
    sum.rms_error_sigma = squares.count > 0 ? sqrt(squares.mean) : (double)NAN;
    for (size_t k = 0; k < sum.size; k++) {
        sum.variance.at[k] /= counts.at[k];
        sum.ml_variance.at[k] /= counts.at[k];
    }
    return sum;
}

static bool are_alike(const ent_trial *a, const ent_trial *b)
{
    bool is_alike = a->size == b->size && a->status == b->status &&
                    !(fabs(a->lock_time_s - b->lock_time_s) > 0);
    for (size_t k = 0; is_alike && k < a->size; k++)
        is_alike = a->components[k].estimate == b->components[k].estimate &&
                   a->components[k].error_sigma == b->components[k].error_sigma;
    return is_alike;
}

bool ent_axis_is_idle(const ent_sweep *s, size_t axis)
{
    size_t stride = s->trials_each;
    for (size_t later = axis + 1; later < s->grid.axis_count; later++)
        stride *= s->grid.axes[later].count;
    const size_t values = s->grid.axes[axis].count;
    for (size_t index = 0; index < s->grid.point_count * s->trials_each; index++)
        if (index / stride % values > 0 &&
            !are_alike(&s->trials[index], &s->trials[index - stride]))
            return false;
    return values > 1;
}

char *ent_sweep_points_csv(const ent_sweep *s)
{
    ent_bytes csv = {0};
    FILE *out = start_csv(&csv, &s->grid,
                          "component,trials,locked,error_sigma,rms_error_sigma,lock_time_s,lock_"
                          "time_deviation_s,variance,ml_variance");
    for (size_t point = 0; point < s->grid.point_count; point++) {
        const ent_point_tally t = ent_tally_point(s, point);
        for (size_t k = 0; k < t.size; k++) {
            const double figures[] = {t.worst_error_sigma, t.rms_error_sigma,
                                      t.lock_time_s,       t.lock_time_deviation_s,
                                      t.variance.at[k],    t.ml_variance.at[k]};
            write_values(out, &s->grid, point);
            (void)fprintf(out, "%zu,%zu,%zu", k, t.trials, t.locked);
            for (size_t f = 0; f < ENT_COUNT(figures); f++)
                ent_write_number_cell(out, figures[f], 8);
            (void)fputc('\n', out);
        }
    }
    (void)fclose(out);
    return ent_checked(csv.data);
}

json_t *ent_sweep_points_json(const ent_sweep *s)
{
    json_t *points = json_array();
    for (size_t point = 0; point < s->grid.point_count; point++) {
        const ent_point_tally t = ent_tally_point(s, point);
        json_t *values = json_object();
        for (size_t a = 0; a < s->grid.axis_count; a++)
            json_object_set_new(values, s->grid.axes[a].key,
                                ent_json_text(ent_grid_value(&s->grid, point, a)));
        json_array_append_new(
            points, json_pack("{s:o, s:I, s:I, s:o, s:o, s:o, s:o, s:o, s:o}", "values", values,
                              "trials", (json_int_t)t.trials, "locked", (json_int_t)t.locked,
                              "error_sigma", ent_json_number(t.worst_error_sigma), "lock_time_s",
                              ent_json_number(t.lock_time_s), "rms_error_sigma",
                              ent_json_number(t.rms_error_sigma), "lock_time_deviation_s",
                              ent_json_number(t.lock_time_deviation_s), "variance",
                              ent_json_numbers(t.variance.at, t.size), "ml_variance",
                              ent_json_numbers(t.ml_variance.at, t.size)));
    }
    return points;
}

json_t *ent_settings_json(const ent_settings *settings)
{
    json_t *object = json_object();
    for (const ent_setting *at = settings->items; at < settings->items + settings->count; at++) {
        if (at->count == 0)
            continue;
        ent_bytes value = {0};
        FILE *out = ent_checked(open_memstream(&value.data, &value.size));
        for (size_t k = 0; k < at->count; k++)
            (void)fprintf(out, "%s%s", k > 0 ? ", " : "", at->values[k]);
        char *key = at->item > 0 ? ent_format("%s (%zu)", at->key, at->item) : ent_copy(at->key);
        json_object_set_new(object, key,
                            ent_json_text(ent_checked(fclose(out) == 0 ? value.data : NULL)));
        free(key);
        free(value.data);
    }
    return object;
}

json_t *ent_sweep_setup_json(const ent_sweep *s)
{
    ent_scenario scenario;
    ent_messages unsaid = {0}; /* each point has been checked already */
    (void)ent_scenario_read(&scenario, s->path, s->overrides, s->override_count, &unsaid);
    json_t *varied = json_object();
    for (const ent_axis *axis = s->grid.axes; axis < s->grid.axes + s->grid.axis_count; axis++) {
        json_t *values = json_array();
        for (size_t k = 0; k < axis->count; k++)
            json_array_append_new(values, ent_json_text(axis->values[k]));
        json_object_set_new(varied, axis->key, values);
        ent_settings_remove(&scenario.given, axis->key, false);
    }
    json_t *setup = json_pack("{s:i, s:s, s:o, s:o, s:o, s:I}", "format", ENT_SWEEP_FORMAT,
                              "status", "interrupted", "scenario", ent_json_text(s->path),
                              "settings", ent_settings_json(&scenario.given), "varied", varied,
                              "trials", (json_int_t)s->trials_each);
    ent_scenario_free(&scenario);
    ent_messages_free(&unsaid);
    return setup;
}

static void print_figure(FILE *out, int width, int digits, double value)
{
    if (isfinite(value))
        (void)fprintf(out, "  %*.*g", width, digits, value);
    else
        (void)fprintf(out, "  %*s", width, "-");
}

void ent_print_sweep(FILE *out, const ent_sweep *s)
{
    (void)fputs("trials  locked  worst error/sigma  rms error/sigma  mean lock time/s  "
                "variance/ML's  point\n",
                out);
    for (size_t point = 0; point < s->grid.point_count; point++) {
        const ent_point_tally t = ent_tally_point(s, point);
        double ratio = (double)NAN;
        for (size_t k = 0; k < t.size; k++)
            ratio = fmax(ratio, t.variance.at[k] / t.ml_variance.at[k]);
        (void)fprintf(out, "%6zu  %6zu", t.trials, t.locked);
        print_figure(out, 17, 2, t.worst_error_sigma);
        print_figure(out, 15, 2, t.rms_error_sigma);
        print_figure(out, 16, 3, t.lock_time_s);
        print_figure(out, 13, 5, ratio);
        char *name = ent_grid_name(&s->grid, point);
        (void)fputs("  ", out);
        ent_print_plain(out, name);
        (void)fputc('\n', out);
        free(name);
    }
}
