/* Checks the keys of a scenario against each other, and those that say what real radios send. */
#include "hil/scenario/keys.h"
#include "hil/scenario/scenario.h"
#include "radio/pluto/pluto.h"

#include <math.h>
#include <string.h>

#define MAX_CABLED_GAIN_DB (-10.0)
/* Values of the keys for slots that ask for nothing but what the shared band does. */
#define AS_IN_THE_SHARED_BAND "auto, none, echo, aligned, envelope, shared"

/* ITU Radio Regulations 5.138 and 5.150, within a Pluto's reach. The first two are regional. */
static const double ism_bands_hz[][2] = {
    {433.05e6, 434.79e6}, {902e6, 928e6}, {2400e6, 2500e6}, {5725e6, 5875e6}};

/* Whether a key that ent_key.needs names was given. */
static bool is_any_given(const ent_scenario *s, const char *needs)
{
    for (size_t i = 0; i < s->given.count; i++)
        if (strstr(needs, s->given.items[i].key))
            return true;
    return false;
}

/* A key that has an effect only if another has a certain value, which ent_key.needs cannot say. */
typedef struct {
    const char *key, *needs;
    bool is_met;
} key_use;

static void warn_if_unmet(const ent_scenario *s, key_use use, ent_messages *m)
{
    if (!use.is_met && ent_settings_find(&s->given, use.key))
        ent_warn(m, "%s: %s has no effect without %s.", ent_scenario_place(s, use.key), use.key,
                 use.needs);
}

/* Whether a channel key, of one number or a pair, has the value that the profile gives it. */
static bool is_as_in_profile(const ent_scenario *s, const char *name)
{
    const ent_key *key = ent_find_key(name);
    const ent_impairments profile = ent_impairments_of((ent_profile)s->profile);
    const size_t offset = key->offset - offsetof(ent_scenario, channel);
    const double *own = (const void *)((const char *)&s->channel + offset);
    const double *usual = (const void *)((const char *)&profile + offset);
    return own[0] == usual[0] && (key->type != ENT_KEY_PAIR || own[1] == usual[1]);
}

/* A saved scenario spells out its profile, so the profile's own values get no warning. Nor do the
 * other keys of a level that is -inf, since that turns them off on purpose. */
static void warn_of_unused_impairments(const ent_scenario *s, ent_messages *m)
{
    const ent_impairments *c = &s->channel;
    const ent_interferer *other = &c->interferer;
    const bool has_level = !isnan(other->level_db);
    const bool is_on = ent_is_level_on(other->level_db);
    const bool is_in_band = fabs(other->offset_hz) < (s->radio.rate_hz + other->sweep_hz) / 2;
    const bool is_half_set = is_on && (other->packet_ms > 0) != (other->packets_per_s > 0);
    const key_use uses[] = {
        {"channel.spur_hz", "channel.spur_dbc",
         ent_is_level_on(fmax(c->spur_dbc[0], c->spur_dbc[1]))},
        {"channel.reflector.speed_m_s", "its level_db or echo_db",
         !isnan(c->reflector.level_db) || !isnan(c->reflector.echo_db)},
        {"channel.interferer.offset_hz", "its level_db", has_level},
        {"channel.interferer.level_db", "an offset_hz in the band, counted from the carrier",
         !is_on || is_in_band},
        {"channel.interferer.sweep_hz", "its level_db", has_level},
        {"channel.interferer.period", "its level_db", has_level},
        {"channel.interferer.period", "its sweep_hz", !is_on || other->sweep_hz > 0},
        {"channel.interferer.start", "its level_db", has_level},
        {"channel.interferer.stop", "its level_db", has_level},
        {"channel.interferer.packet_ms", "its level_db", has_level},
        {"channel.interferer.packet_ms", "its packets_per_s",
         !is_half_set || other->packet_ms == 0},
        {"channel.interferer.packets_per_s", "its level_db", has_level},
        {"channel.interferer.packets_per_s", "its packet_ms",
         !is_half_set || other->packets_per_s == 0},
        {"channel.bursts.level_db", "a per_s above 0",
         !ent_is_level_on(c->bursts.level_db) || c->bursts.per_s > 0},
        {"channel.bursts.length_ms", "its level_db", !isnan(c->bursts.level_db)},
        {"channel.bursts.per_s", "its level_db", !isnan(c->bursts.level_db)},
    };
    for (size_t i = 0; i < ENT_COUNT(uses); i++)
        if (!is_as_in_profile(s, uses[i].key))
            warn_if_unmet(s, uses[i], m);
}

static void warn_of_unused_keys(const ent_scenario *s, ent_messages *m)
{
    const ent_impairments *c = &s->channel;
    const int topology = s->network.topology;
    const int statistic = s->sensors.statistic;
    const key_use uses[] = {
        {"network.degree", "topology: ring, or another but complete",
         topology != ENT_TOPOLOGY_COMPLETE},
        {"network.width", "topology: grid", topology == ENT_TOPOLOGY_GRID},
        {"network.rewire", "topology: small-world", topology == ENT_TOPOLOGY_SMALL_WORLD},
        {"network.directed", "network.edges", s->network.edges || !s->network.directed},
        {"sensors.rows", "sensors.truth", !s->sensors.readings},
        {"sensors.columns.weight", "sensors.statistic", statistic != ENT_STATISTIC_ML},
        {"sensors.bins", "statistic: histogram", statistic == ENT_STATISTIC_HISTOGRAM},
        {"sensors.sharpness", "statistic: max or min", statistic >= ENT_STATISTIC_MAX},
        {"channel.path_loss", "network.positions", s->network.positions || c->path_loss == 0},
        {"channel.reference_distance", "channel.path_loss", c->path_loss > 0},
        {"channel.doppler_hz", "channel.fading", c->fading != ENT_NO_FADING || c->doppler_hz == 0},
        {"channel.rician_db", "channel.fading: rician", c->fading == ENT_RICIAN},
    };
    for (size_t i = 0; i < ENT_COUNT(uses); i++)
        warn_if_unmet(s, uses[i], m);
    warn_of_unused_impairments(s, m);
    for (size_t i = 0; i < s->given.count; i++) {
        const ent_setting *given = &s->given.items[i];
        const ent_key *key = ent_find_key(given->key);
        if (key->needs && !is_any_given(s, key->needs))
            ent_warn(m, "%s: %s has no effect without %s.", given->place, key->name, key->needs);
        if (key->is_for_model && ent_backends[s->backend].has_radios &&
            strcmp(given->values[0], "0") != 0)
            ent_warn(m, "%s: %s has no effect: it is for the model backend.", given->place,
                     key->name);
        if (key->is_for_slots && s->radio.access == ENT_ACCESS_SHARED &&
            ent_word_index(AS_IN_THE_SHARED_BAND, given->values[0]) < 0)
            ent_warn(m, "%s: %s has no effect with radio.access: shared. Remove it.", given->place,
                     key->name);
    }
}

int ent_scenario_check_needs(const ent_scenario *s, ent_messages *m)
{
    if (!s->sensors.readings && s->sensors.truth.count == 0)
        return ENT_FAIL(m, "%s: no sensors. Give sensors.readings, a file of node,value[,sigma].",
                        s->path);
    if (!s->sensors.readings && s->network.nodes == 0 && !s->network.edges && !s->network.positions)
        return ENT_FAIL_KEY(m, s, "sensors.truth",
                            "sensors.truth needs network.nodes, the number of sensors.");
    if (s->sensors.covariance && (!s->sensors.readings || s->sensors.repeats != ENT_REPEATS_ALL ||
                                  s->sensors.statistic != ENT_STATISTIC_ML))
        return ENT_FAIL_KEY(
            m, s, "sensors.covariance",
            "sensors.covariance needs sensors.readings, with repeats: all and statistic: ml.");
    if (s->network.unreachable == ENT_UNREACHABLE_DROP && s->sensors.readings &&
        s->sensors.statistic >= ENT_STATISTIC_MAX)
        return ENT_FAIL_KEY(m, s, "network.unreachable",
                            "max and min are scaled to all readings, so none can be dropped. "
                            "Remove those rows instead.");
    const bool is_length = s->network.unit >= ENT_UNIT_METRE;
    if (s->network.unit != ENT_UNIT_AUTO && (is_length ? s->network.edges : s->network.positions))
        return ENT_FAIL_KEY(m, s, "network.unit", "network.unit is that of %s.",
                            is_length ? "the links' weights. Give linear, dB, dBm or dB-loss"
                                      : "the positions. Give one of " ENT_LENGTH_UNITS);
    warn_of_unused_keys(s, m);
    return 0;
}

static int check_band(const ent_scenario *s, ent_messages *m)
{
    const double carrier_hz = s->radio.carrier_hz;
    const char *place = ent_scenario_place(s, "radio.carrier");
    for (size_t k = 0; k < ENT_COUNT(ism_bands_hz); k++) {
        const double inside_hz =
            fmin(carrier_hz - ism_bands_hz[k][0], ism_bands_hz[k][1] - carrier_hz);
        if (inside_hz >= 0 && inside_hz < s->radio.rate_hz / 2)
            ent_warn(m,
                     "%s: at %g MHz the signal reaches past the edge of the ISM band. On the air, "
                     "move radio.carrier %g MHz further in.",
                     place, carrier_hz / 1e6, (s->radio.rate_hz / 2 - inside_hz) / 1e6);
        if (inside_hz >= 0)
            return 0;
    }
    return ENT_FAIL(m,
                    "%s: %g MHz is outside the ISM bands (433.05 to 434.79, 902 to 928, 2400 to "
                    "2500 and 5725 to 5875 MHz). Move radio.carrier; or, on cables or with the "
                    "right to transmit there, set radio.allow_non_ism: true.",
                    place, carrier_hz / 1e6);
}

static int check_uris(const ent_scenario *s, ent_messages *m)
{
    if (s->radio.uris.count == 0)
        return ENT_FAIL_KEY(m, s, "radio.uris",
                            "backend: pluto needs radio.uris, such as [usb:1.4.5, usb:1.5.5]. "
                            "There is no default radio; iio_info -S usb lists those plugged in.");
    for (size_t i = 0; i < s->radio.uris.count; i++)
        if (!ent_is_radio_uri(s->radio.uris.items[i]))
            return ENT_FAIL_KEY(m, s, "radio.uris",
                                "'%.80s' does not name one radio. Give usb:BUS.ADDRESS.INTERFACE "
                                "or ip:HOST[:PORT].",
                                s->radio.uris.items[i]);
    return 0;
}

int ent_scenario_check_radios(const ent_scenario *s, ent_messages *m)
{
    if (!ent_backends[s->backend].is_hardware) {
        for (const ent_key *key = ent_keys; key < ent_keys + ent_key_count; key++) {
            const ent_setting *given = ent_settings_find(&s->given, key->name);
            if (ent_is_for_plutos(s, key) && given && given->count > 0 && !s->twin)
                ent_warn(m, "%s: %s has no effect without backend: pluto.", given->place,
                         key->name);
        }
        return 0;
    }
    if (check_uris(s, m) < 0 || (!s->radio.allows_non_ism && check_band(s, m) < 0))
        return -1;
    (void)ent_warn_of_tx_gain(s->radio.tx_gain_db, ent_scenario_place(s, "radio.tx_gain_db"), m);
    return 0;
}

bool ent_warn_of_tx_gain(double gain_db, const char *place, ent_messages *m)
{
    if (gain_db > MAX_CABLED_GAIN_DB)
        ent_warn(m, "%s: a TX gain over %g dB can damage a receiver on a cable with no attenuator.",
                 place, MAX_CABLED_GAIN_DB);
    return gain_db > MAX_CABLED_GAIN_DB;
}
