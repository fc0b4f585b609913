/* One node of a network whose other nodes run elsewhere. It has its own reading, the saved
 * calibration and plan, and its radio. */
#include "dsp/maths.h"
#include "hil/run/runner.h"
#include "hil/run/star.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* Neighbours can agree while a slow mode of the whole network still moves them together, so no
 * average starts before this share of the plan's settling time. */
#define UNSETTLED_SHARE 0.6
#define LINGER_S 0.5 /* sending after the duration, for those who started later */
#define MOST_DELAY_GROWTH 1.5

/* The calibration follows the serial, wherever it is plugged in now. The node's own place in the
 * list is tried first. */
static const char *const *find_radio(const ent_experiment *e, size_t radio, ent_messages *m)
{
    const ent_texts *uris = &e->scenario.radio.uris;
    ent_radios first = {.count = 1, .uris = &uris->items[radio % uris->count]};
    ent_pluto_facts first_facts = {0};
    for (size_t k = 0; k < uris->count; k++) {
        const char *const *uri = &uris->items[(radio + k) % uris->count];
        ent_pluto_facts facts = {0};
        const int error = ent_pluto_identify(*uri, &facts);
        if (error == 0 && strcmp(facts.serial, e->saved.serials[radio]) == 0)
            return uri;
        if (k == 0) {
            first_facts = facts;
            first.log.fault = (ent_pluto_fault){
                error == -EBUSY ? ENT_PLUTO_HELD : ENT_PLUTO_UNREACHABLE, .error = error};
        }
    }
    first.log.radios = &first_facts;
    char *cause = first.log.fault.error < 0
                      ? ent_radios_fault(&first)
                      : ent_format("%s has serial %s. Give the right radio, or run entrain "
                                   "calibrate again.",
                                   *first.uris, first_facts.serial);
    ent_set_error(m,
                  "node '%s' was calibrated on the radio of serial %s, which none of radio.uris "
                  "leads to: %s",
                  e->saved.nodes.items[radio].id, e->saved.serials[radio], cause);
    free(cause);
    return NULL;
}

/* Set the radio as calibration left it. Only its loop delay is measured, being new each time. */
static int open_radio(ent_runner *r, ent_calibration *cal, size_t radio, ent_messages *m)
{
    ent_rig *rig = &r->run->rig;
    const ent_saved *saved = &r->e->saved;
    const char *const *uri = find_radio(r->e, radio, m);
    if (!uri)
        return -ENODEV;
    const ent_pluto_config config = ent_pluto_config_of(&r->e->scenario, uri, 1);
    ent_calib_radio *own = &cal->radios[radio];
    int status = ent_radios_connect(&rig->radios, &rig->bench, &config);
    const ent_radio *handle = rig->bench.radios;
    if (status == 0)
        status = handle->ops->tune(handle->priv, own->lo_hz, &own->lo_hz);
    if (status == 0)
        status = handle->ops->set_rx_gain(handle->priv, own->rx_gain_db, &own->rx_gain_db);
    if (status == 0)
        status = ent_stream_create(&rig->stream, &rig->bench, 1);
    if (status < 0)
        return ent_rig_explain(rig, status, "open the radio", m);
    ent_stream_watch(rig->stream, ent_runner_watch, r);

    r->progress.stage = "measuring its delay";
    status = ent_calibrate_delays(&(ent_calibration){.radios = own}, rig->stream);
    cal->flush_blocks = ent_flush_blocks(&rig->bench, saved->plan.loop_delay_s);
    r->run->plan.loop_delay_s = own->loop_delay_s;
    if (status == 0 && own->loop_delay_s > MOST_DELAY_GROWTH * saved->plan.loop_delay_s)
        ent_warn(m,
                 "the loop delay is %.0f ms here, and the plan allows for %.0f ms, so the loop may "
                 "oscillate. Calibrate with a longer radio.queue_ms.",
                 1e3 * own->loop_delay_s, 1e3 * saved->plan.loop_delay_s);
    return ent_rig_explain_calibration(rig, status, saved->nodes.items[radio].id, 0, m);
}

/* It starts as many rounds of aligning late as it is hops from the root. */
static int make_node(ent_node **out, const ent_runner *r, const ent_calibration *cal, size_t radio)
{
    const ent_experiment *e = r->e;
    const ent_run *run = r->run;
    ent_sensors all = ent_oscillators_of(&e->sensors, &run->plan.scale, &run->plan.offset);
    ent_node_config config =
        ent_rig_node_config(&run->rig, &e->scenario, &run->plan, &all.items[run->first_node],
                            all.dimension, cal, radio);
    ent_sensors_free(&all);
    if (config.align_rounds > 0)
        config.align_rounds -= ent_saved_depth(&e->saved, radio);
    return ent_calibrated_node_create(out, cal, radio, e->saved.weights, config);
}

static int join(ent_runner *r, ent_calibration *cal, size_t radio, ent_messages *m)
{
    ent_rig *rig = &r->run->rig;
    const ent_experiment *e = r->e;
    r->progress.stage = "waiting for the other nodes";
    r->deadline_s = r->progress.wall_time_s + e->scenario.radio.wait_s;
    int status = ent_muster(cal, radio, e->saved.signature, rig->stream);
    if (status == -EPROTO)
        ent_warn(m,
                 "node '%s' does not follow the same calibration as this one. Copy the latest "
                 "folder to every host, and start those that had another again.",
                 e->saved.nodes.items[cal->faulty_radio].id);
    while (status == -EPROTO)
        status = ent_muster(cal, radio, e->saved.signature, rig->stream);
    r->deadline_s = 0;
    if (status == -ETIME) {
        ent_warn(m,
                 "the network did not start within %g s: node '%s' was not heard, or waits for "
                 "another. Start every node within radio.wait; if all did, calibrate again.",
                 e->scenario.radio.wait_s, e->saved.nodes.items[cal->faulty_radio].id);
        return status;
    }
    ent_node *node = NULL;
    if (status == 0)
        status = make_node(&node, r, cal, radio);
    if (status == 0) {
        rig->nodes = ent_alloc(1, sizeof(ent_node *));
        rig->nodes[0] = node;
    }
    if (status == 0 && !ent_node_is_plain(ent_node_get_config(node)))
        status = ent_announce(cal, radio, rig->stream);
    return ent_rig_explain(rig, status, "join the network", m);
}

typedef struct {
    size_t radio;
    double weight;
} neighbour;

/* In the order in which the radio's node has them. The caller frees the list. */
static neighbour *list_neighbours(const ent_saved *saved, size_t radio, size_t *count)
{
    neighbour *neighbours = ent_alloc(saved->cal.link_count, sizeof *neighbours);
    *count = 0;
    for (size_t k = 0; k < saved->cal.link_count; k++) {
        const int end = ent_link_end(&saved->cal.links[k], radio);
        if (end >= 0)
            neighbours[(*count)++] =
                (neighbour){saved->cal.links[k].ends[1 - end], saved->weights[k]};
    }
    return neighbours;
}

/* The node and its neighbours are judged as a small network. */
static void weigh_star(ent_runner *r, size_t radio, const neighbour *neighbours)
{
    const ent_sensor *nodes = r->e->saved.nodes.items;
    const ent_node_config *config = ent_node_get_config(r->run->rig.nodes[0]);
    double degree = 0;
    for (size_t j = 0; j < config->neighbour_count; j++) {
        ent_runner_weigh(r, 1 + j, nodes[neighbours[j].radio].precision, NULL, 0);
        degree += neighbours[j].weight;
    }
    ent_runner_weigh(r, 0, nodes[radio].precision, config, degree);
}

/* The others would go on to the estimate of those who remain. Falling silent tells them. */
static int leave_if_broken(ent_runner *r, const ent_star *star, const neighbour *neighbours,
                           ent_messages *m)
{
    const size_t lost = ent_star_lost(star);
    if (lost == ENT_NO_NEIGHBOUR)
        return 0;
    ent_warn(m,
             "node '%s' has not been heard for some time, so this node stops after %.1f s. See "
             "why it or one beyond it ended, and start all again.",
             r->e->saved.nodes.items[neighbours[lost].radio].id, r->run->loop_s);
    return -ETIME;
}

static int close_loop(ent_runner *r, size_t radio, const neighbour *neighbours, ent_messages *m)
{
    ent_run *run = r->run;
    const ent_saved *saved = &r->e->saved;
    weigh_star(r, radio, neighbours);
    int status = ent_runner_align(r, m);
    ent_star star;
    ent_star_init(&star, run->rig.nodes[0]);
    const double given_s = r->e->scenario.duration_s;
    const bool hears_everyone =
        run->history.node_count == saved->nodes.count * saved->nodes.dimension;
    r->criteria.first_s = hears_everyone ? 0 : UNSETTLED_SHARE * saved->plan.settle_s;
    r->criteria.are_inferred = true;
    while (status == 0 &&
           !ent_runner_has_run(r, isnan(given_s) ? saved->plan.duration_s : given_s)) {
        status = ent_rig_step(&run->rig, m);
        if (status == 0 && ent_runner_add(r, star.states, ent_star_follow(&star)))
            ent_runner_judge(r);
        if (status == 0)
            status = leave_if_broken(r, &star, neighbours, m);
    }
    ent_star_free(&star);
    r->progress.stage = "letting the others finish";
    const size_t linger_blocks =
        (size_t)(LINGER_S / run->history.tick_s) + saved->cal.tree_depth * r->flush_blocks;
    for (size_t k = 0; k < linger_blocks && status == 0; k++)
        status = ent_rig_step(&run->rig, m);
    return status;
}

static ent_plan plan_of(const ent_saved *saved)
{
    const double unknown = (double)NAN;
    ent_plan plan = {.series = {saved->plan.harmonics, unknown, unknown, unknown},
                     .graph = {.node_count = saved->nodes.count},
                     .is_matched = saved->plan.is_matched,
                     .theory = {unknown, unknown, unknown, unknown, unknown, unknown, 0},
                     .offset = saved->plan.offset,
                     .scale = saved->plan.scale,
                     .gain = saved->plan.gain,
                     .loop_delay_s = unknown,
                     .gain_stable = unknown,
                     .expects_clusters = saved->plan.expects_clusters,
                     .settle_s = saved->plan.settle_s,
                     .patience_s = 1.5 * saved->plan.settle_s};
    for (size_t k = 0; k < saved->cal.link_count; k++)
        ent_graph_add(&plan.graph, saved->cal.links[k].ends[0], saved->cal.links[k].ends[1]);
    return plan;
}

void ent_run_solo(ent_run *run, const ent_experiment *e, const char *id,
                  const ent_run_options *options, ent_messages *m)
{
    const ent_saved *saved = &e->saved;
    const size_t radio = ent_sensors_find(&saved->nodes, id);
    size_t neighbour_count;
    neighbour *neighbours = list_neighbours(saved, radio, &neighbour_count);
    ent_runner r;
    ent_runner_start(&r, run, e, options, 1 + neighbour_count);
    run->plan = plan_of(saved);
    run->first_node = ent_sensors_find(&e->sensors, id);
    run->node_count = 1;
    run->sigma = ent_ml_sigma(&saved->nodes);
    run->has_all_readings = e->sensors.count == saved->nodes.count;
    for (size_t i = 0; i < saved->nodes.count; i++)
        run->has_all_readings &=
            ent_sensors_find(&e->sensors, saved->nodes.items[i].id) != ENT_NO_NODE;
    r.bias_rad_s = saved->plan.bias_rad_s;

    ent_calibration cal = saved->cal;
    cal.radios = ent_alloc(saved->nodes.count, sizeof *cal.radios);
    memcpy(cal.radios, saved->cal.radios, saved->nodes.count * sizeof *cal.radios);
    int status = open_radio(&r, &cal, radio, m);
    if (status == 0)
        status = join(&r, &cal, radio, m);
    if (status == 0)
        status = close_loop(&r, radio, neighbours, m);
    free(neighbours);
    free(cal.radios);
    ent_runner_conclude(&r, status, m);
}
