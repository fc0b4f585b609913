/* Reads noise/allan.csv, spectrum.csv and histogram.csv, for a folder that has lost its noise.json.
 */
#include "hil/report/html/page_private.h"

typedef struct {
    json_t *noise;
    json_t *by_name; /* a bench's series */
} reader;

/* A bench's rows are labelled with their loop, node and component. */
static json_t *series_for(const reader *r, const ent_csv_row *row)
{
    if (row->label_count != 3)
        return r->noise;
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

static bool take_row(void *context, const ent_csv_row *row)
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
    reader r = {json_object(), json_object()};
    ent_source_rows(p, "noise/allan.csv", "tau_s,alpha,adev", take_row, &r);
    ent_source_rows(p, "noise/spectrum.csv", "frequency_hz,density", take_row, &r);
    ent_source_rows(p, "noise/histogram.csv", "count,from,to", take_row, &r);
    p->found += ent_source_exists(p, "noise/open.csv") || ent_source_exists(p, "noise/closed.csv");
    json_object_update_new(noise, r.noise);
    json_decref(r.by_name);
}
