#include "calib/bench/coupling_noise.h"

#include "dsp/random.h"
#include "dsp/tally.h"

#include <errno.h>
#include <stdlib.h>

/* A shadow's clock trim steers nothing, so in the end it would walk off its slots. */
#define SHADOW_FRAMES 4096

typedef struct {
    ent_node *shadow;
    ent_noise noise;
    float complex *scratch;
    size_t frame;
    ent_tally differences[ENT_MAX_AIR_COMPONENTS];
} channel;

typedef struct {
    ent_coupling_noise *loop;
    ent_open_loop_nodes *idle;
    channel *channels;
} recorder;

static void step_shadow(const recorder *r, size_t radio, const float complex *rx)
{
    channel *c = &r->channels[radio];
    const ent_node_config *config = ent_node_get_config(c->shadow);
    const float rms = (float)sqrt(r->loop->added_powers[radio] / 2);
    ent_kernels()->draw_normals(&c->noise, (float *)c->scratch, 2 * config->block);
    for (size_t i = 0; i < config->block; i++)
        c->scratch[i] = rx[i] + rms * c->scratch[i];
    ent_node_step(c->shadow, c->scratch, c->scratch + config->block);
    const ent_node_state *own = ent_node_get_state(r->idle->nodes[radio]);
    const ent_node_state *shadow = ent_node_get_state(c->shadow);
    for (size_t k = 0; k < config->components && shadow->running; k++)
        ent_tally_add(&c->differences[k], shadow[k].coupling - own[k].coupling);
}

static void record_block(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    const recorder *r = context;
    channel *c = &r->channels[radio];
    const size_t size = r->idle->config.components;
    ent_open_loop_nodes_block(r->idle, radio, rx, tx);
    if (c->frame == r->loop->frames)
        return;
    for (size_t k = 0; k < size; k++)
        r->loop->terms[(radio * size + k) * r->loop->frames + c->frame] =
            ent_node_get_state(r->idle->nodes[radio])[k].coupling;
    c->frame++;
    if (c->differences->count < SHADOW_FRAMES)
        step_shadow(r, radio, rx);
}

static int record(ent_open_loop_nodes *idle)
{
    recorder *r = idle->context;
    const size_t count = ent_stream_radios(idle->stream)->count;
    const size_t frames = r->loop->frames;
    for (size_t u = 0; idle->done > 0 && u < count * idle->config.components; u++)
        r->loop->terms[u * frames + idle->done - 1] = (double)NAN;
    int status = 0;
    for (size_t i = 0; i < count && status == 0; i++) {
        channel *c = &r->channels[i];
        c->frame = idle->done;
        ent_node_destroy(c->shadow);
        c->shadow = NULL;
        status = ent_open_loop_nodes_node_create(&c->shadow, idle, i);
    }
    while (status == 0 && idle->done < frames) {
        status = ent_stream_run(idle->stream, 1, record_block, r);
        idle->done = frames;
        for (size_t i = 0; i < count; i++)
            idle->done = r->channels[i].frame < idle->done ? r->channels[i].frame : idle->done;
    }
    return status;
}

int ent_measure_coupling_noise(ent_coupling_noise *loop, ent_open_loop_nodes idle)
{
    const ent_radio_set *bench = ent_stream_radios(idle.stream);
    const size_t size = idle.config.components;
    recorder r = {loop, &idle, calloc(bench->count, sizeof *r.channels)};
    float complex *scratch = malloc(2 * bench->count * bench->block * sizeof *scratch);
    int status = r.channels && scratch ? 0 : -ENOMEM;
    for (size_t i = 0; i < bench->count && status == 0; i++) {
        ent_random random = ent_random_stream(loop->seed, "added noise", i);
        ent_noise_init(&r.channels[i].noise, &random);
        r.channels[i].scratch = scratch + 2 * i * bench->block;
    }
    idle.measure = record;
    idle.context = &r;
    idle.ticks_each = 1;
    if (status == 0)
        status = ent_open_loop_nodes_measure(&idle);
    loop->done = idle.done;
    for (size_t i = 0; r.channels && i < bench->count; i++) {
        for (size_t k = 0; k < size; k++) {
            const ent_tally *t = &r.channels[i].differences[k];
            loop->added_variances[i * size + k] =
                t->count > 1 ? t->squares / (t->count - 1) : (double)NAN;
        }
        ent_node_destroy(r.channels[i].shadow);
    }
    free(r.channels);
    free(scratch);
    return status;
}
