/* The page of a noise measurement. A bench's has the predicted error, the noise budget, and the
 * Allan plot, spectrum and histogram of its noisiest node. A saved series has those last three, and
 * so has the common rate of the shared band. */
#include "hil/noise/noise.h"
#include "hil/report/html/page_private.h"

#include <gsl/gsl_randist.h>

#define MAX_BUDGETS 16
#define MAX_ROWS 100
#define MAX_BINS 200
#define BINS_IN_A_DECADE 60

/* prediction.2 is the one for an average of a second. */
static const char lead[] =
    "[{?network.allan}{?prediction}After {prediction.6.average_s} s it is "
    "{prediction.6.error_sigma:.2r} σ. ]"
    "[Node {noisiest.name} is the noisiest, and {noisiest.shares.largest*100:.0f}% of its variance "
    "is {noisiest.shares.main_cause} noise. ][{?prediction}σ is the ML estimate's own standard "
    "deviation.][{?least}That is of the {allan:#averaging time} from {allan.0.tau_s:.4r} s to "
    "{longest_tau_s:.4r} s. ][{?least}{?kind=phase}Deviations are of the fractional frequency.]"
    "[{?least}{!kind=phase}Deviations are in the series' own units.]";

static const ent_verdict verdicts[] = {
    {"Not locked", "bad",
     "{?status=not-locked}The closed loop did not lock, so no error is predicted", lead},
    {"Interrupted", "doubtful", "{?status=interrupted}The measurement was interrupted", lead},
    {"Failed", "bad", "{?status=failed}The measurement failed", lead},
    {"Incomplete", "doubtful", "{!status}This measurement left no verdict", lead},
    {"Measured", "good",
     "The radios add an error of {prediction.2.error_sigma:.2r} σ to a 1 s average", lead},
    {"Measured", "good", "{?is_bench}The coupling noise was measured", lead},
    {"Measured", "good", "The Allan deviation is least at {least.tau_s:.4r} s: {least.oadev:.3r}",
     lead},
    {"Measured", "good", "The series has no Allan deviation at these averaging times", ""},
};

/* A bench has the first six, and a series the rest. */
static const ent_fact facts[] = {
    {"noisiest node, rms",
     "[{noisiest.rms:.3r} rad/s][{?network.allan}{noisiest.closed.rms:.3r} rad/s]"},
    {"a typical link's phase noise", "{link.noise_rad*1e3:.3r} mrad"},
    {"bias", "{prediction.2.bias_sigma:.2r} σ"},
    {"recorded", "{recorded_s:.3r} s"},
    {"slips", "{?slips}{slips}"},
    {"backend", "{?is_bench}{backend_name}"},
    {"frequencies", "{count:#}"},
    {"series of", "{kind}"},
    {"gaps", "{gaps:#}"},
    {"rate", "{!is_bench}{rate_hz:.6r} Hz"},
    {"mean", "{mean:.12r}"},
    {"standard deviation", "{rms:.4r}"},
    {0},
};

typedef struct {
    const json_t *series;
    const json_t *all;   /* a bench's series, whose range is shaded; or NULL */
    const char *unit;    /* of the series' frequencies */
    const char *subject; /* for the captions */
    const json_t
        *node; /* in the shared band, a node's series to draw beside the network's; or NULL */
} series_plot;

static void draw_prediction(ent_page *p, const json_t *predictions)
{
    ent_figure *f = ent_page_figure(p, "prediction", "Predicted error");
    f->positive_from = 0;
    ent_figure_rows(f, "prediction", "average_s, error_sigma, noise_sigma, bias_sigma", predictions,
                    MAX_ROWS);
    ent_add(&f->caption, "A node's rms distance from the ML estimate, after averaging.");
    ent_figure_log_axis(f, "x", f->columns[0], "Averaging time (s)");
    ent_figure_log_axis(f, "y", ent_figure_span(f, 1, 3), "Error (σ)");
    ent_figure_plot(f, "Total", "data using 1:2 with linespoints linetype 1");
    ent_figure_plot(f, "Noise", "data using 1:3 with lines linetype 2 dashtype (5, 3)");
    ent_figure_plot(f, "Bias", "data using 1:4 with lines linetype 3 dashtype (2, 3)");
}

static void draw_budget(ent_page *p, const json_t *noise)
{
    json_t *rows = ent_noise_rows(noise, MAX_BUDGETS);
    ent_figure *f = ent_page_figure(p, "budget", "Noise budget");
    ent_figure_block(f, "budget", "name, row, thermal, that with quantisation, that with phase");
    const json_t *node;
    for (size_t k = 0; (node = json_array_get(rows, k)); k++) {
        const double thermal = fmax(0, ent_real_at(node, "budget.thermal"));
        const double white = thermal + fmax(0, ent_real_at(node, "budget.quantisation"));
        ent_figure_text(f, ent_text_at(node, "name"), ENT_LONGEST_ROW_NAME);
        ENT_ROW(f, (double)k + 1, thermal, white,
                white + fmax(0, ent_real_at(node, "budget.phase")));
    }
    f->is_empty = !(f->columns[3].max > 0);
    ent_add(&f->caption,
            "The variance of each node's frequency with the loop open, by its cause%s.",
            json_array_size(rows) < ent_count_at(noise, "nodes") ? ", for the noisiest nodes" : "");
    ent_chart_name_rows(f, json_array_size(rows));
    ent_figure_axis(f, "x", (ent_span){0, 1.05 * f->columns[3].max}, "Variance ((rad/s)²)");
    ent_figure_plot(f, "Thermal",
                    "data using 3:2:(0):3:($2 - 0.35):($2 + 0.35):ytic(1) with boxxyerror");
    ent_figure_plot(f, "Quantisation",
                    "data using 3:2:3:4:($2 - 0.35):($2 + 0.35) with boxxyerror");
    ent_figure_plot(f, "Phase", "data using 3:2:4:5:($2 - 0.35):($2 + 0.35) with boxxyerror");
    json_decref(rows);
}

static void plot_range(ent_figure *f, const series_plot *s, const char *columns)
{
    if (json_array_size(s->all) > 1)
        ent_figure_plot(f, "All nodes",
                        "data index 0 using %s with filledcurves linecolor rgb pale", columns);
}

static void draw_allan(ent_page *p, const series_plot *s)
{
    const json_t *allan = json_object_get(s->series, "allan");
    for (size_t k = 0; k < json_array_size(allan); k++) {
        const ent_span range = ent_span_at(s->all, ent_phrase_of("allan.%zu.oadev", k).text);
        ent_put_real(json_array_get(allan, k), "least", range.min);
        ent_put_real(json_array_get(allan, k), "greatest", range.max);
    }
    ent_figure *f = ent_page_figure(p, "allan", "Allan deviation");
    f->positive_from = 0;
    ent_figure_rows(f, "allan", "tau_s, oadev, oadev_low, oadev_high, adev, mdev, least, greatest",
                    allan, MAX_ROWS);
    ent_add(&f->caption, "Of %s. Bars: 68%% intervals.", s->subject);
    ent_figure_log_axis(f, "x", f->columns[0], "Averaging time τ (s)");
    ent_figure_log_axis(f, "y", ent_figure_span(f, 1, 7),
                        ent_phrase_of("Deviation (%s)", s->unit).text);
    plot_range(f, s, "1:7:8");
    ent_figure_plot(f, "Allan", "data using 1:5 with lines linetype 2 linewidth 1 dashtype (5, 3)");
    ent_figure_plot(f, "Modified", "data using 1:6 with linespoints linetype 3 pointsize 0.4");
    ent_figure_plot(f, "Overlapping",
                    "data using 1:2:3:4 with yerrorlines linetype 1 pointsize 0.5");
}

static double mean_density(const json_t *series, size_t first, size_t end)
{
    const json_t *density = ent_json_at(series, "spectrum.density");
    double sum = 0;
    for (size_t k = first; k < end; k++)
        sum += ent_real_in(density, k);
    return sum / (double)(end - first);
}

/* Neighbouring bins are averaged where a logarithmic axis would crowd them. */
static void write_spectrum(ent_figure *f, const json_t *series, const json_t *all)
{
    const json_t *hertz = ent_json_at(series, "spectrum.frequency_hz");
    ent_figure_block(f, "spectrum", "frequency_hz, density, least and greatest density of all");
    for (size_t first = 0, end; first < json_array_size(hertz); first = end) {
        end = (size_t)ent_clamp((double)first * pow(10, 1.0 / BINS_IN_A_DECADE), (double)first + 1,
                                (double)json_array_size(hertz));
        ent_span range = ENT_NO_SPAN;
        for (size_t i = 0; i < json_array_size(all); i++)
            ent_span_add(&range, mean_density(json_array_get(all, i), first, end));
        ENT_ROW(f, (ent_real_in(hertz, first) + ent_real_in(hertz, end - 1)) / 2,
                mean_density(series, first, end), range.min, range.max);
    }
}

static void draw_spectrum(ent_page *p, const series_plot *s)
{
    ent_figure *f = ent_page_figure(p, "noise-spectrum", "Noise spectrum");
    f->positive_from = 0;
    write_spectrum(f, s->series, s->all);
    plot_range(f, s, "1:3:4");
    if (ent_json_at(s->series, "closed.spectrum")) {
        write_spectrum(f, json_object_get(s->series, "closed"), NULL);
        ent_figure_plot(f, "Closed loop",
                        "data index 1 using 1:2 with lines linetype 2 linewidth 1.2");
    }
    if (s->node) {
        write_spectrum(f, s->node, NULL);
        ent_figure_plot(f, "Noisiest node",
                        "data index 1 using 1:2 with lines linetype 2 linewidth 1.2");
    }
    const char *title = s->all ? "Open loop" : NULL;
    ent_figure_plot(f, s->node ? "Network" : title,
                    "data index 0 using 1:2 with lines linetype 1 linewidth 1.2");
    ent_add(&f->caption, "One-sided, of %s.", s->subject);
    ent_figure_log_axis(f, "x", f->columns[0], "Frequency (Hz)");
    ent_figure_log_axis(f, "y", ent_figure_span(f, 1, 3),
                        ent_phrase_of("Density ((%s)²/Hz)", s->unit).text);
}

static void draw_histogram(ent_page *p, const series_plot *s)
{
    const json_t *counts = ent_json_at(s->series, "histogram.counts");
    const json_t *edges = ent_json_at(s->series, "histogram.edges");
    const size_t bins = json_array_size(counts);
    const ent_span x = {ent_real_in(edges, 0), ent_real_in(edges, bins)};
    if (bins > MAX_BINS || !(x.max > x.min))
        return;
    ent_figure *f = ent_page_figure(p, "histogram", "Histogram");
    const double offset = ent_span_offset(x);
    const double width = (x.max - x.min) / (double)bins;
    const double rms = ent_real_at(s->series, "rms");
    const double total = ent_real_at(s->series, "count") - ent_real_at(s->series, "gaps");
    ent_figure_block(f, "bins", "centre, count, count of a Gaussian");
    for (size_t k = 0; k < bins; k++) {
        const double centre = x.min + ((double)k + 0.5) * width;
        const double density = gsl_ran_gaussian_pdf(centre - ent_real_at(s->series, "mean"), rms);
        ENT_ROW(f, centre - offset, ent_real_in(counts, k), total * width * density);
    }
    const bool has_gaussian = !isnan(f->columns[2].max);
    ent_add(&f->caption, "Of %s.%s", s->subject, has_gaussian ? " Dashed: a Gaussian." : "");
    ent_figure_offset_axis(f, "x", x, offset, "Frequency", s->unit);
    ent_figure_axis(f, "y", (ent_span){0, fmax(1, 1.08 * ent_figure_span(f, 1, 2).max)},
                    "Samples in a bin (count)");
    ent_figure_command(f, "set boxwidth 0.85 relative");
    ent_figure_plot(f, NULL, "data using 1:2 with boxes linetype 6");
    if (has_gaussian)
        ent_figure_plot(f, NULL, "data using 1:3 with lines linestyle IDEAL");
}

static void draw_noise(ent_page *p, const json_t *noise, const char *unit)
{
    const json_t *nodes = json_object_get(noise, "nodes");
    const ent_phrase subject =
        ent_filled("node {noisiest.name}, the noisiest", noise, "the series' frequencies");
    series_plot s = {nodes ? json_object_get(noise, "noisiest") : noise, nodes, unit, subject.text,
                     NULL};
    if (json_object_get(noise, "network"))
        s = (series_plot){json_object_get(noise, "network"), NULL, unit,
                          "the network's common rate", ent_json_at(noise, "noisiest.closed")};
    draw_prediction(p, json_object_get(noise, "prediction"));
    draw_budget(p, noise);
    draw_allan(p, &s);
    draw_spectrum(p, &s);
    draw_histogram(p, &s);
}

/* Adds to the document what the verdicts and the facts above need. */
static void annotate(json_t *noise, bool is_bench)
{
    ent_annotate_noise(noise);
    json_object_set(noise, "least", ent_extreme_row(json_object_get(noise, "allan"), "oadev", -1));
    ent_put_flag(noise, "is_bench", is_bench);
    ent_put_real(noise, "longest_tau_s", ent_span_at(json_object_get(noise, "allan"), "tau_s").max);
    ent_put_real(noise, "recorded_s",
                 fmax(ent_real_at(noise, "noisiest.count"), ent_real_at(noise, "network.count")) /
                     ent_real_at(noise, "rate_hz"));
}

static void describe_bench(ent_page *p, const json_t *noise)
{
    const size_t count = ent_count_at(noise, "nodes");
    draw_noise(p, noise, "rad/s");
    const json_t *calibration =
        ent_source_json(p, "calibration.json", ENT_CALIBRATION_FORMAT, NULL);
    ent_source_scenario(p, ENT_BY_NOISE, count);
    ent_draw_network(p, NULL, calibration);
    ent_draw_spectrum(p);
    ent_draw_band(p);
    ent_draw_calibration(p, calibration);
    ent_page_selection(p, "Nodes", ent_noise_columns, ent_noise_rows(noise, ENT_MAX_PAGE_ROWS),
                       count, "the noisiest");
}

static json_t *describe(ent_page *p)
{
    ent_source_expect(p, "noise.json", "there is no verdict, and the figures are from noise/");
    json_t *noise = ent_source_json(p, "noise.json", ENT_NOISE_FORMAT, NULL);
    if (ent_count_at(noise, "nodes") == 0 && !json_object_get(noise, "histogram"))
        ent_recover_noise(p, noise);
    const bool is_bench = json_object_get(noise, "nodes") ||
                          (p->scenario.settings && !json_object_get(noise, "kind"));
    annotate(noise, is_bench);
    if (is_bench)
        describe_bench(p, noise);
    else /* phases are in seconds, so their frequencies are fractional */
        draw_noise(p, noise, ent_holds(noise, "kind=phase") ? "s/s" : "series units");
    const ent_phrase title =
        ent_filled("Allan deviation[{?noisiest.allan} of node {noisiest.name}, in "
                   "rad/s][{?network.allan} of the network, in rad/s]",
                   noise, "");
    const char *bench_path = json_object_get(noise, "network") ? "network.allan" : "noisiest.allan";
    ent_page_table(p, title.text, ent_allan_columns,
                   ent_json_at(noise, is_bench ? bench_path : "allan"));
    return noise;
}

const ent_page_kind ent_noise_page = {"noise", describe, verdicts, facts,
                                      .files = {"noise.json", "noise/allan.csv",
                                                "noise/spectrum.csv", "noise/histogram.csv",
                                                "noise/open.csv", "noise/closed.csv"}};
