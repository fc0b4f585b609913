/* Which of a scenario's keys need which others. */
#include "hil/model/statistic.h"
#include "hil/scenario/keys.h"
#include "hil/scenario/scenario.h"

#include <math.h>
#include <string.h>

static void warn_of_idle_keys(const ent_scenario *s, ent_messages *m)
{
    const ent_channel *c = &s->channel;
    const int topology = s->network.topology;
    const int statistic = s->sensors.statistic;
    const bool has_file = s->network.edges || s->network.positions;
    const struct {
        const char *key, *needs;
        bool is_met;
    } uses[] = {
        {"network.degree", "topology: ring, or another but complete",
         topology != ENT_TOPOLOGY_COMPLETE},
        {"network.width", "topology: grid", topology == ENT_TOPOLOGY_GRID},
        {"network.rewire", "topology: small-world", topology == ENT_TOPOLOGY_SMALL_WORLD},
        {"network.directed", "network.edges", s->network.edges || !s->network.directed},
        {"network.unit", "network.edges or network.positions", has_file},
        {"network.unreachable", "network.edges or network.positions", has_file},
        {"network.range", "network.positions", s->network.positions != NULL},
        {"sensors.rows", "sensors.truth", !s->sensors.readings},
        {"sensors.columns.weight", "sensors.statistic", statistic != ENT_STATISTIC_ML},
        {"sensors.bins", "statistic: histogram", statistic == ENT_STATISTIC_HISTOGRAM},
        {"sensors.sharpness", "statistic: max or min", statistic >= ENT_STATISTIC_MAX},
        {"channel.path_loss", "network.positions", s->network.positions || c->path_loss == 0},
        {"channel.reference_distance", "channel.path_loss", c->path_loss > 0},
        {"channel.doppler_hz", "channel.fading", c->fading != ENT_STEADY || c->doppler_hz == 0},
        {"channel.rician_db", "channel.fading: rician", c->fading == ENT_RICIAN},
        {"channel.interferer.offset_hz", "its level_db", !isnan(c->interferer.level_db)},
        {"channel.interferer.level_db", "an offset_hz in the band, counted from the carrier",
         fabs(c->interferer.offset_hz) < (s->radio.rate_hz + c->interferer.sweep_hz) / 2},
        {"channel.interferer.sweep_hz", "its level_db", !isnan(c->interferer.level_db)},
    };
    for (size_t i = 0; i < ENT_COUNT(uses); i++)
        if (!uses[i].is_met && ent_settings_find(&s->given, uses[i].key))
            ent_warn(m, "%s: %s has no effect without %s.", ent_scenario_place(s, uses[i].key),
                     uses[i].key, uses[i].needs);
    for (const ent_setting *given = s->given.items; given < s->given.items + s->given.count;
         given++) {
        const bool is_of_links =
            ent_find_key(given->key)->offset < offsetof(ent_scenario, network.position_columns);
        if (ent_key_is_under(given->key, "network.columns") &&
            !(is_of_links ? s->network.edges : s->network.positions))
            ent_warn(m, "%s: %s has no effect without network.%s.", given->place, given->key,
                     is_of_links ? "edges" : "positions");
    }
    for (size_t i = 0; ent_backends[s->backend].has_radios && i < s->given.count; i++) {
        const ent_setting *given = &s->given.items[i];
        if (ent_find_key(given->key)->is_for_model && strcmp(given->values[0], "0") != 0)
            ent_warn(m, "%s: %s has no effect: it is for the model backend.", given->place,
                     given->key);
    }
}

int ent_scenario_check_needs(const ent_scenario *s, ent_messages *m)
{
    if (!s->sensors.readings && s->sensors.truth.count == 0)
        return ENT_FAIL(m, "%s: no sensors. Give sensors.readings, a file of node,value[,sigma].",
                        s->path);
    if (!s->sensors.readings && s->network.nodes == 0 && !s->network.edges && !s->network.positions)
        return ENT_FAIL(m, "%s: sensors.truth needs network.nodes, the number of sensors.",
                        ent_scenario_place(s, "sensors.truth"));
    if (s->sensors.covariance && (!s->sensors.readings || s->sensors.repeats != ENT_REPEATS_ALL ||
                                  s->sensors.statistic != ENT_STATISTIC_ML))
        return ENT_FAIL(m,
                        "%s: sensors.covariance needs sensors.readings, with repeats: all and "
                        "statistic: ml.",
                        ent_scenario_place(s, "sensors.covariance"));
    if (s->network.positions && isnan(s->network.range_m))
        return ENT_FAIL(m, "%s: network.positions needs network.range, the reach of a radio in m.",
                        ent_scenario_place(s, "network.positions"));
    if (s->network.unreachable == ENT_UNREACHABLE_DROP && s->sensors.readings &&
        s->sensors.statistic >= ENT_STATISTIC_MAX)
        return ENT_FAIL(m,
                        "%s: max and min are scaled to all readings, so none can be dropped. "
                        "Remove those rows instead.",
                        ent_scenario_place(s, "network.unreachable"));
    const bool is_length = s->network.unit >= ENT_UNIT_METRE;
    if (s->network.unit != ENT_UNIT_AUTO && (is_length ? s->network.edges : s->network.positions))
        return ENT_FAIL(m, "%s: network.unit is that of %s.", ent_scenario_place(s, "network.unit"),
                        is_length ? "the links' weights. Give linear, dB, dBm or dB-loss"
                                  : "the positions. Give one of " ENT_LENGTH_UNITS);
    warn_of_idle_keys(s, m);
    return 0;
}
