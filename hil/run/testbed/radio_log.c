#include "hil/run/testbed/radio_log.h"

#include "hil/plan/slots.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A transfer lasts this many times as long as sending it takes, since both directions and the
 * status polls may share one bus. */
#define TRANSPORT_HEADROOM 2.5

ent_pluto_config ent_pluto_config_of(const ent_radio_config *radio, const char *const *uris,
                                     size_t count)
{
    const size_t block = ent_block_at(radio->rate_hz);
    const bool is_fixed = !isnan(radio->transfer_samples);
    const double queue_samples = 1e-3 * radio->queue_ms * radio->rate_hz;
    const double min_samples = fmax((double)(2 * block), queue_samples / ENT_MAX_QUEUE_TRANSFERS);
    return (ent_pluto_config){
        .uris = uris,
        .count = count,
        .carrier_hz = radio->carrier_hz,
        .rate_hz = radio->rate_hz,
        .tx_gain_db = radio->tx_gain_db,
        .block = block,
        .transfer_samples = (size_t)ceil(is_fixed ? radio->transfer_samples : min_samples),
        .is_fixed = is_fixed,
        .headroom = TRANSPORT_HEADROOM,
        .queue_s = 1e-3 * radio->queue_ms,
    };
}

/* Of a real radio, such as "usb:1.4.5 (serial 1044...)"; the caller frees it. */
static char *radio_name(const ent_radio_log *r, size_t radio)
{
    const char *serial = r->log.radios[radio].serial;
    return *serial && strcmp(serial, r->uris[radio]) != 0
               ? ent_format("%s (serial %s)", r->uris[radio], serial)
               : ent_copy(r->uris[radio]);
}

int ent_connect_plutos(ent_radio_log *r, ent_radio_set *bench, const ent_pluto_config *config)
{
    *r = (ent_radio_log){.count = config->count,
                         .uris = config->uris,
                         .log = {.radios = ent_alloc(config->count, sizeof *r->log.radios)}};
    return ent_pluto_open(bench, config, &r->log);
}

void ent_release_plutos(ent_radio_log *r, ent_radio_set *bench, ent_messages *m)
{
    if (!r->uris || r->is_released)
        return;
    r->is_released = true;
    if (bench->close)
        bench->close(bench->priv);
    bench->close = NULL;
    bench->radios = NULL;
    for (size_t i = 0; i < r->count; i++) {
        if (!r->log.radios[i].may_be_on)
            continue;
        char *name = radio_name(r, i);
        ent_warn(m, "radio %s could not be switched off. If it still has power, unplug it.", name);
        free(name);
    }
}

void ent_radio_log_free(ent_radio_log *r)
{
    free(r->log.radios);
    *r = (ent_radio_log){0};
}

json_t *ent_radio_info_json(const char *uri, const ent_pluto_info *info)
{
    return json_pack("{s:o, s:o, s:o, s:o, s:o}", "uri", ent_json_text(uri), "serial",
                     ent_json_text(info->serial), "model", ent_json_text(info->model), "firmware",
                     ent_json_text(info->firmware), "temperature_c",
                     ent_json_number(*info->serial ? info->temperature_c : (double)NAN));
}

static const char *remedy_for(const char *uri, int error)
{
    if (error == -EMEDIUMTYPE)
        return "Give the URI of a Pluto.";
    if (*uri == 'i')
        return "Check its address and cable, and that it has booted.";
    if (error == -EACCES)
        return "Install libiio's udev rules, join the plugdev group, and plug it in again.";
    return "A USB address changes at each replug: iio_info -S usb lists the present ones.";
}

/* libiio reports a timeout of its own as a broken pipe. */
static const char *cause_of(int error)
{
    if (error == -EMEDIUMTYPE)
        return "it has no AD9361 with streaming cores";
    return error == -EPIPE ? "the connection closed or fell silent" : strerror(-error);
}

static char *describe_fault(const ent_radio_log *r, const ent_pluto_fault *f, const char *name)
{
    switch (f->kind) {
    case ENT_PLUTO_UNREACHABLE:
        return ent_format("cannot open radio %s: %s. %s", name, cause_of(f->error),
                          remedy_for(r->uris[f->radio], f->error));
    case ENT_PLUTO_BUSY:
        return ent_format("radio %s is busy: another program holds it. Close that program, such "
                          "as GNU Radio, an SDR viewer or another entrain.",
                          name);
    case ENT_PLUTO_DUPLICATE:
        return ent_format("%s and %s are the same radio, of serial %s. Give each unit once, and "
                          "give units on ip: an address each.",
                          r->uris[f->other], r->uris[f->radio], r->log.radios[f->radio].serial);
    case ENT_PLUTO_REFUSED:
        return ent_format("radio %s did not take %s%s%s. Check radio.carrier (325 MHz to 3.8 GHz "
                          "on a stock unit), radio.sample_rate and its firmware.",
                          name, f->setting, f->error ? ": " : "",
                          f->error ? cause_of(f->error) : "");
    case ENT_PLUTO_TOO_SLOW:
        return ent_format("radio %s keeps losing samples, even in blocks of %zu. Lower "
                          "radio.sample_rate, raise radio.block or radio.queue_ms, or give it a "
                          "USB bus of its own.",
                          name, r->log.transfer_samples);
    default:
        return ent_format("lost radio %s: %s. Check its cable and power.", name,
                          cause_of(f->error));
    }
}

char *ent_radio_log_fault(const ent_radio_log *r)
{
    char *name = radio_name(r, r->log.fault.radio);
    char *text = describe_fault(r, &r->log.fault, name);
    free(name);
    return text;
}

int ent_radio_log_explain(const ent_radio_log *r, int status, const char *doing, ent_messages *m)
{
    if (status == -ENOLINK && r->uris) {
        char *fault = ent_radio_log_fault(r);
        ent_set_error(m, "%s", fault);
        free(fault);
    } else if (status < 0 && status != -EINTR) {
        ent_set_error(m, "cannot %s: %s.", doing, strerror(-status));
    }
    return status;
}

int ent_explain_calibration(const ent_radio_log *r, int status, const char *id, size_t radio,
                            ent_messages *m)
{
    static const struct {
        int status;
        const char *cause, *remedies[2]; /* for the simulator, then for Plutos */
    } failures[] = {
        {-ETIMEDOUT,
         "does not hear its own echo",
         {"Raise channel.echo_db or channel.snr_db.",
          "Fit antennas or a cable to both its TX and its RX, or raise radio.tx_gain_db."}},
        {-ERANGE,
         "is overloaded at its lowest gain",
         {"Lower channel.echo_db or the weights of its links, or raise channel.snr_db.",
          "Lower radio.tx_gain_db, or add an attenuator."}},
        {-EHOSTUNREACH,
         "is cut off: no chain of links clear enough to use joins it to the first node",
         {"Both ways, a link has to stand out from the thermal noise (raise channel.snr_db) and "
          "from the echo's phase noise (lower channel.echo_db), and lie in the band "
          "(channel.clock_ppm), clear of any channel.interferer.",
          "Bring the radios closer, or separate each radio's own TX and RX antennas to weaken its "
          "echo. If entrain doctor finds the echo weak, raise radio.tx_gain_db."}},
    };
    const bool is_real = r->uris != NULL;
    for (size_t k = 0; k < ENT_COUNT(failures); k++) {
        if (failures[k].status != status)
            continue;
        char *name = is_real ? radio_name(r, radio % r->count) : ent_copy("");
        ent_set_error(m, "node '%s'%s%s %s. %s", id, is_real ? " on " : "", name, failures[k].cause,
                      failures[k].remedies[is_real]);
        free(name);
    }
    if (status == -EIO)
        ent_set_error(m, "the streams slip too often to calibrate. %s",
                      is_real ? "Raise radio.queue_ms, or lighten the host's load."
                              : "Lower channel.slips_per_s.");
    return ent_radio_log_explain(r, status, "calibrate", m);
}
