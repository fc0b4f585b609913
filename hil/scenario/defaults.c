/* The defaults that depend on other keys. */
#include "hil/scenario/scenario.h"

#include "dsp/waveform.h"

#include <strings.h>

/* coupling.table implies function: table, and on the command line replaces the file's function. */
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
        return ENT_FAIL_KEY(m, s, count ? "channel.tap_delays_ns" : "channel.tap_gains_db",
                            "channel.tap_delays_ns and channel.tap_gains_db take a number each for "
                            "up to %d taps, in place of channel.multipath.",
                            ENT_MAX_TAPS);
    ent_taps *taps = &s->channel.taps;
    for (*taps = ent_taps_of((ent_multipath)s->multipath); taps->count < count; taps->count++) {
        taps->delays_ns[taps->count] = s->tap_delays_ns.at[taps->count];
        taps->gains_db[taps->count] = s->tap_gains_db.at[taps->count];
    }
    return 0;
}

/* The shared band has a waveform of its own, so naming that waveform asks for the access too. */
static int choose_access(ent_scenario *s, ent_messages *m)
{
    ent_radio_config *radio = &s->radio;
    const ent_setting *access = ent_settings_find(&s->given, "radio.access");
    const ent_setting *waveform = ent_settings_find(&s->given, "radio.waveform");
    if (waveform && strcasecmp(waveform->values[0], "shared") == 0) {
        if (access && radio->access != ENT_ACCESS_SHARED)
            return ENT_FAIL(m,
                            "%s: that waveform is for radio.access: shared, and %s gives slots. "
                            "Keep one of the two.",
                            waveform->place, access->place);
        radio->access = ENT_ACCESS_SHARED;
        radio->waveform = 0;
    }
    if (radio->access != ENT_ACCESS_SHARED)
        return 0;
    if (!ent_backends[s->backend].has_radios) {
        ent_warn(m, "%s: radio.access has no effect: the model backend has no radios.",
                 ent_scenario_place(s, access ? "radio.access" : "radio.waveform"));
        radio->access = ENT_ACCESS_SLOTS;
        return 0;
    }
    if (!ent_settings_find(&s->given, "radio.calibrate"))
        radio->calibrate.is_on = false;
    s->coupling.reference_run = ENT_REFERENCE_RUN_NONE;
    return 0;
}

/* Half a declaration would leave the rest to be picked from the readings, unnoticed. */
static int complete_declared(ent_scenario *s, ent_messages *m)
{
    ent_declared_config *d = &s->declared;
    if (d->range.count == 0 && d->sigma.count + d->spread.count > 0)
        return ENT_FAIL_KEY(m, s, d->sigma.count ? "declared.sigma" : "declared.spread",
                            "declared needs a range that all readings lie in, such as range: "
                            "[0, 40].");
    for (size_t k = 0; k < d->range.count; k += 2)
        if (k + 1 == d->range.count || !(d->range.at[k] < d->range.at[k + 1]))
            return ENT_FAIL_KEY(m, s, "declared.range",
                                "declared.range takes [least, most] in that order, or a list of "
                                "those with one for each component.");
    if (d->range.count == 0 || d->sigma.count > 0)
        return 0;
    if (isnan(s->sensors.sigma))
        return ENT_FAIL_KEY(m, s, "declared.range",
                            "declared needs a typical sensor's sigma too, such as sigma: 0.5.");
    d->sigma = (ent_numbers){1, {s->sensors.sigma}};
    return 0;
}

int ent_scenario_derive_defaults(ent_scenario *s, ent_messages *m)
{
    if (choose_access(s, m) < 0)
        return -1;
    const bool is_model = !ent_backends[s->backend].has_radios;
    s->network.is_given = s->network.edges || s->network.positions ||
                          ent_settings_find(&s->given, "network.topology");
    s->network.is_directed_given = ent_settings_find(&s->given, "network.directed");
    if (is_model && !s->coupling.noise_from && !ent_settings_find(&s->given, "coupling.start"))
        s->coupling.start = ENT_START_RANDOM;
    const bool is_half = !is_model && s->radio.duplex == ENT_DUPLEX_HALF;
    /* Half duplex defaults to the first waveform that can run in it. */
    if (is_half && !ent_settings_find(&s->given, "radio.waveform"))
        while (ent_waveform_at(s->radio.waveform)->half_duplex_steepness == 0)
            s->radio.waveform++;
    if (s->coupling.reference_run == ENT_REFERENCE_RUN_AUTO)
        s->coupling.reference_run = is_half ? ENT_REFERENCE_RUN_MIRROR : ENT_REFERENCE_RUN_NONE;
    const ent_interferer *interferer = &s->channel.interferer;
    if (interferer->stop_s <= interferer->start_s)
        return ENT_FAIL_KEY(
            m, s, "channel.interferer.stop",
            "the interferer stops at %g s, and starts only at %g s. Give a later stop.",
            interferer->stop_s, interferer->start_s);
    return complete_declared(s, m) < 0 || choose_taps(s, m) < 0 ? -1 : choose_function(s, m);
}
