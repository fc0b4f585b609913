#include "hil/run/rig.h"

#include "dsp/maths.h"
#include "dsp/random.h"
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
#define ABSENCE_S 0.25
#define HOLD_S 0.5 /* for the gap itself; realigning takes a flush or two for each hop */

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

ent_node_config ent_rig_node_config(const ent_rig *rig, const ent_scenario *s, const ent_plan *plan,
                                    const ent_sensor *own, size_t dimension,
                                    const ent_calibration *cal, size_t radio)
{
    const bool is_random = s->coupling.start == ENT_START_RANDOM;
    const bool is_half = s->radio.duplex == ENT_DUPLEX_HALF;
    const size_t hold_blocks = (size_t)(HOLD_S * rig->bench.rate_hz) / rig->bench.block +
                               2 * cal->tree_depth * cal->flush_blocks;
    ent_node_config config = {
        .waveform = (ent_waveform_kind)s->radio.waveform,
        .reference = (ent_reference)s->coupling.reference,
        .rate_hz = rig->bench.rate_hz,
        .block = rig->bench.block,
        .beat_bins = ENT_BEAT_BINS,
        .components = dimension,
        .harmonics = plan->series.harmonics,
        .is_half_duplex = is_half,
        .nominal_link_gain = ENT_RADIO_NOMINAL_LINK_GAIN,
        .align_rounds = !is_random && ent_is_levelled(s) ? cal->tree_depth + 1 : 0,
        .hold_blocks = s->coupling.reference == ENT_REFERENCE_ECHO && !is_half ? hold_blocks : 0,
    };
    (void)ent_block_invert(dimension, own->precision, config.gain_rad_s);
    for (size_t cell = 0; cell < dimension * dimension; cell++)
        config.gain_rad_s[cell] *= plan->graph.node_count > 1 ? plan->gain : 0;
    ent_random random = ent_random_stream(s->seed, "start", radio);
    for (size_t k = 0; k < dimension; k++) {
        config.omega_rad_s[k] = own->value[k];
        config.start_rad[k] = is_random ? ent_random_uniform(&random, 0, ENT_TWO_PI) : 0;
    }
    return config;
}

static void take_weights(ent_rig *rig, const ent_plan *plan)
{
    free(rig->weights);
    rig->weights = ent_alloc(rig->calibration.link_count, sizeof *rig->weights);
    for (size_t k = 0; k < rig->calibration.link_count; k++)
        rig->weights[k] = plan->graph.edges[k].weight;
}

ent_idle ent_rig_idle(ent_rig *rig, const ent_experiment *e, const ent_plan *plan)
{
    take_weights(rig, plan);
    return (ent_idle){.cal = &rig->calibration,
                      .stream = rig->stream,
                      .config =
                          ent_rig_node_config(rig, &e->scenario, plan, plan->oscillators.items,
                                              e->sensors.dimension, &rig->calibration, 0),
                      .weights = rig->weights};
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

/* A slip since calibration began would have changed them. */
static int measure_delays_again(ent_rig *rig, const ent_experiment *e, ent_messages *m)
{
    ent_calibration *cal = &rig->calibration;
    const int status = ent_calibrate_delays(cal, rig->stream);
    cal->stage = ENT_CALIB_DONE;
    const size_t faulty = cal->faulty_radio % e->sensors.count;
    return ent_rig_explain_calibration(rig, status, e->sensors.items[faulty].id, faulty, m);
}

int ent_rig_make_nodes(ent_rig *rig, const ent_experiment *e, const ent_plan *plan, double factor,
                       ent_messages *m)
{
    ent_calibration *cal = &rig->calibration;
    if (!e->scenario.radio.calibrate.is_on)
        cal->flush_blocks = ent_flush_blocks(&rig->bench, plan->loop_delay_s);
    const bool is_stale =
        e->scenario.radio.duplex == ENT_DUPLEX_HALF && ent_stream_get_totals(rig->stream).slips > 0;
    int status = is_stale ? measure_delays_again(rig, e, m) : 0;
    take_weights(rig, plan);
    rig->nodes = ent_alloc(e->sensors.count, sizeof(ent_node *));
    for (size_t i = 0; i < e->sensors.count && status == 0; i++) {
        ent_node_config config = ent_rig_node_config(
            rig, &e->scenario, plan, &plan->oscillators.items[i], e->sensors.dimension, cal, i);
        for (size_t k = 0; k < config.components; k++)
            config.omega_rad_s[k] *= factor;
        /* Where q follows the node's own phase, a replay could not tell what it was told. */
        if (config.align_rounds > 0 && config.hold_blocks > 0)
            config.align_rounds = ent_align_rounds(cal);
        /* Separate nodes wait longer, since one host can stall while the others go on. */
        config.absence_blocks = (size_t)(ABSENCE_S * config.rate_hz) / config.block;
        status = ent_calibrated_node_create(&rig->nodes[i], cal, i, rig->weights, config);
    }
    return ent_rig_explain(rig, status, "make the nodes", m);
}

void ent_rig_follow(ent_rig *rig, const ent_plan *plan, const ent_timeline *t)
{
    const ent_calibration *cal = &rig->calibration;
    size_t *next_neighbour = ent_alloc(t->sensors.count, sizeof *next_neighbour);
    for (size_t way = 0; way < 2 * cal->link_count; way++) {
        const size_t node = cal->links[way / 2].ends[way % 2];
        if (cal->links[way / 2].usable)
            ent_node_shut_slot(rig->nodes[node], next_neighbour[node]++,
                               t->is_cut[way / 2] || t->is_off[node]);
    }
    free(next_neighbour);
    for (size_t i = 0; i < t->sensors.count; i++)
        for (size_t k = 0; k < t->sensors.dimension; k++)
            ent_node_set_omega(rig->nodes[i], k,
                               ent_plan_omega(plan, k, t->sensors.items[i].value[k]));
    rig->is_off = t->is_off;
}

void ent_rig_drop_nodes(ent_rig *rig)
{
    for (size_t i = 0; rig->nodes && i < rig->bench.count; i++)
        ent_node_destroy(rig->nodes[i]);
    free(rig->nodes);
    rig->nodes = NULL;
}

static void step_node(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    ent_rig *rig = context;
    if (radio == 0 && rig->kept)
        memcpy(rig->kept + rig->kept_count++ % ENT_KEPT_BLOCKS * rig->bench.block, rx,
               rig->bench.block * sizeof *rx);
    ent_node_step(rig->nodes[radio], rx, tx);
    if (rig->is_off && rig->is_off[radio])
        memset(tx, 0, rig->bench.block * sizeof *tx);
    if (rig->recording)
        ent_recording_add(rig->recording, radio, rx, rig->nodes[radio],
                          ent_stream_slips(rig->stream, radio));
}

int ent_rig_align(ent_rig *rig, ent_messages *m)
{
    if (!rig->kept)
        rig->kept = ent_alloc(ENT_KEPT_BLOCKS * rig->bench.block, sizeof *rig->kept);
    rig->kept_count = 0;
    return ent_rig_explain(rig,
                           ent_align(&rig->calibration, rig->nodes, rig->stream, step_node, rig),
                           "keep the radios streaming", m);
}

int ent_rig_step(ent_rig *rig, ent_messages *m)
{
    return ent_rig_explain(rig, ent_stream_run(rig->stream, 1, step_node, rig),
                           "keep the radios streaming", m);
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
