#include "hil/cli/typos.h"

#include "hil/base/words.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define FAR 3 /* too unlike to suggest */

/* 0 if one word starts the other; FAR or more if they share too little. */
static size_t unlikeness(const char *typed, const char *known)
{
    const size_t shorter = strlen(typed) < strlen(known) ? strlen(typed) : strlen(known);
    if (shorter > 0 && strncasecmp(typed, known, shorter) == 0)
        return 0;
    const size_t distance = ent_edit_distance(typed, known);
    return distance < shorter ? distance : FAR;
}

/* Keeps the nearest of the names that it is shown, and any that tie with it. */
typedef struct {
    const char *typed;
    size_t min;
    char *names;
} suggestion;

static void consider(suggestion *s, const char *prefix, const char *name)
{
    const size_t distance = unlikeness(s->typed, name);
    if (distance >= FAR || (s->names && distance > s->min))
        return;
    const bool ties = s->names && distance == s->min;
    char *names = ent_format("%s%s'%s%s'", ties ? s->names : "", ties ? " or " : "", prefix, name);
    free(s->names);
    *s = (suggestion){s->typed, distance, names};
}

/* The caller frees it. */
static char *advice_of(suggestion *s, ent_command command)
{
    const bool is_general = command >= ENT_COMMAND_HELP;
    char *advice =
        s->names ? ent_format("Did you mean %s?", s->names)
                 : ent_format("See entrain %s%s--help.",
                              is_general ? "" : ent_commands[command].name, is_general ? "" : " ");
    free(s->names);
    return advice;
}

void ent_refuse_flag(const char *typed, ent_command command, ent_messages *m)
{
    const char *start = typed + strspn(typed, "-");
    char *name = ent_format("%.*s", (int)strcspn(start, "="), start);
    suggestion s = {.typed = name};
    for (ent_flag k = 0; k < ENT_FLAG_COUNT; k++)
        if (command >= ENT_COMMAND_HELP || ent_flag_applies(k, command))
            consider(&s, "--", ent_flags[k].name);
    char *advice = advice_of(&s, command);
    ent_set_error(m, "unknown flag '%s'. %s", typed, advice);
    free(advice);
    free(name);
}

char *ent_explain_unknown_command(const char *command)
{
    if (ent_ends_with(command, ".yaml") || ent_ends_with(command, ".yml"))
        return ent_format("unknown command '%s'. Did you mean to put 'run' before it?", command);
    suggestion s = {.typed = command};
    for (ent_command k = 0; k < ENT_COMMAND_COUNT; k++)
        consider(&s, "", ent_commands[k].name);
    consider(&s, "--", ent_flags[ENT_FLAG_VERSION].name);
    char *advice = advice_of(&s, ENT_COMMAND_COUNT);
    char *text = ent_format("unknown command '%s'. %s", command, advice);
    free(advice);
    return text;
}
