#include "hil/report/study.h"

#include "hil/report/cells.h"
#include "hil/report/folder.h"
#include "hil/report/json.h"
#include "hil/report/portrait.h"
#include "hil/report/printout.h"
#include "hil/report/setting.h"

#include <stdlib.h>

static const char *const loop_names[ENT_LOOPS] = {"open", "closed"};

static double correlation_of(const ent_loop_noise *loop, size_t a, size_t b)
{
    return ent_correlation(loop->values + a * loop->stride, loop->values + b * loop->stride,
                           loop->frames);
}

static json_t *correlation_json(const ent_noise_measurement *s, const ent_loop_noise *loop)
{
    if (loop->frames == 0 || s->series_count > ENT_MAX_CORRELATED)
        return json_null();
    json_t *rows = json_array();
    for (size_t a = 0; a < s->series_count; a++) {
        double row[ENT_MAX_CORRELATED];
        for (size_t b = 0; b < s->series_count; b++)
            row[b] = correlation_of(loop, a, b);
        json_array_append_new(rows, ent_json_numbers(row, s->series_count));
    }
    return rows;
}

static json_t *series_json(const ent_noise_measurement *s, const ent_sensors *sensors, size_t u)
{
    const ent_budget *b = &s->budgets[u];
    const ent_loop_noise *closed = &s->loops[ENT_LOOP_CLOSED];
    json_t *node = json_pack(
        "{s:s, s:I, s:o, s:{s:o, s:o, s:o}}", "id", sensors->items[u / sensors->dimension].id,
        "component", (json_int_t)(u % sensors->dimension), "link_noise_rad",
        ent_json_number(s->link_noises_rad[u]), "budget", "thermal", ent_json_number(b->thermal),
        "quantisation", ent_json_number(b->quantisation), "phase", ent_json_number(b->phase));
    ent_put_portrait(node, &s->loops[ENT_LOOP_OPEN].portraits[u]);
    json_object_set_new(node, "closed",
                        closed->frames > 0 ? ent_put_portrait(json_object(), &closed->portraits[u])
                                           : json_null());
    return node;
}

json_t *ent_noise_measurement_json(const ent_noise_measurement *s, const ent_experiment *e,
                                   const ent_messages *m)
{
    const ent_result *run = &s->run;
    json_t *nodes = json_array();
    json_t *predictions = json_array();
    for (size_t u = 0; u < s->series_count && s->loops->frames > 0; u++)
        json_array_append_new(nodes, series_json(s, &e->problem.sensors, u));
    for (const ent_prediction *p = s->predictions;
         s->has_prediction && p < s->predictions + ENT_PREDICTIONS; p++)
        json_array_append_new(predictions,
                              json_pack("{s:f, s:o, s:o, s:o}", "average_s", p->average_s,
                                        "error_sigma", ent_json_number(p->error_sigma),
                                        "noise_sigma", ent_json_number(p->noise_sigma),
                                        "bias_sigma", ent_json_number(p->bias_sigma)));
    json_t *root = json_pack(
        "{s:i, s:s, s:o, s:f, s:f, s:o, s:o, s:o, s:o, s:o, s:f, s:I}", "format", ENT_NOISE_FORMAT,
        "status", ent_run_status_name(run->status), "backend",
        ent_json_word("backend", e->scenario.backend), "rate_hz", s->rate_hz, "confidence",
        ENT_ALLAN_CONFIDENCE, "nodes", nodes, "correlation",
        correlation_json(s, &s->loops[ENT_LOOP_OPEN]), "closed_correlation",
        correlation_json(s, &s->loops[ENT_LOOP_CLOSED]), "prediction", predictions, "link",
        s->has_prediction ? ent_put_members(json_object(), ent_link_noise_members, &s->link)
                          : json_null(),
        "air_time_s", run->air_time_s, "slips", (json_int_t)run->slips);
    json_object_set_new(root, "lock_time_s", ent_json_number(run->lock.lock_time_s));
    ent_put_coupling(root, &run->plan, e);
    return ent_with_messages(root, m);
}

static char *loop_csv(const ent_noise_measurement *s, const ent_loop_noise *loop,
                      const ent_sensors *sensors)
{
    char *text;
    size_t size;
    FILE *out = ent_checked(open_memstream(&text, &size));
    (void)fputs("time_s", out);
    for (size_t u = 0; u < s->series_count; u++) {
        const char *id = sensors->items[u / sensors->dimension].id;
        char *name = sensors->dimension > 1 ? ent_format("%s %zu", id, u % sensors->dimension)
                                            : ent_copy(id);
        (void)fputc(',', out);
        ent_write_text_cell(out, name);
        free(name);
    }
    for (size_t frame = 0; frame < loop->frames; frame++) {
        (void)fprintf(out, "\n%.10g", (double)frame / s->rate_hz);
        for (size_t u = 0; u < s->series_count; u++)
            ent_write_number_cell(out, loop->values[u * loop->stride + frame], 8);
    }
    (void)fputc('\n', out);
    return ent_checked(fclose(out) == 0 ? text : NULL);
}

int ent_noise_measurement_write(const char *folder, const ent_noise_measurement *s,
                                const ent_experiment *e, ent_messages *m)
{
    int status = ent_folder_write_setup(folder, &s->run, e, m);
    const size_t size = e->problem.sensors.dimension;
    ent_labelled_portrait *items = ent_alloc(ENT_LOOPS * s->series_count, sizeof *items);
    size_t count = 0;
    for (size_t k = 0; k < ENT_LOOPS; k++) {
        const ent_loop_noise *loop = &s->loops[k];
        for (size_t u = 0; u < s->series_count && loop->frames > 0; u++)
            items[count++] =
                (ent_labelled_portrait){&loop->portraits[u], loop_names[k],
                                        e->problem.sensors.items[u / size].id, u % size};
        status |= ent_folder_put_text(
            folder, k == ENT_LOOP_OPEN ? "noise/open.csv" : "noise/closed.csv",
            loop->frames > 0 ? loop_csv(s, loop, &e->problem.sensors) : NULL, m);
    }
    for (ent_sheet sheet = 0; sheet < ENT_SHEETS; sheet++)
        status |= ent_folder_put_text(folder, ent_sheet_names[sheet],
                                      count > 0 ? ent_sheet_csv(sheet, items, count) : NULL, m);
    free(items);
    status |= ent_folder_put_text(folder, "noise.json",
                                  ent_json_dump(ent_noise_measurement_json(s, e, m)), m);
    return status < 0 ? -1 : 0;
}

static void print_series(FILE *out, const ent_noise_measurement *s, const ent_sensors *sensors)
{
    const ent_loop_noise *open = &s->loops[ENT_LOOP_OPEN];
    const ent_loop_noise *closed = &s->loops[ENT_LOOP_CLOSED];
    const size_t shown = s->series_count < ENT_MAX_ROWS ? s->series_count : ENT_MAX_ROWS;
    int width = 4;
    for (size_t u = 0; u < shown; u++)
        width =
            (int)ent_clamp(ent_shown_width(sensors->items[u / sensors->dimension].id), width, 24);
    (void)fprintf(out,
                  "\n%-*s  rms of v_i, rad/s     a link's    share of the open loop's variance\n"
                  "%-*s       open     closed  noise/rad    thermal  quantisation      phase\n",
                  width, "", width, "node");
    size_t noisiest = 0;
    for (size_t u = 0; u < s->series_count; u++) {
        const double variance = open->portraits[u].variance;
        const ent_budget *b = &s->budgets[u];
        const double percent = 100 / (b->thermal + b->quantisation + b->phase);
        noisiest = variance > open->portraits[noisiest].variance ? u : noisiest;
        if (u >= shown)
            continue;
        ent_print_padded(
            out, u % sensors->dimension == 0 ? sensors->items[u / sensors->dimension].id : "",
            width);
        (void)fprintf(out, "  %9.3g  %9.3g  %9.3g  %8.1f%%  %11.1f%%  %8.1f%%\n", sqrt(variance),
                      closed->frames > 0 ? sqrt(closed->portraits[u].variance) : (double)NAN,
                      s->link_noises_rad[u], percent * b->thermal, percent * b->quantisation,
                      percent * b->phase);
    }
    if (shown < s->series_count)
        (void)fprintf(out, "... and %zu more in noise.json\n", s->series_count - shown);
    double max = 0;
    for (size_t u = 0; u < shown * shown; u++)
        max =
            fmax(max, u / shown < u % shown ? fabs(correlation_of(open, u / shown, u % shown)) : 0);
    (void)fprintf(
        out, "correlation between those, with the loop open: up to %.3f\n\nthe noisiest, ", max);
    ent_print_plain(out, sensors->items[noisiest / sensors->dimension].id);
    (void)fputs(", with the loop open, in rad/s:\n", out);
    ent_print_allan(out, &open->portraits[noisiest]);
}

void ent_print_study(FILE *out, const ent_noise_measurement *s, const ent_experiment *e,
                     const char *folder)
{
    const ent_answer a = ent_answer_of(e, &s->run);
    ent_print_setting(out, &s->run.plan, &a);
    if (s->loops->frames > 0)
        print_series(out, s, &e->problem.sensors);
    if (s->has_prediction)
        (void)fputs(
            "\npredicted rms error, in sigma:\n average/s       error       noise        bias\n",
            out);
    for (const ent_prediction *p = s->predictions;
         s->has_prediction && p < s->predictions + ENT_PREDICTIONS; p++)
        (void)fprintf(out, "%10g  %10.2g  %10.2g  %10.2g\n", p->average_s, p->error_sigma,
                      p->noise_sigma, p->bias_sigma);
    (void)fprintf(out, "\nstatus       %s\n", ent_run_status_name(s->run.status));
    ent_print_ending(out, &s->run, e, folder);
}
