/* Reads a folder's files as far as they are whole. */
#include "hil/report/html/page_private.h"

#include <csv.h>
#include <sys/stat.h>

#define MAX_BYTES ((size_t)1 << 33)
#define MAX_CELLS 256
/* Of a summary with a node on each line, only an even sample of so many is parsed. */
#define MAX_NODES 131072

/* Returns the file's ending: "", or ".partial" for its stand-in; or NULL if there is neither. */
static const char *find(const ent_page *p, const char *name, struct stat *facts)
{
    static const char *const endings[] = {"", ".partial"};
    for (size_t k = 0; k < ENT_COUNT(endings); k++)
        if (stat(ent_phrase_of("%s/%s%s", p->folder, name, endings[k]).text, facts) == 0 &&
            S_ISREG(facts->st_mode))
            return endings[k];
    return NULL;
}

double ent_source_time_s(const ent_page *p, const char *name)
{
    struct stat facts;
    if (!find(p, name, &facts))
        return -HUGE_VAL;
    return (double)facts.st_mtim.tv_sec + 1e-9 * (double)facts.st_mtim.tv_nsec;
}

bool ent_source_exists(const ent_page *p, const char *name)
{
    return isfinite(ent_source_time_s(p, name));
}

void ent_source_expect(ent_page *p, const char *name, const char *loss)
{
    if (!ent_source_exists(p, name))
        ent_warn(&p->gaps, "%s is missing, so %s.", name, loss);
}

ent_bytes ent_source_bytes(ent_page *p, const char *name)
{
    struct stat facts;
    const char *ending = find(p, name, &facts);
    ent_bytes bytes = {0};
    if (!ending)
        return bytes;
    const int status =
        ent_read_file(&bytes, ent_phrase_of("%s/%s%s", p->folder, name, ending).text, MAX_BYTES);
    if (status < 0)
        ent_warn(&p->gaps, "%s cannot be read: %s.", name, strerror(-status));
    else if (*ending)
        ent_warn(&p->gaps, "%s was never finished. What there is of %s.partial stands in for it.",
                 name, name);
    if (bytes.data && bytes.data[0] == '\0') /* a power cut can leave zeros */
        bytes.size = 0;
    return bytes;
}

bool ent_source_is_known(ent_page *p, const char *name, double format, int latest)
{
    if (format > latest)
        ent_set_error(&p->gaps,
                      "%s/%s has format %g, and this release reads up to %d. Use a later entrain.",
                      p->folder, name, format, latest);
    return !(format > latest);
}

void ent_source_scenario(ent_page *p, ent_written_by command, size_t node_count)
{
    const ent_phrase path = ent_phrase_of("%s/scenario.yaml", p->folder);
    ent_messages own = {0};
    if (ent_outline_load(&p->scenario, path.text, command, node_count, &own) < 0)
        ent_warn(&p->gaps, "The scenario's network and readings cannot be loaded: %s", own.error);
    ent_messages_free(&own);
    ent_source_expect(p, "scenario.yaml", "there are no settings");
    ent_page_settings(p, p->scenario.settings);
}

/* Jansson refuses a whole file that is cut, so the outer object and its lists are walked here. */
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

/* NULL unless punctuation follows the value, since a number that was cut still parses. */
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

static size_t stride_for(const char *at)
{
    size_t lines = 0;
    while ((at = next_line_item(at)))
        lines++;
    return ent_stride(lines, MAX_NODES);
}

/* Gives the items to the reader, or with none appends them to `items`. Returns whether the list is
 * whole. */
static bool read_list(cursor *c, json_t *items, ent_node_reader *reader)
{
    const size_t stride = reader ? stride_for(c->at) : 1;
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

static bool read_member(cursor *c, json_t *object, ent_node_reader *list)
{
    json_t *key = next_value(c);
    const char *name = json_string_value(key);
    bool is_whole = name && step_over(c, ":");
    if (is_whole && step_over(c, "[")) {
        ent_node_reader *reader = list && strcmp(name, "nodes") == 0 ? list : NULL;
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

/* damaged_line is 0 for a file that is whole. */
static void note_state(ent_page *p, const char *name, bool is_foreign, size_t damaged_line)
{
    if (is_foreign)
        ent_warn(&p->gaps, "%s is not a file of entrain's, and is left out.", name);
    else if (damaged_line > 0)
        ent_warn(&p->gaps,
                 "%s is cut short or damaged at line %zu. Only what comes before is used.", name,
                 damaged_line);
    p->found += !is_foreign;
}

json_t *ent_source_json(ent_page *p, const char *name, int latest_format, ent_node_reader *nodes)
{
    const ent_bytes bytes = ent_source_bytes(p, name);
    json_t *object = json_object();
    if (!bytes.data)
        return object;
    cursor c = {bytes.data, bytes.data + bytes.size};
    const bool is_object = step_over(&c, "{");
    bool goes_on = is_object;
    bool is_whole = is_object && step_over(&c, "}");
    while (goes_on && !is_whole && read_member(&c, object, nodes)) {
        is_whole = step_over(&c, "}");
        goes_on = step_over(&c, ",");
    }
    const double format = ent_real_at(object, "format");
    const bool is_foreign = isnan(format) && (is_whole || (!is_object && bytes.size > 0));
    note_state(p, name, is_foreign, is_whole ? 0 : line_of(bytes.data, c.at));
    free(bytes.data);
    if (!(format >= 1 && ent_source_is_known(p, name, format, latest_format)))
        json_object_clear(object);
    return object;
}

typedef struct {
    const char *columns;
    bool (*take)(void *context, const ent_csv_row *row);
    void *context;
    json_t *header;
    ent_strbuf cells[MAX_CELLS];
    size_t label_count, count, rows;
    bool has_stopped;
} csv_reader;

/* Takes off the apostrophe that keeps a text cell from being a formula. */
static void end_cell(void *cell, size_t size, void *context)
{
    csv_reader *r = context;
    const char *text = cell;
    if (r->count == MAX_CELLS)
        return;
    r->cells[r->count].size = 0;
    ent_append(&r->cells[r->count++], text + (*text == '\''), size - (*text == '\''));
}

/* Returns whether the expected columns are in it. */
static bool take_header(csv_reader *r)
{
    for (size_t k = 0; k < r->count; k++)
        json_array_append_new(r->header, ent_json_text(r->cells[k].text));
    const char *expected = r->columns;
    for (size_t k = 0; k < r->count && *expected; k++) {
        const size_t length = strcspn(expected, ",");
        if (r->cells[k].size == length && strncmp(r->cells[k].text, expected, length) == 0)
            expected += length + (expected[length] == ',');
        else if (r->label_count++ != k)
            return false;
    }
    return *expected == '\0';
}

static void end_row(int mark, void *context)
{
    csv_reader *r = context;
    (void)mark;
    if (!r->has_stopped && r->rows == 0)
        r->has_stopped = !take_header(r);
    else if (!r->has_stopped)
        r->has_stopped = r->count != json_array_size(r->header) ||
                         !r->take(r->context, &(ent_csv_row){r->header, r->cells, r->label_count});
    r->rows += !r->has_stopped;
    r->count = 0;
}

static int is_never_space(unsigned char c)
{
    (void)c;
    return 0;
}

void ent_source_rows(ent_page *p, const char *name, const char *columns,
                     bool (*take)(void *context, const ent_csv_row *row), void *context)
{
    const ent_bytes bytes = ent_source_bytes(p, name);
    if (!bytes.data)
        return;
    csv_reader r = {columns, take, context, .header = json_array()};
    struct csv_parser parser;
    (void)csv_init(&parser, CSV_APPEND_NULL);
    csv_set_space_func(&parser, is_never_space);
    csv_set_blk_size(&parser, 1 << 20); /* a stray quote makes one cell of all the rest */
    (void)csv_parse(&parser, bytes.data, bytes.size, end_cell, end_row, &r);
    (void)csv_fini(&parser, end_cell, NULL, &r); /* a last row with no end is never taken */
    csv_free(&parser);
    const bool is_whole = !r.has_stopped && r.rows > 0 && r.count == 0;
    note_state(p, name, r.has_stopped && r.rows == 0, is_whole ? 0 : r.rows + 1);
    for (size_t k = 0; k < MAX_CELLS; k++)
        free(r.cells[k].text);
    json_decref(r.header);
    free(bytes.data);
}

double ent_cell_number(const ent_strbuf *cell)
{
    char *end;
    const double value = strtod(cell->text, &end);
    return end > cell->text && *end == '\0' ? ent_plausible(value) : (double)NAN;
}

json_t *ent_row_json(const ent_csv_row *row, bool of_labels)
{
    json_t *object = json_object();
    for (size_t k = 0; k < json_array_size(row->header); k++) {
        const char *heading = json_string_value(json_array_get(row->header, k));
        if (of_labels && k < row->label_count)
            ent_put_text(object, heading, row->cells[k].text);
        else if (!of_labels && k >= row->label_count)
            ent_put_real(object, heading, ent_cell_number(&row->cells[k]));
    }
    return object;
}
