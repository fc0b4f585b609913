/* Opening, calibrating and closing the testbed. Its nodes are in nodes.c. */
#include "hil/run/testbed/testbed.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* A pool's idle threads spin, which would starve the Plutos' I/O threads. */
#define NODES_PER_REAL_TIME_THREAD 24
/* RX gain is lowered where nodes share radios. A radio's other nodes are as strong as a node's
 * echo, and cross-modulate the weak signals of other radios; a node can cancel that only for its
 * own. */
#define SHARED_BACKOFF_DB 9.0
/* It is also lowered for any f but sin, since compression mixes the echo's harmonics with those of
 * a neighbour, which distorts f. */
#define HARMONICS_BACKOFF_DB 5.0

int ent_open_plutos(ent_testbed *t, const ent_plan *plan, const ent_sim_config *sim)
{
    const size_t nodes = ent_own_node_count(plan);
    const ent_radio_config *radio = &plan->config.radio;
    const ent_pluto_config config =
        ent_pluto_config_of(radio, radio->uris.items, ent_radio_count(plan));
    const int status = ent_connect_plutos(&t->radios, &t->bench, &config);
    t->plutos = t->bench.radios;
    t->faults = sim->faults.items;
    t->fault_count = sim->faults.count;
    return status == 0 && config.count < nodes ? ent_share_radios(&t->bench, nodes) : status;
}

int ent_testbed_open(ent_testbed *t, const ent_plan *plan, ent_radio_opener *open_radios,
                     const ent_sim_config *sim, size_t threads, ent_messages *m)
{
    ent_calibration *cal = &t->calibration;
    const ent_slots *slots = &plan->slots;
    const ent_graph *g = &plan->problem->graph;
    const size_t nodes = ent_own_node_count(plan);
    const size_t radios = ent_radio_count(plan);
    const double own_backoff_db =
        plan->problem->function.kind == ENT_FUNCTION_SIN ? 0 : HARMONICS_BACKOFF_DB;
    *cal = (ent_calibration){
        .carrier_hz = plan->config.radio.carrier_hz,
        .sounding_beat_bins = slots->sounding_beat_bins,
        .search_hz = slots->search_hz,
        .backoff_db = radios > 1 && radios < nodes ? SHARED_BACKOFF_DB : own_backoff_db,
        .radios = ent_alloc(nodes, sizeof *cal->radios),
        .link_count = ent_uses_link_agc(&plan->config.radio) ? g->edge_count : 0,
    };
    cal->links = ent_alloc(cal->link_count, sizeof *cal->links);
    for (size_t k = 0; k < cal->link_count; k++) {
        memcpy(cal->links[k].ends, g->edges[k].ends, sizeof cal->links[k].ends);
        cal->links[k].usable = g->edges[k].weight > 0;
    }
    int status = open_radios(t, plan, sim);
    for (size_t i = 0; i < nodes && status == 0; i++) {
        const ent_radio *radio = &t->bench.radios[i];
        cal->radios[i] = (ent_calib_radio){
            .slot = slots->count > 0 ? slots->of_node[i] : 0,
            .slot_hz = slots->count > 0 ? slots->centre_hz[slots->of_node[i]] : 0,
            .loop_delay_s = (double)t->bench.queue_samples / t->bench.rate_hz,
            .parent_link = ENT_NO_NEIGHBOUR,
        };
        status = radio->ops->tune(radio->priv, cal->carrier_hz, &cal->radios[i].lo_hz);
    }
    if (t->radios.uris && threads > 1 + nodes / NODES_PER_REAL_TIME_THREAD)
        threads = 1 + nodes / NODES_PER_REAL_TIME_THREAD;
    if (status == 0)
        status = ent_stream_create(&t->stream, &t->bench, threads);
    return ent_radio_log_explain(&t->radios, status, "open the radios", m);
}

static void warn_of_lost_links(const ent_calibration *cal, const ent_problem *p, ent_messages *m)
{
    ent_name_list lost = {0};
    for (size_t k = 0; k < cal->link_count; k++)
        if (!cal->links[k].usable && p->graph.edges[k].weight > 0)
            ent_name_list_add_pair(&lost, p->sensors.items[cal->links[k].ends[0]].id, "-",
                                   p->sensors.items[cal->links[k].ends[1]].id);
    if (lost.count > 0)
        ent_warn(m, "too weak or noisy for link AGC, so left out: link%s %s.",
                 lost.count > 1 ? "s" : "", lost.text);
}

int ent_testbed_calibrate(ent_testbed *t, const ent_plan *plan, const ent_calib_file *earlier,
                          ent_messages *m)
{
    ent_calibration *cal = &t->calibration;
    const bool uses_link_agc = ent_uses_link_agc(&plan->config.radio);
    const bool is_restored = uses_link_agc && earlier && ent_restore_clocks(t, earlier, m);
    cal->has_clocks = is_restored;
    t->calibrated_at = time(NULL);
    const int status =
        uses_link_agc ? ent_calibrate(cal, t->stream) : ent_calibrate_delays(cal, t->stream);
    if (status == 0)
        warn_of_lost_links(cal, plan->problem, m);
    if (status == 0 && is_restored)
        ent_warn_if_stale(t, earlier, m);
    const size_t faulty = cal->faulty_radio % t->bench.count;
    return ent_explain_calibration(&t->radios, status, plan->problem->sensors.items[faulty].id,
                                   faulty, m);
}

int ent_testbed_survey(ent_testbed *t, const ent_plan *plan, ent_messages *m)
{
    const ent_open_loop_nodes open_loop = ent_testbed_open_loop(t, plan);
    const int status = ent_survey_bench(&t->survey, &t->calibration, t->stream, &open_loop.config,
                                        open_loop.weights);
    if (status != -EIO)
        return ent_radio_log_explain(&t->radios, status, "survey the bench", m);
    ent_warn(m,
             "the streams slip too often to survey the bench, so the calibration has only what a "
             "run needs.");
    return 0;
}

void ent_testbed_start_clock(ent_testbed *t)
{
    if (t->has_clock)
        return;
    t->has_clock = true;
    t->first_tick = ent_stream_get_totals(t->stream).ticks;
    if (t->bench.start_clock)
        t->bench.start_clock(t->bench.priv);
}

int ent_testbed_apply_faults(ent_testbed *t)
{
    if (!t->has_clock || t->fault_count == 0)
        return 0;
    const uint64_t ticks = ent_stream_get_totals(t->stream).ticks - t->first_tick;
    const double time_s = (double)(ticks * t->bench.block) / t->bench.rate_hz;
    int status = 0;
    for (; status == 0 && t->fault_count > 0 && t->faults->time_s <= time_s; t->fault_count--) {
        status = ent_pluto_apply_fault(&t->plutos[t->faults->radio % t->radios.count], t->faults);
        t->faults++;
    }
    return status;
}

void ent_testbed_switch_off(ent_testbed *t, ent_messages *m)
{
    if (t->stream)
        ent_stream_watch(t->stream, NULL, NULL);
    ent_release_plutos(&t->radios, &t->bench, m);
}

void ent_testbed_close(ent_testbed *t)
{
    ent_stream_destroy(t->stream);
    ent_testbed_drop_nodes(t);
    ent_testbed_drop_shared_nodes(t);
    if (t->bench.close)
        t->bench.close(t->bench.priv);
    ent_radio_log_free(&t->radios);
    ent_survey_free(&t->survey);
    ent_balances_free(&t->balances);
    free(t->kept);
    free(t->weights);
    free(t->calibration.radios);
    free(t->calibration.links);
    *t = (ent_testbed){0};
}
