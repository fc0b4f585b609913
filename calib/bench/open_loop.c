#include "calib/bench/open_loop.h"

#include "calib/bench/stages.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define LEVELLING_FRAMES 64

int ent_open_loop_nodes_node_create(ent_node **out, const ent_open_loop_nodes *idle, size_t radio)
{
    ent_node_config config = idle->config;
    memset(config.omega_rad_s, 0, sizeof config.omega_rad_s);
    memset(config.gain_rad_s, 0, sizeof config.gain_rad_s);
    memset(config.start_rad, 0, sizeof config.start_rad);
    config.align_rounds = ent_align_rounds(idle->cal);
    config.hold_blocks = 0;
    return ent_calibrated_node_create(out, idle->cal, radio, idle->weights, config);
}

void ent_open_loop_nodes_block(void *idle, size_t radio, const float complex *rx, float complex *tx)
{
    ent_node_step(((ent_open_loop_nodes *)idle)->nodes[radio], rx, tx);
}

static int attempt(void *context)
{
    ent_open_loop_nodes *idle = context;
    const ent_radio_set *bench = ent_stream_radios(idle->stream);
    const size_t before = idle->done;
    int status = 0;
    for (size_t i = 0; i < bench->count && status == 0; i++)
        status = ent_open_loop_nodes_node_create(&idle->nodes[i], idle, i);
    if (status == 0)
        status = ent_align(idle->cal, idle->nodes, idle->stream, ent_open_loop_nodes_block, idle);
    if (status == 0)
        status = ent_stream_run(idle->stream, LEVELLING_FRAMES, ent_open_loop_nodes_block, idle);
    if (status == 0)
        status = idle->measure(idle);
    if (status == 0)
        status = ent_stream_confirm(idle->stream);
    const size_t suspect = (bench->notice_blocks + 2) / idle->ticks_each + 1;
    if (status == -ECANCELED)
        idle->done = idle->done > before + suspect ? idle->done - suspect : before;
    for (size_t i = 0; i < bench->count; i++) {
        ent_node_destroy(idle->nodes[i]);
        idle->nodes[i] = NULL;
    }
    return status;
}

int ent_open_loop_nodes_measure(ent_open_loop_nodes *idle)
{
    idle->nodes = calloc(ent_stream_radios(idle->stream)->count, sizeof(ent_node *));
    int status = idle->nodes ? -EIO : -ENOMEM;
    for (size_t before = (size_t)-1; status == -EIO && before != idle->done;) {
        before = idle->done;
        status = ent_between_slips(idle->stream, attempt, idle);
    }
    free(idle->nodes);
    return status;
}
