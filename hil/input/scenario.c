/* Turns a scenario's settings into checked values. */
#include "hil/input/scenario.h"

#include "dsp/waveform.h"
#include "hil/input/keys.h"
#include "hil/input/numbers.h"
#include "hil/model/function.h"
#include "radio/radio.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#define MOST_SCENARIO_BYTES (1 << 20)

static int refuse_value(const ent_key *key, const ent_setting *given, const char *text,
                        ent_messages *m)
{
    const char *kind = key->type == ENT_KEY_WHOLE ? "a whole number" : "a number";
    const bool in_mhz = key->least > 1e5;
    const double size = in_mhz ? 1e6 : 1;
    const char *unit = in_mhz ? "MHz" : key->unit;
    char *range = NULL;
    if (key->least == -key->most)
        range = ent_copy("");
    else if (key->least > 0 && key->least < 1e-20)
        range = ent_copy(" above zero");
    else if (key->most > 1e20)
        range = ent_format(" of at least %g", key->least);
    else
        range = ent_format(" from %g to %g", key->least / size, key->most / size);
    ent_set_error(m, "%s: %s cannot be '%.60s'. Give %s%s%s%s%s%s.", given->place, key->name, text,
                  kind, range, unit ? " " : "", unit ? unit : "",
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
    return *value >= key->least && *value <= key->most ? 0 : refuse_value(key, given, text, m);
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
                        given->place, key->name, given->count, ENT_MOST_COMPONENTS);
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
        return is_whole && (double)whole >= key->least && (double)whole <= key->most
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

static int apply(ent_scenario *s, const ent_setting *given, ent_messages *m)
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

/* Each row is a way to give the network or the sensors, with the keys that only it uses. */
static const char *const alternatives[][4] = {
    {"network.topology", "network.degree", "network.width", "network.rewire"},
    {"network.edges", "network.directed", "network.columns", "network.unit"},
    {"network.positions", "network.range", "network.columns", "network.unit"},
    {"sensors.readings", "sensors.columns", "sensors.repeats", "sensors.covariance"},
    {"sensors.truth", "sensors.rows"},
};

/* The command line's way replaces the file's. */
static int choose_alternatives(ent_settings *given, ent_messages *m)
{
    for (size_t a = 0; a < ENT_COUNT(alternatives); a++) {
        for (size_t b = 0; b < ENT_COUNT(alternatives); b++) {
            const ent_setting *one = ent_settings_find(given, alternatives[a][0]);
            const ent_setting *other = ent_settings_find(given, alternatives[b][0]);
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

/* A table needs no name, and one on the command line replaces the file's function. */
static int choose_function(ent_scenario *s, ent_messages *m)
{
    const ent_setting *name = ent_settings_find(&s->given, "coupling.function");
    const ent_setting *table = ent_settings_find(&s->given, "coupling.table");
    const bool is_other = name && s->coupling.function != ENT_FUNCTION_TABLE;
    if (table && is_other && name->is_override == table->is_override)
        return ENT_FAIL(
            m, "%s: coupling.table cannot be used with function: %s (%s). Keep one of the two.",
            table->place, name->values[0], name->place);
    if (table) {
        s->coupling.function = ENT_FUNCTION_TABLE;
    } else if (name && !is_other) {
        return ENT_FAIL(m, "%s: function: table needs coupling.table, a file of x,f.", name->place);
    } else if (!name && s->backend == ENT_BACKEND_MODEL) {
        s->coupling.function =
            s->coupling.consensus == ENT_CONSENSUS_STATE ? ENT_FUNCTION_LINEAR : ENT_FUNCTION_TANH;
    }
    return 0;
}

static int choose_taps(ent_scenario *s, ent_messages *m)
{
    const size_t count = s->tap_delays_ns.count;
    if (count != s->tap_gains_db.count || count > ENT_MOST_TAPS || (count > 0 && s->multipath))
        return ENT_FAIL(
            m,
            "%s: channel.tap_delays_ns and channel.tap_gains_db take a number each for "
            "up to %d taps, in place of channel.multipath.",
            ent_scenario_place(s, count ? "channel.tap_delays_ns" : "channel.tap_gains_db"),
            ENT_MOST_TAPS);
    ent_taps *taps = &s->channel.taps;
    for (*taps = ent_taps_of((ent_multipath)s->multipath); taps->count < count; taps->count++) {
        taps->delays_ns[taps->count] = s->tap_delays_ns.at[taps->count];
        taps->gains_db[taps->count] = s->tap_gains_db.at[taps->count];
    }
    return 0;
}

/* The defaults that follow from other keys. */
static int fill_in(ent_scenario *s, ent_messages *m)
{
    const bool is_model = s->backend == ENT_BACKEND_MODEL;
    s->network.is_given = s->network.edges || s->network.positions ||
                          ent_settings_find(&s->given, "network.topology");
    if (is_model && !s->coupling.noise_from && !ent_settings_find(&s->given, "coupling.start"))
        s->coupling.start = ENT_START_RANDOM;
    const bool is_half = !is_model && s->radio.duplex == ENT_DUPLEX_HALF;
    if (is_half && !ent_settings_find(&s->given, "radio.waveform"))
        s->radio.waveform = ENT_WAVEFORM_PULSE;
    if (s->coupling.second_run == ENT_SECOND_AUTO)
        s->coupling.second_run = is_half ? ENT_SECOND_MIRROR : ENT_SECOND_NONE;
    return choose_taps(s, m) < 0 ? -1 : choose_function(s, m);
}

/* A later version may have keys that are unknown here, so its version is the better complaint. */
static int check_version(ent_scenario *s, ent_messages *m)
{
    const ent_setting *version = ent_settings_find(&s->given, "version");
    if (!version || version->count != 1 || !ent_parse_whole(version->values[0], &s->version) ||
        s->version <= ENT_SCENARIO_VERSION)
        return 0;
    free(m->error);
    m->error = NULL;
    return ENT_FAIL(m,
                    "%s: the scenario is of version %s, and this release reads version %d. "
                    "Upgrade entrain.",
                    version->place, version->values[0], ENT_SCENARIO_VERSION);
}

int ent_scenario_read(ent_scenario *s, const char *path, char *const *overrides, size_t count,
                      ent_messages *m)
{
    const double unset = (double)NAN;
    *s = (ent_scenario){
        .path = ent_copy(path ? path : "command line"),
        .version = ENT_SCENARIO_VERSION,
        .seed = 1,
        .duration_s = unset,
        .network = {.rewire = unset, .range_m = unset},
        .sensors = {.sigma = unset, .sharpness = unset},
        .coupling = {.gain = unset, .noise_interval_s = 1e-3, .tolerance = unset},
        .radio = {.carrier_hz = 915e6,
                  .rate_hz = 1e6,
                  .calibrate = {.is_on = true},
                  .tx_gain_db = ENT_RADIO_DEFAULT_TX_GAIN_DB,
                  .transfer_samples = unset,
                  .queue_ms = 40,
                  .wait_s = 60},
    };
    ent_text file = {0};
    int status = path ? ent_text_read(&file, path, NULL, MOST_SCENARIO_BYTES, m) : 0;
    if (status == 0 && path)
        status = ent_settings_parse(&s->given, path, file.text, m);
    ent_text_free(&file);
    for (size_t i = 0; i < count && status == 0; i++)
        status = ent_settings_override(&s->given, overrides[i], m);
    if (check_version(s, m) < 0 || status < 0 || choose_alternatives(&s->given, m) < 0)
        return -1;

    const ent_setting *profile = ent_settings_find(&s->given, "channel.profile");
    if (profile && apply(s, profile, m) < 0)
        return -1;
    s->channel = s->profile == ENT_PROFILE_IDEAL ? ent_channel_ideal() : ent_channel_pluto();
    for (size_t i = 0; i < s->given.count; i++)
        if (apply(s, &s->given.items[i], m) < 0)
            return -1;
    return fill_in(s, m);
}

void ent_scenario_free(ent_scenario *s)
{
    for (const ent_key *key = ent_keys; key < ent_keys + ent_key_count; key++)
        if (key->type == ENT_KEY_PATH || key->type == ENT_KEY_TEXT || key->type == ENT_KEY_COLUMN)
            free(*(char **)((char *)s + key->offset));
    free(s->events);
    free(s->radio.calibrate.path);
    ent_settings_free(&s->given);
    free(s->path);
    *s = (ent_scenario){0};
}

const char *ent_scenario_place(const ent_scenario *s, const char *key)
{
    const ent_setting *given = ent_settings_find(&s->given, key);
    return given ? given->place : s->path;
}

bool ent_is_on_a_bench(const ent_scenario *s)
{
    return s->backend == ENT_BACKEND_PLUTO || s->twin;
}
