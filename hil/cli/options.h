/* The command line. Parsing, help, the man page and completion all come from the tables of commands
 * and flags in usage.c. */
#ifndef ENT_HIL_CLI_OPTIONS_H
#define ENT_HIL_CLI_OPTIONS_H

#include "hil/base/strbuf.h"

#include "hil/noise/noise.h"

#define ENT_PURPOSE                                                                                \
    "decentralized ML estimation by coupled oscillators, on real or simulated Plutos"
#define ENT_MAX_EXAMPLES 4

/* In the order in which they are shown. */
typedef enum {
    ENT_COMMAND_INIT,
    ENT_COMMAND_CHECK,
    ENT_COMMAND_RUN,
    ENT_COMMAND_REPORT,
    ENT_COMMAND_SWEEP,
    ENT_COMMAND_NOISE,
    ENT_COMMAND_SERVE,
    ENT_COMMAND_DOCTOR,
    ENT_COMMAND_CALIBRATE,
    ENT_COMMAND_NODE,
    ENT_COMMAND_REPLAY,
    ENT_COMMAND_HELP,
    ENT_COMMAND_COUNT /* also stands for none */
} ent_command;

typedef enum {
    ENT_FLAG_VARY,
    ENT_FLAG_TRIALS,
    ENT_FLAG_SERIES,
    ENT_FLAG_KIND,
    ENT_FLAG_RATE,
    ENT_FLAG_COLUMN,
    ENT_FLAG_TAUS,
    ENT_FLAG_PORT,
    ENT_FLAG_LISTEN,
    ENT_FLAG_LOCKSTEP,
    ENT_FLAG_QUICK,
    ENT_FLAG_ID,
    ENT_FLAG_SET,
    ENT_FLAG_SEED,
    ENT_FLAG_OUT,
    ENT_FLAG_FORCE,
    ENT_FLAG_RECORD,
    ENT_FLAG_NO_REPORT,
    ENT_FLAG_THREADS,
    ENT_FLAG_JSON,
    ENT_FLAG_QUIET,
    ENT_FLAG_HELP,
    ENT_FLAG_VERSION,
    ENT_FLAG_COUNT
} ent_flag;

/* In these tables, "completes" is what hil/packaging/completion.bash offers for a value: one of its
 * kinds, such as "@folder", or the words themselves; NULL for nothing. */

typedef struct {
    const char *name, *operands, *completes;
    const char *summary, *description;
    const char *page; /* in docs/ */
    struct {
        const char *purpose, *arguments;
    } examples[ENT_MAX_EXAMPLES]; /* the unused ones are NULL */
} ent_command_usage;

typedef struct {
    const char *name;
    const char *value; /* what it takes, or NULL */
    const char *completes;
    unsigned commands; /* bit c is set if it has an effect on command c */
    bool is_common;    /* so that a script may give it to any command but init */
    const char *summary;
} ent_flag_usage;

typedef struct {
    const char *name, *meaning;
} ent_definition;

extern const ent_command_usage ent_commands[ENT_COMMAND_COUNT];
extern const ent_flag_usage ent_flags[ENT_FLAG_COUNT];
/* Each ends with a NULL name. */
extern const ent_definition ent_exit_statuses[], ent_variables[];

bool ent_flag_applies(ent_flag flag, ent_command command);

typedef struct {
    ent_command command;
    ent_command topic;     /* of help; ENT_COMMAND_COUNT for the overview */
    const char **operands; /* the scenario, the folder or the URIs */
    size_t operand_count;
    bool has[ENT_FLAG_COUNT];         /* whether each flag was given */
    const char *text[ENT_FLAG_COUNT]; /* its last value as typed; or NULL */
    const char *out;                  /* the text of --out */
    char **overrides;                 /* from --set and --seed, in order */
    size_t override_count;
    const char **varied;
    size_t varied_count, trials, threads;
    unsigned port;
    double rate_hz; /* of a series; NAN if not given */
    ent_taus taus;
    ent_arena arena; /* for texts that are not in argv */
} ent_options;

/* Reads every flag even after an error, so that --json holds for the error too.
 * Returns 0 or -1; free it either way. */
int ent_options_parse(ent_options *o, int argc, char **argv, ent_messages *m);
void ent_options_free(ent_options *o);

#endif
