/* The page of a sweep. */
#include "hil/report/html/page_private.h"
#include "hil/sweep/sweep.h"

#define WORST_NODE                                                                                 \
    "[The worst node of any trial was {worst_sigma:.2r} σ from the ML estimate{worst_place}. ]"

static const ent_verdict verdicts[] = {
    {"Done", "good", "{?status=done}{?have_all_locked}{tally}", WORST_NODE},
    {"Done", "neutral", "{?status=done}{tally}", WORST_NODE},
    {"Interrupted", "doubtful", "{?status=interrupted}{tally}",
     WORST_NODE "The sweep had not ended. To go on with it, give the same command with this folder "
                "as --out, and no --force."},
    {"Incomplete", "doubtful", "{tally}", WORST_NODE},
};

static const ent_fact facts[] = {
    {"points", "{points:#}"},
    {"trials for each", "{trials:#}"},
    {"worst error", "{worst_sigma:.2r} σ"},
    {"mean lock time", "{mean_lock_time_s:.3r} s"},
    {0},
};

static void put_totals(json_t *sweep)
{
    size_t trials = 0;
    size_t locked = 0;
    double lock_times_s = 0; /* their sum */
    const json_t *worst = ent_extreme_row(json_object_get(sweep, "points"), "error_sigma", 1);
    const json_t *point;
    for (size_t k = 0; (point = json_array_get(json_object_get(sweep, "points"), k)); k++) {
        trials += ent_count_at(point, "trials");
        locked += ent_count_at(point, "locked");
        lock_times_s += fmax(0, ent_real_at(point, "locked") * ent_real_at(point, "lock_time_s"));
    }
    ent_phrase tally = ent_phrase_of("%s of %s locked", ent_counted(locked, "").text,
                                     ent_counted(trials, "trial").text);
    if (locked == trials && trials > 1)
        tally = ent_phrase_of("All %s locked", ent_counted(trials, "trial").text);
    ent_put_text(sweep, "tally", trials > 0 ? tally.text : "The sweep left no whole trial");
    ent_put_flag(sweep, "have_all_locked", locked == trials);
    ent_put_real(sweep, "mean_lock_time_s", lock_times_s / (double)locked);
    ent_put_real(sweep, "worst_sigma", ent_real_at(worst, "error_sigma"));
    const ent_phrase place = ent_point_name(worst, "{key}={value}", NULL);
    ent_put_text(sweep, "worst_place",
                 *place.text ? ent_phrase_of(", at %s", place.text).text : "");
}

/* A scenario.yaml in a sweep's folder is some other command's, and is not used. */
void ent_describe_sweep(ent_page *p)
{
    ent_source_expect(p, ENT_SWEEP_NAME,
                      "there are no settings, and it is not known whether the sweep was whole");
    ent_source_expect(p, "sweep.csv", "there is no table of the trials");
    json_t *sweep = ent_source_json(p, ENT_SWEEP_NAME, ENT_SWEEP_FORMAT, NULL);
    /* The warnings are written last, so without them the points may be cut. */
    if (!json_is_array(json_object_get(sweep, "points")) || !json_object_get(sweep, "warnings"))
        ent_recover_sweep(p, sweep);
    const json_t *points = json_object_get(sweep, "points");
    ent_annotate_sweep(sweep);
    put_totals(sweep);
    ent_page_verdict(p, verdicts, sweep);
    ent_page_facts(&p->facts, facts, sweep);
    ent_draw_sweep(p, points, ent_holds(sweep, "have_all_locked"));
    ent_page_table(p, "Points", ent_sweep_columns, points);
    json_t *settings = json_pack("{s:O*}", "Scenario", json_object_get(sweep, "scenario"));
    json_object_update(settings, json_object_get(sweep, "settings"));
    ent_page_settings(p, settings);
    json_decref(settings);
    json_decref(sweep);
}
