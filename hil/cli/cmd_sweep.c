/* sweep: trials over a grid of settings, on one process or on several MPI ranks. */
#include "dsp/random.h"
#include "hil/cli/commands.h"
#include "hil/scenario/outline.h"

#include <inttypes.h>
#include <string.h>

/* A sweep's context: what its trials load their experiments from. */
typedef struct {
    const ent_options *options;
    ent_trace_cache *traces;
} sources;

/* Overrides apply in order: the command line's, the point's, and the trial's seed if it has one. */
static int load(const ent_sweep *s, size_t point, const uint64_t *seed, ent_job *j)
{
    const sources *from = s->context;
    const ent_options *o = from->options;
    char **all = ent_alloc(o->override_count + s->grid.axis_count + 1, sizeof *all);
    size_t count = 0;
    for (; count < o->override_count; count++)
        all[count] = o->overrides[count];
    for (size_t a = 0; a < s->grid.axis_count; a++)
        all[count++] = ent_format("%s=%s", s->grid.axes[a].key, ent_grid_value(&s->grid, point, a));
    if (seed)
        all[count++] = ent_format("seed=%" PRIu64, *seed);
    const int status =
        ent_experiment_load_untraced(&j->e, ENT_TO_RUN, o->operands[0], all, count, j->m);
    while (count > o->override_count)
        free(all[--count]);
    free(all);
    return status < 0 || ent_load_trace(&j->e, from->traces, j->m) < 0 ? -1 : ent_job_plan(j);
}

static void unload(ent_job *j)
{
    ent_plan_free(&j->plan);
    ent_experiment_free(&j->e);
    ent_messages_free(j->m);
}

/* By component: the true value, the ML estimate, and the farthest node's estimate and error. */
static json_t *components_json(const ent_result *run, const ent_scenario *s)
{
    const ent_answer a = ent_answer_of(run->plan.problem, run);
    const bool has_truth = !s->sensors.readings && a.statistic->kind <= ENT_STATISTIC_WEIGHTED_MEAN;
    ent_vector farthest = ent_vector_of((double)NAN);
    ent_vector errors_sigma = farthest;
    for (size_t i = 0; i < run->node_count; i++) {
        const ent_vector estimate = ent_answer_at(&a, run->estimates, i);
        for (size_t k = 0; k < a.size; k++) {
            const double error_sigma = fabs(estimate.at[k] - a.ml.at[k]) / a.sigma.at[k];
            if (!isnan(error_sigma) && !(error_sigma <= errors_sigma.at[k])) {
                errors_sigma.at[k] = error_sigma;
                farthest.at[k] = estimate.at[k];
            }
        }
    }
    json_t *components = json_array();
    for (size_t k = 0; k < a.size; k++) {
        const double numbers[] = {has_truth ? s->sensors.truth.at[k] : (double)NAN, a.ml.at[k],
                                  farthest.at[k], errors_sigma.at[k]};
        json_array_append_new(components, ent_json_numbers(numbers, ENT_COUNT(numbers)));
    }
    return components;
}

static bool run_trial(const ent_sweep *s, size_t point, size_t trial,
                      const ent_run_options *options, json_t *line)
{
    const uint64_t seed = s->seeds[point] + trial;
    ent_messages m = {0};
    ent_job j = {.m = &m};
    ent_result run = {.status = ENT_RUN_FAILED, .lock = {.lock_time_s = (double)NAN}};
    const bool is_loaded = load(s, point, &seed, &j) == 0;
    if (is_loaded)
        ent_run_execute(&run, &j.plan, ent_testbed_config_of(&j.e), options, &m);
    ent_put_text(line, "status", ent_run_status_name(run.status));
    ent_put_real(line, "lock_time_s", run.lock.lock_time_s);
    json_object_set_new(line, "components",
                        is_loaded ? components_json(&run, &j.e.scenario)
                                  : json_pack("[[n, n, n, n]]"));
    if (m.error)
        ent_put_text(line, "error", m.error);
    const bool is_whole = run.status != ENT_RUN_INTERRUPTED;
    ent_result_free(&run);
    unload(&j);
    return is_whole;
}

static void warn_once(ent_messages *m, const char *text)
{
    for (size_t k = 0; k < m->warning_count; k++)
        if (strcmp(m->warnings[k], text) == 0)
            return;
    ent_warn(m, "%s", text);
}

static void hash_text(ent_sweep *s, const char *text)
{
    ent_random hash = ent_random_stream(s->signature, text ? text : "", 0);
    s->signature = ent_random_bits(&hash);
}

/* Hashes the keys that were given, and not the defaults, which later releases add to; and then the
 * contents of the input files. */
static void hash_point(ent_sweep *s, const ent_experiment *e)
{
    const ent_settings *given = &e->scenario.given;
    for (const ent_setting *at = given->items; at < given->items + given->count; at++) {
        hash_text(s, at->key);
        for (size_t k = 0; k < at->count; k++)
            hash_text(s, at->values[k]);
    }
    for (size_t k = 0; ent_input_file(e, k); k++)
        hash_text(s, ent_input_file(e, k)->text);
    if (e->trace.links)
        hash_text(s, ent_phrase_of("%016" PRIx64, e->trace.signature).text);
}

/* Sets up a sweep of the operand's scenario, and loads and plans each point once, so that bad input
 * is found before any work. Returns 0 or -1; free the sweep either way. */
static int prepare(ent_sweep *s, const sources *from, ent_messages *m)
{
    const ent_options *o = from->options;
    *s = (ent_sweep){run_trial, from, .trials_each = o->trials};
    if (ent_grid_parse(&s->grid, o->varied, o->varied_count, m) < 0)
        return -1;
    if (s->trials_each > ENT_MAX_TRIALS / s->grid.point_count)
        return ENT_FAIL(m, "that is more than %d trials in all. Give fewer.", ENT_MAX_TRIALS);
    s->seeds = ent_alloc(s->grid.point_count, sizeof *s->seeds);
    s->trials = ent_alloc(s->grid.point_count * s->trials_each, sizeof *s->trials);
    for (size_t point = 0; point < s->grid.point_count && !m->error; point++) {
        ent_messages own = {0};
        ent_job j = {.m = &own};
        if (load(s, point, NULL, &j) < 0)
            ent_set_error(m, "%s (The point: %s.)", own.error, ent_grid_name(&s->grid, point).text);
        s->seeds[point] = j.e.scenario.seed;
        hash_point(s, &j.e);
        s->has_real_radios |= !m->error && j.plan.config.backend->is_hardware;
        for (size_t k = 0; k < own.warning_count; k++)
            warn_once(m, own.warnings[k]);
        unload(&j);
    }
    from->traces->is_closed = true;
    return m->error ? -1 : 0;
}

/* What sweep.json says from the start: what is swept, and from which scenario. */
static json_t *setup_json(const ent_options *o, const ent_sweep *s)
{
    ent_scenario scenario;
    ent_messages ignored = {0}; /* each point has been checked already */
    (void)ent_scenario_read(&scenario, o->operands[0], o->overrides, o->override_count, &ignored);
    json_t *varied = json_object();
    for (const ent_axis *axis = s->grid.axes; axis < s->grid.axes + s->grid.axis_count; axis++) {
        json_t *values = json_array();
        for (size_t k = 0; k < axis->count; k++)
            json_array_append_new(values, ent_json_text(axis->values[k]));
        json_object_set_new(varied, axis->key, values);
        ent_settings_remove(&scenario.given, axis->key, false);
    }
    json_t *setup = json_pack("{s:i, s:s, s:o, s:o, s:o, s:I}", "format", ENT_SWEEP_FORMAT,
                              "status", "interrupted", "scenario", ent_json_text(o->operands[0]),
                              "settings", ent_settings_json(&scenario.given), "varied", varied,
                              "trials", (json_int_t)s->trials_each);
    ent_scenario_free(&scenario);
    ent_messages_free(&ignored);
    return setup;
}

/* Completes the document, which has the setup, and takes it over. */
static int report(const ent_options *o, const ent_sweep *s, const char *folder, json_t *document,
                  ent_messages *m)
{
    const bool is_whole = s->done == s->grid.point_count * s->trials_each;
    ent_put_text(document, "status", is_whole ? "done" : "interrupted");
    json_object_set_new(document, "points", ent_sweep_points_json(s));
    int status = ent_write_sweep_csv(folder, s, json_object_get(document, "points"), m);
    for (size_t a = 0; is_whole && a < s->grid.axis_count; a++)
        if (ent_axis_has_no_effect(s, a))
            ent_warn(m, "%s changed no result. Check that it applies to this backend and input.",
                     s->grid.axes[a].key);
    if (!is_whole)
        ent_warn(m, "to go on, give the same command with --out %s, and no --force.", folder);
    status |= ent_folder_put_json(folder, ENT_SWEEP_NAME, document, m);
    const bool has_page = !o->has[ENT_FLAG_NO_REPORT] && ent_page_write(folder, m) == 0;
    ent_put_text(document, "folder", folder);
    if (!o->has[ENT_FLAG_JSON])
        json_object_set_new(document, "context",
                            json_pack("{s:b, s:b}", "is_saved", status == 0, "has_page", has_page));
    ent_print_document(o, document, ent_print_sweep, status < 0, m);
    if (m->error)
        return ENT_EXIT_FAILURE;
    return is_whole ? ENT_EXIT_SUCCESS : ENT_EXIT_INTERRUPTED;
}

/* Returns the folder, or NULL. An earlier sweep's results are removed, so that they cannot pass for
 * this one's if it is killed. */
static char *open_folder(const ent_options *o, ent_sweep *s, json_t *setup, ent_messages *m)
{
    const bool replaces = o->has[ENT_FLAG_FORCE];
    const int recalled = o->out && !replaces ? ent_journal_resume(s, o->out, m) : 0;
    if (s->journal_trials > 0)
        ent_set_error(m,
                      "%s holds a sweep of %.0f trials, which fewer would cut short. Give --trials "
                      "%.0f or more, or replace it with --force.",
                      o->out, s->journal_trials, s->journal_trials);
    char *folder =
        m->error ? NULL : ent_folder_claim(o->out, replaces || recalled, o->operands[0], m);
    if (!folder || ent_journal_open(s, folder, recalled, m) < 0 ||
        ent_folder_put_text(folder, ENT_SWEEP_NAME, ent_json_dump(json_incref(setup)), m) < 0 ||
        ent_folder_put_text(folder, "sweep.csv", NULL, m) < 0 ||
        ent_folder_put_text(folder, "sweep-points.csv", NULL, m) < 0 ||
        ent_page_remove(folder, m) < 0) {
        free(folder);
        return NULL;
    }
    if (recalled)
        ent_warn(m, "%s has %zu of these trials already, and they are kept.", folder, s->done);
    return folder;
}

static bool on_progress(void *ranks, const ent_progress *progress)
{
    if (((const ent_ranks *)ranks)->index == 0)
        ent_show_live(progress, NULL);
    return ent_goes_on();
}

int ent_command_sweep(const ent_options *o, ent_messages *m)
{
    ent_ranks ranks;
    if (ent_ranks_open(&ranks, m) < 0)
        return ENT_EXIT_BAD_INPUT;
    const bool is_first = ranks.index == 0;
    ent_messages ignored = {0}; /* the other ranks would only repeat the first */
    ent_messages *own = is_first ? m : &ignored;
    ent_trace_cache traces = {0};
    const sources from = {o, &traces};
    ent_sweep s;
    if (prepare(&s, &from, own) == 0 && s.has_real_radios && ranks.count > 1)
        ent_set_error(own, "%s: ranks cannot share Plutos. Start one process.", o->operands[0]);
    ent_catch_signals();
    json_t *setup = is_first && !m->error ? setup_json(o, &s) : NULL;
    char *folder = setup ? open_folder(o, &s, setup, m) : NULL;
    struct {
        uint64_t is_ready, signature;
    } first = {folder != NULL, s.signature};
    ent_ranks_share(&ranks, &first, sizeof first);
    const bool sees_other_files =
        first.is_ready && (ignored.error || first.signature != s.signature);
    if (sees_other_files)
        ent_set_error(
            m, "rank %zu does not see the first one's files. Put them where all ranks can. %s",
            ranks.index, ignored.error ? ignored.error : "");
    else if (first.is_ready)
        ent_sweep_run(&s, &ranks, &(ent_run_options){o->threads, NULL, on_progress, &ranks, false},
                      own);
    ent_clear_progress();
    if (!sees_other_files) /* a rank that exits without closing MPI ends the whole job */
        ent_ranks_close(&ranks);
    int status = is_first ? ENT_EXIT_BAD_INPUT : sees_other_files;
    if (folder)
        status = report(o, &s, folder, json_incref(setup), m);
    json_decref(setup);
    free(folder);
    ent_messages_free(&ignored);
    ent_sweep_free(&s);
    ent_trace_cache_free(&traces);
    return status;
}
