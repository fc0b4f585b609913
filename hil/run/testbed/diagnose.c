#include "hil/run/testbed/diagnose.h"

#include "calib/bench/calibration.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MIN_BLOCK 512
#define MIN_HEADROOM 1.1 /* with which the smallest block is looked for */
#define LOWEST_RATE_HZ 250e3
#define HIGHEST_RATE_HZ 8e6 /* beyond what USB 2 carries */
#define KNOWN_FIRMWARE 32   /* v0.32, whose attributes entrain was written to */
#define SLOT_SHARE 0.11     /* of the rate: off DC, and off its own IQ image */
#define LONG_DELAY_S 0.1
#define WEAK_ECHO_DB 15.0
#define LOW_GAIN_DB 5.0

typedef struct {
    const ent_radio_config *config;
    bool (*goes_on)(void);
    ent_messages *m;
    ent_radio_log radios;
    ent_radio_set bench;
} examination;

static int open_radios(examination *v, const ent_pluto_config *config)
{
    v->bench = (ent_radio_set){0};
    return v->goes_on() ? ent_connect_plutos(&v->radios, &v->bench, config) : -EINTR;
}

static void close_radios(examination *v)
{
    ent_release_plutos(&v->radios, &v->bench, v->m);
    ent_radio_log_free(&v->radios);
}

static char *explain(const examination *v, int status)
{
    if (status == -EIO)
        return ent_copy("The stream slips too often to measure. Raise radio.queue_ms.");
    return status == -ENOLINK ? ent_radio_log_fault(&v->radios) : ent_copy(strerror(-status));
}

static void mark_unfit(ent_checkup *c, ent_finding finding, char *advice)
{
    free(c->advice[finding]);
    c->advice[finding] = advice;
    c->is_unfit = true;
    c->worst = finding;
}

static void advise_on_identity(ent_checkup *c)
{
    const char *firmware = c->facts.firmware;
    const bool is_old =
        strncmp(firmware, "v0.", 3) == 0 && strtol(firmware + 3, NULL, 10) < KNOWN_FIRMWARE;
    c->advice[ENT_FINDING_FIRMWARE] =
        ent_copy(is_old || !*firmware ? "Update it to v0.32 or later." : "Fine.");
    c->advice[ENT_FINDING_SERIAL] =
        ent_copy(strcmp(c->facts.serial, c->uri) != 0
                     ? "Calibration follows it."
                     : "It reports none, so calibration follows its URI. Update its firmware.");
}

static void advise_on_echo(ent_checkup *c, bool is_overloaded)
{
    c->advice[ENT_FINDING_DELAY] =
        ent_copy(c->loop_delay_s < LONG_DELAY_S
                     ? "Fine. Most of it is radio.queue_ms."
                     : "Long, so runs settle slowly. Lower radio.queue_ms, or use a quicker link.");
    const char *advice = "Fine.";
    if (c->echo.snr_db < WEAK_ECHO_DB && !is_overloaded)
        advice = "Weak, or drowned by another signal. Check the antennas or cables, raise "
                 "radio.tx_gain_db, or move radio.carrier.";
    else if (c->rx_gain_db < LOW_GAIN_DB)
        advice =
            "Strong enough to drown the neighbours. Separate the antennas or add an attenuator.";
    c->advice[ENT_FINDING_ECHO] = ent_copy(advice);
    c->advice[ENT_FINDING_CLIPPING] = ent_copy(
        c->echo.clipped > 0 ? "Another signal may come in bursts. Move radio.carrier." : "Fine.");
    if (is_overloaded)
        mark_unfit(c, ENT_FINDING_CLIPPING,
                   ent_copy("Overloaded at its lowest gain. Lower radio.tx_gain_db, or add an "
                            "attenuator."));
}

static int watch(void *context)
{
    return ((examination *)context)->goes_on() ? 0 : -EINTR;
}

static int examine_echo(examination *v, ent_checkup *c)
{
    ent_calib_radio radio = {.slot_hz = SLOT_SHARE * v->bench.rate_hz};
    ent_calibration cal = {.radios = &radio};
    ent_stream *stream = NULL;
    int status = ent_stream_create(&stream, &v->bench, 1);
    if (status < 0)
        return status;
    ent_stream_watch(stream, watch, v);
    status = ent_calibrate_levels(&cal, stream);
    const bool is_overloaded = status == -ERANGE;
    if (status == 0 || is_overloaded)
        status = ent_measure_echo(&c->echo, stream, radio.slot_hz, cal.settle_blocks);
    ent_stream_destroy(stream);
    if (status == -ETIMEDOUT) {
        mark_unfit(c, ENT_FINDING_ECHO,
                   ent_copy("Not heard. Fit antennas or a cable to both TX and RX, or raise "
                            "radio.tx_gain_db."));
        return 0;
    }
    if (status == 0) {
        c->loop_delay_s = radio.loop_delay_s;
        c->rx_gain_db = radio.rx_gain_db;
        advise_on_echo(c, is_overloaded);
    }
    return status;
}

/* Returns the block with which one radio streams zeros at a rate, or NAN if there is none. */
static double sustained_block(examination *v, ent_checkup *c, double rate_hz, bool is_smallest)
{
    ent_radio_config radio = *v->config;
    radio.rate_hz = rate_hz;
    radio.transfer_samples = (double)NAN;
    radio.tx_gain_db = -89.75;
    ent_pluto_config config = ent_pluto_config_of(&radio, &c->uri, 1);
    if (is_smallest) {
        config.block = config.transfer_samples = MIN_BLOCK;
        config.headroom = MIN_HEADROOM;
    }
    const double block =
        open_radios(v, &config) == 0 ? (double)v->radios.log.transfer_samples : (double)NAN;
    close_radios(v);
    return block;
}

static void examine_speed(examination *v, ent_checkup *c, bool keeps_up)
{
    const double wanted_hz = v->config->rate_hz;
    c->highest_rate_hz = keeps_up ? wanted_hz : (double)NAN;
    for (int step = 1; step < 8; step++) {
        const double rate_hz = ldexp(wanted_hz, keeps_up ? step : -step);
        if (rate_hz > HIGHEST_RATE_HZ && !keeps_up)
            continue;
        if (rate_hz > HIGHEST_RATE_HZ || rate_hz < LOWEST_RATE_HZ)
            break;
        const bool is_sustained = !isnan(sustained_block(v, c, rate_hz, false));
        c->highest_rate_hz = is_sustained ? rate_hz : c->highest_rate_hz;
        if (is_sustained != keeps_up)
            break;
    }
    if (!keeps_up) {
        mark_unfit(c, ENT_FINDING_RATE,
                   ent_format("It cannot keep up at %g MS/s. Lower radio.sample_rate, or give it a "
                              "USB bus of its own.",
                              wanted_hz / 1e6));
        return;
    }
    c->advice[ENT_FINDING_RATE] =
        ent_format("%s for %g MS/s.", c->highest_rate_hz > wanted_hz ? "Ample" : "Just enough",
                   wanted_hz / 1e6);
    c->smallest_block = sustained_block(v, c, wanted_hz, true);
    c->advice[ENT_FINDING_BLOCK] = ent_format("A run uses %.0f, for headroom.", c->run_block);
}

static void examine(examination *v, ent_checkup *c, const ent_checkup *first)
{
    const ent_pluto_config config = ent_pluto_config_of(v->config, &c->uri, 1);
    int status = open_radios(v, &config);
    const bool is_slow = status == -ENOLINK && v->radios.log.fault.trouble == ENT_PLUTO_TOO_SLOW;
    if (v->radios.log.radios && *v->radios.log.radios->serial) {
        c->facts = *v->radios.log.radios;
        advise_on_identity(c);
    }
    for (const ent_checkup *other = first; other < c && *c->facts.serial; other++)
        if (strcmp(other->facts.serial, c->facts.serial) == 0)
            mark_unfit(c, ENT_FINDING_SERIAL,
                       ent_format("It is the same radio as %s. Give each unit once, and give units "
                                  "on ip: an address each.",
                                  other->uri));
    if (status == 0) {
        c->run_block = (double)v->radios.log.transfer_samples;
        status = examine_echo(v, c);
    }
    if (status < 0 && !is_slow)
        mark_unfit(c, ENT_FINDING_RADIO, explain(v, status));
    close_radios(v);
    if (status == 0 || is_slow)
        examine_speed(v, c, !is_slow);
}

/* Radios that each keep up may not on one bus or one host. */
static void examine_together(examination *v, ent_diagnosis *d)
{
    ent_pluto_config config = ent_pluto_config_of(v->config, v->config->uris.items, d->count);
    config.tx_gain_db = -89.75;
    const int status = open_radios(v, &config);
    d->is_unfit = status < 0;
    d->joint_block = status < 0 ? (double)NAN : (double)v->radios.log.transfer_samples;
    d->joint_advice = status < 0 ? explain(v, status) : ent_copy("Fine.");
    close_radios(v);
}

void ent_diagnose(ent_diagnosis *d, const ent_radio_config *config, bool (*goes_on)(void),
                  ent_messages *m)
{
    const double none = (double)NAN;
    examination v = {.config = config, .goes_on = goes_on, .m = m};
    *d = (ent_diagnosis){.radios = ent_alloc(config->uris.count, sizeof *d->radios),
                         .joint_block = none};
    while (d->count < config->uris.count && goes_on()) {
        ent_checkup *c = &d->radios[d->count];
        *c = (ent_checkup){.uri = config->uris.items[d->count++],
                           .facts = {.temperature_c = none},
                           .highest_rate_hz = none,
                           .smallest_block = none,
                           .run_block = none,
                           .loop_delay_s = none,
                           .rx_gain_db = none,
                           .echo = {none, none, none}};
        examine(&v, c, d->radios);
        d->is_unfit |= c->is_unfit;
    }
    if (!d->is_unfit && d->count > 1)
        examine_together(&v, d);
    d->is_interrupted = !goes_on();
}

void ent_diagnosis_free(ent_diagnosis *d)
{
    for (size_t i = 0; i < d->count; i++)
        for (int k = 0; k < ENT_FINDING_COUNT; k++)
            free(d->radios[i].advice[k]);
    free(d->radios);
    free(d->joint_advice);
}
