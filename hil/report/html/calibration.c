/* The page of a calibration. */
#include "hil/report/html/drawings.h"
#include "hil/report/html/subjects.h"

#include <stdlib.h>

typedef struct {
    const char *heading, *key;
    double factor;
    int decimals;
} column;

static const column radio_columns[] = {
    {"Clock (ppm)", "clock_ppm", 1, 3},
    {"Loop delay (ms)", "loop_delay_s", 1e3, 2},
    {"RX gain (dB)", "rx_gain_db", 1, 0},
    {"Echo (dBFS)", "echo_dbfs", 1, 1},
    {"Noise (dBFS)", "noise_dbfs", 1, 1},
    {"Linewidth (Hz)", "linewidth_hz", 1, 2},
    {"TX image (dBc)", "tx_image_dbc", 1, 1},
    {"RX image (dBc)", "rx_image_dbc", 1, 1},
    {0},
};
static const column link_columns[] = {
    {"Weight", "weight", 1, 3},
    {"Level (dBFS)", "level_dbfs", 1, 1},
    {"Gain (dB)", "gain_db", 1, 2},
    {"Asymmetry (dB)", "asymmetry_db", 1, 2},
    {"Delay (ns)", "delay_s", 1e9, 1},
    {"Phase noise (mrad)", "phase_noise_rad", 1e3, 2},
    {0},
};

static ent_span span_of(const json_t *items, const char *key)
{
    ent_span span = ENT_NO_SPAN;
    for (size_t k = 0; k < json_array_size(items); k++)
        ent_span_add(&span, ent_number_at(json_array_get(items, k), key));
    return span;
}

/* Only the columns that the file has: without a survey there are fewer. */
static void add_table(ent_document *d, const char *title, const json_t *items,
                      const column *columns)
{
    const json_t *first = json_array_get(items, 0);
    if (!first)
        return;
    const bool of_links = columns == link_columns;
    ent_draft headings = {0};
    ent_draft_add(&headings, of_links ? "Sender → listener" : "Node");
    for (const column *c = columns; c->key; c++)
        if (json_object_get(first, c->key))
            ent_draft_add(&headings, "|%s", c->heading);
    ent_document_table(d, title, headings.text);
    size_t shown = 0;
    for (; shown < json_array_size(items) && shown < ENT_MAX_PAGE_ROWS; shown++) {
        const json_t *item = json_array_get(items, shown);
        char *name = of_links ? ent_format("%s → %s", ent_text_at(item, "from_node"),
                                           ent_text_at(item, "to_node"))
                              : ent_copy(ent_text_at(item, "node"));
        ent_document_row(d, name);
        for (const column *c = columns; c->key; c++)
            if (json_object_get(first, c->key))
                ent_document_number(
                    d, ent_with_decimals(c->factor * ent_number_at(item, c->key), c->decimals));
        free(name);
    }
    ent_document_end_table(d, shown, json_array_size(items), "the first", "calibration.json");
    free(headings.text);
}

static void give_verdict(ent_document *d, const json_t *calibration)
{
    const json_t *radios = json_object_get(calibration, "radios");
    const json_t *links = json_object_get(calibration, "links");
    size_t used = 0;
    for (size_t k = 0; k < json_array_size(links); k++)
        used += json_is_true(json_object_get(json_array_get(links, k), "used"));
    d->status = "Calibrated";
    d->mood = ENT_MOOD_GOOD;
    ent_draft_add(&d->headline, "%s calibrated, with %s in use",
                  ent_counted(json_array_size(radios), "node").text,
                  ent_counted(used / 2, "link").text);
    const ent_span clocks = span_of(radios, "clock_ppm");
    ent_draft_add(&d->lead, "The clocks span %s ppm, and the longest loop delay is %s ms.",
                  ent_rounded(clocks.max - clocks.min, 3).text,
                  ent_rounded(1e3 * span_of(radios, "loop_delay_s").max, 3).text);
    const double error = ent_number_at(json_object_get(calibration, "function"), "error");
    if (isfinite(error))
        ent_draft_add(&d->lead, " The radios make the coupling function to within %s%%.",
                      ent_rounded(100 * error, 2).text);
    if (used < json_array_size(links))
        ent_draft_add(&d->lead, " Not in use: %s.",
                      ent_counted((json_array_size(links) - used + 1) / 2, "link").text);
}

void ent_describe_calibration(ent_document *d, ent_sources *s, ent_setup *setup)
{
    ent_source_expect(s, "calibration.json", "there are no measurements");
    const size_t gaps = s->gaps.warning_count;
    json_t *calibration = ent_source_json(s, "calibration.json", ENT_CALIBRATION_FORMAT, NULL);
    const json_t *radios = json_object_get(calibration, "radios");
    const json_t *links = json_object_get(calibration, "links");
    const json_t *plan = json_object_get(calibration, "plan");
    if (radios && s->gaps.warning_count == gaps) {
        give_verdict(d, calibration);
    } else {
        d->status = "Incomplete";
        d->mood = ENT_MOOD_DOUBTFUL;
        ent_draft_add(&d->headline, "This calibration is not whole");
        ent_draft_add(&d->lead, "Nodes cannot use it. Run entrain calibrate again.");
    }
    ent_document_quantity(d, "Carrier", ent_number_at(calibration, "carrier_hz") / 1e6, 7, "MHz");
    ent_document_quantity(d, "Sample rate", ent_number_at(calibration, "sample_rate_hz") / 1e6, 6,
                          "MS/s");
    ent_document_quantity(d, "Worst asymmetry", span_of(links, "asymmetry_db").max, 2, "dB");
    ent_document_quantity(d, "Planned gain K", ent_number_at(plan, "gain"), 4, "");
    ent_document_quantity(d, "Planned duration", ent_number_at(plan, "duration_s"), 3, "s");
    ent_document_fact(d, "Backend", "%s", ent_setup_backend(setup, NULL));
    ent_setup_load(setup, s, ENT_TO_CALIBRATE, json_array_size(radios));
    ent_draw_bench(d, calibration);
    ent_draw_network(d, NULL, setup, calibration);
    ent_draw_spectrum(d, s);
    add_table(d, "Radios", radios, radio_columns);
    add_table(d, "Links", links, link_columns);
    ent_setup_show(setup, s, d);
    json_decref(calibration);
}
