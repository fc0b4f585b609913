/* The command line. */
#ifndef ENT_HIL_CLI_OPTIONS_H
#define ENT_HIL_CLI_OPTIONS_H

#include "hil/base/strbuf.h"
#include "hil/cli/usage.h"
#include "hil/noise/noise_stats.h"

typedef struct {
    ent_command command;
    ent_command topic; /* of help; ENT_COMMAND_COUNT for the overview */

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
} ent_options;

/* Reads every flag even after an error, so that --json holds for the error too.
 * Returns 0 or -1; free it either way. */
int ent_options_parse(ent_options *o, int argc, char **argv, ent_messages *m);
void ent_options_free(ent_options *o);

#endif
