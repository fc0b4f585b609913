/* Opens a set of Plutos, finds a transfer length that their transport can keep up with, and closes
 * them with the transmitters off. */
#include "dsp/maths.h"
#include "radio/clock.h"
#include "radio/pluto/pluto_private.h"
#include "radio/stream.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* A lost radio costs one timeout to notice, and one more to try switching it off. */
#define TIMEOUT_S 2.0
#define SLIP_POLL_S 0.032 /* between reads of the overflow and underflow bits */
#define MAX_TRANSFER_S 0.033
#define MIN_QUEUE_TRANSFERS 5
#define TRIAL_POLLS 10    /* for which a transfer length is tried */
#define MAX_TRIAL_SLIPS 2 /* one stall of the host can show in two polls */
#define BUSY_TRIES 5      /* another process may hold a USB radio just to read its serial */

/* Log the set's first fault. Only the caller's thread may do so, not the I/O threads. */
static int report(const ent_pluto *r, ent_pluto_fault fault)
{
    fault.radio = (size_t)(r - r->set->plutos);
    if (r->set->log->fault.kind == ENT_PLUTO_NO_FAULT)
        r->set->log->fault = fault;
    return -ENOLINK;
}

static int report_error(const ent_pluto *r, ent_pluto_fault_kind kind, int error)
{
    return report(r, (ent_pluto_fault){error == -EBUSY ? ENT_PLUTO_BUSY : kind, .error = error});
}

static int tune(void *priv, double want_hz, double *got_hz)
{
    ent_pluto *r = priv;
    return ent_pluto_tune(r, want_hz, got_hz) < 0 ? report(r, r->fault) : 0;
}

static int set_rx_gain(void *priv, double want_db, double *got_db)
{
    ent_pluto *r = priv;
    /* A fault's step stays, and stays hidden, when a node sets its gain anew. */
    if (ent_pluto_set_rx_gain(r, want_db + r->rx_fault_db, got_db) < 0)
        return report(r, r->fault);
    r->rx_gain_db = *got_db;
    *got_db -= r->rx_fault_db;
    return 0;
}

int ent_pluto_apply_fault(const ent_radio *radio, const ent_radio_fault *fault)
{
    ent_pluto *r = radio->priv;
    int status = 0;
    r->rx_fault_db += fault->kind == ENT_FAULT_RX_GAIN ? fault->size : 0;
    if (fault->kind == ENT_FAULT_RX_GAIN)
        status = ent_pluto_set_rx_gain(r, r->rx_gain_db += fault->size, NULL);
    else if (fault->kind == ENT_FAULT_TX_GAIN)
        status = ent_pluto_set_tx_gain(r, r->tx_gain_db += fault->size);
    else if (fault->kind == ENT_FAULT_RX_OFF || fault->kind == ENT_FAULT_RX_ON)
        status = ent_pluto_switch_rx(r, fault->kind == ENT_FAULT_RX_ON);
    else
        return -ENOTSUP;
    return status < 0 ? report(r, r->fault) : 0;
}

static int wait_block(void *priv, ent_pool *pool)
{
    (void)pool;
    ent_pluto_set *set = priv;
    const int error = ent_io_threads_wait(set);
    return error < 0 ? report_error(set->failed_radio, ENT_PLUTO_LOST, error) : 0;
}

static void *switch_off(void *argument)
{
    ent_pluto *r = argument;
    const bool is_silent = ent_pluto_silence(r) == 0;
    r->set->log->radios[r - r->set->plutos].may_be_on = !is_silent;
    if (is_silent && r->is_rx_off) /* the next program would not expect a deaf receiver */
        (void)ent_pluto_switch_rx(r, true);
    return NULL;
}

/* The radios are switched off at the same time, since each one that is lost takes a timeout. */
static void close_set(void *priv)
{
    ent_pluto_set *set = priv;
    ent_io_threads_stop(set);
    for (ent_pluto *r = set->plutos; r < set->plutos + set->radios.count; r++) {
        r->has_closer = r->is_ours && pthread_create(&r->closer, NULL, switch_off, r) == 0;
        if (r->is_ours && !r->has_closer)
            switch_off(r);
    }
    bool are_all_off = true;
    for (size_t i = 0; i < set->radios.count; i++) {
        if (set->plutos[i].has_closer)
            pthread_join(set->plutos[i].closer, NULL);
        if (set->log->radios[i].may_be_on)
            are_all_off = false;
        else if (set->plutos[i].is_ours)
            ent_guard_watch(set, i, "");
        ent_context_close(&set->plutos[i].context);
    }
    ent_guard_end(set, are_all_off);
    pthread_cond_destroy(&set->changed);
    pthread_mutex_destroy(&set->lock);
    free(set->radios.radios);
    free(set);
}

/* Open a radio, check that it is distinct and free, and switch its transmitter off. */
static int claim(ent_pluto_set *set, const char *const *uris, size_t index)
{
    static const ent_radio_ops ops = {tune, set_rx_gain, ent_io_threads_read, ent_io_threads_write};
    ent_pluto_info *info = set->log->radios;
    ent_pluto *r = &set->plutos[index];
    r->set = set;
    for (size_t other = 0; other < index; other++)
        if (strcmp(uris[other], uris[index]) == 0) {
            info[index] = info[other];
            return report(r, (ent_pluto_fault){ENT_PLUTO_DUPLICATE, .other = other});
        }
    int error = ent_context_open(&r->context, uris[index], &info[index]);
    for (int tries = 1; error == -EBUSY && tries < BUSY_TRIES; tries++) {
        ent_pause(0.2);
        error = ent_context_open(&r->context, uris[index], &info[index]);
    }
    if (error < 0)
        return report_error(r, ENT_PLUTO_UNREACHABLE, error);
    for (size_t other = 0; other < index; other++)
        if (strcmp(info[other].serial, info[index].serial) == 0)
            return report(r, (ent_pluto_fault){ENT_PLUTO_DUPLICATE, .other = other});
    if (ent_context_check_free(&r->context) < 0)
        return report_error(r, ENT_PLUTO_BUSY, 0);
    set->radios.radios[index] = (ent_radio){.ops = &ops, .priv = r};
    memcpy(set->radios.radios[index].serial, info[index].serial, ENT_SERIAL_BYTES);
    r->is_ours = true;
    ent_guard_watch(set, index, info[index].serial);
    return ent_pluto_silence(r) < 0 ? report(r, r->fault) : 0;
}

static int configure(ent_pluto *r, const ent_pluto_config *config)
{
    if (ent_pluto_configure(r, config) < 0)
        return report(r, r->fault);
    const int error = ent_context_set_timeout(&r->context, TIMEOUT_S);
    return error < 0 ? report(r, (ent_pluto_fault){ENT_PLUTO_LOST, .error = error}) : 0;
}

/* Send zeros, and find the radio that slips most. Returns its slips, or a negative errno. */
static int count_slips(const ent_radio_set *radios, size_t ticks, size_t *worst)
{
    ent_stream *stream = NULL;
    int status = ent_stream_create(&stream, radios, 1);
    if (status == 0)
        status = ent_stream_run(stream, ticks, NULL, NULL);
    for (size_t i = 0; i < radios->count && status == 0; i++)
        *worst = ent_stream_slips(stream, i) > ent_stream_slips(stream, *worst) ? i : *worst;
    status = status < 0 ? status : (int)ent_stream_slips(stream, *worst);
    ent_stream_destroy(stream);
    return status;
}

/* Leaves the radios streaming. Returns 0 to keep this length, 1 to double it, or an error. */
static int try_transfer_length(ent_pluto_set *set, const ent_pluto_config *config, size_t blocks)
{
    ent_pluto_log *log = set->log;
    const double transfer_s = (double)(blocks * config->block) / config->rate_hz;
    const double queued =
        ent_clamp(ceil(config->queue_s / transfer_s), MIN_QUEUE_TRANSFERS, ENT_MAX_QUEUE_TRANSFERS);
    ent_io_threads_stop(set);
    set->transfer_blocks = blocks;
    set->radios.queue_samples = (size_t)queued * blocks * config->block;
    set->radios.notice_blocks = (size_t)ceil(SLIP_POLL_S / transfer_s) * blocks;
    size_t worst = 0;
    int status = ent_io_threads_start(set);
    if (status == 0)
        status = count_slips(&set->radios, 1, &worst);
    if (status < 0)
        return status;
    const double shorter_push_s = log->push_s;
    log->push_s = 0;
    for (size_t i = 0; i < config->count; i++)
        log->push_s = fmax(log->push_s, set->plutos[i].push_s);
    log->transfer_samples = blocks * config->block;

    /* Once the time to send a transfer grows with its length, a longer one gains nothing. */
    const bool can_grow = !config->is_fixed && 2 * transfer_s <= MAX_TRANSFER_S;
    const bool has_gained = shorter_push_s == 0 || log->push_s < 1.7 * shorter_push_s;
    if (can_grow && has_gained && transfer_s < config->headroom * log->push_s)
        return 1;
    worst = 0;
    const int slips = count_slips(&set->radios, TRIAL_POLLS * set->radios.notice_blocks, &worst);
    if (slips <= MAX_TRIAL_SLIPS)
        return slips < 0 ? slips : 0;
    return can_grow ? 1 : report_error(&set->plutos[worst], ENT_PLUTO_TOO_SLOW, 0);
}

int ent_pluto_open(ent_radio_set *out, const ent_pluto_config *config, ent_pluto_log *log)
{
    ent_pluto_set *set = calloc(1, sizeof *set + config->count * sizeof(ent_pluto));
    if (!set)
        return -ENOMEM;
    set->log = log;
    set->radios = (ent_radio_set){.radios = calloc(config->count, sizeof(ent_radio)),
                                  .count = config->count,
                                  .rate_hz = config->rate_hz,
                                  .block = config->block,
                                  .converter_bits = ENT_CONVERTER_BITS,
                                  .priv = set,
                                  .wait = wait_block,
                                  .close = close_set};
    pthread_mutex_init(&set->lock, NULL);
    pthread_cond_init(&set->changed, NULL);
    int status = set->radios.radios && config->count ? ent_guard_start(set, config->uris) : -ENOMEM;
    /* No radio transmits until all are known to be there, distinct and free. */
    for (size_t i = 0; i < config->count && status == 0; i++)
        status = claim(set, config->uris, i);
    for (size_t i = 0; i < config->count && status == 0; i++)
        status = configure(&set->plutos[i], config);
    size_t blocks = (config->transfer_samples + config->block - 1) / config->block;
    while (status >= 0 && (status = try_transfer_length(set, config, blocks)) > 0)
        blocks *= 2;
    if (status < 0)
        close_set(set);
    else
        *out = set->radios;
    return status;
}
