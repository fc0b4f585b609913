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

/* A huge summary has each node on a line of its own. Gives an even sample of those to the reader,
 * and cuts them out of the text. Returns how many lines that removed. */
static size_t take_node_lines(char *text, ent_node_reader *nodes)
{
    char *list = strstr(text, "\"nodes\": [\n{\"");
    if (!list)
        return 0;
    char *first = list + strcspn(list, "\n");
    size_t lines = 0;
    for (const char *at = first; at && strncmp(at, "\n{\"", 3) == 0; at = strchr(at + 1, '\n'))
        lines++;
    const size_t stride = ent_stride(lines, MAX_NODES);
    const char *at = first;
    const char *rest = first;
    for (size_t index = 0; at && index < lines; index++, at = strchr(at + 1, '\n')) {
        if (index % stride != 0 && index + 1 < lines)
            continue;
        json_error_t error;
        json_t *node = json_loads(at, JSON_DISABLE_EOF_CHECK, &error);
        if (!node)
            break;
        if (index % stride == 0)
            nodes->take(nodes->context, index, node);
        nodes->count = index + 1;
        rest = at + error.position;
        json_decref(node);
    }
    memmove(first, rest, strlen(rest) + 1);
    return nodes->count;
}

/* Of an object that is sound only before `end`: its whole members, and a cut list's whole items. A
 * value counts as whole once a comma follows it, since a number that was cut still parses. */
static json_t *load_start(const char *text, int end)
{
    int kept = 0;
    int depth = 0;
    bool is_in_string = false;
    bool is_in_list = false;
    const char *closing = "";
    for (int k = 0; k < end; k++) {
        const char c = text[k];
        is_in_string ^= c == '"';
        k += c == '\\';
        if (is_in_string)
            continue;
        is_in_list = depth == 1 ? c == '[' : is_in_list;
        depth += (c == '[' || c == '{') - (c == ']' || c == '}');
        if (c == ',' && (depth == 1 || (depth == 2 && is_in_list))) {
            kept = k;
            closing = depth == 1 ? "}" : "]}";
        }
    }
    char *closed = ent_format("%.*s%s", kept, text, closing);
    json_t *object = json_loads(closed, 0, NULL);
    free(closed);
    return object;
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
    json_t *document = json_object();
    json_array_append_new(p->documents, document);
    const ent_bytes bytes = ent_source_bytes(p, name);
    if (!bytes.data)
        return document;
    const size_t lines_taken = nodes ? take_node_lines(bytes.data, nodes) : 0;
    json_error_t error;
    json_t *parsed = json_loads(bytes.data, JSON_DISABLE_EOF_CHECK, &error);
    const bool is_whole = parsed != NULL;
    const bool is_no_object = bytes.size > 0 && bytes.data[strspn(bytes.data, " \t\r\n")] != '{';
    parsed = is_whole ? parsed : load_start(bytes.data, error.position - 1);
    free(bytes.data);
    const double format = ent_number_at(parsed, "format");
    note_state(p, name, isnan(format) && (is_whole || is_no_object),
               is_whole ? 0 : lines_taken + (size_t)error.line);
    if (format >= 1 && ent_source_is_known(p, name, format, latest_format))
        json_object_update(document, parsed);
    json_decref(parsed);
    const json_t *node;
    for (size_t i = 0; nodes && (node = json_array_get(json_object_get(document, "nodes"), i)); i++)
        nodes->take(nodes->context, nodes->count++, node);
    return document;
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
