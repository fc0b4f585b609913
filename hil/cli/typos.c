/* What a mistyped command or flag may have meant. */
#include "hil/cli/options.h"

#include "hil/base/words.h"

#include <string.h>
#include <strings.h>

#define FAR 3 /* too unlike to suggest */

/* 0 if one word starts the other; FAR or more if they share too little. */
static size_t distance_of(const char *typed, const char *known)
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
    ent_phrase names;
} suggestion;

static void consider(suggestion *s, const char *prefix, const char *name)
{
    const size_t distance = distance_of(s->typed, name);
    if (distance < s->min)
        s->names = ent_phrase_of("'%s%s'", prefix, name);
    else if (distance == s->min && distance < FAR)
        s->names = ent_phrase_of("%s or '%s%s'", s->names.text, prefix, name);
    s->min = distance < s->min ? distance : s->min;
}

static ent_phrase advice_of(const suggestion *s, ent_command command)
{
    if (s->min < FAR)
        return ent_phrase_of("Did you mean %s?", s->names.text);
    if (command < ENT_COMMAND_HELP)
        return ent_phrase_of("See entrain %s --help.", ent_commands[command].name);
    return ent_phrase_of("See entrain --help.");
}

ent_phrase ent_explain_unknown_flag(const char *typed, ent_command command)
{
    const char *start = typed + strspn(typed, "-");
    const ent_phrase name = ent_phrase_of("%.*s", (int)strcspn(start, "="), start);
    suggestion s = {name.text, .min = FAR};
    for (ent_flag k = 0; k < ENT_FLAG_COUNT; k++)
        if (command >= ENT_COMMAND_HELP || ent_flag_applies(k, command))
            consider(&s, "--", ent_flags[k].name);
    return ent_phrase_of("unknown flag '%s'. %s", typed, advice_of(&s, command).text);
}

ent_phrase ent_explain_unknown_command(const char *typed)
{
    if (ent_ends_with(typed, ".yaml") || ent_ends_with(typed, ".yml"))
        return ent_phrase_of("unknown command '%s'. Did you mean to put 'run' before it?", typed);
    suggestion s = {typed, .min = FAR};
    for (ent_command k = 0; k < ENT_COMMAND_COUNT; k++)
        consider(&s, "", ent_commands[k].name);
    consider(&s, "--", ent_flags[ENT_FLAG_VERSION].name);
    return ent_phrase_of("unknown command '%s'. %s", typed, advice_of(&s, ENT_COMMAND_COUNT).text);
}
