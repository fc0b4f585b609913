/* Reads a scenario: its settings, the choices between them, and the defaults. */
#include "hil/scenario/scenario.h"

#include "dsp/waveform.h"
#include "hil/model/function.h"
#include "hil/scenario/keys.h"
#include "hil/tables/numbers.h"
#include "radio/radio.h"

#include <math.h>
#include <stdlib.h>

#define MAX_SCENARIO_BYTES (1 << 20)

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
    } else if (!name && !ent_backends[s->backend].has_radios) {
        s->coupling.function =
            s->coupling.consensus == ENT_CONSENSUS_STATE ? ENT_FUNCTION_LINEAR : ENT_FUNCTION_TANH;
    }
    return 0;
}

static int choose_taps(ent_scenario *s, ent_messages *m)
{
    const size_t count = s->tap_delays_ns.count;
    if (count != s->tap_gains_db.count || count > ENT_MAX_TAPS || (count > 0 && s->multipath))
        return ENT_FAIL(
            m,
            "%s: channel.tap_delays_ns and channel.tap_gains_db take a number each for "
            "up to %d taps, in place of channel.multipath.",
            ent_scenario_place(s, count ? "channel.tap_delays_ns" : "channel.tap_gains_db"),
            ENT_MAX_TAPS);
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
    const bool is_model = !ent_backends[s->backend].has_radios;
    s->network.is_given = s->network.edges || s->network.positions ||
                          ent_settings_find(&s->given, "network.topology");
    if (is_model && !s->coupling.noise_from && !ent_settings_find(&s->given, "coupling.start"))
        s->coupling.start = ENT_START_RANDOM;
    const bool is_half = !is_model && s->radio.duplex == ENT_DUPLEX_HALF;
    /* Half duplex defaults to the first waveform that can run in it. */
    if (is_half && !ent_settings_find(&s->given, "radio.waveform"))
        while (ent_waveform_at(s->radio.waveform)->half_duplex_steepness == 0)
            s->radio.waveform++;
    if (s->coupling.reference_run == ENT_REFERENCE_RUN_AUTO)
        s->coupling.reference_run = is_half ? ENT_REFERENCE_RUN_MIRROR : ENT_REFERENCE_RUN_NONE;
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
    int status = path ? ent_text_read(&file, path, NULL, MAX_SCENARIO_BYTES, m) : 0;
    if (status == 0 && path)
        status = ent_settings_parse(&s->given, path, file.text, m);
    ent_text_free(&file);
    for (size_t i = 0; i < count && status == 0; i++)
        status = ent_settings_override(&s->given, overrides[i], m);
    if (check_version(s, m) < 0 || status < 0 || choose_alternatives(&s->given, m) < 0)
        return -1;

    const ent_setting *profile = ent_settings_find(&s->given, "channel.profile");
    if (profile && ent_scenario_apply(s, profile, m) < 0)
        return -1;
    s->channel = s->profile == ENT_PROFILE_IDEAL ? ent_channel_ideal() : ent_channel_pluto();
    for (size_t i = 0; i < s->given.count; i++)
        if (ent_scenario_apply(s, &s->given.items[i], m) < 0)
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
