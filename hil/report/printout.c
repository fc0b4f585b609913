#include "hil/report/printout.h"

#include "dsp/maths.h"
#include "hil/report/setting.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    int id, number;
} widths;

static void print_node(FILE *out, const ent_result *run, const ent_answer *a, size_t node, widths w)
{
    const ent_vector reading = ent_answer_at(a, ent_result_sensors(run)->numbers, node);
    const ent_vector estimate = ent_answer_at(a, run->estimates, node);
    const ent_vector uncertainty = ent_answer_uncertainty(a, run, node);
    for (size_t k = 0; k < a->size; k++) {
        const double sigma = a->sigma.at[k];
        ent_print_padded(out, k == 0 ? a->e->problem.sensors.items[node].id : "", w.id);
        if (a->size > 1)
            (void)fprintf(out, "  %9zu", k);
        (void)fprintf(out, "  %*s  %*s  %*s  %11s", w.number,
                      ent_in_units(reading.at[k], sigma).text, w.number,
                      ent_in_units(estimate.at[k], sigma).text, w.number,
                      ent_in_units(uncertainty.at[k], sigma).text,
                      ent_in_units((estimate.at[k] - a->ml.at[k]) / sigma, 1).text);
        const double reach = ENT_INTERVAL_95 * uncertainty.at[k];
        if (isfinite(reach))
            (void)fprintf(out, "  %s to %s", ent_in_units(estimate.at[k] - reach, sigma).text,
                          ent_in_units(estimate.at[k] + reach, sigma).text);
        (void)fputs(run->timeline.events && run->timeline.is_off[node] ? "  dropped out\n" : "\n",
                    out);
    }
}

/* A long table shows its first rows and its worst. */
static void print_nodes(FILE *out, const ent_result *run, const ent_answer *a)
{
    const ent_sensors *sensors = &a->e->problem.sensors;
    const size_t count = run->first_node + run->node_count;
    const size_t shown = run->node_count * a->size > ENT_MAX_ROWS
                             ? run->first_node + (ENT_MAX_ROWS / 2 + a->size - 1) / a->size
                             : count;
    const size_t worst = ent_answer_worst_node(a, run);
    widths w = {4, 11};
    for (size_t i = run->first_node; i < count; i++) {
        if (i >= shown && i != worst)
            continue;
        w.id = (int)ent_clamp(ent_shown_width(sensors->items[i].id), w.id, 24);
        const ent_vector reading = ent_answer_at(a, sensors->numbers, i);
        for (size_t k = 0; k < a->size; k++)
            w.number = (int)fmax(w.number,
                                 (double)strlen(ent_in_units(reading.at[k], a->sigma.at[k]).text));
    }
    (void)fprintf(out, "%-*s%s  %*s  %*s  %*s  %11s  95%% interval\n", w.id, "node",
                  a->size > 1 ? "  component" : "", w.number, "reading", w.number, "estimate",
                  w.number, "uncertainty", "error/sigma");
    for (size_t i = run->first_node; i < count; i++)
        if (i < shown || i == worst)
            print_node(out, run, a, i, w);
    if (shown + (worst >= shown) < count)
        (void)fprintf(out, "... and %zu more, none worse, in summary.json\n",
                      count - shown - (worst >= shown));
}

void ent_print_ending(FILE *out, const ent_result *run, const ent_experiment *e, const char *folder)
{
    if (run->testbed.radios.uris && run->testbed.stream)
        (void)fprintf(out, "streams      %zu radio%s, blocks of %zu samples, loop delay %.0f ms\n",
                      run->testbed.radios.count, run->testbed.radios.count == 1 ? "" : "s",
                      run->testbed.radios.log.transfer_samples, 1e3 * run->plan.loop_delay_s);
    if (run->testbed.radios.uris || run->slips > 0)
        (void)fprintf(out, "slips        %" PRIu64 ", with %.2f s left out\n", run->slips,
                      run->left_out_s);
    if (!ent_backends[e->scenario.backend].has_radios)
        (void)fprintf(out, "time         %.3g s, computed in %.2f s\n", run->loop_s,
                      run->wall_time_s);
    else
        (void)fprintf(out, "time         %.2f s of air with calibration, %s %.2f s\n",
                      run->air_time_s, run->testbed.radios.uris ? "in" : "computed in",
                      run->wall_time_s);
    if (folder) {
        (void)fputs("run folder   ", out);
        ent_print_plain(out, folder);
        (void)fputc('\n', out);
    }
}

void ent_print_run(FILE *out, const ent_result *run, const ent_experiment *e, const char *folder)
{
    const ent_answer a = ent_answer_of(e, run);
    ent_print_setting(out, &run->plan, &a);
    if (run->loop_s > 0) {
        (void)fputc('\n', out);
        print_nodes(out, run, &a);
        (void)fputc('\n', out);
    }
    if (run->clusters) {
        ent_print_clusters(out, &a, run->clusters, run->cluster_count, run->estimates,
                           run->forecast.predicted);
        (void)fputc('\n', out);
    }
    (void)fprintf(out, "status       %s", ent_run_status_name(run->status));
    if (run->status == ENT_RUN_LOCKED)
        (void)fprintf(out, " after %.3g s", run->lock.lock_time_s);
    if (run->lock.average_s > 0)
        (void)fprintf(out, ", averaged for %.3g s", run->lock.average_s);
    (void)fputc('\n', out);
    const double error = ent_error_sigma(run, e);
    if (!isnan(error) && !run->clusters)
        (void)fprintf(out, error < 1e-4 ? "worst error  %.1e sigma\n" : "worst error  %.4f sigma\n",
                      error);
    if (!isnan(ent_prediction_error(run, e)))
        (void)fprintf(out, "prediction   met within %.1e of the readings' range\n",
                      ent_prediction_error(run, e));
    ent_print_ending(out, run, e, folder);
}
