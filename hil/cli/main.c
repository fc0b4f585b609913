/* The entrain program. */
#include "hil/cli/commands.h"
#include "hil/report/json.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

void ent_print_text(char *text)
{
    (void)fputs(text, stdout);
    free(text);
}

void ent_print_json(json_t *value)
{
    ent_print_text(ent_json_dump(value));
}

static int dispatch(const ent_options *o, ent_console *console, ent_messages *m)
{
    switch (o->command) {
    case ENT_COMMAND_HELP:
        return ent_command_help(o);
    case ENT_COMMAND_INIT:
        return ent_command_init(o, m);
    case ENT_COMMAND_SWEEP:
        return ent_command_sweep(o, console, m);
    case ENT_COMMAND_SERVE:
        return ent_command_serve(o, m);
    case ENT_COMMAND_DOCTOR:
        return ent_command_doctor(o, m);
    case ENT_COMMAND_REPLAY:
        return ent_command_replay(o, m);
    case ENT_COMMAND_REPORT:
        return ent_command_report(o, m);
    default:
        return o->series.path ? ent_command_series(o, m) : ent_command_experiment(o, console, m);
    }
}

int main(int argc, char **argv)
{
    ent_console console = {0};
    ent_messages m = {.on_warning = ent_console_warn, .context = &console};
    ent_options options;
    int status = ENT_EXIT_BAD_INPUT;
    if (ent_options_parse(&options, argc, argv, &m) == 0) {
        ent_console_open(&console, options.quiet, options.json);
        status = dispatch(&options, &console, &m);
    }
    if (status == ENT_EXIT_BAD_INPUT && options.json)
        ent_print_json(ent_failure_json(ENT_RUN_FAILED, &m));
    if (fflush(stdout) != 0 || ferror(stdout)) {
        ent_set_error(&m, "cannot write to standard output: %s.", strerror(errno));
        status = status == ENT_EXIT_SUCCESS ? ENT_EXIT_FAILURE : status;
    }
    if (m.error)
        ent_console_say(&console, "error", m.error);
    ent_options_free(&options);
    ent_messages_free(&m);
    return status;
}
