/* The page of a sweep. */
#include "hil/report/html/subjects.h"
#include "hil/report/html/sweep_curves.h"
#include "hil/report/html/sweep_files.h"

#include <stdlib.h>
#include <string.h>

#define MAX_ROWS 100

typedef struct {
    size_t trials, locked;
    double lock_times_s; /* their sum */
    const json_t *worst;
} totals;

static totals totals_of(const json_t *points)
{
    totals t = {0};
    const json_t *point;
    for (size_t k = 0; (point = json_array_get(points, k)); k++) {
        const double error = ent_number_at(point, "error_sigma");
        t.trials += ent_count_at(point, "trials");
        t.locked += ent_count_at(point, "locked");
        t.lock_times_s +=
            fmax(0, ent_number_at(point, "locked") * ent_number_at(point, "lock_time_s"));
        if (!isnan(error) && !(error <= ent_number_at(t.worst, "error_sigma")))
            t.worst = point;
    }
    return t;
}

static void give_verdict(ent_document *d, const json_t *sweep, const totals *t)
{
    const bool is_done = strcmp(ent_text_at(sweep, "status"), "done") == 0;
    const bool is_interrupted = strcmp(ent_text_at(sweep, "status"), "interrupted") == 0;
    d->status = is_done ? "Done" : "Incomplete";
    d->status = is_interrupted ? "Interrupted" : d->status;
    d->mood = t->locked == t->trials ? ENT_MOOD_GOOD : ENT_MOOD_NEUTRAL;
    d->mood = is_done ? d->mood : ENT_MOOD_DOUBTFUL;
    if (t->trials == 0)
        ent_draft_add(&d->headline, "The sweep left no whole trial");
    else if (t->locked == t->trials && t->trials > 1)
        ent_draft_add(&d->headline, "All %s locked", ent_counted(t->trials, "trial").text);
    else
        ent_draft_add(&d->headline, "%s of %s locked", ent_counted(t->locked, "").text,
                      ent_counted(t->trials, "trial").text);
    if (t->worst) {
        char *name = ent_point_name(t->worst, NULL, ENT_NAME_BY_BOTH);
        ent_draft_add(&d->lead, "The worst node of any trial was %s σ from the ML estimate%s%s. ",
                      ent_rounded(ent_number_at(t->worst, "error_sigma"), 2).text,
                      *name ? ", at " : "", name);
        free(name);
    }
    if (is_interrupted)
        ent_draft_add(&d->lead, "The sweep had not ended. To go on with it, give the same command "
                                "with this folder as --out, and no --force.");
    if (*ent_text_at(sweep, "error"))
        ent_draft_add(&d->lead, " The error: %s", ent_text_at(sweep, "error"));
}

static void add_points(ent_document *d, const json_t *points)
{
    if (json_array_size(points) == 0)
        return;
    bool has_truth = false;
    for (size_t k = 0; k < json_array_size(points); k++)
        has_truth |= ent_point_variance(json_array_get(points, k), "ml_variance") > 0;
    char *keys = ent_point_name(json_array_get(points, 0), NULL, ENT_NAME_BY_KEYS);
    char *columns = ent_format("%s|Trials|Locked|Worst error (σ)|Rms error (σ)|Lock time (s)%s",
                               *keys ? keys : "Point", has_truth ? "|Variance over ML's" : "");
    ent_document_table(d, "Points", columns);
    free(columns);
    free(keys);
    size_t shown = 0;
    for (; shown < json_array_size(points) && shown < MAX_ROWS; shown++) {
        const json_t *point = json_array_get(points, shown);
        char *name = ent_point_name(point, NULL, ENT_NAME_BY_VALUES);
        ent_document_row(d, *name ? name : "as given");
        ent_document_number(d, ent_counted(ent_count_at(point, "trials"), ""));
        ent_document_number(d, ent_counted(ent_count_at(point, "locked"), ""));
        ent_document_number(d, ent_rounded(ent_number_at(point, "error_sigma"), 2));
        ent_document_number(d, ent_rounded(ent_number_at(point, "rms_error_sigma"), 2));
        ent_document_number(d, ent_rounded(ent_number_at(point, "lock_time_s"), 3));
        if (has_truth)
            ent_document_number(d, ent_with_decimals(ent_point_variance(point, "variance") /
                                                         ent_point_variance(point, "ml_variance"),
                                                     4));
        free(name);
    }
    ent_document_end_table(d, shown, json_array_size(points), "the first", "sweep-points.csv");
}

void ent_describe_sweep(ent_document *d, ent_sources *s, ent_setup *setup)
{
    (void)setup; /* a scenario.yaml here is some other command's */
    json_t *sweep = ent_sweep_files_read(s);
    const json_t *points = json_object_get(sweep, "points");
    const totals t = totals_of(points);
    ent_document_warnings(d, sweep);
    give_verdict(d, sweep, &t);
    ent_document_fact(d, "Points", "%s", ent_counted(json_array_size(points), "").text);
    ent_document_quantity(d, "Trials for each", ent_number_at(sweep, "trials"), 9, "");
    ent_document_quantity(d, "Worst error", ent_number_at(t.worst, "error_sigma"), 2, "σ");
    ent_document_quantity(d, "Mean lock time", t.lock_times_s / (double)t.locked, 3, "s");
    ent_draw_sweep(d, points, t.locked == t.trials);
    add_points(d, points);
    if (*ent_text_at(sweep, "scenario"))
        ent_document_setting(d, "Scenario", ent_text_at(sweep, "scenario"));
    ent_document_settings(d, json_object_get(sweep, "settings"));
    json_decref(sweep);
}
