#include "hil/sweep/sweep.h"
#include "hil/cli/commands.h"
#include "hil/report/folder.h"
#include "hil/report/json.h"

#include <stdlib.h>

static int execute(const ent_options *o, ent_sweep *s, const char *folder, ent_console *console,
                   ent_messages *m)
{
    const ent_run_options options = {o->threads, NULL, ent_console_progress, console, false};
    const bool is_whole = ent_sweep_run(s, &options, m);
    ent_console_clear(console);
    const bool is_saved = ent_folder_put_text(folder, "sweep.csv", ent_sweep_csv(s), m) == 0;
    if (o->json) {
        ent_print_json(
            ent_with_messages(json_pack("{s:i, s:s, s:o, s:o}", "format", ENT_SUMMARY_FORMAT,
                                        "status", is_whole ? "done" : "interrupted", "points",
                                        ent_sweep_points_json(s), "folder", ent_json_text(folder)),
                              m));
    } else if (!o->quiet || !is_saved) {
        ent_print_sweep(stdout, s);
        (void)fputs(is_saved ? "\nsweep.csv is in " : "\nnot saved in ", stdout);
        ent_print_plain(stdout, folder);
        (void)fputc('\n', stdout);
    }
    if (!is_saved)
        return ENT_EXIT_FAILURE;
    return is_whole ? ENT_EXIT_SUCCESS : ENT_EXIT_INTERRUPTED;
}

int ent_command_sweep(const ent_options *o, ent_console *console, ent_messages *m)
{
    ent_sweep s = {.path = o->operands[0],
                   .overrides = o->overrides,
                   .override_count = o->override_count,
                   .trials_each = o->trials > 0 ? o->trials : 1};
    char *folder = NULL;
    if (ent_grid_parse(&s.grid, o->varied, o->varied_count, m) == 0 &&
        ent_sweep_prepare(&s, m) == 0) {
        ent_catch_signals();
        folder = ent_folder_claim(o->out, o->force, s.path, m);
    }
    const int status = folder ? execute(o, &s, folder, console, m) : ENT_EXIT_BAD_INPUT;
    free(folder);
    ent_sweep_free(&s);
    return status;
}
