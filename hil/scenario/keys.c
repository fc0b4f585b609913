#include "hil/scenario/keys.h"

#include "dsp/waveform.h"
#include "hil/model/function.h"
#include "hil/model/statistic.h"
#include "hil/scenario/scenario.h"

#include <math.h>
#include <string.h>

#define AT(type_, field) .type = ENT_KEY_##type_, .offset = offsetof(ent_scenario, field)
#define OF_EVENT(type_, field) .type = ENT_KEY_##type_, .offset = offsetof(ent_event_keys, field)
#define IN(min_, max_) .min = (min_), .max = (max_)

const ent_key ent_keys[] = {
    {"version", AT(WHOLE, version), IN(1, HUGE_VAL)},
    {"backend", AT(CHOICE, backend), .words = "sim, pluto, model"},
    {"seed", AT(WHOLE, seed), IN(0, HUGE_VAL)},
    {"duration", AT(NUMBER, duration_s), IN(1e-100, 1e100), .unit = "s", .may_be_auto = true},

    {"network.topology", AT(CHOICE, network.topology),
     .words = "complete, ring, grid, geometric, small-world, scale-free"},
    {"network.nodes", AT(WHOLE, network.nodes), IN(1, ENT_MAX_NODES)},
    {"network.degree", AT(WHOLE, network.degree), IN(2, ENT_MAX_NODES)},
    {"network.width", AT(WHOLE, network.columns), IN(1, ENT_MAX_NODES)},
    {"network.rewire", AT(NUMBER, network.rewire), IN(0, 1)},
    {"network.edges", AT(PATH, network.edges)},
    {"network.directed", AT(FLAG, network.directed)},
    {"network.positions", AT(PATH, network.positions)},
    {"network.range", AT(NUMBER, network.range_m), IN(1e-6, 1e6), .unit = "m"},
    {"network.columns.from", AT(COLUMN, network.link_columns[0])},
    {"network.columns.to", AT(COLUMN, network.link_columns[1])},
    {"network.columns.weight", AT(COLUMN, network.link_columns[2])},
    {"network.columns.delay_ms", AT(COLUMN, network.link_columns[3])},
    {"network.columns.node", AT(COLUMN, network.position_columns[0])},
    {"network.columns.x", AT(COLUMN, network.position_columns[1])},
    {"network.columns.y", AT(COLUMN, network.position_columns[2])},
    {"network.columns.z", AT(COLUMN, network.position_columns[3])},
    {"network.unit", AT(CHOICE, network.unit),
     .words = "auto, linear, dB, dBm, dB-loss, " ENT_LENGTH_UNITS},
    {"network.unreachable", AT(CHOICE, network.unreachable), .words = "auto, refuse, drop"},
    {"network.fading", AT(CHOICE, network.fading), .words = "none, rayleigh"},

    {"sensors.readings", AT(PATH, sensors.readings)},
    {"sensors.columns.node", AT(COLUMN, sensors.columns[0])},
    {"sensors.columns.value", AT(COLUMN, sensors.columns[1])},
    {"sensors.columns.sigma", AT(COLUMN, sensors.columns[2])},
    {"sensors.columns.gain", AT(COLUMN, sensors.columns[3])},
    {"sensors.columns.weight", AT(COLUMN, sensors.columns[4])},
    {"sensors.covariance", AT(PATH, sensors.covariance)},
    {"sensors.repeats", AT(CHOICE, sensors.repeats), .words = "all, mean, last"},
    {"sensors.sigma", AT(NUMBER, sensors.sigma), IN(ENT_MIN_SIGMA, ENT_MAX_VALUE)},
    {"sensors.truth", AT(NUMBERS, sensors.truth), IN(-ENT_MAX_VALUE, ENT_MAX_VALUE)},
    {"sensors.rows", AT(WHOLE, sensors.rows), IN(1, 1e4)},
    {"sensors.statistic", AT(CHOICE, sensors.statistic), .words = ENT_STATISTIC_WORDS},
    {"sensors.bins", AT(NUMBERS, sensors.bins), IN(-ENT_MAX_VALUE, ENT_MAX_VALUE)},
    {"sensors.sharpness", AT(NUMBER, sensors.sharpness), IN(1e-60, 1e60), .may_be_auto = true},

    {"tables.encoding", AT(TEXT, tables.encoding)},
    {"tables.decimal", AT(CHOICE, tables.decimal), .words = "auto, point, comma"},
    {"tables.missing", AT(NUMBER, tables.missing), IN(-1e300, 1e300)},

    {"coupling.function", AT(CHOICE, coupling.function), .words = ENT_FUNCTION_WORDS},
    {"coupling.table", AT(PATH, coupling.table)},
    {"coupling.gain", AT(NUMBER, coupling.gain), IN(0, 1e200), .may_be_auto = true},
    {"coupling.scale", AT(NUMBERS, coupling.scale), IN(1e-100, 1e100), .may_be_auto = true},
    {"coupling.offset", AT(NUMBERS, coupling.offset), IN(-1e100, 1e100), .may_be_auto = true},
    {"coupling.links", AT(CHOICE, coupling.links), .words = "auto, given, matched"},
    {"coupling.reference", AT(CHOICE, coupling.reference), .words = "echo, local"},
    {"coupling.start", AT(CHOICE, coupling.start), .words = "aligned, random"},
    {"coupling.second_run", AT(CHOICE, coupling.reference_run),
     .words = "auto, none, zero, mirror, unit"},
    {"coupling.delay_ms", AT(NUMBER, coupling.delay_ms), IN(0, 1e6), .unit = "ms",
     .is_for_model = true},
    {"coupling.noise", AT(NUMBER, coupling.noise), IN(0, 1e100), .is_for_model = true},
    {"coupling.noise_interval", AT(NUMBER, coupling.noise_interval_s), IN(1e-9, 1e6), .unit = "s",
     .is_for_model = true},
    {"coupling.noise_from", AT(PATH, coupling.noise_from), .is_for_model = true},
    {"coupling.consensus", AT(CHOICE, coupling.consensus), .words = "derivative, state",
     .is_for_model = true},
    {"coupling.tolerance", AT(NUMBER, coupling.tolerance), IN(1e-11, 1e-2), .may_be_auto = true,
     .is_for_model = true},

    {"radio.waveform", AT(CHOICE, radio.waveform), .words = ent_waveform_words + 2},
    {"radio.duplex", AT(CHOICE, radio.duplex), .words = "full, half"},
    {"radio.carrier", AT(NUMBER, radio.carrier_hz), IN(70e6, 6e9), .unit = "Hz"},
    {"radio.sample_rate", AT(NUMBER, radio.rate_hz), IN(250e3, 61.44e6), .unit = "Hz"},
    {"radio.calibrate", AT(SOURCE, radio.calibrate)},
    {"radio.uris", AT(LIST, radio.uris), .is_for_plutos = true},
    {"radio.tx_gain_db", AT(NUMBER, radio.tx_gain_db), IN(-89.75, 0), .unit = "dB",
     .is_for_plutos = true},
    {"radio.allow_non_ism", AT(FLAG, radio.allows_non_ism), .is_for_plutos = true},
    {"radio.block", AT(NUMBER, radio.transfer_samples), IN(1, 1 << 21), .may_be_auto = true,
     .is_for_plutos = true},
    {"radio.queue_ms", AT(NUMBER, radio.queue_ms), IN(1, 400), .unit = "ms", .is_for_plutos = true},
    {"radio.wait", AT(NUMBER, radio.wait_s), IN(0.1, 1e6), .unit = "s", .is_for_plutos = true},

    {"channel.profile", AT(CHOICE, profile), .words = "pluto, ideal"},
    {"channel.snr_db", AT(NUMBER, channel.snr_db), IN(-100, HUGE_VAL), .unit = "dB",
     .is_measured = true},
    {"channel.clock_ppm", AT(NUMBER, channel.clock_ppm), IN(0, 300), .unit = "ppm",
     .is_measured = true},
    {"channel.drift_ppm", AT(NUMBER, channel.drift_ppm), IN(0, 10), .unit = "ppm",
     .is_measured = true},
    {"channel.warmup_ppm", AT(NUMBER, channel.warmup_ppm), IN(0, 100), .unit = "ppm",
     .is_measured = true},
    {"channel.linewidth_hz", AT(NUMBER, channel.linewidth_hz), IN(0, 1e4), .unit = "Hz",
     .is_measured = true},
    {"channel.phase_floor_dbc", AT(NUMBER, channel.phase_floor_dbc), IN(-HUGE_VAL, -50),
     .unit = "dB", .is_measured = true},
    {"channel.latency_ms", AT(INTERVAL, channel.latency_ms), IN(0, 400), .unit = "ms",
     .is_measured = true},
    {"channel.gain_mismatch_db", AT(NUMBER, channel.gain_mismatch_db), IN(0, 40), .unit = "dB",
     .is_measured = true},
    {"channel.echo_db", AT(NUMBER, channel.echo_db), IN(-100, 100), .unit = "dB",
     .is_measured = true},
    {"channel.path_delay_ns", AT(INTERVAL, channel.path_delay_ns), IN(0, 1e5), .unit = "ns",
     .is_measured = true},
    {"channel.selectivity_db", AT(NUMBER, channel.selectivity_db), IN(0, 40), .unit = "dB",
     .is_measured = true},
    {"channel.slips_per_s", AT(NUMBER, channel.slips_per_s), IN(0, 100)},
    {"channel.twin", AT(PATH, twin)},
    {"channel.path_loss", AT(NUMBER, channel.path_loss), IN(0, 10), .is_measured = true},
    {"channel.reference_distance", AT(NUMBER, channel.reference_m), IN(1e-3, 1e6), .unit = "m",
     .may_be_auto = true},
    {"channel.shadowing_db", AT(NUMBER, channel.shadowing_db), IN(0, 40), .unit = "dB"},
    {"channel.fading", AT(CHOICE, channel.fading), .words = "none, rayleigh, rician"},
    {"channel.rician_db", AT(NUMBER, channel.rician_db), IN(-60, 60), .unit = "dB"},
    {"channel.doppler_hz", AT(NUMBER, channel.doppler_hz), IN(0, 100), .unit = "Hz"},
    {"channel.multipath", AT(CHOICE, multipath), .words = "none, epa, eva, etu"},
    {"channel.tap_delays_ns", AT(NUMBERS, tap_delays_ns), IN(0, 1e5), .unit = "ns"},
    {"channel.tap_gains_db", AT(NUMBERS, tap_gains_db), IN(-100, 100), .unit = "dB"},
    {"channel.interferer.level_db", AT(NUMBER, channel.interferer.level_db), IN(-100, 100),
     .unit = "dB"},
    {"channel.interferer.offset_hz", AT(NUMBER, channel.interferer.offset_hz), IN(-1e9, 1e9),
     .unit = "Hz"},
    {"channel.interferer.sweep_hz", AT(NUMBER, channel.interferer.sweep_hz), IN(0, 1e8),
     .unit = "Hz"},
    {"channel.interferer.period", AT(NUMBER, channel.interferer.period_s), IN(1e-5, 1e4),
     .unit = "s"},

    {"serve.transport_ms", AT(NUMBER, serve.transport_ms), IN(0, 1000), .unit = "ms"},
    {"serve.slip_every", AT(NUMBER, serve.slip_every_s), IN(0, 1e6), .unit = "s"},

    {"events.time", OF_EVENT(NUMBER, time_s), IN(0, 1e6), .unit = "s"},
    {"events.drop", OF_EVENT(LIST, drop)},
    {"events.restore", OF_EVENT(LIST, restore)},
    {"events.node", OF_EVENT(LIST, node)},
    {"events.value", OF_EVENT(NUMBERS, value), IN(-ENT_MAX_VALUE, ENT_MAX_VALUE)},
    {"events.over", OF_EVENT(NUMBER, over_s), IN(0, 1e6), .unit = "s"},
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
