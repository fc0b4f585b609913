/* Reads a scenario: checks each setting against its key, stores it, and fills in the defaults. */
#include "hil/scenario/scenario.h"

#include "hil/base/parse.h"
#include "hil/scenario/keys.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#define MAX_SCENARIO_BYTES (1 << 20)

/* The message gives the key's range, but for limits that are there only to prevent overflow. */
static int refuse_value(const ent_key *key, const ent_setting *given, const char *text,
                        ent_messages *m)
{
    const char *kind = key->type == ENT_KEY_WHOLE ? "a whole number" : "a number";
    const bool in_mhz = key->min > 1e5;
    const double size = in_mhz ? 1e6 : 1;
    const char *unit = in_mhz ? "MHz" : key->unit;
    char range[64] = "";
    if (key->min > 0 && key->min < 1e-20)
        (void)snprintf(range, sizeof range, " above zero");
    else if (key->max <= 1e20 && key->min != -key->max)
        (void)snprintf(range, sizeof range, " from %g to %g", key->min / size, key->max / size);
    else if (key->min != -key->max)
        (void)snprintf(range, sizeof range, " of at least %g", key->min);
    const char *joint = strpbrk(range, "0123456789") ? " " : ", in ";
    return ENT_FAIL(m, "%s: %s cannot be '%.60s'. Give %s%s%s%s%s%s.", given->place, key->name,
                    text, kind, range, unit ? joint : "", unit ? unit : "",
                    in_mhz ? "; one with no unit is in Hz" : "",
                    key->may_be_auto ? ", or auto" : "");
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
        if (key->type == ENT_KEY_INTERVAL && isinf(ends[0]) != isinf(ends[1]))
            return ENT_FAIL(
                m,
                "%s: %s is drawn between its ends. Give two finite ones, or -.inf alone for none.",
                given->place, key->name);
        if (ends[0] <= ends[1] || key->type == ENT_KEY_PAIR)
            return 0;
    }
    return ENT_FAIL(m, "%s: %s takes one number, or %s.", given->place, key->name,
                    key->type == ENT_KEY_PAIR ? "a list of two" : "[least, most] in that order");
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

static int read_series(ent_scenario *s, const ent_key *key, const ent_setting *given,
                       ent_number_list *list, ent_messages *m)
{
    if (given->count == 0)
        return ENT_FAIL(m, "%s: %s is an empty list. Give its numbers, or remove the key.",
                        given->place, key->name);
    double *numbers = ent_arena_alloc(&s->given.arena, given->count * sizeof *numbers);
    for (size_t k = 0; k < given->count; k++)
        if (read_number(key, given, given->values[k], &numbers[k], m) < 0)
            return -1;
    *list = (ent_number_list){given->count, numbers};
    return 0;
}

static int refuse_word(const ent_setting *given, const char *words, ent_messages *m)
{
    return ENT_FAIL(m, "%s: %s cannot be '%.60s'. It takes: %s.", given->place, given->key,
                    given->values[0], words);
}

/* A relative path is from the scenario's folder. On the command line it is from the working folder
 * instead, if the file is only there. */
static char *locate(ent_scenario *s, char *path, bool is_override)
{
    const char *slash = strrchr(s->path, '/');
    const char *home = getenv("HOME");
    if (strncmp(path, "~/", 2) == 0 && home)
        return ent_arena_format(&s->given.arena, "%s%s", home, path + 1);
    if (*path == '/' || !slash)
        return path;
    char *beside =
        ent_arena_format(&s->given.arena, "%.*s/%s", (int)(slash - s->path), s->path, path);
    return is_override && access(beside, F_OK) != 0 && access(path, F_OK) == 0 ? path : beside;
}

/* If no file has the name, its backslashes are taken as those of a scenario written on Windows. */
static char *resolve_path(ent_scenario *s, const ent_setting *given)
{
    char *path = locate(s, given->values[0], given->is_override);
    if (!strchr(given->values[0], '\\') || access(path, F_OK) == 0)
        return path;
    char *slashed = ent_arena_format(&s->given.arena, "%s", given->values[0]);
    for (char *c = slashed; (c = strchr(c, '\\'));)
        *c = '/';
    return locate(s, slashed, given->is_override);
}

/* For the types of key that take one value. */
static int read_single(ent_scenario *s, const ent_key *key, const ent_setting *given, void *field,
                       ent_messages *m)
{
    char *text = given->values[0];
    uint64_t whole = 0;
    const bool is_whole = ent_parse_whole(text, &whole);
    const bool is_true = ent_word_index("true, yes, on", text) >= 0;
    const bool is_flag = is_true || ent_word_index("false, no, off", text) >= 0;
    switch (key->type) {
    case ENT_KEY_WHOLE:
        *(uint64_t *)field = whole;
        if (!is_whole || (double)whole < key->min || (double)whole > key->max)
            return refuse_value(key, given, text, m);
        return 0;
    case ENT_KEY_CHOICE:
        *(int *)field = ent_word_index(key->words, text);
        return *(int *)field < 0 ? refuse_word(given, key->words, m) : 0;
    case ENT_KEY_FLAG:
        *(bool *)field = is_true;
        return is_flag ? 0 : refuse_word(given, "false, true", m);
    case ENT_KEY_SOURCE:
        if (!is_flag && !strpbrk(text, "./"))
            return refuse_word(given, "false, true, or the path of a calibration.json", m);
        *(ent_flag_or_path *)field =
            (ent_flag_or_path){is_true || !is_flag, is_flag ? NULL : resolve_path(s, given)};
        return 0;
    case ENT_KEY_NUMBER:
        return read_number(key, given, text, field, m);
    default:
        *(char **)field = key->type == ENT_KEY_PATH ? resolve_path(s, given) : text;
        if (key->type == ENT_KEY_COLUMN && is_whole && whole == 0)
            return ENT_FAIL(m, "%s: %s cannot be 0. Columns count from 1.", given->place,
                            key->name);
        return 0;
    }
}

/* Give the fields of a zeroed ent_scenario, or of an ent_event_keys, their keys' defaults. */
static void set_defaults(void *record, bool is_event)
{
    for (const ent_key *key = ent_keys; key < ent_keys + ent_key_count; key++) {
        if (ent_key_is_under(key->name, "events") != is_event)
            continue;
        void *field = (char *)record + key->offset;
        if (key->type == ENT_KEY_NUMBER)
            *(double *)field = key->may_be_auto ? (double)NAN : key->initial;
        else if (key->type == ENT_KEY_WHOLE)
            *(uint64_t *)field = (uint64_t)key->initial;
        else if (key->type == ENT_KEY_CHOICE)
            *(int *)field = (int)key->initial;
        else if (key->type == ENT_KEY_FLAG)
            *(bool *)field = key->initial != 0;
        else if (key->type == ENT_KEY_SOURCE)
            ((ent_flag_or_path *)field)->is_on = key->initial != 0;
    }
}

static int apply_setting(ent_scenario *s, const ent_setting *given, ent_messages *m)
{
    const ent_key *key = ent_find_key(given->key);
    if (given->item > 0 && (given == s->given.items || given[-1].item != given->item)) {
        s->events = ent_grow(s->events, s->event_count, sizeof *s->events);
        s->events[s->event_count] = (ent_event_keys){.place = given->place};
        set_defaults(&s->events[s->event_count++], true);
    }
    void *field =
        (given->item > 0 ? (char *)&s->events[s->event_count - 1] : (char *)s) + key->offset;
    if (key->type == ENT_KEY_INTERVAL || key->type == ENT_KEY_PAIR)
        return read_interval(key, given, field, m);
    if (key->type == ENT_KEY_LIST) {
        *(ent_texts *)field = (ent_texts){(const char *const *)given->values, given->count};
        return 0;
    }
    if (key->type == ENT_KEY_SERIES)
        return read_series(s, key, given, field, m);
    if (key->type == ENT_KEY_NUMBERS)
        return read_numbers(key, given, field, m);
    if (given->count != 1)
        return ENT_FAIL(m, "%s: %s takes one value, not a list of %zu.", given->place, key->name,
                        given->count);
    return read_single(s, key, given, field, m);
}

/* Each row is a way to give the network or the sensors, with the keys that only it uses. */
static const char *const alternatives[][4] = {
    {"network.topology", "network.degree", "network.width", "network.rewire"},
    {"network.edges", "network.directed", "network.columns", "network.unit"},
    {"network.positions", "network.range", "network.columns", "network.unit"},
    {"sensors.readings", "sensors.columns", "sensors.repeats", "sensors.covariance"},
    {"sensors.truth", "sensors.rows"},
};

/* Of two alternatives, the command line's replaces the file's. Two from one source are an error. */
static int choose_alternatives(ent_settings *given, ent_messages *m)
{
    for (size_t a = 0; a < ENT_COUNT(alternatives); a++) {
        for (size_t b = 0; b < ENT_COUNT(alternatives); b++) {
            const ent_setting *one = ent_settings_find(given, alternatives[a][0]);
            const ent_setting *other = ent_settings_find(given, alternatives[b][0]);
            /* The first letters tell the network section from the sensors section. */
            if (a == b || !one || !other || one->key[0] != other->key[0])
                continue;
            if (one->is_override == other->is_override)
                return ENT_FAIL(m, "%s: %s cannot be used with %s (%s). Keep one of the two.",
                                other->place, other->key, one->key, one->place);
            const bool replaces = one->is_override;
            for (size_t k = 0; replaces && k < 4 && alternatives[b][k]; k++)
                ent_settings_remove(given, alternatives[b][k], true);
        }
    }
    return 0;
}

/* A later version may have keys that are unknown here, so this error replaces any about those. */
static int check_version(ent_scenario *s, ent_messages *m)
{
    const ent_setting *version = ent_settings_find(&s->given, "version");
    if (!version || version->count != 1 || !ent_parse_whole(version->values[0], &s->version) ||
        s->version <= ENT_SCENARIO_VERSION)
        return 0;
    free(m->error);
    m->error = NULL;
    return ENT_FAIL(
        m, "%s: the scenario is of version %s, and this release reads version %d. Upgrade entrain.",
        version->place, version->values[0], ENT_SCENARIO_VERSION);
}

int ent_scenario_read(ent_scenario *s, const char *path, char *const *overrides, size_t count,
                      ent_messages *m)
{
    *s = (ent_scenario){0};
    s->path = ent_arena_format(&s->given.arena, "%s", path ? path : "command line");
    set_defaults(s, false);
    ent_text file = {0};
    int status = path ? ent_text_read(&file, path, NULL, MAX_SCENARIO_BYTES, NULL, m) : 0;
    if (status == 0 && path)
        status = ent_settings_parse(&s->given, path, "", file.text, m);
    ent_text_free(&file);
    for (size_t i = 0; i < count && status == 0; i++)
        status = ent_settings_override(&s->given, overrides[i], m);
    if (check_version(s, m) < 0 || status < 0 || choose_alternatives(&s->given, m) < 0)
        return -1;

    /* The profile comes first, since it gives the other channel keys their defaults. */
    const ent_setting *profile = ent_settings_find(&s->given, "channel.profile");
    if (profile && apply_setting(s, profile, m) < 0)
        return -1;
    s->channel = ent_impairments_of((ent_profile)s->profile);
    for (size_t i = 0; i < s->given.count; i++)
        if (apply_setting(s, &s->given.items[i], m) < 0)
            return -1;
    return ent_scenario_derive_defaults(s, m);
}

void ent_scenario_free(ent_scenario *s)
{
    free(s->events);
    ent_settings_free(&s->given);
    *s = (ent_scenario){0};
}

int ent_scenario_read_table(const ent_scenario *s, const char *key, ent_text *file, ent_messages *m)
{
    char *const *path = (const void *)((const char *)s + ent_find_key(key)->offset);
    return ent_text_read(file, *path, ent_scenario_place(s, key), ENT_MAX_TABLE_BYTES, &s->tables,
                         m);
}
