/* A sweep's points, one for each combination of the varied values, and their statistics. */
#include "hil/sweep/sweep.h"

#include "dsp/tally.h"

#include <stdlib.h>
#include <string.h>

/* A comma inside brackets or quotes belongs to the value. */
static size_t value_length(const char *text)
{
    size_t length = 0;
    int depth = 0;
    for (char quote = 0; text[length] && (quote || depth > 0 || text[length] != ','); length++) {
        const char c = text[length];
        if (c == quote)
            quote = 0;
        else if (!quote && (c == '"' || (c == '\'' && length == 0)))
            quote = c;
        else if (!quote)
            depth += (c == '[' || c == '{') - (c == ']' || c == '}');
    }
    return length;
}

static int parse_axis(ent_axis *axis, ent_arena *texts, const char *text, ent_messages *m)
{
    const char *rest = strchr(text, '=');
    axis->key = ent_arena_text(texts, text, strcspn(text, "="));
    while (rest && rest != text && *rest) {
        rest += 1 + strspn(rest + 1, " ");
        const size_t length = value_length(rest);
        if (length == 0)
            break;
        axis->values = ent_grow(axis->values, axis->count, sizeof *axis->values);
        axis->values[axis->count++] = ent_arena_text(texts, rest, length);
        rest += length;
        if (*rest == '\0')
            return 0;
    }
    return ENT_FAIL(
        m, "--vary %.80s: expected a key and its values, such as network.nodes=8,16,32.", text);
}

int ent_grid_parse(ent_grid *g, const char *const *texts, size_t count, ent_messages *m)
{
    *g = (ent_grid){ent_alloc(count, sizeof *g->axes), count, .point_count = 1};
    for (size_t a = 0; a < count; a++) {
        if (parse_axis(&g->axes[a], &g->texts, texts[a], m) < 0)
            return -1;
        for (size_t b = 0; b < a; b++)
            if (strcmp(g->axes[a].key, g->axes[b].key) == 0)
                return ENT_FAIL(m, "--vary has %.80s twice. Give all its values in one list.",
                                g->axes[a].key);
        g->point_count *= g->axes[a].count;
        if (g->point_count > ENT_MAX_POINTS)
            return ENT_FAIL(m, "--vary makes more than %d points. Give fewer values.",
                            ENT_MAX_POINTS);
    }
    return 0;
}

const char *ent_grid_value(const ent_grid *g, size_t point, size_t axis)
{
    for (size_t later = axis + 1; later < g->axis_count; later++)
        point /= g->axes[later].count;
    return g->axes[axis].values[point % g->axes[axis].count];
}

ent_phrase ent_grid_name(const ent_grid *g, size_t point)
{
    ent_phrase name = {"as given"};
    for (size_t a = 0; a < g->axis_count; a++)
        name = ent_phrase_of("%s%s%s=%s", a > 0 ? name.text : "", a > 0 ? ", " : "", g->axes[a].key,
                             ent_grid_value(g, point, a));
    return name;
}

void ent_grid_free(ent_grid *g)
{
    for (size_t a = 0; a < g->axis_count; a++)
        free(g->axes[a].values);
    ent_arena_free(&g->texts);
    free(g->axes);
    *g = (ent_grid){0};
}

/* A trial's error is its worst node's. Variances are about the true value. */
static json_t *point_json(const ent_trial *trials, size_t count, json_t *values)
{
    size_t done = 0;
    size_t locked = 0;
    size_t size = 0;
    double worst_sigma = (double)NAN;
    ent_tally lock_times_s = {0};
    ent_tally squares = {0};
    ent_vector counts = {0};
    ent_vector variance = {0};
    ent_vector ml_variance = {0};
    for (const ent_trial *t = trials; t < trials + count; t++) {
        const bool is_locked = t->size > 0 && t->status == ENT_RUN_LOCKED;
        done += t->size > 0;
        locked += is_locked;
        ent_tally_add(&lock_times_s, is_locked ? t->lock_time_s : (double)NAN);
        size = t->size > size ? t->size : size;
        for (size_t k = 0; k < t->size; k++) {
            const ent_trial_component *c = &t->components[k];
            if (isnan(c->estimate))
                continue;
            counts.at[k]++;
            ent_tally_add(&squares, ent_square(c->error_sigma));
            worst_sigma = fmax(worst_sigma, c->error_sigma);
            variance.at[k] += ent_square(c->estimate - c->truth);
            ml_variance.at[k] += ent_square(c->ml - c->truth);
        }
    }
    for (size_t k = 0; k < size; k++) {
        variance.at[k] /= counts.at[k];
        ml_variance.at[k] /= counts.at[k];
    }
    json_t *point = json_pack("{s:o}", "values", values);
    ent_put_count(point, "trials", done);
    ent_put_count(point, "locked", locked);
    ent_put_real(point, "error_sigma", worst_sigma);
    ent_put_real(point, "lock_time_s", lock_times_s.count > 0 ? lock_times_s.mean : (double)NAN);
    ent_put_real(point, "rms_error_sigma", squares.count > 0 ? sqrt(squares.mean) : (double)NAN);
    ent_put_real(point, "lock_time_deviation_s",
                 ent_tally_mean(&lock_times_s, lock_times_s.count).uncertainty);
    json_object_set_new(point, "variance", ent_json_numbers(variance.at, size));
    json_object_set_new(point, "ml_variance", ent_json_numbers(ml_variance.at, size));
    return point;
}

json_t *ent_sweep_points_json(const ent_sweep *s)
{
    json_t *points = json_array();
    for (size_t point = 0; point < s->grid.point_count; point++) {
        json_t *values = json_object();
        for (size_t a = 0; a < s->grid.axis_count; a++)
            ent_put_text(values, s->grid.axes[a].key, ent_grid_value(&s->grid, point, a));
        json_array_append_new(
            points, point_json(s->trials + point * s->trials_each, s->trials_each, values));
    }
    return points;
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

bool ent_axis_has_no_effect(const ent_sweep *s, size_t axis)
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

void ent_sweep_free(ent_sweep *s)
{
    ent_arena_free(&s->arena);
    if (s->journal)
        (void)fclose(s->journal);
    free(s->trials);
    free(s->seeds);
    ent_grid_free(&s->grid);
}
