#include "hil/run/radios.h"

#include "hil/run/slots.h"
#include "hil/run/twin.h"

#include <errno.h>
#include <gsl/gsl_statistics.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static double median_distance_m(const ent_graph *g)
{
    double *distances_m = ent_alloc(g->edge_count, sizeof *distances_m);
    size_t count = 0;
    for (size_t k = 0; k < g->edge_count; k++)
        if (!isnan(g->edges[k].distance_m))
            distances_m[count++] = g->edges[k].distance_m;
    const double median_m = gsl_stats_median(distances_m, 1, count);
    free(distances_m);
    return median_m;
}

ent_air_config ent_air_of(const ent_experiment *e, size_t block)
{
    ent_air_config config = {.channel = e->scenario.channel,
                             .seed = e->scenario.seed,
                             .radio_count = e->sensors.count,
                             .carrier_hz = e->scenario.radio.carrier_hz,
                             .rate_hz = e->scenario.radio.rate_hz,
                             .block = block};
    if (e->twin.root) {
        ent_make_twin(&config, e);
        return config;
    }
    ent_air_link *links = ent_alloc(2 * e->graph.edge_count, sizeof *links);
    config.links = links;
    for (size_t k = 0; k < e->graph.edge_count; k++) {
        const ent_edge *edge = &e->graph.edges[k];
        for (int end = 0; end < 2; end++)
            if (edge->heard[end] > 0)
                links[config.link_count++] = (ent_air_link){edge->ends[1 - end], edge->ends[end],
                                                            edge->heard[end], edge->distance_m, 0};
    }
    if (isnan(config.channel.reference_m))
        config.channel.reference_m = median_distance_m(&e->graph);
    return config;
}

ent_pluto_config ent_pluto_config_of(const ent_scenario *s, const char *const *uris, size_t count)
{
    const size_t block = ent_block_at(s->radio.rate_hz);
    const bool is_fixed = !isnan(s->radio.transfer_samples);
    const double queue_samples = 1e-3 * s->radio.queue_ms * s->radio.rate_hz;
    const double least_samples =
        fmax((double)(2 * block), queue_samples / ENT_MOST_QUEUE_TRANSFERS);
    return (ent_pluto_config){
        .uris = uris,
        .count = count,
        .carrier_hz = s->radio.carrier_hz,
        .rate_hz = s->radio.rate_hz,
        .tx_gain_db = s->radio.tx_gain_db,
        .block = block,
        .transfer_samples = (size_t)ceil(is_fixed ? s->radio.transfer_samples : least_samples),
        .is_fixed = is_fixed,
        .headroom = ENT_TRANSPORT_HEADROOM,
        .queue_s = 1e-3 * s->radio.queue_ms,
    };
}

int ent_radios_simulate(ent_radios *r, ent_bench *bench, const ent_experiment *e, size_t block)
{
    const ent_air_config config = ent_air_of(e, block);
    const int status = ent_air_open(bench, &config);
    free((void *)config.links);
    free((void *)config.radios);
    r->count = bench->count;
    r->log.radios = ent_alloc(r->count, sizeof *r->log.radios);
    for (size_t i = 0; i < r->count; i++) {
        r->log.radios[i] = (ent_pluto_facts){.model = "A Pluto simulated by entrain",
                                             .temperature_c = (double)NAN};
        memcpy(r->log.radios[i].serial, bench->radios[i].serial, ENT_SERIAL_ROOM);
    }
    return status;
}

int ent_radios_connect(ent_radios *r, ent_bench *bench, const ent_pluto_config *config)
{
    *r = (ent_radios){.count = config->count,
                      .uris = config->uris,
                      .log = {.radios = ent_alloc(config->count, sizeof *r->log.radios)}};
    return ent_pluto_open(bench, config, &r->log);
}

void ent_radios_release(ent_radios *r, ent_bench *bench, ent_messages *m)
{
    if (!r->uris)
        return;
    if (bench->close)
        bench->close(bench->priv);
    bench->close = NULL;
    bench->radios = NULL;
    for (size_t i = 0; i < r->count; i++) {
        if (!r->log.radios[i].may_be_on)
            continue;
        char *name = ent_radio_name(r, i);
        ent_warn(m, "radio %s could not be switched off. If it still has power, unplug it.", name);
        free(name);
    }
}

void ent_radios_free(ent_radios *r)
{
    free(r->log.radios);
    *r = (ent_radios){0};
}

char *ent_radio_name(const ent_radios *r, size_t radio)
{
    const char *serial = r->log.radios[radio].serial;
    if (!r->uris)
        return ent_copy(serial);
    return *serial && strcmp(serial, r->uris[radio]) != 0
               ? ent_format("%s (serial %s)", r->uris[radio], serial)
               : ent_copy(r->uris[radio]);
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

static char *word_fault(const ent_radios *r, const ent_pluto_fault *f, const char *name)
{
    switch (f->trouble) {
    case ENT_PLUTO_UNREACHABLE:
        return ent_format("cannot open radio %s: %s. %s", name, cause_of(f->error),
                          remedy_for(r->uris[f->radio], f->error));
    case ENT_PLUTO_HELD:
        return ent_format("radio %s is busy: another program holds it. Close that program, such "
                          "as GNU Radio, an SDR viewer or another entrain.",
                          name);
    case ENT_PLUTO_TWICE:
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

char *ent_radios_fault(const ent_radios *r)
{
    char *name = ent_radio_name(r, r->log.fault.radio);
    char *text = word_fault(r, &r->log.fault, name);
    free(name);
    return text;
}
