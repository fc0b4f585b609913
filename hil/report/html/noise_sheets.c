/* Reads noise/allan.csv and its kin, for a folder that has lost its noise.json. */
#include "hil/report/html/noise_parts.h"

#include "hil/report/portrait.h"

#include <stdlib.h>
#include <string.h>

#define LABELS 3 /* loop, node and component, on a bench */

typedef struct {
    ent_sheet sheet;
    json_t *root, *header;
    json_t *by_name; /* a bench's series */
    size_t first;    /* the first column that is no label */
} reader;

/* Takes over the value, and keeps it only if the object has no such member yet. */
static json_t *member(json_t *object, const char *key, json_t *value)
{
    if (json_object_get(object, key))
        json_decref(value);
    else
        json_object_set_new_nocheck(object, key, value);
    return json_object_get(object, key);
}

static json_t *series_for(const reader *r, char *const *cells)
{
    if (r->first == 0)
        return r->root;
    char *name = ent_format("%s %s", cells[2], cells[1]);
    json_t *series = json_object_get(r->by_name, name);
    if (!series) {
        series = member(r->by_name, name,
                        json_pack("{s:o, s:o}", "id", ent_json_text(cells[1]), "component",
                                  ent_json_number(ent_cell_number(cells[2]))));
        json_array_append(member(r->root, "nodes", json_array()), series);
    }
    free(name);
    return strcmp(cells[0], "closed") == 0 ? member(series, "closed", json_object()) : series;
}

static void append(json_t *object, const char *key, const char *cell)
{
    json_array_append_new(member(object, key, json_array()),
                          ent_json_number(ent_cell_number(cell)));
}

static bool take_row(void *context, char *const *cells, size_t count, bool is_header)
{
    static const char *const firsts[ENT_SHEETS] = {"tau_s", "frequency_hz", "count"};
    reader *r = context;
    if (is_header) {
        r->first = count > LABELS && strcmp(cells[0], "loop") == 0 ? LABELS : 0;
        for (size_t k = 0; k < count; k++)
            json_array_append_new(r->header, ent_json_text(cells[k]));
        return count >= r->first + (r->sheet == ENT_SHEET_SPECTRUM ? 2 : 3) &&
               strcmp(cells[r->first], firsts[r->sheet]) == 0;
    }
    if (count != json_array_size(r->header))
        return false;
    json_t *series = series_for(r, cells);
    if (r->sheet == ENT_SHEET_SPECTRUM) {
        json_t *spectrum = member(series, "spectrum", json_object());
        append(spectrum, "frequency_hz", cells[r->first]);
        append(spectrum, "density", cells[r->first + 1]);
    } else if (r->sheet == ENT_SHEET_HISTOGRAM) {
        json_t *histogram = member(series, "histogram", json_object());
        if (!json_object_get(histogram, "edges"))
            append(histogram, "edges", cells[r->first + 1]);
        append(histogram, "edges", cells[r->first + 2]);
        append(histogram, "counts", cells[r->first]);
    } else {
        json_t *row = json_object();
        for (size_t k = r->first; k < count; k++)
            json_object_set_new(row, json_string_value(json_array_get(r->header, k)),
                                ent_json_number(ent_cell_number(cells[k])));
        json_array_append_new(member(series, "allan", json_array()), row);
    }
    return true;
}

json_t *ent_noise_from_sheets(ent_sources *s)
{
    reader r = {.root = json_object(), .by_name = json_object()};
    for (r.sheet = 0; r.sheet < ENT_SHEETS; r.sheet++) {
        r.header = json_array();
        ent_source_rows(s, ent_sheet_names[r.sheet], take_row, &r);
        json_decref(r.header);
    }
    s->found += ent_source_exists(s, "noise/open.csv") || ent_source_exists(s, "noise/closed.csv");
    json_decref(r.by_name);
    return r.root;
}
