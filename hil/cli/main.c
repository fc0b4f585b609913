/* The entrain program. usage.c describes each command, and cmd_NAME.c carries it out. */
#include "hil/cli/commands.h"

#include <errno.h>
#include <string.h>

static ent_command_function *const commands[ENT_COMMAND_COUNT] = {
    [ENT_COMMAND_INIT] = ent_command_init,
    [ENT_COMMAND_CHECK] = ent_command_check,
    [ENT_COMMAND_RUN] = ent_command_run,
    [ENT_COMMAND_REPORT] = ent_command_report,
    [ENT_COMMAND_SWEEP] = ent_command_sweep,
    [ENT_COMMAND_NOISE] = ent_command_noise,
    [ENT_COMMAND_SERVE] = ent_command_serve,
    [ENT_COMMAND_DOCTOR] = ent_command_doctor,
    [ENT_COMMAND_CALIBRATE] = ent_command_calibrate,
    [ENT_COMMAND_NODE] = ent_command_node,
    [ENT_COMMAND_REPLAY] = ent_command_replay,
    [ENT_COMMAND_HELP] = ent_command_help,
};

int main(int argc, char **argv)
{
    ent_messages m = {.on_warning = ent_console_warn};
    ent_options options;
    int status = ENT_EXIT_BAD_INPUT;
    if (ent_options_parse(&options, argc, argv, &m) == 0) {
        ent_console_open(&options);
        status = commands[options.command](&options, &m);
    }
    if (status != ENT_EXIT_SUCCESS && options.has[ENT_FLAG_JSON] && !ent_has_printed_json())
        ent_print_document(&options,
                           json_pack("{s:i, s:s}", "format", ENT_SUMMARY_FORMAT, "status",
                                     status == ENT_EXIT_INTERRUPTED ? "interrupted" : "failed"),
                           NULL, false, &m);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        ent_set_error(&m, "cannot write to standard output: %s.", strerror(errno));
        status = status == ENT_EXIT_SUCCESS ? ENT_EXIT_FAILURE : status;
    }
    if (m.error)
        ent_console_say("error", m.error);
    ent_options_free(&options);
    ent_messages_free(&m);
    return status;
}
