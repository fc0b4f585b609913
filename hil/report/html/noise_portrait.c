/* The Allan plot, the spectrum and the histogram of a series. */
#include "hil/report/html/noise_parts.h"

#include "dsp/maths.h"

#include <stdlib.h>

#define MAX_TAUS 100
#define MAX_BINS 200
#define BINS_IN_A_DECADE 60

static double positive(double value)
{
    return value > 1e-280 ? value : (double)NAN;
}

/* Without a span on both axes there is no figure. */
static bool set_log_axes(ent_document *d, ent_figure *f, ent_span x, const char *x_label,
                         ent_span y, char *y_label)
{
    const bool has_data = !isnan(x.min) && !isnan(y.min);
    if (has_data) {
        ent_figure_log_axis(f, "x", x, x_label);
        ent_figure_log_axis(f, "y", y, y_label);
    } else {
        ent_document_withdraw_figure(d);
    }
    free(y_label);
    return has_data;
}

/* Begins the plot command, with the range of a bench's series if there are several. */
static void plot_band(ent_figure *f, const json_t *all, const char *columns)
{
    ent_draft_add(&f->script, "plot ");
    if (json_array_size(all) > 1)
        ent_draft_add(&f->script,
                      "data index 0 using %s with filledcurves linecolor rgb pale title 'All "
                      "nodes', \\\n     ",
                      columns);
}

static void draw_allan(ent_document *d, const json_t *series, const json_t *all, const char *unit,
                       const char *subject)
{
    static const char *const keys[] = {"tau_s", "oadev", "oadev_low", "oadev_high", "adev", "mdev"};
    const json_t *allan = json_object_get(series, "allan");
    ent_figure *f = ent_document_figure(d, "allan", "Allan deviation");
    ent_span x = ENT_NO_SPAN;
    ent_span y = ENT_NO_SPAN;
    ent_figure_block(f, "allan",
                     "tau_s, oadev, low, high, adev, mdev, least and greatest oadev of all");
    for (size_t k = 0; k < json_array_size(allan);
         k += ent_stride(json_array_size(allan), MAX_TAUS)) {
        ent_span band = ENT_NO_SPAN;
        for (size_t i = 0; i < json_array_size(all); i++)
            ent_span_add_positive(
                &band,
                ent_number_at(json_array_get(json_object_get(json_array_get(all, i), "allan"), k),
                              "oadev"));
        double row[] = {[6] = band.min, [7] = band.max};
        for (size_t column = 0; column < ENT_COUNT(row); column++) {
            if (column < ENT_COUNT(keys))
                row[column] = positive(ent_number_at(json_array_get(allan, k), keys[column]));
            ent_span_add(column == 0 ? &x : &y, row[column]);
        }
        ent_figure_row(f, row, ENT_COUNT(row));
    }
    if (!set_log_axes(d, f, x, "Averaging time τ (s)", y, ent_format("Deviation (%s)", unit)))
        return;
    ent_draft_add(&f->caption, "Of %s. Bars: 68%% intervals.", subject);
    ent_figure_key(f, 3 + (json_array_size(all) > 1), 11);
    plot_band(f, all, "1:7:8");
    ent_figure_say(
        f, "data using 1:5 with lines linetype 2 linewidth 1 dashtype (5, 3) title 'Allan', \\\n"
           "     data using 1:6 with linespoints linetype 3 pointsize 0.4 title 'Modified', \\\n"
           "     data using 1:2:3:4 with yerrorlines linetype 1 pointsize 0.5 title 'Overlapping'");
}

static double mean_density(const json_t *series, size_t first, size_t end)
{
    const json_t *density = json_object_get(json_object_get(series, "spectrum"), "density");
    double sum = 0;
    for (size_t k = first; k < end; k++)
        sum += ent_number_in(density, k);
    return positive(sum / (double)(end - first));
}

/* Neighbouring bins are averaged where a logarithmic axis would crowd them. */
static void write_spectrum(ent_figure *f, const json_t *series, const json_t *all, ent_span *x,
                           ent_span *y)
{
    const json_t *hertz = json_object_get(json_object_get(series, "spectrum"), "frequency_hz");
    ent_figure_block(f, "spectrum", "frequency_hz, density, least and greatest density of all");
    for (size_t first = 0, end; first < json_array_size(hertz); first = end) {
        end = (size_t)ent_clamp((double)first * pow(10, 1.0 / BINS_IN_A_DECADE), (double)first + 1,
                                (double)json_array_size(hertz));
        ent_span band = ENT_NO_SPAN;
        for (size_t i = 0; i < json_array_size(all); i++)
            ent_span_add(&band, mean_density(json_array_get(all, i), first, end));
        const double row[] = {
            positive(ent_number_in(hertz, first) + ent_number_in(hertz, end - 1)) / 2,
            mean_density(series, first, end), band.min, band.max};
        for (size_t column = 0; column < ENT_COUNT(row); column++)
            ent_span_add(column == 0 ? x : y, row[column]);
        ent_figure_row(f, row, ENT_COUNT(row));
    }
}

static void draw_spectrum(ent_document *d, const json_t *series, const json_t *all,
                          const char *unit, const char *subject)
{
    const json_t *closed = json_object_get(series, "closed");
    const bool has_closed = json_object_get(closed, "spectrum");
    ent_figure *f = ent_document_figure(d, "noise-spectrum", "Noise spectrum");
    ent_span x = ENT_NO_SPAN;
    ent_span y = ENT_NO_SPAN;
    write_spectrum(f, series, all, &x, &y);
    if (has_closed)
        write_spectrum(f, closed, NULL, &x, &y);
    if (!set_log_axes(d, f, x, "Frequency (Hz)", y, ent_format("Density ((%s)²/Hz)", unit)))
        return;
    ent_draft_add(&f->caption, "One-sided, of %s.", subject);
    if (all)
        ent_figure_key(f, 1 + (size_t)has_closed + (json_array_size(all) > 1), 11);
    plot_band(f, all, "1:3:4");
    ent_figure_say(f, "%sdata index 0 using 1:2 with lines linetype 1 linewidth 1.2%s",
                   has_closed ? "data index 1 using 1:2 with lines linetype 2 linewidth 1.2 title "
                                "'Closed loop', \\\n     "
                              : "",
                   all ? " title 'Open loop'" : "");
}

static void draw_histogram(ent_document *d, const json_t *series, const char *unit,
                           const char *subject)
{
    const json_t *counts = json_object_get(json_object_get(series, "histogram"), "counts");
    const json_t *edges = json_object_get(json_object_get(series, "histogram"), "edges");
    const size_t bins = json_array_size(counts);
    const ent_span x = {ent_number_in(edges, 0), ent_number_in(edges, bins)};
    if (bins > MAX_BINS || !(x.max > x.min))
        return;
    ent_figure *f = ent_document_figure(d, "histogram", "Histogram");
    const double offset = ent_span_offset(x);
    const double width = (x.max - x.min) / (double)bins;
    const double variance = positive(ent_number_at(series, "variance"));
    double total = 0;
    for (size_t k = 0; k < bins; k++)
        total += fmax(0, ent_number_in(counts, k));
    ent_span y = {0, 1};
    ent_figure_block(f, "bins", "centre, count, count of a Gaussian");
    for (size_t k = 0; k < bins; k++) {
        const double centre = x.min + ((double)k + 0.5) * width;
        const double gaussian =
            total * width / sqrt(2 * M_PI * variance) *
            exp(-ent_square(centre - ent_number_at(series, "mean")) / (2 * variance));
        ent_span_add(&y, 1.08 * fmax(ent_number_in(counts, k), gaussian));
        ENT_ROW(f, centre - offset, ent_number_in(counts, k), gaussian);
    }
    ent_draft_add(&f->caption, "Of %s.%s", subject, isnan(variance) ? "" : "  Dashed: a Gaussian.");
    ent_figure_offset_axis(f, "x", x, offset, "Frequency", unit);
    ent_figure_axis(f, "y", y, "Samples in a bin (count)");
    ent_figure_say(f, "set boxwidth 0.85 relative");
    ent_figure_say(f, "plot data using 1:2 with boxes linetype 6%s",
                   isnan(variance) ? "" : ", data using 1:3 with lines linestyle IDEAL");
}

void ent_draw_portrait(ent_document *d, const json_t *series, const json_t *all, const char *unit,
                       const char *subject)
{
    draw_allan(d, series, all, unit, subject);
    draw_spectrum(d, series, all, unit, subject);
    draw_histogram(d, series, unit, subject);
}
