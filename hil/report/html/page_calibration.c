/* The page of a calibration, and the figures of a calibration.json that other pages show too. */
#include "hil/report/html/page_private.h"

#define MAX_POINTS 512
#define SERIAL_DIGITS 10
#define MAX_NAMED_CELLS 12
#define WIDEST_CELL_NAME_PX 120

static const ent_verdict verdicts[] = {
    {"Calibrated", "good", "{?is_whole}{?kind=balances}The balances of {radios:#radio} are known",
     "[They span {balance_span_db:.2f} dB, and none is uncertain by more than "
     "{worst_uncertainty_db:.3f} dB.]"},
    {"Calibrated", "good", "{?is_whole}{radios:#node} calibrated, with {used_links:#link} in use",
     "[The clocks span {clock_span_ppm:.3r} ppm, and the longest loop delay is "
     "{longest_delay_s*1e3:.3r} ms.][ The radios make the coupling function to within "
     "{function.error*100:.2r}%.][{?unused_links} Not in use: {unused_links:#link}.]"},
    {"Incomplete", "doubtful", "This calibration is not whole",
     "Nodes cannot use it. Run entrain calibrate again."},
};

static const ent_fact facts[] = {
    {"carrier", "{carrier_hz*1e-6:.7r} MHz"},
    {"sample rate", "{sample_rate_hz*1e-6:.6r} MS/s"},
    {"worst asymmetry", "{worst_asymmetry_db:.2r} dB"},
    {"planned gain K", "{plan.gain:.4r}"},
    {"planned duration", "{plan.duration_s:.3r} s"},
    {"backend", "{backend_name}"},
    {0},
};

static const ent_table_column link_columns[] = {
    {"sender → listener", "{from_node} → {to_node}", NULL},
    {"weight", "{weight:.3f}", NULL},
    {"level/dBFS", "{level_dbfs:.1f}", NULL},
    {"gain/dB", "{gain_db:.2f}", "against a link of weight 1"},
    {"asymmetry/dB", "{asymmetry_db:.2f}", "that gain less the opposite direction's"},
    {"delay/ns", "{delay_s*1e9:.1f}", NULL},
    {"phase noise/mrad", "{phase_noise_rad*1e3:.2f}", NULL},
    {0},
};

static void draw_function(ent_page *p, const json_t *function)
{
    const json_t *points = json_object_get(function, "points");
    ent_figure *f = ent_page_figure(p, "function", "Measured coupling function");
    ent_figure_rows(f, "points", "x_rad, f, uncertainty, ideal", points, MAX_POINTS);
    ent_span y = f->columns[1];
    const json_t *point;
    for (size_t k = 0; (point = json_array_get(points, k)); k++)
        if (fabs(ent_real_at(point, "x_rad")) <= ent_real_at(function, "range_rad"))
            ent_span_add(&y, ent_real_at(point, "ideal"));
    ent_fill(&f->caption,
             "f[ = {name}][ at node {node}][: within {error*100:.2r}% for |x| up to "
             "{range_rad:.3r} rad].",
             function);
    ent_figure_axis(f, "x", ent_span_padded(f->columns[0], 0.03), "Phase difference x (rad)");
    ent_figure_axis(f, "y", ent_span_padded(y, 0.08), "f(x) (no unit)");
    ent_figure_plot(f, "Measured",
                    "data using 1:2:3 with yerrorbars linetype 1 linewidth 1 pointsize 0.45");
    ent_figure_plot(f, "Ideal", "data using 1:4 with lines linestyle IDEAL");
}

/* Only if all fit whole, since numbers tell more than cut names. Returns whether they do. */
static bool plot_names(ent_figure *f, const ent_sensors *ids)
{
    for (size_t i = 0; i < ids->count; i++)
        if (ids->count > MAX_NAMED_CELLS ||
            ent_figure_width_px(ids->items[i].id, ENT_LONGEST_NAME) > WIDEST_CELL_NAME_PX)
            return false;
    ent_figure_block(f, "names", "name, number");
    for (size_t i = 0; i < ids->count; i++) {
        ent_figure_text(f, ids->items[i].id, ENT_LONGEST_NAME);
        ENT_ROW(f, (double)i + 1);
    }
    ent_figure_plot(f, NULL,
                    "data index 'names' using 2:2:xtic(1):ytic(1) with points pointsize 0");
    return true;
}

static void set_matrix_axes(ent_figure *f, const ent_sensors *ids)
{
    const bool is_named = plot_names(f, ids);
    const double names_px = is_named ? f->widest_text_px : 40;
    const double left_px = names_px + 38;
    const double side_px = ENT_MAP_RIGHT_PX - left_px;
    const bool is_turned = is_named && names_px + 4 > side_px / (double)ids->count;
    ent_chart_frame(f, left_px, is_turned ? left_px : ENT_MAP_BOTTOM_PX, side_px);
    f->left_margin_px = ENT_FIGURE_WIDTH_PX - 30 - side_px;
    ent_chart_number_axis(f, "x", ids->count, "");
    ent_chart_number_axis(f, "y", ids->count, "");
    ent_figure_command(f, "set yrange [%zu.5:0.5]; unset grid; set border 15", ids->count);
    const char *by = is_named ? "" : " (number)";
    ent_figure_command(
        f, "set label 'Sender%s' at graph 0.5, screen 6.0 / height + 0.01 center textcolor rgb ink",
        by);
    ent_figure_command(
        f,
        "set label 'Listener%s' at screen 0.025, graph 0.5 center rotate by 90 textcolor rgb ink",
        by);
    if (is_named)
        ent_figure_command(f, "set xtics scale 0 noenhanced%s; set ytics scale 0 noenhanced",
                           is_turned ? " rotate by 90 right" : "");
}

static void draw_links(ent_page *p, const json_t *radios, const json_t *links)
{
    ent_sensors ids = {0};
    for (size_t i = 0; i < json_array_size(radios); i++)
        ent_sensors_intern(&ids, ent_text_at(json_array_get(radios, i), "node"));
    const bool is_surveyed = ent_json_at(links, "0.gain_db");
    ent_raster r = ent_raster_of(ids.count, ids.count, 1);
    const json_t *link;
    for (size_t k = 0; (link = json_array_get(links, k)); k++)
        ent_raster_add(&r, ent_sensors_find(&ids, ent_text_at(link, "from_node")),
                       ent_sensors_find(&ids, ent_text_at(link, "to_node")),
                       ent_real_at(link, is_surveyed ? "gain_db" : "level_dbfs"));
    ent_figure *f = ent_page_figure(p, "links", "Links");
    ent_add(&f->caption, "Each link's %s. Blank: unknown.",
            is_surveyed ? "gain, against a link of weight 1" : "level at calibration");
    ent_chart_colour_bar(f, ent_raster_plot(&r, f, 0), 0, is_surveyed ? "Gain" : "Level",
                         is_surveyed ? "dB" : "dBFS");
    set_matrix_axes(f, &ids);
    ent_sensors_free(&ids);
}

static void draw_clocks(ent_page *p, const json_t *radios)
{
    ent_node_dot *dots = ent_alloc(json_array_size(radios), sizeof *dots);
    const json_t *radio;
    for (size_t i = 0; (radio = json_array_get(radios, i)); i++)
        dots[i] = (ent_node_dot){ent_text_at(radio, "node"), i, ent_real_at(radio, "clock_ppm"), 0};
    ent_figure *f = ent_page_figure(p, "clocks", "Clocks");
    ent_add(&f->caption, "Each radio's clock against the others'. Positive is fast.");
    ent_chart_dots(f, dots, json_array_size(radios), "Clock offset", "ppm", true);
    free(dots);
}

static void draw_balances(ent_page *p, const json_t *radios)
{
    ent_node_dot *dots = ent_alloc(json_array_size(radios), sizeof *dots);
    const json_t *radio;
    for (size_t i = 0; (radio = json_array_get(radios, i)); i++) {
        /* The serials of Plutos are long, and differ at their ends. */
        const char *serial = ent_text_at(radio, "serial");
        const size_t length = strlen(serial);
        const bool is_cut = length > SERIAL_DIGITS && length == strspn(serial, "0123456789abcdef");
        dots[i] = (ent_node_dot){serial + (is_cut ? length - SERIAL_DIGITS : 0), i,
                                 ent_real_at(radio, "balance_db"),
                                 ent_real_at(radio, "balance_uncertainty_db")};
    }
    ent_figure *f = ent_page_figure(p, "balances", "Balances");
    ent_add(&f->caption, "Each radio's TX gain over its RX gain, against the others', by serial.");
    ent_chart_dots(f, dots, json_array_size(radios), "Balance", "dB", true);
    free(dots);
}

void ent_draw_calibration(ent_page *p, const json_t *calibration)
{
    const json_t *radios = json_object_get(calibration, "radios");
    if (ent_holds_balances(calibration)) {
        draw_balances(p, radios);
        return;
    }
    draw_function(p, json_object_get(calibration, "function"));
    draw_links(p, radios, json_object_get(calibration, "links"));
    draw_clocks(p, radios);
}

static json_t *describe_balances(ent_page *p, json_t *calibration)
{
    json_t *radios = json_object_get(calibration, "radios");
    const ent_span span_db = ent_span_at(radios, "balance_db");
    ent_put_real(calibration, "balance_span_db", span_db.max - span_db.min);
    ent_put_real(calibration, "worst_uncertainty_db",
                 ent_span_at(radios, "balance_uncertainty_db").max);
    ent_source_expect(p, "scenario.yaml", "there are no settings");
    ent_page_settings(p, p->scenario.settings);
    draw_balances(p, radios);
    ent_page_table(p, "Radios", ent_balance_columns, radios);
    return calibration;
}

static json_t *describe(ent_page *p)
{
    ent_source_expect(p, "calibration.json", "there are no measurements");
    const size_t gaps = p->gaps.warning_count;
    json_t *calibration = ent_source_json(p, "calibration.json", ENT_CALIBRATION_FORMAT, NULL);
    json_t *radios = json_object_get(calibration, "radios");
    json_t *links = json_object_get(calibration, "links");
    const size_t used = ent_total_at(links, "used"); /* each link is listed twice, once each way */
    const ent_span clocks_ppm = ent_span_at(radios, "clock_ppm");
    ent_put_flag(calibration, "is_whole", p->gaps.warning_count == gaps);
    if (ent_holds_balances(calibration))
        return describe_balances(p, calibration);
    ent_put_count(calibration, "used_links", used / 2);
    ent_put_count(calibration, "unused_links", (json_array_size(links) - used + 1) / 2);
    ent_put_real(calibration, "clock_span_ppm", clocks_ppm.max - clocks_ppm.min);
    ent_put_real(calibration, "longest_delay_s", ent_span_at(radios, "loop_delay_s").max);
    ent_put_real(calibration, "worst_asymmetry_db", ent_span_at(links, "asymmetry_db").max);

    ent_source_scenario(p, ENT_BY_CALIBRATE, json_array_size(radios));
    ent_draw_calibration(p, calibration);
    ent_draw_network(p, NULL, calibration);
    ent_draw_spectrum(p);
    ent_page_table(p, "Radios", ent_radio_columns, radios);
    if (json_object_get(calibration, "clock_time_s"))
        ent_page_table(p, "Impairments", ent_survey_columns, radios);
    ent_page_table(p, "Links", link_columns, links);
    return calibration;
}

const ent_page_kind ent_calibration_page = {"calibration", describe, verdicts, facts,
                                            .files = {"calibration.json"}};
