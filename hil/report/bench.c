/* What calibrate prints. */
#include "hil/report/json.h"
#include "hil/report/printout.h"
#include "hil/report/setting.h"

#define MAX_MATRIX_NODES 10

static void print_measured(FILE *out, ent_measured x, int decimals)
{
    char text[64] = "-";
    if (!isnan(x.value))
        (void)snprintf(text, sizeof text, "%.*f(%.0f)", decimals, x.value,
                       fmax(1, x.uncertainty * pow(10, decimals)));
    (void)fprintf(out, "  %12s", text);
}

static void print_matrix(FILE *out, const ent_testbed *testbed, const ent_sensors *nodes, int width)
{
    ent_measured cells[MAX_MATRIX_NODES][MAX_MATRIX_NODES];
    for (size_t u = 0; u < nodes->count * nodes->count; u++)
        cells[u / nodes->count][u % nodes->count] = ENT_UNMEASURED;
    for (size_t arc = 0; arc < 2 * testbed->calibration.link_count; arc++) {
        const size_t *ends = testbed->calibration.links[arc / 2].ends;
        cells[ends[arc % 2]][ends[1 - arc % 2]] = testbed->survey.links[arc / 2].gain_db[arc % 2];
    }
    (void)fputs(
        "gain in dB over a link of weight 1, from each node in turn; the diagonal is the echo\n",
        out);
    for (size_t to = 0; to < nodes->count; to++) {
        cells[to][to] = testbed->survey.radios[to].echo_db;
        ent_print_padded(out, nodes->items[to].id, width);
        for (size_t from = 0; from < nodes->count; from++)
            print_measured(out, cells[to][from], 3);
        (void)fputc('\n', out);
    }
    (void)fputc('\n', out);
}

static void print_survey(FILE *out, const ent_result *run, const ent_experiment *e, int width)
{
    const ent_survey *s = &run->testbed.survey;
    (void)fprintf(out, "%-*s  %12s  %12s  %12s  %12s  %12s  %12s\n", width, "node", "clock/ppm",
                  "drift/ppm/s", "noise/dBFS", "DC/dBFS", "TX image/dBc", "RX image/dBc");
    for (size_t i = 0; i < e->problem.sensors.count; i++) {
        const ent_surveyed_radio *r = &s->radios[i];
        const ent_measured values[] = {r->clock_ppm, r->drift_ppm_s,  r->noise_dbfs,
                                       r->dc_dbfs,   r->tx_image_dbc, r->rx_image_dbc};
        ent_print_padded(out, e->problem.sensors.items[i].id, width);
        for (size_t k = 0; k < ENT_COUNT(values); k++)
            print_measured(out, values[k], (const int[]){3, 3, 2, 1, 1, 1}[k]);
        (void)fputc('\n', out);
    }
    (void)fprintf(out,
                  "In brackets: the uncertainty of the last digit. Clocks are those at %.2f s.\n\n",
                  s->clock_time_s);
    if (e->problem.sensors.count <= MAX_MATRIX_NODES)
        print_matrix(out, &run->testbed, &e->problem.sensors, width);
    double max_db = (double)NAN;
    for (size_t k = 0; k < run->testbed.calibration.link_count; k++)
        max_db = fmax(max_db, fabs(s->links[k].gain_db[0].value - s->links[k].gain_db[1].value));
    if (!isnan(max_db))
        (void)fprintf(out, "asymmetry    up to %.2f dB, which a run levels out\n", max_db);
    if (s->trace_count > 0)
        (void)fprintf(out, "traced f     within %.2f%% of the ideal for |x| up to %.3g\n",
                      100 * ent_traced_error(run, e),
                      fmin(run->plan.series.range_rad, -s->trace_x_rad[0]));
}

void ent_print_calibration(FILE *out, const ent_result *run, const ent_experiment *e,
                           const char *folder)
{
    const ent_testbed *testbed = &run->testbed;
    const ent_answer a = ent_answer_of(e, run);
    ent_print_setting(out, &run->plan, &a);
    (void)fprintf(out, "duration     %g s\n\n", ent_result_shared_plan(run).duration_s);
    int width = 4;
    for (size_t i = 0; i < e->problem.sensors.count; i++)
        width = (int)ent_clamp(ent_shown_width(e->problem.sensors.items[i].id), width, 24);
    (void)fprintf(out, "%-*s  clock/ppm  RX gain/dB  echo/dBFS  delay/ms  serial\n", width, "node");
    for (size_t i = 0; i < e->problem.sensors.count; i++) {
        const ent_calib_radio *radio = &testbed->calibration.radios[i];
        ent_print_padded(out, e->problem.sensors.items[i].id, width);
        (void)fprintf(out, "  %9.3f  %10.0f  %9.1f  %8.2f  ", radio->clock_ppm, radio->rx_gain_db,
                      ent_power_to_db(2 * radio->echo_level), 1e3 * radio->loop_delay_s);
        ent_print_plain(out, testbed->radios.log.radios[i % testbed->radios.count].serial);
        (void)fputc('\n', out);
    }
    (void)fputc('\n', out);
    if (testbed->survey.radios)
        print_survey(out, run, e, width);
    ent_print_ending(out, run, e, folder);
    const bool suits_node =
        testbed->radios.uris && testbed->radios.count == e->problem.sensors.count;
    (void)fputs(suits_node ? "next         copy it to every host, and on each: entrain node "
                             "FOLDER/scenario.yaml --id ID\n"
                           : "next         entrain run FOLDER/scenario.yaml; node would need a "
                             "Pluto for each node\n",
                out);
}
