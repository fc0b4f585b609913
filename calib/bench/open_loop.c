/* The nodes of a calibrated bench: making them, aligning their phases, and measuring with them. */
#include "calib/bench/open_loop.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* On the air, alignment travels one hop a round, which would be slow on a long ring. So for a tree
 * deeper than this, the host adds up the phase steps along the tree instead. */
#define MAX_UNAIDED_DEPTH 4
#define AIDED_ROUNDS 3

typedef struct {
    ent_open_loop_nodes *o;
    ent_node_meter *meter;
} stepping;

typedef struct {
    ent_open_loop_nodes *o;
    int (*measure)(ent_open_loop_nodes *o);
    size_t settle_frames, step_ticks;
} attempts;

int ent_calibrated_node_create(ent_node **out, const ent_calibration *cal, size_t radio,
                               const double *weights, ent_node_config config)
{
    const ent_calib_radio *own = &cal->radios[radio];
    ent_neighbour *neighbours = malloc((cal->link_count + 1) * sizeof *neighbours);
    if (!neighbours)
        return -ENOMEM;
    config.neighbours = neighbours;
    config.neighbour_count = 0;
    config.parent = ENT_NO_NEIGHBOUR;
    for (size_t k = 0; k < cal->link_count; k++) {
        const ent_calib_link *link = &cal->links[k];
        const int end = ent_link_end(link, radio);
        if (end < 0 || !link->usable)
            continue;
        if (k == own->parent_link)
            config.parent = config.neighbour_count;
        neighbours[config.neighbour_count++] = (ent_neighbour){
            .slot_hz = cal->radios[link->ends[1 - end]].slot_hz,
            .weight = weights ? weights[k] : 1,
            .level = link->level[end],
            .delay_s = link->delay_s,
        };
    }
    config.carrier_hz = cal->carrier_hz;
    config.lo_hz = own->lo_hz;
    config.clock_ppm = own->clock_ppm;
    config.slot_hz = own->slot_hz;
    config.loop_delay_s = own->loop_delay_s;
    config.tx_compression = own->tx_compression;
    config.settle_blocks = cal->settle_blocks;
    const int status = ent_node_create(out, &config);
    free(neighbours);
    return status;
}

size_t ent_align_rounds(const ent_calibration *cal)
{
    return cal->tree_depth > MAX_UNAIDED_DEPTH ? AIDED_ROUNDS : cal->tree_depth + 1;
}

static void pass_steps_down(const ent_calibration *cal, ent_node *const *nodes, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        for (size_t k = 0; k < ent_node_get_config(nodes[i])->components; k++) {
            double step_rad = 0;
            for (size_t above = i; (above = ent_parent_radio(cal, above)) != ENT_NO_NEIGHBOUR;)
                step_rad += ent_node_first_step_rad(nodes[above], k);
            ent_node_step_phase(nodes[i], k, step_rad);
        }
    }
}

int ent_align(const ent_calibration *cal, ent_node *const *nodes, ent_stream *stream,
              ent_stream_handler *handler, void *context)
{
    const size_t count = ent_stream_radios(stream)->count;
    const size_t rounds = ent_node_get_config(nodes[0])->align_rounds;
    const bool is_aided = rounds > 0 && rounds <= cal->tree_depth;
    int status = 0;
    for (size_t i = 0; i < count && is_aided; i++)
        while (status == 0 && isnan(ent_node_first_step_rad(nodes[i], 0)))
            status = ent_stream_run(stream, 1, handler, context);
    if (status == 0 && is_aided)
        pass_steps_down(cal, nodes, count);
    for (size_t i = 0; i < count; i++)
        while (status == 0 && !ent_node_get_state(nodes[i])->is_closed)
            status = ent_stream_run(stream, 1, handler, context);
    return status;
}

int ent_open_loop_node_create(ent_node **out, const ent_open_loop_nodes *o, size_t radio)
{
    ent_node_config config = o->config;
    memset(config.omega_rad_s, 0, sizeof config.omega_rad_s);
    memset(config.gain_rad_s, 0, sizeof config.gain_rad_s);
    memset(config.start_rad, 0, sizeof config.start_rad);
    config.align_rounds = o->skips_alignment ? 0 : ent_align_rounds(o->cal);
    config.hold_blocks = 0;
    return ent_calibrated_node_create(out, o->cal, radio, o->weights, config);
}

static void step_node(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    const stepping *s = context;
    ent_node_step(s->o->nodes[radio], rx, tx);
    if (s->meter)
        s->meter(s->o, radio, rx);
}

int ent_open_loop_run(ent_open_loop_nodes *o, size_t ticks, ent_node_meter *meter)
{
    return ent_stream_run(o->stream, ticks, step_node, &(stepping){o, meter});
}

static int attempt(void *context)
{
    const attempts *a = context;
    ent_open_loop_nodes *o = a->o;
    const ent_radio_set *set = ent_stream_radios(o->stream);
    const size_t before = o->done;
    int status = 0;
    for (size_t i = 0; i < set->count && status == 0; i++)
        status = ent_open_loop_node_create(&o->nodes[i], o, i);
    if (status == 0)
        status = ent_align(o->cal, o->nodes, o->stream, step_node, &(stepping){o, NULL});
    if (status == 0)
        status = ent_open_loop_run(o, a->settle_frames, NULL);
    if (status == 0)
        status = a->measure(o);
    if (status == 0)
        status = ent_stream_confirm(o->stream);
    const size_t unconfirmed = (set->notice_blocks + 2) / a->step_ticks + 1;
    if (status == -ECANCELED) {
        o->done = o->done > before + unconfirmed ? o->done - unconfirmed : before;
        o->slips++;
    }
    for (size_t i = 0; i < set->count; i++) {
        ent_node_destroy(o->nodes[i]);
        o->nodes[i] = NULL;
    }
    return status;
}

int ent_open_loop_measure(ent_open_loop_nodes *o, int (*measure)(ent_open_loop_nodes *o),
                          size_t settle_frames, size_t step_ticks)
{
    attempts a = {o, measure, settle_frames, step_ticks};
    o->nodes = calloc(ent_stream_radios(o->stream)->count, sizeof(ent_node *));
    int status = o->nodes ? -EIO : -ENOMEM;
    for (size_t before = (size_t)-1; status == -EIO && before != o->done;) {
        before = o->done;
        status = ent_stream_retry(o->stream, attempt, &a);
    }
    free(o->nodes);
    return status;
}
