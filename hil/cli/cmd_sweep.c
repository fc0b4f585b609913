/* sweep: trials over a grid of settings, on one process or on several MPI ranks. */
#include "hil/cli/commands.h"
#include "hil/report/html/page.h"
#include "hil/scenario/outline.h"

/* What sweep.json says from the start: what is swept, and from which scenario. */
static json_t *setup_json(const ent_options *o, const ent_sweep *s)
{
    ent_scenario scenario;
    ent_messages unsaid = {0}; /* each point has been checked already */
    (void)ent_scenario_read(&scenario, o->operands[0], o->overrides, o->override_count, &unsaid);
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
    ent_messages_free(&unsaid);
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
        if (ent_axis_is_idle(s, a))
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
static char *claim(const ent_options *o, ent_sweep *s, json_t *setup, ent_messages *m)
{
    const bool replaces = o->has[ENT_FLAG_FORCE];
    const int recalled = o->out && !replaces ? ent_journal_recall(s, o->out, m) : 0;
    if (s->trials_beyond > 0)
        ent_set_error(m,
                      "%s holds a sweep of %.0f trials, which fewer would cut short. Give --trials "
                      "%.0f or more, or replace it with --force.",
                      o->out, s->trials_beyond, s->trials_beyond);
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
    ent_messages unsaid = {0}; /* the other ranks would only repeat the first */
    ent_messages *own = is_first ? m : &unsaid;
    ent_sweep s;
    if (ent_sweep_prepare(&s, o, own) == 0 && s.has_real_radios && ranks.count > 1)
        ent_set_error(own, "%s: ranks cannot share Plutos. Start one process.", o->operands[0]);
    ent_catch_signals();
    json_t *setup = is_first && !m->error ? setup_json(o, &s) : NULL;
    char *folder = setup ? claim(o, &s, setup, m) : NULL;
    struct {
        uint64_t goes_ahead, signature;
    } first = {folder != NULL, s.signature};
    ent_ranks_share(&ranks, &first, sizeof first);
    const bool sees_other_files =
        first.goes_ahead && (unsaid.error || first.signature != s.signature);
    if (sees_other_files)
        ent_set_error(
            m, "rank %zu does not see the first one's files. Put them where all ranks can. %s",
            ranks.index, unsaid.error ? unsaid.error : "");
    else if (first.goes_ahead)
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
    ent_messages_free(&unsaid);
    ent_sweep_free(&s);
    return status;
}
