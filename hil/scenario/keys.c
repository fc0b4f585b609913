#include "hil/scenario/keys.h"

#include "dsp/waveform.h"
#include "hil/model/function.h"
#include "hil/model/statistic.h"
#include "hil/plan/balances.h"
#include "hil/scenario/scenario.h"
#include "radio/pluto/pluto.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#define MAX_KEY_LENGTH 80
#define NO_MATCH 100
#define UNSET ((double)NAN) /* as a default: the number has none */

/* A row has the key's name, then its type and field, then any other members of ent_key by name. */
#define AT(type_, field) .type = ENT_KEY_##type_, .offset = offsetof(ent_scenario, field)
#define OF_EVENT(type_, field) .type = ENT_KEY_##type_, .offset = offsetof(ent_event_keys, field)
#define IN(min_, max_) .min = (min_), .max = (max_)
#define NUMBER(field, min, max, unit_) AT(NUMBER, field), IN(min, max), .unit = (unit_)
#define CHOICE(field, words_) AT(CHOICE, field), .words = (words_)
#define FAULT(field, min, max, unit_)                                                              \
    OF_EVENT(NUMBER, field), IN(min, max), .unit = (unit_), .initial = UNSET

/* The rows of radio/channel/keys.h. */
#define MEASURED true
#define GIVEN false
#define RANGED_KEY(type, name, field, min, max, unit_, is_measured_)                               \
    {"channel." name, AT(type, channel.field), IN(min, max), .unit = (unit_),                      \
     .is_measured = (is_measured_)},
#define NUMBER_KEY(...) RANGED_KEY(NUMBER, __VA_ARGS__)
#define INTERVAL_KEY(...) RANGED_KEY(INTERVAL, __VA_ARGS__)
#define PAIR_KEY(...) RANGED_KEY(PAIR, __VA_ARGS__)
#define AUTO_KEY(name, field, min, max, unit)                                                      \
    {"channel." name, NUMBER(channel.field, min, max, unit), .may_be_auto = true},
#define FLAG_KEY(name, field) {"channel." name, AT(FLAG, channel.field)},
#define CHOICE_KEY(name, field, words) {"channel." name, CHOICE(channel.field, words)},

const ent_key ent_keys[] = {
    {"version", AT(WHOLE, version), IN(1, HUGE_VAL), .initial = ENT_SCENARIO_VERSION},
    {"backend", CHOICE(backend, "sim, pluto, model")},
    {"seed", AT(WHOLE, seed), IN(0, HUGE_VAL), .initial = 1},
    {"duration", NUMBER(duration_s, 1e-100, 1e100, "s"), .may_be_auto = true},

    {"network.topology",
     CHOICE(network.topology, "complete, ring, grid, geometric, small-world, scale-free")},
    {"network.nodes", AT(WHOLE, network.nodes), IN(1, ENT_MAX_NODES)},
    {"network.degree", AT(WHOLE, network.degree), IN(2, ENT_MAX_NODES)},
    {"network.width", AT(WHOLE, network.columns), IN(1, ENT_MAX_NODES)},
    {"network.rewire", NUMBER(network.rewire, 0, 1, NULL), .initial = UNSET},
    {"network.edges", AT(PATH, network.edges)},
    {"network.directed", AT(FLAG, network.directed), .hides_default = true},
    {"network.positions", AT(PATH, network.positions)},
    {"network.range", NUMBER(network.range_m, 1e-6, 1e6, "m"), .initial = UNSET,
     .needs = "network.positions"},
    {"network.columns.from", AT(COLUMN, network.link_columns[0]), .needs = "network.edges"},
    {"network.columns.to", AT(COLUMN, network.link_columns[1]), .needs = "network.edges"},
    {"network.columns.weight", AT(COLUMN, network.link_columns[2]), .needs = "network.edges"},
    {"network.columns.delay_ms", AT(COLUMN, network.link_columns[3]), .needs = "network.edges"},
    {"network.columns.node", AT(COLUMN, network.position_columns[0]), .needs = "network.positions"},
    {"network.columns.x", AT(COLUMN, network.position_columns[1]), .needs = "network.positions"},
    {"network.columns.y", AT(COLUMN, network.position_columns[2]), .needs = "network.positions"},
    {"network.columns.z", AT(COLUMN, network.position_columns[3]), .needs = "network.positions"},
    {"network.columns.time", AT(COLUMN, network.position_columns[4]), .needs = "network.positions"},
    {"network.unit", CHOICE(network.unit, "auto, linear, dB, dBm, dB-loss, " ENT_LENGTH_UNITS),
     .needs = "network.edges or network.positions", .hides_default = true},
    {"network.unreachable", CHOICE(network.unreachable, "auto, refuse, drop"),
     .needs = "network.edges or network.positions", .hides_default = true},
    {"network.fading", CHOICE(network.fading, "none, rayleigh")},

    {"sensors.readings", AT(PATH, sensors.readings)},
    {"sensors.columns.node", AT(COLUMN, sensors.columns[0])},
    {"sensors.columns.value", AT(COLUMN, sensors.columns[1])},
    {"sensors.columns.sigma", AT(COLUMN, sensors.columns[2])},
    {"sensors.columns.gain", AT(COLUMN, sensors.columns[3])},
    {"sensors.columns.weight", AT(COLUMN, sensors.columns[4])},
    {"sensors.covariance", AT(PATH, sensors.covariance)},
    {"sensors.repeats", CHOICE(sensors.repeats, "all, mean, last")},
    {"sensors.sigma", NUMBER(sensors.sigma, ENT_MIN_SIGMA, ENT_MAX_VALUE, NULL), .initial = UNSET},
    {"sensors.truth", AT(NUMBERS, sensors.truth), IN(-ENT_MAX_VALUE, ENT_MAX_VALUE)},
    {"sensors.rows", AT(WHOLE, sensors.rows), IN(1, 1e4)},
    {"sensors.statistic", CHOICE(sensors.statistic, ENT_STATISTIC_WORDS)},
    {"sensors.bins", AT(NUMBERS, sensors.bins), IN(-ENT_MAX_VALUE, ENT_MAX_VALUE)},
    {"sensors.sharpness", NUMBER(sensors.sharpness, 1e-60, 1e60, NULL), .may_be_auto = true},

    {"declared.range", AT(SERIES, declared.range), IN(-ENT_MAX_VALUE, ENT_MAX_VALUE)},
    {"declared.sigma", AT(NUMBERS, declared.sigma), IN(ENT_MIN_SIGMA, ENT_MAX_VALUE)},
    {"declared.spread", AT(NUMBERS, declared.spread), IN(ENT_MIN_SIGMA, ENT_MAX_VALUE)},

    {"tables.encoding", AT(TEXT, tables.encoding)},
    {"tables.decimal", CHOICE(tables.decimal, "auto, point, comma"), .hides_default = true},
    {"tables.missing", NUMBER(tables.missing, -1e300, 1e300, NULL), .hides_default = true},

    {"coupling.function", CHOICE(coupling.function, ENT_FUNCTION_WORDS)},
    {"coupling.table", AT(PATH, coupling.table)},
    {"coupling.gain", NUMBER(coupling.gain, 0, 1e200, NULL), .may_be_auto = true,
     .is_for_slots = true},
    {"coupling.scale", AT(NUMBERS, coupling.scale), IN(1e-100, 1e100), .may_be_auto = true,
     .is_for_slots = true},
    {"coupling.offset", AT(NUMBERS, coupling.offset), IN(-1e100, 1e100), .may_be_auto = true,
     .is_for_slots = true},
    {"coupling.links", CHOICE(coupling.links, "auto, given, matched"), .is_for_slots = true},
    {"coupling.reference", CHOICE(coupling.reference, "echo, local"), .is_for_slots = true},
    {"coupling.start", CHOICE(coupling.start, "aligned, random"), .is_for_slots = true},
    {"coupling.second_run", CHOICE(coupling.reference_run, "auto, none, zero, mirror, unit"),
     .is_for_slots = true},
    {"coupling.delay_ms", NUMBER(coupling.delay_ms, 0, 1e6, "ms"), .is_for_model = true},
    {"coupling.noise", NUMBER(coupling.noise, 0, 1e100, NULL), .is_for_model = true},
    {"coupling.noise_interval", NUMBER(coupling.noise_interval_s, 1e-9, 1e6, "s"),
     .is_for_model = true, .initial = 1e-3},
    {"coupling.noise_from", AT(PATH, coupling.noise_from), .is_for_model = true},
    {"coupling.consensus", CHOICE(coupling.consensus, "derivative, state"), .is_for_model = true},
    {"coupling.tolerance", NUMBER(coupling.tolerance, 1e-11, 1e-2, NULL), .may_be_auto = true,
     .is_for_model = true},

    {"radio.access", CHOICE(radio.access, ENT_ACCESS_WORDS)},
    /* The words start past a leading ", ". */
    {"radio.waveform", CHOICE(radio.waveform, ent_waveform_words + 2), .is_for_slots = true},
    {"radio.duplex", CHOICE(radio.duplex, "full, half")},
    {"radio.carrier", NUMBER(radio.carrier_hz, 70e6, 6e9, "Hz"), .initial = 915e6},
    {"radio.sample_rate", NUMBER(radio.rate_hz, 250e3, 61.44e6, "Hz"), .initial = 1e6},
    {"radio.calibrate", AT(SOURCE, radio.calibrate), .initial = true},
    {"radio.balance_db", AT(SERIES, radio.balance_db), IN(-ENT_MAX_BALANCE_DB, ENT_MAX_BALANCE_DB),
     .unit = "dB"},
    {"radio.uris", AT(LIST, radio.uris), .is_for_plutos = true},
    {"radio.tx_gain_db", NUMBER(radio.tx_gain_db, ENT_PLUTO_MIN_TX_GAIN_DB, 0, "dB"),
     .initial = ENT_RADIO_DEFAULT_TX_GAIN_DB},
    {"radio.allow_non_ism", AT(FLAG, radio.allows_non_ism), .is_for_plutos = true},
    {"radio.block", NUMBER(radio.transfer_samples, 1, 1 << 21, NULL), .may_be_auto = true,
     .is_for_plutos = true},
    {"radio.queue_ms", NUMBER(radio.queue_ms, 1, 400, "ms"), .is_for_plutos = true, .initial = 40},
    {"radio.wait", NUMBER(radio.wait_s, 0.1, 1e6, "s"), .is_for_plutos = true,
     .is_for_shared = true, .initial = 60},

    {"channel.profile", CHOICE(profile, ENT_PROFILE_WORDS)},
    {"channel.twin", AT(PATH, twin)},
    {"channel.trace", AT(PATH, trace)},
    {"channel.multipath", CHOICE(multipath, "none, epa, eva, etu")},
    {"channel.tap_delays_ns", AT(NUMBERS, tap_delays_ns), IN(0, 1e5), .unit = "ns"},
    {"channel.tap_gains_db", AT(NUMBERS, tap_gains_db), IN(-100, 100), .unit = "dB"},
#include "radio/channel/keys.h"

    {"serve.transport_ms", NUMBER(serve.transport_ms, 0, 1000, "ms")},
    {"serve.transport_mib_s", NUMBER(serve.transport_mib_s, 0.01, HUGE_VAL, NULL),
     .initial = HUGE_VAL},
    {"serve.write_ms", NUMBER(serve.write_ms, 0, 10000, "ms")},
    {"serve.tune_ms", NUMBER(serve.tune_ms, 0, 10000, "ms")},
    {"serve.rate_ms", NUMBER(serve.rate_ms, 0, 10000, "ms")},
    {"serve.slip_every", NUMBER(serve.slip_every_s, 0, 1e6, "s")},

    {"events.time", OF_EVENT(NUMBER, time_s), IN(0, 1e6), .unit = "s", .initial = UNSET},
    {"events.drop", OF_EVENT(LIST, drop)},
    {"events.restore", OF_EVENT(LIST, restore)},
    {"events.node", OF_EVENT(LIST, node)},
    {"events.value", OF_EVENT(NUMBERS, value), IN(-ENT_MAX_VALUE, ENT_MAX_VALUE)},
    {"events.over", OF_EVENT(NUMBER, over_s), IN(0, 1e6), .unit = "s", .initial = UNSET},
    {"events.rx_gain_db", FAULT(rx_gain_db, -ENT_MAX_GAIN_STEP_DB, ENT_MAX_GAIN_STEP_DB, "dB")},
    {"events.tx_gain_db", FAULT(tx_gain_db, -ENT_MAX_GAIN_STEP_DB, ENT_MAX_GAIN_STEP_DB, "dB")},
    {"events.rx", OF_EVENT(TEXT, rx)},
    {"events.rx_gap_ms", FAULT(rx_gap_ms, 1e-3, 100, "ms")},
    {"events.tx_gap_ms", FAULT(tx_gap_ms, 1e-3, 100, "ms")},
};
const size_t ent_key_count = ENT_COUNT(ent_keys);

const ent_key *ent_find_key(const char *name)
{
    for (size_t i = 0; i < ent_key_count; i++)
        if (strcmp(ent_keys[i].name, name) == 0)
            return &ent_keys[i];
    return NULL;
}

bool ent_key_is_under(const char *name, const char *section)
{
    const size_t length = strlen(section);
    return length == 0 || (strncmp(name, section, length) == 0 && name[length] == '.');
}

const char *ent_first_key_under(const char *section)
{
    if (*section == '\0')
        return "sensors";
    for (size_t i = 0; i < ent_key_count; i++)
        if (ent_key_is_under(ent_keys[i].name, section))
            return ent_keys[i].name;
    return NULL;
}

static const char *last_part(const char *name)
{
    const char *dot = strrchr(name, '.');
    return dot ? dot + 1 : name;
}

/* How far a typed key is from a known key or section, or NO_MATCH. It may be mistyped, be in the
 * wrong section, or have a unit added or left off. A longer name may have more typing errors. */
static size_t key_distance(const char *typed, const char *known)
{
    const char *word = last_part(typed);
    const char *known_word = last_part(known);
    const bool is_sibling = word - typed == known_word - known &&
                            strncasecmp(typed, known, (size_t)(word - typed)) == 0;
    const size_t distance = ent_edit_distance(word, known_word);
    const size_t shorter = strlen(word) < strlen(known_word) ? strlen(word) : strlen(known_word);
    if (distance <= (is_sibling ? 2 + shorter / 8 : shorter / 5))
        return 2 * distance + (is_sibling ? 0 : 3);
    if (is_sibling && shorter >= 3 && (strstr(word, known_word) || strstr(known_word, word)))
        return 6;
    return ent_edit_distance(typed, known) <= 2 ? 7 : NO_MATCH;
}

/* Append the names of the keys and sections that are in the same section as this name. */
static void list_siblings(char *list, size_t size, const char *name)
{
    const size_t section = (size_t)(last_part(name) - name);
    for (const ent_key *key = ent_keys; key < ent_keys + ent_key_count; key++) {
        if (strncmp(key->name, name, section) != 0)
            continue;
        const size_t length = strcspn(key->name + section, ".");
        if (key == ent_keys || strncmp(key[-1].name, key->name, section + length + 1) != 0)
            (void)snprintf(list + strlen(list), size - strlen(list), "%s%.*s",
                           *list ? ", " : " Here there are: ", (int)length, key->name + section);
    }
}

int ent_refuse_key(const char *name, const char *place, ent_messages *m)
{
    const char *last = strrchr(name, '.');
    if (last && last[1] >= '0' && last[1] <= '9') /* {snr_db: 2,5} has the key 5 */
        return ENT_FAIL(m,
                        "%s: unknown key '%s'. If it is part of a number, write a decimal point.",
                        place, name);
    char nearest[MAX_KEY_LENGTH];
    size_t least_distance = NO_MATCH;
    for (size_t i = 0; i < ent_key_count; i++) {
        char known[MAX_KEY_LENGTH];
        (void)snprintf(known, sizeof known, "%s", ent_keys[i].name);
        for (char *end = known + strlen(known); end; end = strrchr(known, '.')) {
            *end = '\0';
            if (key_distance(name, known) < least_distance) {
                least_distance = key_distance(name, known);
                memcpy(nearest, known, sizeof nearest);
            }
        }
    }
    if (least_distance < NO_MATCH)
        return ENT_FAIL(m, "%s: unknown key '%s'. Did you mean '%s'?", place, name, nearest);
    char siblings[1024] = "";
    list_siblings(siblings, sizeof siblings, name);
    return ENT_FAIL(m, "%s: unknown key '%s'. docs/scenarios.md lists the keys.%s%s", place, name,
                    siblings, *siblings ? "." : "");
}
