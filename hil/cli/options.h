/* The command line. */
#ifndef ENT_HIL_CLI_OPTIONS_H
#define ENT_HIL_CLI_OPTIONS_H

#include "hil/cli/usage.h"
#include "hil/noise/noise_stats.h"

#include <stdbool.h>

typedef struct {
    ent_command command;
    ent_command topic;     /* of help; ENT_COMMAND_COUNT for the overview */
    bool wants_version;    /* in place of help */
    const char **operands; /* the scenario, the folder or the URIs */
    size_t operand_count;
    const char *out, *id, *listen;
    char **overrides; /* from --set and --seed, in order */
    size_t override_count;
    const char **varied;
    size_t varied_count, trials; /* trials is 0 if not given */
    size_t threads;
    long port; /* -1 if not given */
    ent_time_series_source series;
    ent_taus taus;
    bool quiet, json, force, record, lockstep, quick, no_report;
} ent_options;

/* Reads every flag even after an error, so that --json holds for the error too.
 * Returns 0 or -1; free it either way. */
int ent_options_parse(ent_options *o, int argc, char **argv, ent_messages *m);
void ent_options_free(ent_options *o);

#endif
