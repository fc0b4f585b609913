#include "hil/report/html/sweep_files.h"

#include "hil/sweep/journal.h"
#include "hil/sweep/results.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MAX_POINTS 1000000

/* Tallies the trials. The points' values are left empty. */
static json_t *points_of(const char *journal)
{
    ent_sweep s = {0};
    for (const char *line = strstr(journal, "{\"point\":"); line;
         line = strstr(line + 1, "\n{\"point\":")) {
        char *end;
        const size_t point = strtoul(strchr(line, ':') + 1, &end, 10);
        const size_t trial = strncmp(end, ",\"trial\":", 9) == 0 ? strtoul(end + 9, NULL, 10) : 0;
        const size_t points = point < s.grid.point_count ? s.grid.point_count : point + 1;
        const size_t trials = trial < s.trials_each ? s.trials_each : trial + 1;
        if (point < MAX_POINTS && trial < ENT_MAX_TRIALS && points * trials <= ENT_MAX_TRIALS) {
            s.grid.point_count = points;
            s.trials_each = trials;
        }
    }
    s.trials = ent_alloc(s.grid.point_count * s.trials_each, sizeof *s.trials);
    ent_journal_take(&s, journal, NULL);
    json_t *points = ent_sweep_points_json(&s);
    ent_sweep_free(&s);
    return points;
}

/* The last key changes fastest. With no keys known, a point has only its number. */
static json_t *values_of(json_t *varied, size_t point)
{
    if (!varied)
        return json_pack("{s:o}", "point", json_sprintf("%zu", point));
    double later = 1;
    const char *key;
    const json_t *list;
    json_object_foreach(varied, key, list)
    {
        later *= (double)json_array_size(list);
    }
    json_t *values = json_object();
    json_object_foreach(varied, key, list)
    {
        if (!(later >= 1 && later <= MAX_POINTS))
            break;
        later /= (double)json_array_size(list);
        json_object_set(values, key,
                        json_array_get(list, point / (size_t)later % json_array_size(list)));
    }
    return values;
}

static json_t *from_journal(ent_sources *s, json_t *varied)
{
    const ent_bytes bytes = ent_source_bytes(s, ENT_JOURNAL_NAME);
    if (!bytes.data)
        return NULL;
    s->found++;
    for (size_t k = 0; k < bytes.size; k++) /* a power cut can leave zeros */
        bytes.data[k] = (char)(bytes.data[k] ? bytes.data[k] : '\n');
    json_t *heading = json_loads(bytes.data, JSON_DISABLE_EOF_CHECK, NULL);
    json_t *points = ent_source_is_known(s, ENT_JOURNAL_NAME, ent_number_at(heading, "format"),
                                         ENT_JOURNAL_FORMAT)
                         ? points_of(bytes.data)
                         : NULL;
    for (size_t k = 0; k < json_array_size(points); k++)
        json_object_set_new(json_array_get(points, k), "values", values_of(varied, k));
    if (bytes.size == 0 || bytes.data[bytes.size - 1] != '\n')
        ent_warn(&s->gaps, ENT_JOURNAL_NAME " is cut short. Only its whole lines are used.");
    json_decref(heading);
    free(bytes.data);
    return points;
}

/* Either CSV file: the varied keys, then columns of its own. */
typedef struct {
    const char *first_own;
    json_t *header;
    size_t key_count;
    json_t *points; /* with their values, and for sweep-points.csv all the rest */
    json_t *trial;  /* of sweep.csv: the one being read, as a journal has it */
    FILE *journal;
} sheet;

static bool take_header(sheet *t, char *const *cells, size_t count, size_t own_count)
{
    for (size_t k = 0; k < count; k++)
        json_array_append_new(t->header, ent_json_text(cells[k]));
    while (t->key_count < count && strcmp(cells[t->key_count], t->first_own) != 0)
        t->key_count++;
    return t->key_count + own_count <= count;
}

static const char *column_name(const sheet *t, size_t column)
{
    return json_string_value(json_array_get(t->header, column));
}

/* The last point if it has these values, or else a new one. */
static json_t *point_for(sheet *t, char *const *cells)
{
    json_t *values = json_object();
    for (size_t k = 0; k < t->key_count; k++)
        json_object_set_new(values, column_name(t, k), ent_json_text(cells[k]));
    json_t *last = json_array_get(t->points, json_array_size(t->points) - 1);
    if (!json_equal(values, json_object_get(last, "values"))) {
        last = json_pack("{s:O, s:[], s:[]}", "values", values, "variance", "ml_variance");
        json_array_append_new(t->points, last);
    }
    json_decref(values);
    return last;
}

static void end_trial(sheet *t)
{
    if (t->trial) {
        (void)json_dumpf(t->trial, t->journal, JSON_COMPACT);
        (void)fputc('\n', t->journal);
    }
    json_decref(t->trial);
    t->trial = NULL;
}

static bool take_trial_row(void *context, char *const *cells, size_t count, bool is_header)
{
    enum { TRIAL, COMPONENT, STATUS, TRUTH, ML, ESTIMATE, ERROR, LOCK_TIME, COLUMNS };
    sheet *t = context;
    if (is_header)
        return take_header(t, cells, count, COLUMNS);
    double numbers[COLUMNS];
    for (size_t k = 0; k < COLUMNS; k++)
        numbers[k] = t->key_count + k < count ? ent_cell_number(cells[t->key_count + k]) : -1;
    if (count < t->key_count + COLUMNS || !(numbers[TRIAL] >= 0 && numbers[TRIAL] < ENT_MAX_TRIALS))
        return false;
    if (numbers[COMPONENT] == 0) {
        end_trial(t);
        point_for(t, cells);
        t->trial = json_pack("{s:I, s:I, s:o, s:o, s:[]}", "point",
                             (json_int_t)json_array_size(t->points) - 1, "trial",
                             (json_int_t)numbers[TRIAL], "status",
                             ent_json_text(cells[t->key_count + STATUS]), "lock_time_s",
                             ent_json_number(numbers[LOCK_TIME]), "components");
    }
    return json_array_append_new(json_object_get(t->trial, "components"),
                                 ent_json_numbers(numbers + TRUTH, LOCK_TIME - TRUTH)) == 0;
}

static bool take_point_row(void *context, char *const *cells, size_t count, bool is_header)
{
    sheet *t = context;
    if (is_header)
        return take_header(t, cells, count, 3);
    if (count != json_array_size(t->header))
        return false;
    json_t *point = point_for(t, cells);
    for (size_t k = t->key_count; k < count; k++) {
        json_t *list = json_object_get(point, column_name(t, k));
        json_t *number = ent_json_number(ent_cell_number(cells[k]));
        if (json_is_array(list))
            json_array_append_new(list, number);
        else
            json_object_set_new(point, column_name(t, k), number);
    }
    return true;
}

static json_t *from_sheet(ent_sources *s, bool has_trials)
{
    ent_bytes journal = {0};
    sheet t = {has_trials ? "trial" : "component",
               json_array(),
               0,
               json_array(),
               NULL,
               ent_checked(open_memstream(&journal.data, &journal.size))};
    ent_source_rows(s, has_trials ? "sweep.csv" : "sweep-points.csv",
                    has_trials ? take_trial_row : take_point_row, &t);
    end_trial(&t);
    json_t *tallies = points_of(ent_checked(fclose(t.journal) == 0 ? journal.data : NULL));
    for (size_t k = 0; k < json_array_size(tallies); k++) {
        json_object_del(json_array_get(tallies, k), "values");
        json_object_update(json_array_get(t.points, k), json_array_get(tallies, k));
    }
    json_decref(tallies);
    json_decref(t.header);
    free(journal.data);
    return t.points;
}

static double trials_in(const json_t *points)
{
    double trials = 0;
    for (size_t k = 0; k < json_array_size(points); k++)
        trials += (double)ent_count_at(json_array_get(points, k), "trials");
    return trials;
}

/* Takes over the points. */
static void keep_if_fuller(json_t *sweep, json_t *points)
{
    if (trials_in(points) > trials_in(json_object_get(sweep, "points")))
        json_object_set(sweep, "points", points);
    json_decref(points);
}

json_t *ent_sweep_files_read(ent_sources *s)
{
    ent_source_expect(s, ENT_SWEEP_NAME,
                      "there are no settings, and it is not known whether the sweep was whole");
    ent_source_expect(s, "sweep.csv", "there is no table of the trials");
    json_t *sweep = ent_source_json(s, ENT_SWEEP_NAME, ENT_SWEEP_FORMAT, NULL);
    if (json_is_array(json_object_get(sweep, "points")) && json_object_get(sweep, "warnings"))
        return sweep;
    sweep = sweep ? sweep : json_object();
    if (!json_is_array(json_object_get(sweep, "points")))
        json_object_set_new(sweep, "points", json_array());
    keep_if_fuller(sweep, from_sheet(s, true));
    keep_if_fuller(sweep, from_sheet(s, false));
    keep_if_fuller(sweep, from_journal(s, json_object_get(sweep, "varied")));
    return sweep;
}
