/* Rebuilds a noise.json or a sweep.json that is lost or cut, from the folder's other files. */
#include "hil/report/html/page_private.h"
#include "hil/report/views.h"

typedef struct {
    json_t *noise;
    json_t *by_name; /* a bench's series */
} noise_reader;

/* A bench's rows are labelled with their loop, node and component. */
static json_t *series_for(const noise_reader *r, const ent_csv_row *row)
{
    if (row->label_count != 3)
        return r->noise;
    if (strcmp(row->cells[0].text, "network") == 0)
        return ent_member_or(r->noise, "network", json_object());
    const ent_phrase name = ent_phrase_of("%s %s", row->cells[2].text, row->cells[1].text);
    json_t *series = ent_member_or(r->by_name, name.text, json_object());
    if (json_object_size(series) == 0) {
        ent_put_text(series, "id", row->cells[1].text);
        ent_put_real(series, "component", ent_cell_number(&row->cells[2]));
        json_array_append(ent_member_or(r->noise, "nodes", json_array()), series);
    }
    return strcmp(row->cells[0].text, "closed") == 0
               ? ent_member_or(series, "closed", json_object())
               : series;
}

static void append(json_t *object, const char *key, json_t *value)
{
    json_array_append(ent_member_or(object, key, json_array()), value);
}

static bool take_noise_row(void *context, const ent_csv_row *row)
{
    json_t *series = series_for(context, row);
    json_t *numbers = ent_row_json(row, false);
    if (json_object_get(numbers, "tau_s")) {
        append(series, "allan", numbers);
    } else if (json_object_get(numbers, "density")) {
        json_t *spectrum = ent_member_or(series, "spectrum", json_object());
        append(spectrum, "frequency_hz", json_object_get(numbers, "frequency_hz"));
        append(spectrum, "density", json_object_get(numbers, "density"));
    } else {
        json_t *histogram = ent_member_or(series, "histogram", json_object());
        if (!json_object_get(histogram, "edges"))
            append(histogram, "edges", json_object_get(numbers, "from"));
        append(histogram, "edges", json_object_get(numbers, "to"));
        append(histogram, "counts", json_object_get(numbers, "count"));
    }
    json_decref(numbers);
    return true;
}

void ent_recover_noise(ent_page *p, json_t *noise)
{
    noise_reader r = {json_object(), json_object()};
    ent_source_rows(p, "noise/allan.csv", "tau_s,alpha,adev", take_noise_row, &r);
    ent_source_rows(p, "noise/spectrum.csv", "frequency_hz,density", take_noise_row, &r);
    ent_source_rows(p, "noise/histogram.csv", "count,from,to", take_noise_row, &r);
    p->found += ent_source_exists(p, "noise/open.csv") || ent_source_exists(p, "noise/closed.csv");
    json_object_update_new(noise, r.noise);
    json_decref(r.by_name);
}

/* The statistics of a journal's trials, by point. The points' values are left empty. */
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
        if (point < ENT_MAX_POINTS && trial < ENT_MAX_TRIALS && points * trials <= ENT_MAX_TRIALS) {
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
        if (!(later >= 1 && later <= ENT_MAX_POINTS))
            break;
        later /= (double)json_array_size(list);
        json_object_set(values, key,
                        json_array_get(list, point / (size_t)later % json_array_size(list)));
    }
    return values;
}

static json_t *from_journal(ent_page *p, json_t *varied)
{
    const ent_bytes bytes = ent_source_bytes(p, ENT_JOURNAL_NAME);
    if (!bytes.data)
        return NULL;
    p->found++;
    ent_journal_repair(bytes);
    json_t *heading = json_loads(bytes.data, JSON_DISABLE_EOF_CHECK, NULL);
    json_t *points =
        ent_source_is_known(p, ENT_JOURNAL_NAME, ent_real_at(heading, "format"), ENT_JOURNAL_FORMAT)
            ? points_of(bytes.data)
            : NULL;
    for (size_t k = 0; k < json_array_size(points); k++)
        json_object_set_new(json_array_get(points, k), "values", values_of(varied, k));
    if (bytes.size == 0 || bytes.data[bytes.size - 1] != '\n')
        ent_warn(&p->gaps, ENT_JOURNAL_NAME " is cut short. Only its whole lines are used.");
    json_decref(heading);
    free(bytes.data);
    return points;
}

typedef struct {
    json_t *points; /* with their values, and for sweep-points.csv all the rest */
    json_t *trial;  /* the one being read from sweep.csv, as a journal has it */
    ent_strbuf journal;
} sweep_reader;

/* The last point if it has the row's values, or else a new one. */
static json_t *point_for(const sweep_reader *r, const ent_csv_row *row)
{
    json_t *values = ent_row_json(row, true);
    json_t *last = json_array_get(r->points, json_array_size(r->points) - 1);
    if (!json_equal(values, json_object_get(last, "values"))) {
        last = json_pack("{s:O, s:[], s:[]}", "values", values, "variance", "ml_variance");
        json_array_append_new(r->points, last);
    }
    json_decref(values);
    return last;
}

static void end_trial(sweep_reader *r)
{
    char *line = json_dumps(r->trial, JSON_COMPACT);
    ent_add(&r->journal, "%s\n", line ? line : "");
    free(line);
    json_decref(r->trial);
}

static bool take_trial_row(void *context, const ent_csv_row *row)
{
    enum { TRIAL, COMPONENT, STATUS, TRUTH, ML, ESTIMATE, ERROR, LOCK_TIME, COLUMNS };
    sweep_reader *r = context;
    const ent_strbuf *cells = row->cells + row->label_count;
    double numbers[COLUMNS];
    for (size_t k = 0; k < COLUMNS; k++)
        numbers[k] = ent_cell_number(&cells[k]);
    if (!(numbers[TRIAL] >= 0 && numbers[TRIAL] < ENT_MAX_TRIALS))
        return false;
    if (numbers[COMPONENT] == 0) {
        end_trial(r);
        point_for(r, row);
        r->trial = json_pack(
            "{s:I, s:I, s:o, s:o, s:[]}", "point", (json_int_t)json_array_size(r->points) - 1,
            "trial", (json_int_t)numbers[TRIAL], "status", ent_json_text(cells[STATUS].text),
            "lock_time_s", ent_json_number(numbers[LOCK_TIME]), "components");
    }
    return json_array_append_new(json_object_get(r->trial, "components"),
                                 ent_json_numbers(numbers + TRUTH, LOCK_TIME - TRUTH)) == 0;
}

static json_t *from_trial_rows(ent_page *p)
{
    sweep_reader r = {.points = json_array()};
    ent_source_rows(p, "sweep.csv", ENT_TRIAL_COLUMNS, take_trial_row, &r);
    end_trial(&r);
    json_t *statistics = points_of(r.journal.text);
    for (size_t k = 0; k < json_array_size(statistics); k++) {
        json_object_del(json_array_get(statistics, k), "values");
        json_object_update(json_array_get(r.points, k), json_array_get(statistics, k));
    }
    json_decref(statistics);
    free(r.journal.text);
    return r.points;
}

/* A point has a row for each component, and only the variances differ between those. */
static bool take_point_row(void *context, const ent_csv_row *row)
{
    json_t *point = point_for(context, row);
    json_t *numbers = ent_row_json(row, false);
    json_array_append(json_object_get(point, "variance"), json_object_get(numbers, "variance"));
    json_array_append(json_object_get(point, "ml_variance"),
                      json_object_get(numbers, "ml_variance"));
    json_object_update_missing(point, numbers);
    json_decref(numbers);
    return true;
}

/* Takes over the points, and keeps them if they count more trials than the sweep's own. */
static void keep_if_fuller(json_t *sweep, json_t *points)
{
    if (ent_total_at(points, "trials") > ent_total_at(json_object_get(sweep, "points"), "trials"))
        json_object_set(sweep, "points", points);
    json_decref(points);
}

void ent_recover_sweep(ent_page *p, json_t *sweep)
{
    if (!json_is_array(json_object_get(sweep, "points")))
        json_object_set_new(sweep, "points", json_array());
    keep_if_fuller(sweep, from_trial_rows(p));
    sweep_reader r = {.points = json_array()};
    ent_source_rows(p, "sweep-points.csv", "component,trials,locked", take_point_row, &r);
    keep_if_fuller(sweep, r.points);
    keep_if_fuller(sweep, from_journal(p, json_object_get(sweep, "varied")));
}
