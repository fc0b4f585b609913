/* The nodes of a calibrated testbed: making them, and stepping them. */
#include "hil/run/testbed/testbed.h"

#include "dsp/maths.h"
#include "dsp/random.h"

#include <stdlib.h>
#include <string.h>

#define ABSENCE_S 0.25 /* of silence, after which a neighbour counts as gone */
#define HOLD_S 0.5     /* of holdover for the gap itself; realigning adds time for each hop */

ent_node_config ent_testbed_node_config(const ent_testbed *t, const ent_plan *plan,
                                        const ent_sensor *own, const ent_calibration *cal,
                                        size_t radio)
{
    const ent_plan_config *c = &plan->config;
    const size_t dimension = plan->problem->sensors.dimension;
    const bool is_random = c->coupling.start == ENT_START_RANDOM;
    const size_t hold_blocks = (size_t)(HOLD_S * t->bench.rate_hz) / t->bench.block +
                               2 * cal->tree_depth * cal->settle_blocks;
    ent_node_config config = ent_plan_node_config(plan);
    config.rate_hz = t->bench.rate_hz;
    config.align_rounds = !is_random && ent_uses_link_agc(&c->radio) ? cal->tree_depth + 1 : 0;
    config.hold_blocks =
        config.reference == ENT_REFERENCE_ECHO && !config.is_half_duplex ? hold_blocks : 0;
    (void)ent_matrix_invert(dimension, own->precision, config.gain_rad_s);
    for (size_t cell = 0; cell < dimension * dimension; cell++)
        config.gain_rad_s[cell] *= plan->graph.node_count > 1 ? plan->gain : 0;
    ent_random random = ent_random_stream(c->seed, "start", radio);
    for (size_t k = 0; k < dimension; k++) {
        config.omega_rad_s[k] = own->value[k];
        config.start_rad[k] = is_random ? ent_random_uniform(&random, 0, ENT_TWO_PI) : 0;
    }
    return config;
}

static void take_weights(ent_testbed *t, const ent_plan *plan)
{
    free(t->weights);
    t->weights = ent_alloc(t->calibration.link_count, sizeof *t->weights);
    for (size_t k = 0; k < t->calibration.link_count; k++)
        t->weights[k] = plan->graph.edges[k].weight;
}

ent_open_loop_nodes ent_testbed_open_loop(ent_testbed *t, const ent_plan *plan)
{
    take_weights(t, plan);
    return (ent_open_loop_nodes){
        .cal = &t->calibration,
        .stream = t->stream,
        .config = ent_testbed_node_config(t, plan, plan->oscillators.items, &t->calibration, 0),
        .weights = t->weights};
}

/* In half duplex q depends on the loop delays, and any slip since calibration has changed them. */
static int measure_delays_again(ent_testbed *t, const ent_plan *plan, ent_messages *m)
{
    ent_calibration *cal = &t->calibration;
    const int status = ent_calibrate_delays(cal, t->stream);
    cal->stage = ENT_CALIB_DONE;
    const size_t faulty = cal->faulty_radio % t->bench.count;
    return ent_explain_calibration(&t->radios, status, plan->problem->sensors.items[faulty].id,
                                   faulty, m);
}

int ent_testbed_make_nodes(ent_testbed *t, const ent_plan *plan, double factor, ent_messages *m)
{
    ent_calibration *cal = &t->calibration;
    if (!plan->config.radio.calibrate.is_on)
        cal->settle_blocks = ent_settle_blocks(&t->bench, plan->loop_delay_s);
    const bool is_stale =
        plan->config.radio.duplex == ENT_DUPLEX_HALF && ent_stream_get_totals(t->stream).slips > 0;
    int status = is_stale ? measure_delays_again(t, plan, m) : 0;
    take_weights(t, plan);
    t->nodes = ent_alloc(t->bench.count, sizeof(ent_node *));
    for (size_t i = 0; i < t->bench.count && status == 0; i++) {
        ent_node_config config =
            ent_testbed_node_config(t, plan, &plan->oscillators.items[i], cal, i);
        for (size_t k = 0; k < config.components; k++)
            config.omega_rad_s[k] *= factor;
        /* Central alignment steps a node's phase off the air, and such steps are not recorded. A
         * replay would then differ wherever q follows the node's own phase. */
        if (config.align_rounds > 0 && config.hold_blocks > 0)
            config.align_rounds = ent_align_rounds(cal);
        /* Separate nodes wait longer, since one host can stall while the others go on. */
        config.absence_blocks = (size_t)(ABSENCE_S * config.rate_hz) / config.block;
        status = ent_calibrated_node_create(&t->nodes[i], cal, i, t->weights, config);
    }
    return ent_radio_log_explain(&t->radios, status, "make the nodes", m);
}

void ent_testbed_apply_events(ent_testbed *t, const ent_plan *plan, const ent_timeline *timeline)
{
    const ent_calibration *cal = &t->calibration;
    const ent_sensors *sensors = &timeline->sensors;
    size_t *next_neighbour = ent_alloc(sensors->count, sizeof *next_neighbour);
    for (size_t arc = 0; arc < 2 * cal->link_count; arc++) {
        const size_t node = cal->links[arc / 2].ends[arc % 2];
        if (cal->links[arc / 2].usable)
            ent_node_mute_link(t->nodes[node], next_neighbour[node]++,
                               timeline->is_cut[arc / 2] || timeline->is_off[node]);
    }
    free(next_neighbour);
    for (size_t i = 0; i < sensors->count; i++)
        for (size_t k = 0; k < sensors->dimension; k++)
            ent_node_set_omega(t->nodes[i], k, ent_plan_omega(plan, k, sensors->items[i].value[k]));
    t->is_off = timeline->is_off;
}

int ent_testbed_record(ent_testbed *t, const ent_plan *plan, const char *folder, ent_messages *m)
{
    const ent_recording_config config = {
        &t->radios,   &t->bench,     t->nodes,        plan->problem->sensors.items + plan->own_node,
        &plan->scale, &plan->offset, t->shared_nodes, &plan->declared.sigma};
    t->recording = ent_recording_start(folder, &config, m);
    return t->recording ? 0 : -1;
}

void ent_testbed_drop_nodes(ent_testbed *t)
{
    for (size_t i = 0; t->nodes && i < t->bench.count; i++)
        ent_node_destroy(t->nodes[i]);
    free(t->nodes);
    t->nodes = NULL;
}

static void step_node(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    ent_testbed *t = context;
    if (radio == 0 && t->kept)
        memcpy(t->kept + t->kept_count++ % ENT_KEPT_BLOCKS * t->bench.block, rx,
               t->bench.block * sizeof *rx);
    ent_node_step(t->nodes[radio], rx, tx);
    if (t->is_off && t->is_off[radio])
        memset(tx, 0, t->bench.block * sizeof *tx);
    if (t->recording)
        ent_recording_add(t->recording, radio, rx, t->nodes[radio],
                          ent_stream_slips(t->stream, radio));
}

int ent_testbed_align(ent_testbed *t, ent_messages *m)
{
    if (!t->kept)
        t->kept = ent_alloc(ENT_KEPT_BLOCKS * t->bench.block, sizeof *t->kept);
    t->kept_count = 0;
    return ent_radio_log_explain(&t->radios,
                                 ent_align(&t->calibration, t->nodes, t->stream, step_node, t),
                                 "keep the radios streaming", m);
}

int ent_testbed_step(ent_testbed *t, ent_messages *m)
{
    return ent_radio_log_explain(&t->radios, ent_stream_run(t->stream, 1, step_node, t),
                                 "keep the radios streaming", m);
}
