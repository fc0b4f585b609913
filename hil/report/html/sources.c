#include "hil/report/html/sources.h"

#include "hil/report/html/figure.h"

#include <csv.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define MAX_BYTES ((size_t)1 << 33)
#define MAX_CELLS 256
#define LARGEST_NUMBER 1e150 /* whose square is still finite */

/* Returns the path, which the caller frees, or NULL. */
static char *find(const ent_sources *s, const char *name, struct stat *facts)
{
    for (int is_partial = 0; is_partial < 2; is_partial++) {
        char *path = ent_format("%s/%s%s", s->folder, name, is_partial ? ".partial" : "");
        if (stat(path, facts) == 0 && S_ISREG(facts->st_mode))
            return path;
        free(path);
    }
    return NULL;
}

double ent_source_time_s(const ent_sources *s, const char *name)
{
    struct stat facts;
    char *path = find(s, name, &facts);
    const double time_s =
        path ? (double)facts.st_mtim.tv_sec + 1e-9 * (double)facts.st_mtim.tv_nsec : -HUGE_VAL;
    free(path);
    return time_s;
}

bool ent_source_exists(const ent_sources *s, const char *name)
{
    return isfinite(ent_source_time_s(s, name));
}

void ent_source_expect(ent_sources *s, const char *name, const char *loss)
{
    if (!ent_source_exists(s, name))
        ent_warn(&s->gaps, "%s is missing, so %s.", name, loss);
}

ent_bytes ent_source_bytes(ent_sources *s, const char *name)
{
    struct stat facts;
    char *path = find(s, name, &facts);
    ent_bytes bytes = {0};
    const int status = path ? ent_read_file(&bytes, path, MAX_BYTES) : 0;
    if (status < 0)
        ent_warn(&s->gaps, "%s cannot be read: %s.", name, strerror(-status));
    else if (path && strlen(path) > strlen(s->folder) + 1 + strlen(name))
        ent_warn(&s->gaps, "%s was never finished. What there is of %s.partial stands in for it.",
                 name, name);
    free(path);
    if (bytes.data && bytes.data[0] == '\0') /* a power cut can leave zeros */
        bytes.size = 0;
    return bytes;
}

bool ent_source_is_known(ent_sources *s, const char *name, double format, int latest)
{
    if (format > latest)
        ent_set_error(&s->gaps,
                      "%s/%s has format %g, and this release reads up to %d. Use a later entrain.",
                      s->folder, name, format, latest);
    return !(format > latest);
}

typedef struct {
    const char *at, *end;
} cursor;

static bool is_next(cursor *c, const char *marks)
{
    c->at += strspn(c->at, " \t\r\n");
    return *c->at && strchr(marks, *c->at);
}

static bool step_over(cursor *c, const char *mark)
{
    const bool is_there = is_next(c, mark);
    c->at += is_there;
    return is_there;
}

/* Only if a mark follows it: a number that was cut is still a number. */
static json_t *next_value(cursor *c)
{
    json_error_t error;
    json_t *value = json_loadb(c->at, (size_t)(c->end - c->at),
                               JSON_DECODE_ANY | JSON_DISABLE_EOF_CHECK, &error);
    c->at += value ? error.position : 0;
    if (is_next(c, ":,]}"))
        return value;
    json_decref(value);
    return NULL;
}

/* The start of the next line, if an item is there and has that line to itself. */
static const char *next_line_item(const char *at)
{
    at = strchr(at, '\n');
    return at && strncmp(at, "\n{\"", 3) == 0 ? at + 1 : NULL;
}

static size_t stride_for(const char *at, size_t max)
{
    size_t lines = 0;
    while ((at = next_line_item(at)))
        lines++;
    return ent_stride(lines, max);
}

/* Into items, or if there is a reader to that. Returns whether the list is whole. */
static bool read_list(cursor *c, json_t *items, ent_list_reader *reader)
{
    const size_t stride = reader ? stride_for(c->at, reader->max) : 1;
    if (step_over(c, "]"))
        return true;
    for (size_t index = 0;; index++) {
        const char *next = index % stride != 0 && is_next(c, "{") ? next_line_item(c->at) : NULL;
        if (next) {
            c->at = next;
            continue;
        }
        json_t *item = next_value(c);
        if (!item)
            return false;
        if (reader && index % stride == 0)
            reader->take(reader->context, index, item);
        if (reader)
            reader->count = index + 1;
        else
            json_array_append(items, item);
        json_decref(item);
        if (!step_over(c, ","))
            return step_over(c, "]");
    }
}

static bool read_member(cursor *c, json_t *object, ent_list_reader *list)
{
    json_t *key = next_value(c);
    const char *name = json_string_value(key);
    bool is_whole = name && step_over(c, ":");
    if (is_whole && step_over(c, "[")) {
        ent_list_reader *reader = list && strcmp(name, list->key) == 0 ? list : NULL;
        json_t *items = json_array();
        is_whole = read_list(c, items, reader);
        json_object_set_new(object, name, items);
        if (reader)
            reader->is_whole = is_whole;
    } else if (is_whole) {
        is_whole = json_object_set_new(object, name, next_value(c)) == 0;
    }
    json_decref(key);
    return is_whole;
}

static size_t line_of(const char *text, const char *at)
{
    size_t line = 1;
    for (; text < at; text++)
        line += *text == '\n';
    return line;
}

static void note_damage(ent_sources *s, const char *name, size_t line)
{
    ent_warn(&s->gaps, "%s is cut short or damaged at line %zu. Only what comes before is used.",
             name, line);
}

json_t *ent_source_json(ent_sources *s, const char *name, int latest_format, ent_list_reader *list)
{
    const ent_bytes bytes = ent_source_bytes(s, name);
    if (!bytes.data)
        return NULL;
    cursor c = {bytes.data, bytes.data + bytes.size};
    json_t *object = json_object();
    const bool is_object = step_over(&c, "{");
    bool goes_on = is_object;
    bool is_whole = is_object && step_over(&c, "}");
    while (goes_on && !is_whole && read_member(&c, object, list)) {
        is_whole = step_over(&c, "}");
        goes_on = step_over(&c, ",");
    }
    const double format = ent_number_at(object, "format");
    const bool is_foreign = isnan(format) && (is_whole || (!is_object && bytes.size > 0));
    if (is_foreign)
        ent_warn(&s->gaps, "%s is not a file of entrain's, and is left out.", name);
    else if (!is_whole)
        note_damage(s, name, line_of(bytes.data, c.at));
    s->found += !is_foreign;
    free(bytes.data);
    if (format >= 1 && ent_source_is_known(s, name, format, latest_format))
        return object;
    json_decref(object);
    return NULL;
}

typedef struct {
    ent_row_reader *take;
    void *context;
    char *cells[MAX_CELLS];
    size_t rooms[MAX_CELLS];
    size_t count, rows;
    bool has_stopped;
} table;

static void end_cell(void *cell, size_t size, void *context)
{
    table *t = context;
    const char *text = cell;
    if (t->count == MAX_CELLS)
        return;
    if (size >= t->rooms[t->count]) {
        t->rooms[t->count] = size + 32;
        t->cells[t->count] = ent_checked(realloc(t->cells[t->count], size + 32));
    }
    memcpy(t->cells[t->count++], text + (*text == '\''), size + 1 - (*text == '\''));
}

static void end_row(int mark, void *context)
{
    table *t = context;
    (void)mark;
    t->has_stopped = t->has_stopped || !t->take(t->context, t->cells, t->count, t->rows == 0);
    t->rows += !t->has_stopped;
    t->count = 0;
}

static int is_never_space(unsigned char c)
{
    (void)c;
    return 0;
}

void ent_source_rows(ent_sources *s, const char *name, ent_row_reader *take, void *context)
{
    const ent_bytes bytes = ent_source_bytes(s, name);
    if (!bytes.data)
        return;
    table t = {.take = take, .context = context};
    struct csv_parser parser;
    (void)csv_init(&parser, CSV_APPEND_NULL);
    csv_set_space_func(&parser, is_never_space);
    csv_set_blk_size(&parser, 1 << 20); /* a stray quote makes one cell of all the rest */
    (void)csv_parse(&parser, bytes.data, bytes.size, end_cell, end_row, &t);
    (void)csv_fini(&parser, end_cell, NULL, &t); /* a last row with no end is never taken */
    csv_free(&parser);
    const bool is_foreign = t.has_stopped && t.rows == 0;
    if (is_foreign)
        ent_warn(&s->gaps, "%s is not a file of entrain's, and is left out.", name);
    else if (t.has_stopped || t.rows == 0 || t.count > 0)
        note_damage(s, name, t.rows + 1);
    s->found += !is_foreign;
    for (size_t k = 0; k < MAX_CELLS; k++)
        free(t.cells[k]);
    free(bytes.data);
}

static double sane(double value)
{
    return fabs(value) <= LARGEST_NUMBER ? value : (double)NAN;
}

double ent_cell_number(const char *cell)
{
    char *end;
    const double value = strtod(cell, &end);
    return end > cell && *end == '\0' ? sane(value) : (double)NAN;
}

double ent_number_in(const json_t *list, size_t index)
{
    const json_t *item = json_array_get(list, index);
    return json_is_number(item) ? sane(json_number_value(item)) : (double)NAN;
}

double ent_component_at(const json_t *object, const char *key, size_t component)
{
    return ent_number_in(json_object_get(object, key), component);
}

const char *ent_text_at(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

size_t ent_count_at(const json_t *object, const char *key)
{
    const double count = ent_number_at(object, key);
    return count > 0 && count < 1e15 ? (size_t)count : 0;
}
