/* The backend for `entrain node`: one node of a network whose other nodes run elsewhere. It has its
 * own reading, the stored calibration and plan, and its radio. It detects lock on the small network
 * of itself and its neighbours, whose phases it infers from their beats. */
#include "hil/run/backends/radios.h"
#include "hil/run/observer/neighbour_table.h"

#include <stdlib.h>
#include <string.h>

/* Neighbours can agree while a slow mode of the whole network still moves them together, so no
 * average starts before this share of the plan's settling time. */
#define UNSETTLED_SHARE 0.6
#define LINGER_S 0.5 /* of sending after the duration, for nodes that started later */
#define MAX_DELAY_GROWTH 1.5

typedef struct {
    ent_radio_run radios;
    ent_calibration cal; /* the stored one, with this radio's entry brought up to date */
    size_t *links;       /* of the calibration, to each neighbour */
    ent_neighbour_table neighbours;
} single_node;

static const char *id_of(const ent_run_loop *l, size_t radio)
{
    return l->plan->stored->nodes.items[radio].id;
}

static size_t neighbour_radio(const ent_run_loop *l, size_t neighbour)
{
    const single_node *n = l->state;
    const ent_calib_link *link = &n->cal.links[n->links[neighbour]];
    return link->ends[1 - ent_link_end(link, l->plan->own_radio)];
}

/* A calibration belongs to a serial, wherever that radio is plugged in now. The URI at the node's
 * own position in the list is tried first, and is the one that an error names. */
static const char *const *find_radio(const ent_run_loop *l)
{
    const ent_texts *uris = &l->plan->config.radio.uris;
    const size_t radio = l->plan->own_radio;
    const char *serial = l->plan->stored->serials[radio];
    ent_pluto_info first_facts = {0};
    ent_radio_log first = {1, &uris->items[radio % uris->count], .log = {.radios = &first_facts}};
    for (size_t k = 0; k < uris->count; k++) {
        const char *const *uri = &uris->items[(radio + k) % uris->count];
        ent_pluto_info facts = {0};
        const int error = ent_pluto_identify(*uri, &facts);
        if (error == 0 && strcmp(facts.serial, serial) == 0)
            return uri;
        if (k == 0) {
            first_facts = facts;
            first.log.fault = (ent_pluto_fault){
                error == -EBUSY ? ENT_PLUTO_BUSY : ENT_PLUTO_UNREACHABLE, .error = error};
        }
    }
    char *cause = first.log.fault.error < 0
                      ? ent_radio_log_fault(&first)
                      : ent_format("%s has serial %s. Give the right radio, or run entrain "
                                   "calibrate again.",
                                   *first.uris, first_facts.serial);
    ent_set_error(l->m,
                  "node '%s' was calibrated on the radio of serial %s, which none of radio.uris "
                  "leads to: %s",
                  id_of(l, radio), serial, cause);
    free(cause);
    return NULL;
}

/* Set the radio as calibration left it. Only the loop delay is measured, since each start of a
 * stream changes it. */
static int open_radio(ent_run_loop *l, ent_calibration *cal)
{
    ent_testbed *testbed = &l->run->testbed;
    const double planned_delay_s = l->plan->stored->plan.loop_delay_s;
    const char *const *uri = find_radio(l);
    if (!uri)
        return -ENODEV;
    const ent_pluto_config config = ent_pluto_config_of(&l->plan->config.radio, uri, 1);
    ent_calib_radio *own = &cal->radios[l->plan->own_radio];
    int status = ent_connect_plutos(&testbed->radios, &testbed->bench, &config);
    const ent_radio *radio = testbed->bench.radios;
    if (status == 0)
        status = radio->ops->tune(radio->priv, own->lo_hz, &own->lo_hz);
    if (status == 0)
        status = radio->ops->set_rx_gain(radio->priv, own->rx_gain_db, &own->rx_gain_db);
    if (status == 0)
        status = ent_stream_create(&testbed->stream, &testbed->bench, 1);
    if (status < 0)
        return ent_radio_log_explain(&testbed->radios, status, "open the radio", l->m);
    ent_stream_watch(testbed->stream, ent_radios_watch, l);

    l->progress.stage = "measuring its delay";
    status = ent_calibrate_delays(&(ent_calibration){.radios = own}, testbed->stream);
    cal->settle_blocks = ent_settle_blocks(&testbed->bench, planned_delay_s);
    l->run->plan.loop_delay_s = own->loop_delay_s;
    if (status == 0 && own->loop_delay_s > MAX_DELAY_GROWTH * planned_delay_s)
        ent_warn(l->m,
                 "the loop delay is %.0f ms here, and the plan allows for %.0f ms, so the loop may "
                 "oscillate. Calibrate with a longer radio.queue_ms.",
                 1e3 * own->loop_delay_s, 1e3 * planned_delay_s);
    return ent_explain_calibration(&testbed->radios, status, id_of(l, l->plan->own_radio), 0, l->m);
}

/* Wait until the whole network is on the air. */
static int join(ent_run_loop *l)
{
    single_node *n = l->state;
    const ent_plan *plan = l->plan;
    ent_stream *stream = l->run->testbed.stream;
    l->progress.stage = "waiting for the other nodes";
    n->radios.deadline_s = l->progress.wall_time_s + plan->config.radio.wait_s;
    int status = ent_join(&n->cal, plan->own_radio, plan->stored->signature, stream);
    if (status == -EPROTO)
        ent_warn(l->m,
                 "node '%s' does not follow the same calibration as this one. Copy the latest "
                 "folder to every host, and start those that had another again.",
                 id_of(l, n->cal.faulty_radio));
    while (status == -EPROTO)
        status = ent_join(&n->cal, plan->own_radio, plan->stored->signature, stream);
    n->radios.deadline_s = 0;
    if (status != -ETIME)
        return ent_radio_log_explain(&l->run->testbed.radios, status, "join the network", l->m);
    ent_warn(l->m,
             "the network did not start within %g s: node '%s' was not heard, or waits for "
             "another. Start every node within radio.wait; if all did, calibrate again.",
             plan->config.radio.wait_s, id_of(l, n->cal.faulty_radio));
    return status;
}

static int open_node(ent_run_loop *l)
{
    single_node *n = l->state;
    const ent_calib_file *stored = l->plan->stored;
    const ent_sensors *sensors = &l->plan->problem->sensors;
    l->run->has_all_readings = sensors->count == stored->nodes.count;
    for (size_t i = 0; i < stored->nodes.count; i++)
        l->run->has_all_readings &= ent_sensors_find(sensors, id_of(l, i)) != ENT_NO_NODE;
    l->duration_s = isnan(l->duration_s) ? stored->plan.duration_s : l->duration_s;
    n->radios.bias_rad_s = stored->plan.bias_rad_s;
    n->cal = stored->cal;
    n->cal.radios = ent_alloc(stored->nodes.count, sizeof *n->cal.radios);
    memcpy(n->cal.radios, stored->cal.radios, stored->nodes.count * sizeof *n->cal.radios);
    n->links = ent_alloc(n->cal.link_count, sizeof *n->links);
    for (size_t k = 0, j = 0; k < n->cal.link_count; k++)
        if (ent_link_end(&n->cal.links[k], l->plan->own_radio) >= 0)
            n->links[j++] = k;
    l->progress.stage = "opening the radios";
    (void)ent_report_progress(l);
    const int status = open_radio(l, &n->cal);
    return status < 0 ? status : join(l);
}

/* The start travels down the tree by one hop in each round of alignment, so a node that is further
 * from the root has fewer rounds left. */
static int make_node(ent_run_loop *l, const ent_calibration *cal)
{
    const ent_plan *plan = l->plan;
    ent_testbed *testbed = &l->run->testbed;
    ent_sensors all = ent_oscillators_of(&plan->problem->sensors, &plan->scale, &plan->offset);
    ent_node_config config =
        ent_testbed_node_config(testbed, plan, &all.items[plan->own_node], cal, plan->own_radio);
    ent_sensors_free(&all);
    if (config.align_rounds > 0)
        config.align_rounds -= ent_calib_file_depth(plan->stored, plan->own_radio);
    ent_node *node;
    int status =
        ent_calibrated_node_create(&node, cal, plan->own_radio, plan->stored->weights, config);
    if (status == 0) {
        testbed->nodes = ent_alloc(1, sizeof(ent_node *));
        testbed->nodes[0] = node;
    }
    if (status == 0 && !ent_node_is_plain(&config))
        status = ent_announce(cal, plan->own_radio, testbed->stream);
    return ent_radio_log_explain(&testbed->radios, status, "join the network", l->m);
}

static int start(ent_run_loop *l)
{
    single_node *n = l->state;
    const ent_calib_file *stored = l->plan->stored;
    int status = make_node(l, &n->cal);
    if (status < 0)
        return status;
    const ent_node *node = l->run->testbed.nodes[0];
    const ent_node_config *config = ent_node_get_config(node);
    ent_radios_observe(l, 1 + config->neighbour_count);
    double degree = 0;
    for (size_t j = 0; j < config->neighbour_count; j++) {
        ent_radios_weigh(l, 1 + j, stored->nodes.items[neighbour_radio(l, j)].precision, NULL, 0);
        degree += config->neighbours[j].weight;
    }
    ent_radios_weigh(l, 0, stored->nodes.items[l->plan->own_radio].precision, config, degree);
    ent_radios_normalise(l);
    const bool hears_everyone = 1 + config->neighbour_count == stored->nodes.count;
    n->radios.lock_config.first_s = hears_everyone ? 0 : UNSETTLED_SHARE * stored->plan.settle_s;
    n->radios.lock_config.are_inferred = true;
    status = ent_radios_align(l);
    ent_neighbour_table_init(&n->neighbours, node, n->radios.states);
    return status;
}

/* Without a lost node the others would converge on a wrong estimate. This node's own silence passes
 * the news on. */
static int step(ent_run_loop *l)
{
    single_node *n = l->state;
    const int status = ent_testbed_step(&l->run->testbed, l->m);
    if (status < 0)
        return status;
    (void)ent_radios_record(l, ent_neighbour_table_follow(&n->neighbours));
    const size_t lost = ent_neighbour_table_lost(&n->neighbours);
    if (lost == ENT_NO_NEIGHBOUR)
        return 0;
    ent_warn(l->m,
             "node '%s' has not been heard for some time, so this node stops after %.1f s. See "
             "why it or one beyond it ended, and start all again.",
             id_of(l, neighbour_radio(l, lost)), l->run->loop_s);
    return -ETIME;
}

static bool is_done(ent_run_loop *l)
{
    return ent_radios_have_run(l, l->duration_s);
}

static int stop(ent_run_loop *l, int status)
{
    const single_node *n = l->state;
    l->progress.stage = "letting the others finish";
    const double blocks_per_s = l->plan->config.radio.rate_hz / (double)l->run->testbed.bench.block;
    const size_t blocks =
        (size_t)(LINGER_S * blocks_per_s) + n->cal.tree_depth * n->cal.settle_blocks;
    for (size_t k = 0; k < blocks && status == 0; k++)
        status = ent_testbed_step(&l->run->testbed, l->m);
    return ent_radios_stop(l, status);
}

static int close_node(ent_run_loop *l, int status)
{
    single_node *n = l->state;
    free(n->neighbours.tracks);
    free(n->links);
    free(n->cal.radios);
    return ent_radios_close(l, status);
}

const ent_backend_ops ent_single_node_backend = {
    .size = sizeof(single_node),
    .open = open_node,
    .start = start,
    .step = step,
    .is_done = is_done,
    .stop = stop,
    .rate_rad_s = ent_radios_rate_rad_s,
    .state_uncertainties = ent_radios_state_uncertainties,
    .close = close_node,
};
