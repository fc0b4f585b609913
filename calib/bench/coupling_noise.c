/* Records coupling noise, and how much known white noise at the receiver adds to it. */
#include "calib/bench/open_loop.h"
#include "dsp/random.h"

#include <errno.h>
#include <stdlib.h>

/* A shadow is the second node. Its clock servo moves no carrier, so in the end it would drift off
 * the slots. */
#define SHADOW_FRAMES 4096

typedef struct {
    ent_node *shadow;
    ent_noise noise;
    float complex *scratch;
    size_t frame;
    ent_tally differences[ENT_MAX_AIR_COMPONENTS];
} radio_state;

typedef struct {
    ent_coupling_noise *result;
    radio_state *radios;
} recorder;

static void step_shadow(const ent_open_loop_nodes *open_loop, size_t radio, const float complex *rx)
{
    const recorder *r = open_loop->context;
    radio_state *c = &r->radios[radio];
    const ent_node_config *config = ent_node_get_config(c->shadow);
    const float rms = (float)sqrt(r->result->added_powers[radio] / 2);
    ent_kernels()->draw_normals(&c->noise, (float *)c->scratch, 2 * config->block);
    for (size_t i = 0; i < config->block; i++)
        c->scratch[i] = rx[i] + rms * c->scratch[i];
    ent_node_step(c->shadow, c->scratch, c->scratch + config->block);
    const ent_node_state *own = ent_node_get_state(open_loop->nodes[radio]);
    const ent_node_state *shadow = ent_node_get_state(c->shadow);
    for (size_t k = 0; k < config->components && shadow->running; k++)
        ent_tally_add(&c->differences[k], shadow[k].coupling - own[k].coupling);
}

static void record_frame(ent_open_loop_nodes *open_loop, size_t radio, const float complex *rx)
{
    const recorder *r = open_loop->context;
    radio_state *c = &r->radios[radio];
    const size_t components = open_loop->config.components;
    if (c->frame == r->result->frames)
        return;
    for (size_t k = 0; k < components; k++)
        r->result->terms[(radio * components + k) * r->result->frames + c->frame] =
            ent_node_get_state(open_loop->nodes[radio])[k].coupling;
    c->frame++;
    if (c->differences->count < SHADOW_FRAMES)
        step_shadow(open_loop, radio, rx);
}

static int record(ent_open_loop_nodes *open_loop)
{
    recorder *r = open_loop->context;
    const size_t count = ent_stream_radios(open_loop->stream)->count;
    const size_t frames = r->result->frames;
    for (size_t u = 0; open_loop->done > 0 && u < count * open_loop->config.components; u++)
        r->result->terms[u * frames + open_loop->done - 1] = (double)NAN;
    int status = 0;
    for (size_t i = 0; i < count && status == 0; i++) {
        radio_state *c = &r->radios[i];
        c->frame = open_loop->done;
        ent_node_destroy(c->shadow);
        c->shadow = NULL;
        status = ent_open_loop_node_create(&c->shadow, open_loop, i);
    }
    while (status == 0 && open_loop->done < frames) {
        status = ent_open_loop_run(open_loop, 1, record_frame);
        open_loop->done = frames;
        for (size_t i = 0; i < count; i++)
            open_loop->done = ent_min_size(open_loop->done, r->radios[i].frame);
    }
    return status;
}

int ent_measure_coupling_noise(ent_coupling_noise *result, ent_open_loop_nodes open_loop)
{
    const ent_radio_set *set = ent_stream_radios(open_loop.stream);
    const size_t components = open_loop.config.components;
    recorder r = {result, calloc(set->count, sizeof *r.radios)};
    float complex *scratch = malloc(2 * set->count * set->block * sizeof *scratch);
    int status = r.radios && scratch ? 0 : -ENOMEM;
    for (size_t i = 0; i < set->count && status == 0; i++) {
        ent_random random = ent_random_stream(result->seed, "added noise", i);
        ent_noise_init(&r.radios[i].noise, &random);
        r.radios[i].scratch = scratch + 2 * i * set->block;
    }
    open_loop.context = &r;
    if (status == 0)
        status = ent_open_loop_measure(&open_loop, record, ENT_LINK_AGC_FRAMES, 1);
    result->done = open_loop.done;
    for (size_t i = 0; r.radios && i < set->count; i++) {
        for (size_t k = 0; k < components; k++) {
            const ent_tally *t = &r.radios[i].differences[k];
            result->added_variances[i * components + k] =
                t->count > 1 ? t->squares / (t->count - 1) : (double)NAN;
        }
        ent_node_destroy(r.radios[i].shadow);
    }
    free(r.radios);
    free(scratch);
    return status;
}
