#include "hil/cli/commands.h"
#include "hil/report/folder.h"
#include "hil/report/html/page.h"
#include "hil/report/json.h"
#include "hil/sweep/journal.h"
#include "hil/sweep/results.h"

#include <stdlib.h>

static json_t *result_json(const ent_sweep *s, bool is_whole)
{
    return json_pack("{s:i, s:s, s:o}", "format", ENT_SWEEP_FORMAT, "status",
                     is_whole ? "done" : "interrupted", "points", ent_sweep_points_json(s));
}

/* setup is what sweep.json has held so far. */
static int report(const ent_options *o, const ent_sweep *s, const char *folder, json_t *setup,
                  ent_messages *m)
{
    const bool is_whole = s->done == s->grid.point_count * s->trials_each;
    int status = ent_folder_put_text(folder, "sweep.csv", ent_sweep_csv(s), m);
    status |= ent_folder_put_text(folder, "sweep-points.csv", ent_sweep_points_csv(s), m);
    for (size_t a = 0; is_whole && a < s->grid.axis_count; a++)
        if (ent_axis_is_idle(s, a))
            ent_warn(m, "%s changed no result. Check that it applies to this backend and input.",
                     s->grid.axes[a].key);
    if (!is_whole)
        ent_warn(m, "to go on, give the same command with --out %s, and no --force.", folder);
    json_t *result = result_json(s, is_whole);
    json_object_update(setup, result);
    status |= ent_folder_put_text(folder, ENT_SWEEP_NAME,
                                  ent_json_dump(json_incref(ent_with_messages(setup, m))), m);
    const bool has_page = !o->no_report && ent_page_write(folder, m) == 0;
    if (o->json) {
        json_object_set_new(result, "folder", ent_json_text(folder));
        ent_print_json(json_incref(ent_with_messages(result, m)));
    } else if (!o->quiet || status < 0) {
        ent_print_sweep(stdout, s);
        (void)printf("\n%s in ", status < 0 ? "not saved" : "sweep.csv is");
        ent_print_plain(stdout, folder);
        (void)puts(has_page ? ", with " ENT_PAGE_NAME : "");
    }
    json_decref(result);
    if (m->error)
        return ENT_EXIT_FAILURE;
    return is_whole ? ENT_EXIT_SUCCESS : ENT_EXIT_INTERRUPTED;
}

/* An earlier sweep's results must not pass for this one's, if this one is killed. */
static int start_folder(const char *folder, json_t *setup, ent_messages *m)
{
    static const char *const results[] = {"sweep.csv", "sweep-points.csv"};
    int status = ent_folder_put_text(folder, ENT_SWEEP_NAME, ent_json_dump(json_incref(setup)), m);
    for (size_t k = 0; k < ENT_COUNT(results) && status == 0; k++)
        status = ent_folder_put_text(folder, results[k], NULL, m);
    return status < 0 ? -1 : ent_page_remove(folder, m);
}

/* Returns the folder, or NULL. */
static char *claim(const ent_options *o, ent_sweep *s, json_t *setup, ent_messages *m)
{
    const int recalled = o->out && !o->force ? ent_journal_recall(s, o->out, m) : 0;
    if (s->trials_beyond > 0)
        ent_set_error(m,
                      "%s holds a sweep of %.0f trials, which fewer would cut short. Give --trials "
                      "%.0f or more, or replace it with --force.",
                      o->out, s->trials_beyond, s->trials_beyond);
    char *folder = m->error ? NULL : ent_folder_claim(o->out, o->force || recalled, s->path, m);
    if (folder &&
        (ent_journal_open(s, folder, recalled, m) < 0 || start_folder(folder, setup, m) < 0)) {
        free(folder);
        return NULL;
    }
    if (folder && recalled)
        ent_warn(m, "%s has %zu of these trials already, and they are kept.", folder, s->done);
    return folder;
}

static void prepare(const ent_options *o, ent_sweep *s, const ent_ranks *ranks, ent_messages *m)
{
    if (ent_grid_parse(&s->grid, o->varied, o->varied_count, m) == 0 &&
        ent_sweep_prepare(s, m) == 0 && s->has_real_radios && ranks->count > 1)
        ent_set_error(m, "%s: ranks cannot share Plutos. Start one process.", s->path);
}

int ent_command_sweep(const ent_options *o, ent_console *console, ent_messages *m)
{
    ent_ranks ranks;
    if (ent_ranks_open(&ranks, m) < 0)
        return ENT_EXIT_BAD_INPUT;
    const bool is_first = ranks.index == 0;
    ent_messages unsaid = {0}; /* the other ranks would only repeat the first */
    ent_sweep s = {.path = o->operands[0],
                   .overrides = o->overrides,
                   .override_count = o->override_count,
                   .trials_each = o->trials > 0 ? o->trials : 1};
    prepare(o, &s, &ranks, is_first ? m : &unsaid);
    ent_catch_signals();
    json_t *setup = is_first && !m->error ? ent_sweep_setup_json(&s) : NULL;
    char *folder = setup ? claim(o, &s, setup, m) : NULL;
    uint64_t orders[] = {folder != NULL, s.signature};
    ent_ranks_share(&ranks, orders, sizeof orders);
    console->shows_progress &= is_first;
    const bool is_astray = orders[0] && (unsaid.error || orders[1] != s.signature);
    if (is_astray) /* leaving without a word to MPI ends the job */
        ent_set_error(
            m, "rank %zu does not see the first one's files. Put them where all ranks can. %s",
            ranks.index, unsaid.error ? unsaid.error : "");
    else if (orders[0])
        ent_sweep_run(&s, &ranks,
                      &(ent_run_options){o->threads, NULL, ent_console_progress, console, false},
                      is_first ? m : &unsaid);
    ent_console_clear(console);
    if (!is_astray)
        ent_ranks_close(&ranks);
    int status = is_first ? ENT_EXIT_BAD_INPUT : is_astray;
    if (folder)
        status = report(o, &s, folder, setup, m);
    json_decref(setup);
    free(folder);
    ent_messages_free(&unsaid);
    ent_sweep_free(&s);
    return status;
}
