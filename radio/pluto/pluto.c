/* Opens a bench of Plutos, finds a transfer length that its transport can keep up with, and closes
 * it with the transmitters off. */
#include "radio/pluto/pluto.h"

#include "dsp/maths.h"
#include "radio/clock.h"
#include "radio/pluto/guard.h"
#include "radio/pluto/io_threads.h"
#include "radio/pluto/settings.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

/* A lost radio costs one of these to notice, and one more to try switching it off. */
#define TIMEOUT_S 2.0
#define NOTICE_S 0.032
#define LONGEST_TRANSFER_S 0.033
#define MIN_QUEUE_TRANSFERS 5
#define TRIAL_POLLS 10
#define MAX_TRIAL_SLIPS 2 /* one stall of the host can show in two polls */
#define BUSY_TRIES 5      /* another process may hold a USB radio just to read its serial */

typedef struct plutos plutos;

typedef struct {
    plutos *all;
    size_t index;
    bool is_ours; /* it was free, so we may switch it off */
    pthread_t closer;
    bool has_closer;
} pluto;

struct plutos {
    ent_pluto_log *log;
    ent_guard guard;
    ent_io_threads *lanes;
    ent_context **contexts;
    ent_radio *handles;
    size_t count;
    pluto radios[];
};

/* Faults are recorded on the thread that waits and changes settings. */
static int record(plutos *p, size_t radio, ent_pluto_fault fault)
{
    fault.radio = radio;
    if (p->log->fault.trouble == ENT_PLUTO_NO_FAULT)
        p->log->fault = fault;
    return -ENOLINK;
}

static int set(void *priv, int (*setter)(ent_context *, double, double *, ent_pluto_fault *),
               double want, double *got)
{
    const pluto *r = priv;
    ent_pluto_fault fault = {0};
    return setter(r->all->contexts[r->index], want, got, &fault) < 0
               ? record(r->all, r->index, fault)
               : 0;
}

static int tune(void *priv, double want_hz, double *got_hz)
{
    return set(priv, ent_pluto_tune, want_hz, got_hz);
}

static int set_rx_gain(void *priv, double want_db, double *got_db)
{
    return set(priv, ent_pluto_set_rx_gain, want_db, got_db);
}

/* A radio that fails is reported by the next wait. */
static int read_block(void *priv, float complex *block, bool *slipped)
{
    const pluto *r = priv;
    return ent_io_threads_read(r->all->lanes, r->index, block, slipped);
}

static int write_block(void *priv, const float complex *block)
{
    const pluto *r = priv;
    ent_io_threads_write(r->all->lanes, r->index, block);
    return 0;
}

static int wait_block(void *priv)
{
    plutos *p = priv;
    size_t radio;
    const int error = ent_io_threads_wait(p->lanes, &radio);
    const ent_pluto_fault fault = {error == -EBUSY ? ENT_PLUTO_HELD : ENT_PLUTO_LOST,
                                   .error = error};
    return error < 0 ? record(p, radio, fault) : 0;
}

static void *switch_off(void *argument)
{
    const pluto *r = argument;
    r->all->log->radios[r->index].may_be_on =
        ent_pluto_silence(r->all->contexts[r->index], &(ent_pluto_fault){0}) < 0;
    return NULL;
}

/* All at once, since each radio that is lost takes a timeout. */
static void close_bench(void *priv)
{
    plutos *p = priv;
    ent_io_threads_stop(p->lanes);
    for (pluto *r = p->radios; r < p->radios + p->count; r++) {
        r->has_closer = r->is_ours && pthread_create(&r->closer, NULL, switch_off, r) == 0;
        if (r->is_ours && !r->has_closer)
            switch_off(r);
    }
    bool are_all_off = true;
    for (size_t i = 0; i < p->count; i++) {
        if (p->radios[i].has_closer)
            pthread_join(p->radios[i].closer, NULL);
        if (p->log->radios[i].may_be_on)
            are_all_off = false;
        else if (p->radios[i].is_ours)
            ent_guard_watch(&p->guard, i, "");
        ent_context_close(p->contexts[i]);
    }
    ent_guard_end(&p->guard, are_all_off);
    free(p->contexts);
    free(p->handles);
    free(p);
}

static int connect_to(plutos *p, const ent_pluto_config *config, size_t index)
{
    static const ent_radio_ops ops = {tune, set_rx_gain, read_block, write_block};
    ent_pluto_facts *facts = p->log->radios;
    for (size_t other = 0; other < index; other++)
        if (strcmp(config->uris[other], config->uris[index]) == 0) {
            facts[index] = facts[other];
            return record(p, index, (ent_pluto_fault){ENT_PLUTO_TWICE, .other = other});
        }
    int error = ent_pluto_connect(&p->contexts[index], config->uris[index], &facts[index]);
    for (int tries = 1; error == -EBUSY && tries < BUSY_TRIES; tries++) {
        ent_pause(0.2);
        error = ent_pluto_connect(&p->contexts[index], config->uris[index], &facts[index]);
    }
    if (error < 0)
        return record(p, index,
                      (ent_pluto_fault){error == -EBUSY ? ENT_PLUTO_HELD : ENT_PLUTO_UNREACHABLE,
                                        .error = error});
    for (size_t other = 0; other < index; other++)
        if (strcmp(facts[other].serial, facts[index].serial) == 0)
            return record(p, index, (ent_pluto_fault){ENT_PLUTO_TWICE, .other = other});
    if (ent_context_check_free(p->contexts[index]) < 0)
        return record(p, index, (ent_pluto_fault){.trouble = ENT_PLUTO_HELD});
    p->handles[index] = (ent_radio){.ops = &ops, .priv = &p->radios[index]};
    memcpy(p->handles[index].serial, facts[index].serial, ENT_SERIAL_BYTES);
    p->radios[index] = (pluto){.all = p, .index = index, .is_ours = true};
    ent_guard_watch(&p->guard, index, facts[index].serial);
    ent_pluto_fault fault = {0};
    return ent_pluto_silence(p->contexts[index], &fault) < 0 ? record(p, index, fault) : 0;
}

static int set_up(plutos *p, const ent_pluto_config *config, size_t index)
{
    ent_pluto_fault fault = {0};
    if (ent_pluto_configure(p->contexts[index], config, &fault) < 0)
        return record(p, index, fault);
    const int error = ent_context_set_timeout(p->contexts[index], TIMEOUT_S);
    return error < 0 ? record(p, index, (ent_pluto_fault){ENT_PLUTO_LOST, .error = error}) : 0;
}

/* Stream zeros for some ticks, and find the radio that slips most. Returns its slips, or a negative
 * errno. */
static int stream_zeros(plutos *p, size_t block, size_t ticks, size_t *worst)
{
    float complex *samples = calloc(2 * block, sizeof *samples);
    int *slips = calloc(p->count + 1, sizeof *slips);
    int status = samples && slips ? 0 : -ENOMEM;
    *worst = 0;
    for (size_t tick = 0; tick < ticks && status == 0; tick++) {
        status = wait_block(p);
        for (size_t i = 0; i < p->count && status == 0; i++) {
            for (bool slipped; ent_io_threads_read(p->lanes, i, samples, &slipped) == 0;) {
                slips[i] += slipped;
                ent_io_threads_write(p->lanes, i, samples + block);
            }
            *worst = slips[i] > slips[*worst] ? i : *worst;
        }
    }
    status = status < 0 ? status : slips[*worst];
    free(samples);
    free(slips);
    return status;
}

static ent_lane_sizes sizes_for(const ent_pluto_config *config, size_t transfer)
{
    const double transfer_s = (double)(transfer * config->block) / config->rate_hz;
    return (ent_lane_sizes){
        .block = config->block,
        .transfer = transfer,
        .queue = transfer * (size_t)ent_clamp(ceil(config->queue_s / transfer_s),
                                              MIN_QUEUE_TRANSFERS, ENT_MAX_QUEUE_TRANSFERS),
        .notice = transfer * (size_t)ceil(NOTICE_S / transfer_s),
    };
}

/* Leaves the lanes running. Returns 0 to keep this length, 1 for a longer one, or a negative errno.
 */
static int try_length(plutos *p, const ent_pluto_config *config, ent_lane_sizes sizes)
{
    ent_io_threads_stop(p->lanes);
    p->lanes = NULL;
    size_t worst;
    int status = ent_io_threads_start(&p->lanes, p->contexts, p->count, sizes);
    if (status == 0)
        status = stream_zeros(p, config->block, 1, &worst);
    if (status < 0)
        return status;
    const double shorter_push_s = p->log->push_s;
    p->log->push_s = 0;
    for (size_t i = 0; i < p->count; i++)
        p->log->push_s = fmax(p->log->push_s, ent_io_threads_push_s(p->lanes, i));
    p->log->transfer_samples = sizes.transfer * sizes.block;

    /* Once the cost grows with the length, a longer transfer gains nothing. */
    const double transfer_s = (double)p->log->transfer_samples / config->rate_hz;
    const bool can_grow = !config->is_fixed && 2 * transfer_s <= LONGEST_TRANSFER_S;
    const bool has_gained = shorter_push_s == 0 || p->log->push_s < 1.7 * shorter_push_s;
    if (can_grow && has_gained && transfer_s < config->headroom * p->log->push_s)
        return 1;
    const int slips = stream_zeros(p, config->block, TRIAL_POLLS * sizes.notice, &worst);
    if (slips <= MAX_TRIAL_SLIPS)
        return slips < 0 ? slips : 0;
    return can_grow ? 1 : record(p, worst, (ent_pluto_fault){.trouble = ENT_PLUTO_TOO_SLOW});
}

int ent_pluto_open(ent_radio_set *bench, const ent_pluto_config *config, ent_pluto_log *log)
{
    plutos *p = calloc(1, sizeof *p + config->count * sizeof(pluto));
    if (!p)
        return -ENOMEM;
    p->log = log;
    p->contexts = calloc(config->count, sizeof(ent_context *));
    p->handles = calloc(config->count, sizeof *p->handles);
    p->count = p->contexts && p->handles ? config->count : 0;
    int status = p->count > 0 ? ent_guard_start(&p->guard, config->uris, p->count) : -ENOMEM;
    /* No radio transmits until all are known to be there, distinct and free. */
    for (size_t i = 0; i < p->count && status == 0; i++)
        status = connect_to(p, config, i);
    for (size_t i = 0; i < p->count && status == 0; i++)
        status = set_up(p, config, i);
    ent_lane_sizes sizes =
        sizes_for(config, (config->transfer_samples + config->block - 1) / config->block);
    while (status >= 0 && (status = try_length(p, config, sizes)) > 0)
        sizes = sizes_for(config, 2 * sizes.transfer);
    if (status < 0) {
        close_bench(p);
        return status;
    }
    *bench = (ent_radio_set){.radios = p->handles,
                             .count = p->count,
                             .rate_hz = config->rate_hz,
                             .block = config->block,
                             .queue_samples = sizes.queue * sizes.block,
                             .notice_blocks = sizes.notice,
                             .converter_bits = ENT_CONVERTER_BITS,
                             .priv = p,
                             .wait = wait_block,
                             .close = close_bench};
    return 0;
}
