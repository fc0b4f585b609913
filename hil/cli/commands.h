/* The commands. Each returns the program's exit status. */
#ifndef ENT_HIL_CLI_COMMANDS_H
#define ENT_HIL_CLI_COMMANDS_H

#include "hil/cli/console.h"
#include "hil/cli/options.h"

enum {
    ENT_EXIT_SUCCESS = 0,
    ENT_EXIT_FAILURE = 1,
    ENT_EXIT_BAD_INPUT = 2, /* the caller prints its JSON */
    ENT_EXIT_NOT_LOCKED = 3,
    ENT_EXIT_INTERRUPTED = 130
};

int ent_command_help(const ent_options *o);
int ent_command_init(const ent_options *o, ent_messages *m);
/* run, check, calibrate, node and noise. */
int ent_command_experiment(const ent_options *o, ent_console *console, ent_messages *m);
int ent_command_sweep(const ent_options *o, ent_console *console, ent_messages *m);
int ent_command_series(const ent_options *o, ent_messages *m);
int ent_command_serve(const ent_options *o, ent_messages *m);
int ent_command_doctor(const ent_options *o, ent_messages *m);
int ent_command_replay(const ent_options *o, ent_messages *m);
int ent_command_report(const ent_options *o, ent_messages *m);

/* To standard output. Each takes over what it is given. */
void ent_print_text(char *text);
void ent_print_json(json_t *value);

#endif
