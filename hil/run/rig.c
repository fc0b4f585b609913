/* Opening and calibrating the rig. Its nodes are in rig_nodes.c. */
#include "hil/run/rig.h"

#include "dsp/maths.h"
#include "hil/run/recall.h"
#include "radio/share.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* A pool's idle threads spin, which would starve the radios' own. */
#define NODES_PER_REAL_TIME_THREAD 24
/* Nodes on one radio are as strong there as its echo, and compression prints their beats on the
 * weak ones of other radios. A node can take off only its own. */
#define SHARED_BACKOFF_DB 9.0
/* Compression also mixes the echo's harmonics with a neighbour's, which bends f. */
#define COMB_BACKOFF_DB 5.0

int ent_rig_explain(const ent_rig *rig, int status, const char *doing, ent_messages *m)
{
    if (status == -ENOLINK) {
        char *fault = ent_radios_fault(&rig->radios);
        ent_set_error(m, "%s", fault);
        free(fault);
    } else if (status < 0 && status != -EINTR) {
        ent_set_error(m, "cannot %s: %s.", doing, strerror(-status));
    }
    return status;
}

static int open_bench(ent_rig *rig, const ent_experiment *e, size_t block)
{
    const ent_scenario *s = &e->scenario;
    if (s->backend == ENT_BACKEND_SIM)
        return ent_radios_simulate(&rig->radios, &rig->bench, e, block);
    const ent_pluto_config config = ent_pluto_config_of(s, s->radio.uris.items, ent_radio_count(e));
    const int status = ent_radios_connect(&rig->radios, &rig->bench, &config);
    return status == 0 && config.count < e->sensors.count
               ? ent_share_radios(&rig->bench, e->sensors.count)
               : status;
}

int ent_rig_open(ent_rig *rig, const ent_experiment *e, const ent_slots *slots, size_t threads,
                 ent_messages *m)
{
    ent_calibration *cal = &rig->calibration;
    const size_t radios = ent_radio_count(e);
    const double own_backoff_db = e->function.kind == ENT_FUNCTION_SIN ? 0 : COMB_BACKOFF_DB;
    *cal = (ent_calibration){
        .carrier_hz = e->scenario.radio.carrier_hz,
        .sounding_beat_bins = slots->sounding_beat_bins,
        .search_hz = slots->search_hz,
        .backoff_db = radios > 1 && radios < e->sensors.count ? SHARED_BACKOFF_DB : own_backoff_db,
        .radios = ent_alloc(e->sensors.count, sizeof *cal->radios),
        .link_count = ent_is_levelled(&e->scenario) ? e->graph.edge_count : 0,
    };
    cal->links = ent_alloc(cal->link_count, sizeof *cal->links);
    for (size_t k = 0; k < cal->link_count; k++) {
        memcpy(cal->links[k].ends, e->graph.edges[k].ends, sizeof cal->links[k].ends);
        cal->links[k].usable = e->graph.edges[k].weight > 0;
    }
    int status = open_bench(rig, e, slots->block);
    for (size_t i = 0; i < e->sensors.count && status == 0; i++) {
        const ent_radio *radio = &rig->bench.radios[i];
        cal->radios[i] = (ent_calib_radio){
            .slot = slots->of_node[i],
            .slot_hz = slots->centre_hz[slots->of_node[i]],
            .loop_delay_s = (double)rig->bench.queue_samples / rig->bench.rate_hz,
            .parent_link = ENT_NO_NEIGHBOUR,
        };
        status = radio->ops->tune(radio->priv, cal->carrier_hz, &cal->radios[i].lo_hz);
    }
    if (rig->radios.uris && threads > 1 + e->sensors.count / NODES_PER_REAL_TIME_THREAD)
        threads = 1 + e->sensors.count / NODES_PER_REAL_TIME_THREAD;
    if (status == 0)
        status = ent_stream_create(&rig->stream, &rig->bench, threads);
    return ent_rig_explain(rig, status, "open the radios", m);
}

static void warn_of_lost_links(const ent_calibration *cal, const ent_experiment *e, ent_messages *m)
{
    ent_name_list lost = {0};
    for (size_t k = 0; k < cal->link_count; k++)
        if (!cal->links[k].usable && e->graph.edges[k].weight > 0)
            ent_name_list_add_pair(&lost, e->sensors.items[cal->links[k].ends[0]].id, "-",
                                   e->sensors.items[cal->links[k].ends[1]].id);
    if (lost.count > 0)
        ent_warn(m, "too weak or noisy to level, so left out: link%s %s.",
                 lost.count > 1 ? "s" : "", lost.text);
}

int ent_rig_explain_calibration(const ent_rig *rig, int status, const char *id, size_t radio,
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
          "Bring the radios closer, or part each radio's own TX and RX antennas to weaken its "
          "echo. If entrain doctor finds the echo weak, raise radio.tx_gain_db."}},
    };
    const bool is_real = rig->radios.uris != NULL;
    for (size_t k = 0; k < ENT_COUNT(failures); k++) {
        if (failures[k].status != status)
            continue;
        char *name = ent_radio_name(&rig->radios, radio % rig->radios.count);
        ent_set_error(m, "node '%s'%s%s %s. %s", id, is_real ? " on " : "", is_real ? name : "",
                      failures[k].cause, failures[k].remedies[is_real]);
        free(name);
    }
    if (status == -EIO)
        ent_set_error(m, "the streams slip too often to calibrate. %s",
                      is_real ? "Raise radio.queue_ms, or lighten the host's load."
                              : "Lower channel.slips_per_s.");
    return ent_rig_explain(rig, status, "calibrate", m);
}

int ent_rig_calibrate(ent_rig *rig, const ent_experiment *e, ent_messages *m)
{
    ent_calibration *cal = &rig->calibration;
    const bool is_levelled = ent_is_levelled(&e->scenario);
    const bool recalls = is_levelled && e->saved.root && ent_recall_clocks(rig, &e->saved, m);
    cal->has_clocks = recalls;
    rig->calibrated_at = time(NULL);
    const int status =
        is_levelled ? ent_calibrate(cal, rig->stream) : ent_calibrate_delays(cal, rig->stream);
    if (status == 0)
        warn_of_lost_links(cal, e, m);
    if (status == 0 && recalls)
        ent_warn_if_stale(rig, &e->saved, m);
    const size_t faulty = cal->faulty_radio % e->sensors.count;
    return ent_rig_explain_calibration(rig, status, e->sensors.items[faulty].id, faulty, m);
}

int ent_rig_survey(ent_rig *rig, const ent_experiment *e, const ent_plan *plan, ent_messages *m)
{
    const ent_idle idle = ent_rig_idle(rig, e, plan);
    const int status =
        ent_survey_bench(&rig->survey, &rig->calibration, rig->stream, &idle.config, idle.weights);
    if (status != -EIO)
        return ent_rig_explain(rig, status, "survey the bench", m);
    ent_warn(m,
             "the streams slip too often to survey the bench, so the calibration has only what a "
             "run needs.");
    return 0;
}

void ent_rig_close(ent_rig *rig)
{
    ent_stream_destroy(rig->stream);
    ent_rig_drop_nodes(rig);
    if (rig->bench.close)
        rig->bench.close(rig->bench.priv);
    ent_radios_free(&rig->radios);
    ent_survey_free(&rig->survey);
    free(rig->kept);
    free(rig->weights);
    free(rig->calibration.radios);
    free(rig->calibration.links);
    *rig = (ent_rig){0};
}
