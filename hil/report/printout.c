#include "hil/report/printout.h"

#include "dsp/maths.h"
#include "hil/report/json.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define MOST_ROWS 20
#define NUMBER_ROOM 40

typedef struct {
    char text[NUMBER_ROOM];
} numeral;

/* In the sensors' units, to a ten-thousandth of sigma or so. */
static numeral in_units(double value, double sigma)
{
    numeral n = {"-"};
    const int decimals = 4 - (int)ceil(log10(sigma));
    if (!isfinite(value))
        return n;
    if (decimals <= 12 && fabs(value) < 1e12)
        (void)snprintf(n.text, sizeof n.text, "%.*f", decimals > 0 ? decimals : 0, value);
    else
        (void)snprintf(n.text, sizeof n.text, "%.*e",
                       (int)ent_clamp(4 + log10(fabs(value) / sigma), 1, 16), value);
    return n;
}

static void print_setting(FILE *out, const ent_plan *plan, const ent_experiment *e, double ml,
                          double sigma)
{
    const ent_scenario *s = &e->scenario;
    const size_t nodes = plan->graph.node_count;
    const size_t links = ent_graph_used_edges(&plan->graph);
    (void)fprintf(out, "network      %zu node%s, %zu link%s%s\n", nodes, nodes == 1 ? "" : "s",
                  links, links == 1 ? "" : "s",
                  plan->is_matched ? ", weights matched to the sigmas" : "");
    if (s->backend == ENT_BACKEND_PLUTO)
        (void)fprintf(out, "radios       through libiio, %g MHz, %g MS/s, TX gain %g dB\n",
                      s->radio.carrier_hz / 1e6, s->radio.rate_hz / 1e6, s->radio.tx_gain_db);
    else
        (void)fprintf(out,
                      "radios       simulated, %s profile, %g MHz, %g MS/s, seed %" PRIu64 "\n",
                      s->profile == ENT_PROFILE_IDEAL ? "ideal" : "pluto",
                      s->radio.carrier_hz / 1e6, s->radio.rate_hz / 1e6, s->seed);
    (void)fprintf(out, "coupling     gain %g, scale %g rad/s per unit, offset %.15g\n", plan->gain,
                  plan->scale, plan->offset);
    (void)fprintf(out, "ML estimate  %s, sigma %s\n", in_units(ml, sigma).text,
                  in_units(sigma, sigma).text);
}

void ent_print_check(FILE *out, const ent_plan *plan, const ent_experiment *e)
{
    const ent_theory *t = &plan->theory;
    print_setting(out, plan, e, ent_ml_estimate(&e->sensors), ent_ml_sigma(&e->sensors));
    if (ent_has_own_links(e))
        (void)fputs("links        the air's own; these figures take them all as equal\n", out);
    (void)fprintf(out, "lambda2      %.4g\n", t->lambda2);
    (void)fprintf(out, "to lock      gain over %.4g (the paper's bounds: %.4g to %.4g)\n",
                  t->gain_critical, t->gain_lower, t->gain_upper);
    (void)fprintf(out, "to be stable gain under %.4g, if the loop delay is %.0f ms\n",
                  plan->gain_stable, 1e3 * plan->loop_delay_s);
    if (e->scenario.radio.waveform == ENT_WAVEFORM_ENVELOPE)
        (void)fprintf(out, "slots        %zu, beating at %.0f Hz\n", plan->slots.count,
                      ENT_BEAT_BINS * plan->slots.bin_hz);
    if (plan->expects_clusters)
        (void)fprintf(out, "expected     clusters, not one estimate\n");
    else
        (void)fprintf(out, "expected     settled in about %.2g s\n", plan->settle_s);
    if (isnan(e->scenario.duration_s))
        (void)fprintf(out, "duration     up to %.0f s to lock, then up to %.0f s of averaging\n",
                      plan->patience_s, ENT_MOST_AVERAGE_S);
    else
        (void)fprintf(out, "duration     %g s\n", e->scenario.duration_s);
}

/* A long table shows its first rows and its worst. */
static void print_nodes(FILE *out, const ent_run *run, const ent_experiment *e)
{
    const double ml = ent_run_ml(run, e);
    const double sigma = run->sigma;
    const size_t count = run->first_node + run->node_count;
    const size_t shown = run->node_count > MOST_ROWS ? MOST_ROWS / 2 : count;
    size_t worst = run->first_node;
    int id_width = 4;
    int width = 11;
    for (size_t i = run->first_node; i < count; i++) {
        if (fabs(run->estimates[i] - ml) > fabs(run->estimates[worst] - ml))
            worst = i;
        id_width = (int)ent_clamp(ent_shown_width(e->sensors.items[i].id), id_width, 24);
        width = (int)fmax(width, (double)strlen(in_units(e->sensors.items[i].value, sigma).text));
    }
    (void)fprintf(out, "%-*s  %*s  %*s  %*s  %11s\n", id_width, "node", width, "reading", width,
                  "estimate", width, "uncertainty", "error/sigma");
    for (size_t i = run->first_node; i < count; i++) {
        const ent_sensor *sensor = &e->sensors.items[i];
        if (i >= shown && i != worst)
            continue;
        ent_print_padded(out, sensor->id, id_width);
        (void)fprintf(out, "  %*s  %*s  %*s  %11s\n", width, in_units(sensor->value, sigma).text,
                      width, in_units(run->estimates[i], sigma).text, width,
                      in_units(run->uncertainties[i], sigma).text,
                      in_units((run->estimates[i] - ml) / sigma, 1).text);
    }
    if (shown < count)
        (void)fprintf(out, "... and %zu more, none worse, in summary.json\n",
                      count - shown - (worst >= shown));
}

static void print_ending(FILE *out, const ent_run *run, const char *folder)
{
    if (run->rig.radios.uris && run->rig.stream)
        (void)fprintf(out, "streams      %zu radio%s, blocks of %zu samples, loop delay %.0f ms\n",
                      run->rig.radios.count, run->rig.radios.count == 1 ? "" : "s",
                      run->rig.radios.log.transfer_samples, 1e3 * run->plan.loop_delay_s);
    if (run->rig.radios.uris || run->slips > 0)
        (void)fprintf(out, "slips        %" PRIu64 ", with %.2f s left out\n", run->slips,
                      ent_run_left_out_s(run));
    (void)fprintf(out, "time         %.2f s of air with calibration, %s %.2f s\n", run->air_time_s,
                  run->rig.radios.uris ? "in" : "computed in", run->wall_time_s);
    if (folder) {
        (void)fputs("run folder   ", out);
        ent_print_plain(out, folder);
        (void)fputc('\n', out);
    }
}

void ent_print_calibration(FILE *out, const ent_run *run, const ent_experiment *e,
                           const char *folder)
{
    const ent_rig *rig = &run->rig;
    print_setting(out, &run->plan, e, ent_run_ml(run, e), run->sigma);
    (void)fprintf(out, "duration     %g s\n\n", ent_run_shared_plan(run, e).duration_s);
    int width = 4;
    for (size_t i = 0; i < e->sensors.count; i++)
        width = (int)ent_clamp(ent_shown_width(e->sensors.items[i].id), width, 24);
    (void)fprintf(out, "%-*s  clock/ppm  RX gain/dB  echo/dBFS  delay/ms  serial\n", width, "node");
    for (size_t i = 0; i < e->sensors.count; i++) {
        const ent_calib_radio *radio = &rig->calibration.radios[i];
        ent_print_padded(out, e->sensors.items[i].id, width);
        (void)fprintf(out, "  %9.3f  %10.0f  %9.1f  %8.2f  ", radio->clock_ppm, radio->rx_gain_db,
                      ent_power_to_db(2 * radio->echo_level), 1e3 * radio->loop_delay_s);
        ent_print_plain(out, rig->radios.log.radios[i % rig->radios.count].serial);
        (void)fputc('\n', out);
    }
    (void)fputc('\n', out);
    print_ending(out, run, folder);
    const bool suits_node = rig->radios.uris && rig->radios.count == e->sensors.count;
    (void)fputs(suits_node ? "next         copy it to every host, and on each: entrain node "
                             "FOLDER/scenario.yaml --id ID\n"
                           : "next         entrain run FOLDER/scenario.yaml; node would need a "
                             "Pluto for each node\n",
                out);
}

void ent_print_run(FILE *out, const ent_run *run, const ent_experiment *e, const char *folder)
{
    print_setting(out, &run->plan, e, ent_run_ml(run, e), run->sigma);
    if (run->history.ticks > 0) {
        (void)fputc('\n', out);
        print_nodes(out, run, e);
        (void)fputc('\n', out);
    }
    (void)fprintf(out, "status       %s", ent_run_status_name(run->status));
    if (run->status == ENT_RUN_LOCKED)
        (void)fprintf(out, " after %.2f s", run->verdict.lock_time_s);
    if (run->history.ticks > 0)
        (void)fprintf(out, ", averaged for %.2f s", run->verdict.average_s);
    (void)fputc('\n', out);
    if (!isnan(ent_error_sigma(run, e)))
        (void)fprintf(out, "worst error  %s sigma\n", in_units(ent_error_sigma(run, e), 1).text);
    print_ending(out, run, folder);
}
