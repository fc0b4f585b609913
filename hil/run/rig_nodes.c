/* The nodes on a calibrated rig: making them, and stepping them. */
#include "hil/run/rig.h"

#include "dsp/maths.h"
#include "dsp/random.h"

#include <stdlib.h>
#include <string.h>

#define ABSENCE_S 0.25
#define HOLD_S 0.5 /* for the gap itself; realigning takes a flush or two for each hop */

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
