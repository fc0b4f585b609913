#define _GNU_SOURCE // NOLINT: the C library's own switch, for the cores that this process may use
#include "hil/cli/options.h"

#include "hil/base/parse.h"

#include <getopt.h>
#include <inttypes.h>
#include <math.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#define MAX_THREADS 1024
#define FAR 3          /* an edit distance too great for a suggestion */
#define FIRST_FLAG 256 /* what getopt returns for flag 0, clear of any letter */

static void take_taus(ent_taus *taus, ent_messages *m)
{
    for (const char *rest = optarg; rest; rest = strchr(rest, ',') ? strchr(rest, ',') + 1 : NULL) {
        const ent_phrase item = ent_phrase_of("%.*s", (int)strcspn(rest, ","), rest);
        double tau_s = 0;
        if (!ent_parse_quantity(item.text + strspn(item.text, " "), "s", &tau_s) || !(tau_s > 0))
            ent_set_error(m, "--taus takes seconds above zero, such as 1,2,4, not '%s'.", optarg);
        taus->taus_s = ent_grow(taus->taus_s, taus->count, sizeof *taus->taus_s);
        taus->taus_s[taus->count++] = tau_s;
    }
}

static uint64_t take_whole(ent_flag flag, uint64_t min, uint64_t max, ent_messages *m)
{
    uint64_t number = 0;
    if (ent_parse_whole(optarg, &number) && number >= min && number <= max)
        return number;
    if (max == UINT64_MAX)
        ent_set_error(m, "--%s takes a whole number from %" PRIu64 " up, not '%s'.",
                      ent_flags[flag].name, min, optarg);
    else
        ent_set_error(m, "--%s takes a number from %" PRIu64 " to %" PRIu64 ", not '%s'.",
                      ent_flags[flag].name, min, max, optarg);
    return min;
}

static void take_value(ent_options *o, ent_flag flag, ent_messages *m)
{
    o->has[flag] = true;
    o->text[flag] = optarg;
    switch (flag) {
    case ENT_FLAG_SET:
        o->overrides[o->override_count++] = optarg;
        break;
    case ENT_FLAG_SEED:
        (void)take_whole(flag, 0, UINT64_MAX, m);
        o->overrides[o->override_count++] = ent_arena_format(&o->arena, "seed=%s", optarg);
        break;
    case ENT_FLAG_THREADS:
        o->threads = (size_t)take_whole(flag, 1, MAX_THREADS, m);
        break;
    case ENT_FLAG_TRIALS:
        o->trials = (size_t)take_whole(flag, 1, UINT64_MAX, m);
        break;
    case ENT_FLAG_PORT:
        o->port = (unsigned)take_whole(flag, 0, 65535, m);
        break;
    case ENT_FLAG_VARY:
        o->varied[o->varied_count++] = optarg;
        break;
    case ENT_FLAG_OUT:
        if (*optarg == '\0')
            ent_set_error(m, "--out needs a folder's name.");
        o->out = optarg;
        break;
    case ENT_FLAG_TAUS:
        take_taus(&o->taus, m);
        break;
    case ENT_FLAG_KIND:
        if (ent_word_index("phase, frequency, freq", optarg) < 0)
            ent_set_error(m, "--kind takes phase or frequency, not '%s'.", optarg);
        break;
    case ENT_FLAG_RATE:
        if (!(ent_parse_quantity(optarg, "Hz", &o->rate_hz) && o->rate_hz > 1e-30 &&
              o->rate_hz < 1e30))
            ent_set_error(m, "--rate takes samples a second, such as 10 or 0.1, not '%s'.", optarg);
        break;
    default: /* has and text are all that the other flags need */
        break;
    }
}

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

static ent_phrase explain_unknown_flag(const char *typed, ent_command command)
{
    const char *start = typed + strspn(typed, "-");
    const ent_phrase name = ent_phrase_of("%.*s", (int)strcspn(start, "="), start);
    suggestion s = {name.text, .min = FAR};
    for (ent_flag k = 0; k < ENT_FLAG_COUNT; k++)
        if (command >= ENT_COMMAND_HELP || ent_flag_applies(k, command))
            consider(&s, "--", ent_flags[k].name);
    return ent_phrase_of("unknown flag '%s'. %s", typed, advice_of(&s, command).text);
}

static ent_phrase explain_unknown_command(const char *typed)
{
    if (ent_ends_with(typed, ".yaml") || ent_ends_with(typed, ".yml"))
        return ent_phrase_of("unknown command '%s'. Did you mean to put 'run' before it?", typed);
    suggestion s = {typed, .min = FAR};
    for (ent_command k = 0; k < ENT_COMMAND_COUNT; k++)
        consider(&s, "", ent_commands[k].name);
    consider(&s, "--", ent_flags[ENT_FLAG_VERSION].name);
    return ent_phrase_of("unknown command '%s'. %s", typed, advice_of(&s, ENT_COMMAND_COUNT).text);
}

static ent_command find_command(const char *typed)
{
    ent_command command = 0;
    while (command < ENT_COMMAND_COUNT && strcasecmp(typed, ent_commands[command].name) != 0)
        command++;
    return command;
}

static void refuse(const ent_options *o, const char *dashes, const char *what, ent_messages *m)
{
    const char *name = ent_commands[o->command].name;
    ent_set_error(m, "%s does not take %s%s. See entrain %s --help.", name, dashes, what, name);
}

static void check_flags(const ent_options *o, ent_messages *m)
{
    for (ent_flag k = 0; k < ENT_FLAG_COUNT; k++)
        if (o->has[k] && !ent_flag_applies(k, o->command) &&
            (!ent_flags[k].is_common || o->command == ENT_COMMAND_INIT))
            refuse(o, "--", ent_flags[k].name, m);
    if (!o->has[ENT_FLAG_SERIES] &&
        (o->has[ENT_FLAG_KIND] || o->has[ENT_FLAG_RATE] || o->has[ENT_FLAG_COLUMN]))
        refuse(o, "", "--kind, --rate or --column without --series", m);
    bool has_scenario = o->operand_count > 0;
    for (size_t k = 0; k < o->override_count; k++)
        has_scenario |= strncmp(o->overrides[k], "tables", strlen("tables")) != 0;
    if (o->has[ENT_FLAG_SERIES] && has_scenario)
        refuse(o, "", "a scenario, --seed or any --set but of tables with --series", m);
    if (o->has[ENT_FLAG_RECORD] && !m->error && !ent_flag_applies(ENT_FLAG_RECORD, o->command))
        ent_warn(m, "--record has no effect on %s. It records run and node.",
                 ent_commands[o->command].name);
}

static void check_operands(const ent_options *o, ent_messages *m)
{
    const ent_command_usage *c = &ent_commands[o->command];
    if (o->command == ENT_COMMAND_DOCTOR) {
        if (o->operand_count == 0)
            ent_set_error(m, "doctor needs the URI of each radio, such as usb:1.4.5.");
    } else if (o->command == ENT_COMMAND_INIT) {
        if (o->operand_count > 1 || (o->operand_count == 1 && *o->operands[0] == '\0'))
            ent_set_error(m, "init takes the name of one folder, or none for the working folder.");
    } else if (o->operand_count != 1 && !o->has[ENT_FLAG_SERIES]) {
        ent_set_error(m, "%s takes one %s, and got %zu. See entrain %s --help.", c->name,
                      strcmp(c->operands, "FOLDER") == 0 ? "run folder" : "scenario file",
                      o->operand_count, c->name);
    }
}

/* Help is given whatever else is on the line. */
static void take_topic(ent_options *o, ent_messages *m)
{
    const size_t at = o->command == ENT_COMMAND_HELP && o->operand_count > 1;
    const bool is_bare = o->command == ENT_COMMAND_HELP && o->operand_count == 1;
    o->command = ENT_COMMAND_HELP;
    if (o->operand_count == 0 || is_bare || o->has[ENT_FLAG_VERSION])
        return;
    o->topic = find_command(o->operands[at]);
    if (o->topic == ENT_COMMAND_COUNT)
        ent_warn(m, "%s", explain_unknown_command(o->operands[at]).text);
}

/* The first word is the command, and the rest stay as its operands. */
static void take_words(ent_options *o, ent_messages *m)
{
    if (o->has[ENT_FLAG_HELP] || o->has[ENT_FLAG_VERSION] || o->command == ENT_COMMAND_HELP) {
        take_topic(o, m);
    } else if (o->operand_count == 0) {
        ent_set_error(m, "no command. Start with entrain init, or see entrain --help.");
    } else if (o->command == ENT_COMMAND_COUNT) {
        ent_set_error(m, "%s", explain_unknown_command(o->operands[0]).text);
    } else {
        memmove(o->operands, o->operands + 1, --o->operand_count * sizeof *o->operands);
        check_operands(o, m);
        check_flags(o, m);
    }
}

static void ask_for_value(const ent_flag_usage *flag, ent_messages *m)
{
    ent_set_error(m, "--%s needs a value: --%s %s.", flag->name, flag->name, flag->value);
}

/* Returns the first unknown flag, or NULL. What it may have meant depends on the command. */
static const char *take_flags(ent_options *o, int argc, char **argv, ent_messages *m)
{
    struct option known[ENT_FLAG_COUNT + 1] = {{0}};
    for (int k = 0; k < ENT_FLAG_COUNT; k++)
        known[k] =
            (struct option){ent_flags[k].name, ent_flags[k].value ? required_argument : no_argument,
                            NULL, FIRST_FLAG + k};
    const char *unknown = NULL;
    optind = 0; /* start afresh */
    for (int found, at = 1; (found = getopt_long(argc, argv, "-:h", known, NULL)) != -1;
         at = optind) {
        if (found == 1) {
            o->operands[o->operand_count++] = optarg;
        } else if (found == 'h' || found >= FIRST_FLAG) {
            const ent_flag flag = found == 'h' ? ENT_FLAG_HELP : (ent_flag)(found - FIRST_FLAG);
            if (ent_flags[flag].value && optarg == argv[optind - 1] &&
                strncmp(optarg, "--", 2) == 0)
                ask_for_value(&ent_flags[flag], m);
            else
                take_value(o, flag, m);
        } else if (optopt >= FIRST_FLAG) {
            const ent_flag_usage *flag = &ent_flags[optopt - FIRST_FLAG];
            if (flag->value)
                ask_for_value(flag, m);
            else
                ent_set_error(m, "--%s takes no value. Give it alone.", flag->name);
        } else if (!unknown) {
            unknown = argv[at];
        }
    }
    while (optind < argc)
        o->operands[o->operand_count++] = argv[optind++];
    return unknown;
}

int ent_options_parse(ent_options *o, int argc, char **argv, ent_messages *m)
{
    cpu_set_t allowed;
    const long cores = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                           ? CPU_COUNT(&allowed)
                           : sysconf(_SC_NPROCESSORS_ONLN);
    *o = (ent_options){.topic = ENT_COMMAND_COUNT,
                       .threads = cores > 0 ? (size_t)cores : 1,
                       .operands = ent_alloc((size_t)argc, sizeof *o->operands),
                       .overrides = ent_alloc((size_t)argc, sizeof *o->overrides),
                       .varied = ent_alloc((size_t)argc, sizeof *o->varied),
                       .trials = 1,
                       .rate_hz = (double)NAN};
    const char *unknown = take_flags(o, argc, argv, m);
    o->command = o->operand_count > 0 ? find_command(o->operands[0]) : ENT_COMMAND_COUNT;
    if (unknown)
        ent_set_error(m, "%s", explain_unknown_flag(unknown, o->command).text);
    take_words(o, m);
    return m->error ? -1 : 0;
}

void ent_options_free(ent_options *o)
{
    ent_arena_free(&o->arena);
    free(o->overrides);
    free(o->operands);
    free(o->varied);
    free(o->taus.taus_s);
}
