/* A scenario's settings. docs/scenarios.md describes each key. */
#ifndef ENT_HIL_SCENARIO_SCENARIO_H
#define ENT_HIL_SCENARIO_SCENARIO_H

#include "hil/plan/config.h"
#include "hil/scenario/keys.h"
#include "hil/scenario/settings.h"
#include "hil/tables/network/network_file.h"
#include "radio/channel/config.h"

#include <math.h>

#define ENT_SCENARIO_VERSION 1
#define ENT_MAX_GAIN_STEP_DB 100.0 /* of one event, and of all that a radio has had */

/* Choices are ints, in the order of their words in keys.c. */
enum { ENT_REPEATS_ALL, ENT_REPEATS_MEAN, ENT_REPEATS_LAST };

/* One item of the list of events. */
typedef struct {
    const char *place;
    double time_s, over_s;
    ent_texts drop, restore, node;
    ent_numbers value;
    double rx_gain_db, tx_gain_db, rx_gap_ms, tx_gap_ms;
    char *rx;
} ent_event_keys;

/* A number that is auto or not given is NAN; a count that is not given is 0. */
typedef struct {
    char *path;
    ent_settings given; /* the keys as the user wrote them */

    uint64_t version, seed;
    int backend;
    double duration_s;
    ent_network_config network;
    struct {
        char *readings, *covariance;
        char *columns[5]; /* node, value, sigma, gain, weight */
        int repeats, statistic;
        double sigma, sharpness;
        ent_numbers truth, bins;
        uint64_t rows;
    } sensors;
    ent_declared_config declared;
    ent_coupling_config coupling;
    ent_radio_config radio;
    ent_hints tables;
    int profile, multipath;
    ent_numbers tap_delays_ns, tap_gains_db;
    char *twin, *trace; /* the paths that channel.twin and channel.trace give */
    ent_impairments channel;
    struct {
        double transport_ms, transport_mib_s, slip_every_s;
        double write_ms, tune_ms, rate_ms;
    } serve;
    ent_event_keys *events;
    size_t event_count;
} ent_scenario;

/* Read the file, unless path is NULL, and then apply each override, "key.path=YAML", in order.
 * Returns 0 or -1; free the scenario either way. */
int ent_scenario_read(ent_scenario *s, const char *path, char *const *overrides, size_t count,
                      ent_messages *m);
void ent_scenario_free(ent_scenario *s);
/* The last step of reading: set the defaults that depend on other keys. Returns 0 or -1. */
int ent_scenario_derive_defaults(ent_scenario *s, ent_messages *m);

/* Check that the keys describe sensors and a network, and warn of keys that have no effect.
 * Returns 0 or -1. */
int ent_scenario_check_needs(const ent_scenario *s, ent_messages *m);
/* Check that the radio keys suit the backend, and are safe to transmit with. Returns 0 or -1. */
int ent_scenario_check_radios(const ent_scenario *s, ent_messages *m);

/* Warn if the Plutos' TX gain, as it is or as an event at this place leaves it, risks damage.
 * Returns whether it did. */
bool ent_warn_of_tx_gain(double gain_db, const char *place, ent_messages *m);

/* Whether an impairment with this level is on. It is off at NAN and at -inf. */
static inline bool ent_is_level_on(double level_db)
{
    return level_db > -HUGE_VAL;
}

/* Whether a key has no effect on this scenario's radios unless they are Plutos. */
static inline bool ent_is_for_plutos(const ent_scenario *s, const ent_key *key)
{
    return key->is_for_plutos && !(key->is_for_shared && s->radio.access == ENT_ACCESS_SHARED);
}

/* Where a key was given, such as "lab.yaml:7:3"; or the scenario's path if it was not. */
static inline const char *ent_scenario_place(const ent_scenario *s, const char *key)
{
    const ent_setting *given = ent_settings_find(&s->given, key);
    return given ? given->place : s->path;
}
/* As ENT_FAIL, with the place of a key before the message. */
#define ENT_FAIL_KEY(m, s, key, ...) ENT_FAIL_AT(m, ent_scenario_place(s, key), 0, __VA_ARGS__)
/* Read the table file that a key names, with the hints of the `tables` section. Returns 0 or -1. */
int ent_scenario_read_table(const ent_scenario *s, const char *key, ent_text *file,
                            ent_messages *m);
/* YAML that reads back as the same settings, defaults included; the caller frees it. */
char *ent_scenario_yaml(const ent_scenario *s);

#endif
