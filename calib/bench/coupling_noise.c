/* Records coupling noise, and how much known white noise at the receiver adds to it. */
#include "calib/bench/open_loop.h"
#include "dsp/random.h"

#include <errno.h>
#include <stdlib.h>

/* A shadow node hears a radio's samples with the noise added. What it sends is dropped, so its
 * clock servo cannot move its carrier, and after many more frames it would drift off the slots. */
#define SHADOW_FRAMES 4096

typedef struct {
    ent_coupling_noise *result; /* the same for all radios */
    ent_node *shadow;
    ent_noise noise;
    float complex *scratch;
    size_t frame;
    ent_tally differences[ENT_MAX_AIR_COMPONENTS];
} radio_state;

static void step_shadow(const ent_open_loop_nodes *open_loop, size_t radio, const float complex *rx)
{
    radio_state *own = (radio_state *)open_loop->context + radio;
    const ent_node_config *config = ent_node_get_config(own->shadow);
    const float rms = (float)sqrt(own->result->added_powers[radio] / 2);
    ent_kernels()->draw_normals(&own->noise, (float *)own->scratch, 2 * config->block);
    for (size_t i = 0; i < config->block; i++)
        own->scratch[i] = rx[i] + rms * own->scratch[i];
    ent_node_step(own->shadow, own->scratch, own->scratch + config->block);
    const ent_node_state *node = ent_node_get_state(open_loop->nodes[radio]);
    const ent_node_state *shadow = ent_node_get_state(own->shadow);
    for (size_t k = 0; k < config->components && shadow->is_closed; k++)
        ent_tally_add(&own->differences[k], shadow[k].coupling - node[k].coupling);
}

static void record_frame(ent_open_loop_nodes *open_loop, size_t radio, const float complex *rx)
{
    radio_state *own = (radio_state *)open_loop->context + radio;
    const size_t components = open_loop->config.components;
    if (own->frame == own->result->frames)
        return;
    for (size_t k = 0; k < components; k++)
        own->result->terms[(radio * components + k) * own->result->frames + own->frame] =
            ent_node_get_state(open_loop->nodes[radio])[k].coupling;
    own->frame++;
    if (own->differences->count < SHADOW_FRAMES)
        step_shadow(open_loop, radio, rx);
}

static int record(ent_open_loop_nodes *open_loop)
{
    radio_state *radios = open_loop->context;
    const size_t count = ent_stream_radios(open_loop->stream)->count;
    const size_t frames = radios->result->frames;
    for (size_t u = 0; open_loop->done > 0 && u < count * open_loop->config.components; u++)
        radios->result->terms[u * frames + open_loop->done - 1] = (double)NAN;
    int status = 0;
    for (size_t i = 0; i < count && status == 0; i++) {
        radio_state *own = &radios[i];
        own->frame = open_loop->done;
        ent_node_destroy(own->shadow);
        own->shadow = NULL;
        status = ent_open_loop_node_create(&own->shadow, open_loop, i);
    }
    while (status == 0 && open_loop->done < frames) {
        status = ent_open_loop_run(open_loop, 1, record_frame);
        open_loop->done = frames;
        for (size_t i = 0; i < count; i++)
            open_loop->done = ent_min_size(open_loop->done, radios[i].frame);
    }
    return status;
}

int ent_measure_coupling_noise(ent_coupling_noise *result, ent_open_loop_nodes open_loop)
{
    const ent_radio_set *set = ent_stream_radios(open_loop.stream);
    const size_t components = open_loop.config.components;
    radio_state *radios = calloc(set->count, sizeof *radios);
    float complex *scratch = malloc(2 * set->count * set->block * sizeof *scratch);
    int status = radios && scratch ? 0 : -ENOMEM;
    for (size_t i = 0; i < set->count && status == 0; i++) {
        ent_random random = ent_random_stream(result->seed, "added noise", i);
        radios[i] = (radio_state){result, .scratch = scratch + 2 * i * set->block};
        ent_noise_init(&radios[i].noise, &random);
    }
    open_loop.context = radios;
    if (status == 0)
        status = ent_open_loop_measure(&open_loop, record, ENT_LINK_AGC_FRAMES, 1);
    result->done = open_loop.done;
    for (size_t i = 0; radios && i < set->count; i++) {
        for (size_t k = 0; k < components; k++) {
            const ent_tally *t = &radios[i].differences[k];
            result->added_variances[i * components + k] =
                t->count > 1 ? t->squares / (t->count - 1) : (double)NAN;
        }
        ent_node_destroy(radios[i].shadow);
    }
    free(radios);
    free(scratch);
    return status;
}
