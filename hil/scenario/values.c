/* Checks a setting's text against its key, and puts the value in the scenario. */
#include "hil/scenario/keys.h"
#include "hil/scenario/scenario.h"
#include "hil/tables/numbers.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

static int refuse_value(const ent_key *key, const ent_setting *given, const char *text,
                        ent_messages *m)
{
    const char *kind = key->type == ENT_KEY_WHOLE ? "a whole number" : "a number";
    const bool in_mhz = key->min > 1e5;
    const double size = in_mhz ? 1e6 : 1;
    const char *unit = in_mhz ? "MHz" : key->unit;
    char *range = NULL;
    if (key->min == -key->max)
        range = ent_copy("");
    else if (key->min > 0 && key->min < 1e-20)
        range = ent_copy(" above zero");
    else if (key->max > 1e20)
        range = ent_format(" of at least %g", key->min);
    else
        range = ent_format(" from %g to %g", key->min / size, key->max / size);
    const char *joint = strpbrk(range, "0123456789") ? " " : ", in ";
    ent_set_error(m, "%s: %s cannot be '%.60s'. Give %s%s%s%s%s%s.", given->place, key->name, text,
                  kind, range, unit ? joint : "", unit ? unit : "",
                  in_mhz ? "; one with no unit is in Hz" : "", key->may_be_auto ? ", or auto" : "");
    free(range);
    return -1;
}

static int read_number(const ent_key *key, const ent_setting *given, const char *text,
                       double *value, ent_messages *m)
{
    if (key->may_be_auto && strcasecmp(text, "auto") == 0) {
        *value = (double)NAN;
        return 0;
    }
    if (ent_word_index(".inf, +.inf, inf, -.inf, -inf", text) >= 0)
        *value = *text == '-' ? -HUGE_VAL : HUGE_VAL;
    else if (!ent_parse_quantity(text, key->unit, value))
        return refuse_value(key, given, text, m);
    return *value >= key->min && *value <= key->max ? 0 : refuse_value(key, given, text, m);
}

static int read_interval(const ent_key *key, const ent_setting *given, double ends[2],
                         ent_messages *m)
{
    if (given->count == 1 || given->count == 2) {
        if (read_number(key, given, given->values[0], &ends[0], m) < 0 ||
            read_number(key, given, given->values[given->count - 1], &ends[1], m) < 0)
            return -1;
        if (ends[0] <= ends[1])
            return 0;
    }
    return ENT_FAIL(m, "%s: %s takes one number, or [least, most] in that order.", given->place,
                    key->name);
}

static int read_numbers(const ent_key *key, const ent_setting *given, ent_numbers *numbers,
                        ent_messages *m)
{
    if (given->count == 0 || given->count > ENT_COUNT(numbers->at))
        return ENT_FAIL(m, "%s: %s has %zu numbers. Give one, or a list for up to %d components.",
                        given->place, key->name, given->count, ENT_MAX_COMPONENTS);
    for (size_t k = 0; k < given->count; k++) {
        if (read_number(key, given, given->values[k], &numbers->at[k], m) < 0)
            return -1;
        if (isnan(numbers->at[k]) && given->count > 1)
            return ENT_FAIL(m, "%s: %s is auto as a whole, or a list of numbers.", given->place,
                            key->name);
    }
    numbers->count = isnan(numbers->at[0]) ? 0 : given->count;
    return 0;
}

static int read_choice(const ent_setting *given, const char *words, int *index, ent_messages *m)
{
    const char *text = given->values[0];
    *index = ent_word_index(words, text);
    if (*index >= 0)
        return 0;
    return ENT_FAIL(m, "%s: %s cannot be '%.60s'. It takes: %s.", given->place, given->key, text,
                    words);
}

/* A path on the command line that is not beside the scenario may be from the working folder. */
static char *place_path(const ent_scenario *s, const char *path, bool is_override)
{
    const char *slash = strrchr(s->path, '/');
    const char *home = getenv("HOME");
    if (strncmp(path, "~/", 2) == 0 && home)
        return ent_format("%s%s", home, path + 1);
    if (*path == '/' || !slash)
        return ent_copy(path);
    char *beside = ent_format("%.*s/%s", (int)(slash - s->path), s->path, path);
    if (!is_override || access(beside, F_OK) == 0 || access(path, F_OK) != 0)
        return beside;
    free(beside);
    return ent_copy(path);
}

/* A scenario that was written on Windows has backslashes. */
static char *resolve_path(const ent_scenario *s, const ent_setting *given)
{
    char *path = place_path(s, given->values[0], given->is_override);
    if (!strchr(given->values[0], '\\') || access(path, F_OK) == 0)
        return path;
    free(path);
    char *slashed = ent_copy(given->values[0]);
    for (char *c = slashed; (c = strchr(c, '\\'));)
        *c = '/';
    path = place_path(s, slashed, given->is_override);
    free(slashed);
    return path;
}

/* -1 for any other word. */
static int truth_of(const char *text)
{
    const int index = ent_word_index("false, true, no, yes, off, on", text);
    return index < 0 ? -1 : index % 2;
}

static int apply_single(ent_scenario *s, const ent_key *key, const ent_setting *given, void *field,
                        ent_messages *m)
{
    const char *text = given->values[0];
    uint64_t whole = 0;
    const bool is_whole = ent_parse_whole(text, &whole);
    switch (key->type) {
    case ENT_KEY_WHOLE:
        *(uint64_t *)field = whole;
        return is_whole && (double)whole >= key->min && (double)whole <= key->max
                   ? 0
                   : refuse_value(key, given, text, m);
    case ENT_KEY_CHOICE:
        return read_choice(given, key->words, field, m);
    case ENT_KEY_FLAG:
        *(bool *)field = truth_of(text) == 1;
        return truth_of(text) < 0 ? read_choice(given, "false, true", &(int){0}, m) : 0;
    case ENT_KEY_SOURCE:
        *(ent_flag_or_path *)field = (ent_flag_or_path){
            truth_of(text) != 0, truth_of(text) < 0 ? resolve_path(s, given) : NULL};
        if (truth_of(text) < 0 && !strpbrk(text, "./"))
            return read_choice(given, "false, true, or the path of a calibration.json", &(int){0},
                               m);
        return 0;
    case ENT_KEY_PATH:
        *(char **)field = resolve_path(s, given);
        return 0;
    case ENT_KEY_TEXT:
        *(char **)field = ent_copy(text);
        return 0;
    case ENT_KEY_COLUMN:
        *(char **)field = ent_copy(text);
        if (is_whole && whole == 0)
            return ENT_FAIL(m, "%s: %s cannot be 0. Columns count from 1.", given->place,
                            key->name);
        return 0;
    default:
        return read_number(key, given, text, field, m);
    }
}

int ent_scenario_apply(ent_scenario *s, const ent_setting *given, ent_messages *m)
{
    const ent_key *key = ent_find_key(given->key);
    if (given->item > 0 && (given == s->given.items || given[-1].item != given->item)) {
        s->events = ent_grow(s->events, s->event_count, sizeof *s->events);
        s->events[s->event_count++] =
            (ent_event_keys){.place = given->place, .time_s = (double)NAN, .over_s = (double)NAN};
    }
    void *field =
        (given->item > 0 ? (char *)&s->events[s->event_count - 1] : (char *)s) + key->offset;
    if (key->type == ENT_KEY_INTERVAL)
        return read_interval(key, given, field, m);
    if (key->type == ENT_KEY_LIST) {
        *(ent_texts *)field = (ent_texts){(const char *const *)given->values, given->count};
        return 0;
    }
    if (key->type == ENT_KEY_NUMBERS)
        return read_numbers(key, given, field, m);
    if (given->count != 1)
        return ENT_FAIL(m, "%s: %s takes one value, not a list of %zu.", given->place, key->name,
                        given->count);
    return apply_single(s, key, given, field, m);
}
