/* The figure of what one node received, with its own and its neighbours' slots. */
#include "hil/report/html/page_private.h"

#define MAX_POINTS 1200
#define MAX_SLOTS 300
#define MAX_RANGE_DB 160

/* In kHz: the slots with some room beside them, or with none all that was received. */
static ent_span band_of(const json_t *slots, double rate_hz)
{
    ent_span band = ENT_NO_SPAN;
    const json_t *slot;
    for (size_t k = 0; (slot = json_array_get(slots, k)); k++)
        for (int side = -1; side <= 1; side += 2)
            ent_span_add(&band,
                         ent_real_at(slot, "centre_hz") + side * ent_real_at(slot, "width_hz"));
    band = band.max > band.min ? ent_span_padded(band, 0.1) : ENT_NO_SPAN;
    return (ent_span){fmax(band.min, -rate_hz / 2) / 1e3, fmin(band.max, rate_hz / 2) / 1e3};
}

static void write_slot(ent_figure *f, const json_t *slot)
{
    ENT_ROW(f, ent_real_at(slot, "centre_hz") / 1e3, ent_real_at(slot, "width_hz") / 1e3);
}

/* A curve for each; or for many, one for the node's own and one for the rest. */
static void write_slots(ent_figure *f, const json_t *slots)
{
    const size_t count = json_array_size(slots);
    for (size_t k = 0; k < count && count <= ENT_COLOURS; k++) {
        const char *node = ent_text_at(json_array_get(slots, k), "node");
        ent_figure_curve(f, *node ? node : "Neighbour", "centre, width; in kHz");
        write_slot(f, json_array_get(slots, k));
    }
    for (int own = 0; own < 2 && count > ENT_COLOURS; own++) {
        ent_figure_curve(f, own ? "Its own slot" : "Neighbours", "centre, width; in kHz");
        for (size_t k = 0; k < count; k++)
            if (ent_holds(json_array_get(slots, k), "own") == own && (own || k < MAX_SLOTS))
                write_slot(f, json_array_get(slots, k));
    }
}

/* Each point is the highest of the bins that it stands for, so that no tone is lost. */
static ent_span write_levels(ent_figure *f, const json_t *levels, double rate_hz, ent_span band)
{
    const size_t count = json_array_size(levels);
    const double bin_khz = rate_hz / 1e3 / (double)count;
    const size_t stride = ent_stride((size_t)((band.max - band.min) / bin_khz), MAX_POINTS);
    ent_span span = ENT_NO_SPAN;
    ent_figure_block(f, "levels", "frequency_khz, level_dbfs");
    for (size_t first = 0; first < count; first += stride) {
        const double khz = ((double)(2 * first + stride - 1) - (double)count) / 2 * bin_khz;
        double level = (double)NAN;
        for (size_t k = first; k < first + stride; k++)
            level = fmax(level, ent_real_in(levels, k));
        if (khz < band.min || khz > band.max)
            continue;
        ent_span_add(&span, level);
        ENT_ROW(f, khz, level);
    }
    return span;
}

static void draw(ent_page *p, const json_t *spectrum, double rate_hz, ent_span band)
{
    ent_figure *f = ent_page_figure(p, "spectrum", "Received spectrum");
    write_slots(f, json_object_get(spectrum, "slots"));
    const size_t curves = f->key_entries;
    ent_span span = write_levels(f, json_object_get(spectrum, "levels_dbfs"), rate_hz, band);
    span.min = fmax(span.min, span.max - MAX_RANGE_DB);
    span = ent_span_padded(span, 0.08);
    ent_add(&f->caption, "What node %s received%s.", ent_text_at(spectrum, "node"),
            curves > 0 ? ". Marked: its own and its neighbours' slots" : "");
    ent_figure_axis(f, "x", band, "Frequency from the carrier (kHz)");
    ent_figure_axis(f, "y", span, "Power in a bin (dBFS)");
    if (curves > 0) {
        const double height = span.max - span.min;
        ent_figure_plot(
            f, NULL,
            "for [k = 0:%zu] data index k using 1:(%.6e):($2 / 2):(%.6e) with boxxyerror "
            "linetype k + 1 fillstyle transparent solid 0.35 noborder",
            curves - 1, span.min + height / 2, height / 2);
        ent_figure_plot(f, NULL,
                        "for [k = 0:%zu] data index k using 1:(%.6e) with points linetype k + 1 "
                        "pointtype 11 pointsize 0.9 title columnheader(1)",
                        curves - 1, span.max - 0.025 * height);
    }
    ent_figure_plot(f, NULL, "data index 'levels' with lines linecolor rgb ink linewidth 0.7");
}

void ent_draw_spectrum(ent_page *p)
{
    const size_t gaps = p->gaps.warning_count;
    const json_t *spectrum = ent_source_json(p, "spectrum.json", ENT_SPECTRUM_FORMAT, NULL);
    const double rate_hz = ent_real_at(spectrum, "rate_hz");
    const ent_span band = band_of(json_object_get(spectrum, "slots"), rate_hz);
    /* With only some of the bins, none has a known frequency. */
    if (rate_hz >= 1 && band.max > band.min && p->gaps.warning_count == gaps &&
        json_array_size(json_object_get(spectrum, "levels_dbfs")) > 1)
        draw(p, spectrum, rate_hz, band);
}
