/* The entrain program. */
#include "hil/cli/console.h"
#include "hil/cli/options.h"
#include "hil/report/folder.h"
#include "hil/report/json.h"
#include "hil/report/printout.h"
#include "hil/run/advice.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define VERSION "0.1.0"

enum { SUCCESS = 0, FAILURE = 1, BAD_INPUT = 2, NOT_LOCKED = 3, INTERRUPTED = 130 };

static void print_json(json_t *value)
{
    char *text = ent_json_dump(value);
    (void)fputs(text, stdout);
    free(text);
}

static int check(const ent_options *o, const ent_experiment *e, const ent_plan *plan,
                 ent_messages *m)
{
    ent_advise(plan, e, m);
    if (o->json)
        print_json(ent_check_json(plan, e, m));
    else if (!o->quiet)
        ent_print_check(stdout, plan, e);
    return SUCCESS;
}

static int run(const ent_options *o, const ent_experiment *e, ent_plan *plan, ent_console *console,
               ent_messages *m)
{
    static const int exit_statuses[] = {
        [ENT_RUN_LOCKED] = SUCCESS,        [ENT_RUN_CLUSTERED] = SUCCESS,
        [ENT_RUN_NOT_LOCKED] = NOT_LOCKED, [ENT_RUN_INTERRUPTED] = INTERRUPTED,
        [ENT_RUN_FAILED] = FAILURE,
    };
    ent_catch_signals();
    char *folder = ent_folder_claim(o->out, o->force, o->scenario, m);
    if (!folder)
        return BAD_INPUT;
    const ent_run_options options = {o->threads, ent_console_progress, console};
    ent_run result;
    ent_run_execute(&result, e, plan, &options, m);
    ent_console_clear(console);
    const bool is_saved = ent_folder_write(folder, &result, e, m) == 0;
    if (o->json) {
        json_t *summary = ent_summary_json(&result, e, m);
        if (!o->out)
            json_object_set_new(summary, "folder", ent_json_text(folder));
        print_json(summary);
    } else if (!o->quiet || !is_saved) {
        ent_print_run(stdout, &result, e, is_saved ? folder : NULL);
    }
    const int status = is_saved ? exit_statuses[result.status] : FAILURE;
    ent_run_free(&result);
    free(folder);
    return status;
}

static int dispatch(const ent_options *o, ent_console *console, ent_messages *m)
{
    if (o->command == ENT_COMMAND_HELP || o->command == ENT_COMMAND_VERSION) {
        (void)fputs(o->command == ENT_COMMAND_HELP ? ent_usage : "entrain " VERSION "\n", stdout);
        return SUCCESS;
    }
    ent_experiment e;
    ent_plan plan = {0};
    int status = BAD_INPUT;
    if (ent_experiment_load(&e, o->scenario, o->overrides, o->override_count, m) == 0 &&
        ent_plan_make(&plan, &e, NULL, m) == 0)
        status =
            o->command == ENT_COMMAND_RUN ? run(o, &e, &plan, console, m) : check(o, &e, &plan, m);
    ent_plan_free(&plan);
    ent_experiment_free(&e);
    return status;
}

int main(int argc, char **argv)
{
    ent_console console = {0};
    ent_messages m = {.on_warning = ent_console_warn, .context = &console};
    ent_options options;
    int status = BAD_INPUT;
    if (ent_options_parse(&options, argc, argv, &m) == 0) {
        console.shows_progress = !options.quiet && isatty(STDERR_FILENO);
        status = dispatch(&options, &console, &m);
    }
    if (status == BAD_INPUT && options.json)
        print_json(ent_failure_json(&m));
    if (fflush(stdout) != 0 || ferror(stdout)) {
        ent_set_error(&m, "cannot write to standard output: %s.", strerror(errno));
        status = status == SUCCESS ? FAILURE : status;
    }
    if (m.error)
        ent_console_say(&console, "error", m.error);
    ent_options_free(&options);
    ent_messages_free(&m);
    return status;
}
