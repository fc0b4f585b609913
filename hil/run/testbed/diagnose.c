#include "hil/run/testbed/diagnose.h"

#include "calib/bench/calibration.h"
#include "hil/base/strbuf.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define MIN_BLOCK 512
#define MIN_HEADROOM 1.1 /* with which the smallest block is looked for */
#define MIN_RATE_HZ 250e3
#define MAX_RATE_HZ 8e6 /* beyond what USB 2 carries */
#define MIN_TX_GAIN_DB (-89.75)
#define KNOWN_FIRMWARE 32 /* v0.32, whose attributes entrain was written to */
#define SLOT_SHARE 0.11   /* of the rate: off DC, and off its own IQ image */
#define LONG_DELAY_S 0.1
#define WEAK_ECHO_DB 15.0
#define LOW_GAIN_DB 5.0

typedef struct {
    const ent_radio_config *config;
    bool (*goes_on)(void);
    ent_messages *m;
    ent_radio_log radios;
    ent_radio_set bench;
    /* The radio being examined, and its entry in the document. */
    const char *const *uri;
    json_t *entry;
    const char *failed_check; /* the last one that it failed, or NULL */
} examination;

static int open_radios(examination *x, const ent_pluto_config *config)
{
    x->bench = (ent_radio_set){0};
    return x->goes_on() ? ent_connect_plutos(&x->radios, &x->bench, config) : -EINTR;
}

static void close_radios(examination *x)
{
    ent_release_plutos(&x->radios, &x->bench, x->m);
    ent_radio_log_free(&x->radios);
}

/* The caller frees it. */
static char *explain(const examination *x, int status)
{
    if (status == -EIO)
        return ent_copy("The stream slips too often to measure. Raise radio.queue_ms.");
    return status == -ENOLINK ? ent_radio_log_fault(&x->radios) : ent_copy(strerror(-status));
}

static void advise(const examination *x, const char *check, const char *advice)
{
    ent_put_text(json_object_get(x->entry, "advice"), check, advice);
}

static void fail(examination *x, const char *check, const char *advice)
{
    advise(x, check, advice);
    x->failed_check = check;
}

/* earlier lists the radios examined before this one. */
static void examine_identity(examination *x, const ent_pluto_info *info, const json_t *earlier)
{
    json_object_update_new(x->entry, ent_radio_info_json(*x->uri, info));
    const bool is_old = strncmp(info->firmware, "v0.", 3) == 0 &&
                        strtol(info->firmware + 3, NULL, 10) < KNOWN_FIRMWARE;
    advise(x, "firmware", is_old || !*info->firmware ? "Update it to v0.32 or later." : "Fine.");
    advise(x, "serial",
           strcmp(info->serial, *x->uri) != 0
               ? "Calibration follows it."
               : "It reports none, so calibration follows its URI. Update its firmware.");
    for (size_t i = 0; i < json_array_size(earlier); i++)
        if (json_equal(json_object_get(json_array_get(earlier, i), "serial"),
                       json_object_get(x->entry, "serial")))
            fail(x, "serial",
                 ent_phrase_of("It is the same radio as %s. Give each unit once, and give units "
                               "on ip: an address each.",
                               x->config->uris.items[i])
                     .text);
}

static void report_echo(examination *x, const ent_calib_radio *radio, const ent_echo *echo,
                        bool is_overloaded)
{
    ent_put_real(x->entry, "loop_delay_s", radio->loop_delay_s);
    ent_put_real(x->entry, "rx_gain_db", radio->rx_gain_db);
    ent_put_real(x->entry, "echo_dbfs", echo->level_dbfs);
    ent_put_real(x->entry, "echo_snr_db", echo->snr_db);
    ent_put_real(x->entry, "clipped", echo->clipped);
    advise(x, "loop_delay",
           radio->loop_delay_s < LONG_DELAY_S
               ? "Fine. Most of it is radio.queue_ms."
               : "Long, so runs settle slowly. Lower radio.queue_ms, or use a quicker link.");
    const char *advice = "Fine.";
    if (echo->snr_db < WEAK_ECHO_DB && !is_overloaded)
        advice = "Weak, or masked by another signal. Check the antennas or cables, raise "
                 "radio.tx_gain_db, or move radio.carrier.";
    else if (radio->rx_gain_db < LOW_GAIN_DB)
        advice =
            "Strong enough to mask the neighbours. Separate the antennas or add an attenuator.";
    advise(x, "echo", advice);
    advise(x, "clipping",
           echo->clipped > 0 ? "Another signal may come in bursts. Move radio.carrier." : "Fine.");
    if (is_overloaded)
        fail(x, "clipping",
             "Overloaded at its lowest gain. Lower radio.tx_gain_db, or add an attenuator.");
}

static int watch(void *context)
{
    return ((examination *)context)->goes_on() ? 0 : -EINTR;
}

static int examine_echo(examination *x)
{
    ent_calib_radio radio = {.slot_hz = SLOT_SHARE * x->bench.rate_hz};
    ent_calibration cal = {.radios = &radio};
    ent_echo echo;
    ent_stream *stream = NULL;
    int status = ent_stream_create(&stream, &x->bench, 1);
    if (status < 0)
        return status;
    ent_stream_watch(stream, watch, x);
    status = ent_calibrate_levels(&cal, stream);
    const bool is_overloaded = status == -ERANGE;
    if (status == 0 || is_overloaded)
        status = ent_measure_echo(&echo, stream, radio.slot_hz, cal.settle_blocks);
    ent_stream_destroy(stream);
    if (status == 0)
        report_echo(x, &radio, &echo, is_overloaded);
    if (status != -ETIMEDOUT)
        return status;
    fail(x, "echo",
         "Not heard. Fit antennas or a cable to both TX and RX, or raise radio.tx_gain_db.");
    return 0;
}

/* Returns the block with which the radio streams zeros at a rate, or NAN if there is none. */
static double sustained_block(examination *x, double rate_hz, bool is_smallest)
{
    ent_radio_config radio = *x->config;
    radio.rate_hz = rate_hz;
    radio.transfer_samples = (double)NAN;
    radio.tx_gain_db = MIN_TX_GAIN_DB;
    ent_pluto_config config = ent_pluto_config_of(&radio, x->uri, 1);
    if (is_smallest) {
        config.block = config.transfer_samples = MIN_BLOCK;
        config.headroom = MIN_HEADROOM;
    }
    const double block =
        open_radios(x, &config) == 0 ? (double)x->radios.log.transfer_samples : (double)NAN;
    close_radios(x);
    return block;
}

/* Doubles the rate until the radio fails to keep up, or halves it until the radio does. */
static void examine_speed(examination *x, bool keeps_up)
{
    const double wanted_hz = x->config->rate_hz;
    double highest_hz = keeps_up ? wanted_hz : (double)NAN;
    for (int step = 1; step < 8; step++) {
        const double rate_hz = ldexp(wanted_hz, keeps_up ? step : -step);
        if (rate_hz > MAX_RATE_HZ && !keeps_up)
            continue;
        if (rate_hz > MAX_RATE_HZ || rate_hz < MIN_RATE_HZ)
            break;
        const bool is_sustained = !isnan(sustained_block(x, rate_hz, false));
        highest_hz = is_sustained ? rate_hz : highest_hz;
        if (is_sustained != keeps_up)
            break;
    }
    ent_put_real(x->entry, "highest_rate_hz", highest_hz);
    if (!keeps_up) {
        fail(x, "rate",
             ent_phrase_of("It cannot keep up at %g MS/s. Lower radio.sample_rate, or give it a "
                           "USB bus of its own.",
                           wanted_hz / 1e6)
                 .text);
        return;
    }
    const char *margin = highest_hz > wanted_hz ? "Ample" : "Just enough";
    advise(x, "rate", ent_phrase_of("%s for %g MS/s.", margin, wanted_hz / 1e6).text);
    ent_put_real(x->entry, "smallest_block", sustained_block(x, wanted_hz, true));
    advise(x, "block",
           ent_phrase_of("A run uses %.0f, for headroom.", ent_number_at(x->entry, "block")).text);
}

static void examine(examination *x, const json_t *earlier)
{
    static const char *const measurements[] = {"highest_rate_hz", "smallest_block", "block",
                                               "loop_delay_s",    "rx_gain_db",     "echo_dbfs",
                                               "echo_snr_db",     "clipped"};
    x->entry = ent_radio_info_json(*x->uri, &(ent_pluto_info){0});
    for (size_t k = 0; k < ENT_COUNT(measurements); k++)
        json_object_set_new(x->entry, measurements[k], json_null());
    json_object_set_new(x->entry, "advice", json_object());
    x->failed_check = NULL;

    const ent_pluto_config config = ent_pluto_config_of(x->config, x->uri, 1);
    int status = open_radios(x, &config);
    const bool is_slow = status == -ENOLINK && x->radios.log.fault.kind == ENT_PLUTO_TOO_SLOW;
    if (x->radios.log.radios && *x->radios.log.radios->serial)
        examine_identity(x, x->radios.log.radios, earlier);
    if (status == 0) {
        ent_put_real(x->entry, "block", (double)x->radios.log.transfer_samples);
        status = examine_echo(x);
    }
    if (status < 0 && !is_slow) {
        char *cause = explain(x, status);
        fail(x, "radio", cause);
        free(cause);
    }
    close_radios(x);
    if (status == 0 || is_slow)
        examine_speed(x, !is_slow);
    ent_put_flag(x->entry, "ready", !x->failed_check);
    const json_t *advice = json_object_get(x->entry, "advice");
    if (x->failed_check && x->goes_on())
        ent_set_error(x->m, "%s is not ready. %s", *x->uri,
                      json_string_value(json_object_get(advice, x->failed_check)));
}

/* Radios that each keep up alone may not do so together, on one bus or one host. */
static json_t *examine_together(examination *x)
{
    const ent_texts *uris = &x->config->uris;
    ent_pluto_config config = ent_pluto_config_of(x->config, uris->items, uris->count);
    config.tx_gain_db = MIN_TX_GAIN_DB;
    const int status = open_radios(x, &config);
    char *advice = status < 0 ? explain(x, status) : ent_copy("Fine.");
    json_t *together = json_object();
    ent_put_real(together, "block",
                 status < 0 ? (double)NAN : (double)x->radios.log.transfer_samples);
    ent_put_text(together, "advice", advice);
    if (status < 0 && x->goes_on())
        ent_set_error(x->m, "the radios do not work all at once: %s", advice);
    free(advice);
    close_radios(x);
    return together;
}

int ent_diagnose(json_t *document, const ent_radio_config *config, bool (*goes_on)(void),
                 ent_messages *m)
{
    examination x = {.config = config, .goes_on = goes_on, .m = m};
    json_t *radios = json_array();
    for (size_t i = 0; i < config->uris.count && goes_on(); i++) {
        x.uri = &config->uris.items[i];
        examine(&x, radios);
        json_array_append_new(radios, x.entry);
    }
    const bool tries_together = !m->error && goes_on() && config->uris.count > 1;
    json_t *together = tries_together ? examine_together(&x) : json_null();
    const char *status = m->error ? "failed" : "ready";
    json_object_update_new(document, json_pack("{s:s, s:o, s:o}", "status",
                                               goes_on() ? status : "interrupted", "radios", radios,
                                               "together", together));
    if (!goes_on())
        return -EINTR;
    return m->error ? -1 : 0;
}
