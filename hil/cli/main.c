/* The entrain program. usage.c describes each command, and cmd_NAME.c carries it out. */
#include "hil/cli/commands.h"

#include <errno.h>
#include <string.h>

/* A command has either `execute`, or `on_scenario` and the purpose to load its scenario for. */
static const struct {
    ent_command_function *execute;
    ent_scenario_command *on_scenario;
    ent_load_purpose purpose;
} commands[ENT_COMMAND_COUNT] = {
    [ENT_COMMAND_INIT] = {.execute = ent_command_init},
    [ENT_COMMAND_CHECK] = {NULL, ent_command_check, ENT_TO_RUN},
    [ENT_COMMAND_RUN] = {NULL, ent_command_run, ENT_TO_RUN},
    [ENT_COMMAND_REPORT] = {.execute = ent_command_report},
    [ENT_COMMAND_SWEEP] = {.execute = ent_command_sweep},
    [ENT_COMMAND_NOISE] = {.execute = ent_command_noise},
    [ENT_COMMAND_SERVE] = {NULL, ent_command_serve, ENT_TO_SERVE},
    [ENT_COMMAND_DOCTOR] = {.execute = ent_command_doctor},
    [ENT_COMMAND_CALIBRATE] = {NULL, ent_command_calibrate, ENT_TO_CALIBRATE},
    [ENT_COMMAND_NODE] = {NULL, ent_command_node, ENT_TO_BE_A_NODE},
    [ENT_COMMAND_REPLAY] = {.execute = ent_command_replay},
    [ENT_COMMAND_HELP] = {.execute = ent_command_help},
};

int main(int argc, char **argv)
{
    ent_messages m = {.on_warning = ent_console_warn};
    ent_options options;
    int status = ENT_EXIT_BAD_INPUT;
    if (ent_options_parse(&options, argc, argv, &m) == 0) {
        ent_console_open(&options);
        const ent_command c = options.command;
        status = commands[c].execute ? commands[c].execute(&options, &m)
                                     : ent_with_scenario(&options, commands[c].purpose,
                                                         commands[c].on_scenario, &m);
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
