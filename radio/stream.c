#include "radio/stream.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define MAX_ATTEMPTS 60 /* at a measurement that slips keep ending */

typedef struct {
    uint64_t blocks, slips;
    int status;
} radio_state;

struct ent_stream {
    const ent_radio_set *set;
    ent_pool *pool;
    ent_stream_handler *handler;
    void *handler_context;
    ent_stream_watcher *watcher;
    void *watcher_context;
    uint64_t ticks;
    bool stops_at_slips;
    float complex *buffers; /* each thread's received block, then its block to send */
    radio_state radios[];
};

static void pump_radio(void *context, size_t index, size_t thread)
{
    ent_stream *stream = context;
    const ent_radio *radio = &stream->set->radios[index];
    radio_state *state = &stream->radios[index];
    float complex *rx = stream->buffers + 2 * thread * stream->set->block;
    float complex *tx = rx + stream->set->block;
    int status = 0;
    while (status == 0) {
        bool slipped = false;
        status = radio->ops->read(radio->priv, rx, &slipped);
        if (status < 0)
            break;
        state->blocks++;
        state->slips += slipped;
        if (stream->handler)
            stream->handler(stream->handler_context, index, rx, tx);
        else
            memset(tx, 0, stream->set->block * sizeof *tx);
        status = radio->ops->write(radio->priv, tx);
    }
    state->status = status == -EAGAIN ? 0 : status;
}

int ent_stream_create(ent_stream **out, const ent_radio_set *set, size_t threads)
{
    ent_stream *stream = calloc(1, sizeof *stream + set->count * sizeof(radio_state));
    if (!stream)
        return -ENOMEM;
    stream->set = set;
    threads = threads < set->count ? threads + (threads == 0) : set->count;
    stream->buffers = aligned_alloc(64, 2 * threads * set->block * sizeof(float complex));
    const int status = stream->buffers ? ent_pool_create(&stream->pool, threads) : -ENOMEM;
    if (status < 0) {
        ent_stream_destroy(stream);
        return status;
    }
    *out = stream;
    return 0;
}

void ent_stream_watch(ent_stream *stream, ent_stream_watcher *watcher, void *context)
{
    stream->watcher = watcher;
    stream->watcher_context = context;
}

static int tick(ent_stream *stream)
{
    const int status = stream->set->wait(stream->set->priv, stream->pool);
    if (status < 0)
        return status;
    const uint64_t slips = ent_stream_get_totals(stream).slips;
    ent_pool_run(stream->pool, stream->set->count, pump_radio, stream);
    stream->ticks++;
    for (size_t i = 0; i < stream->set->count; i++)
        if (stream->radios[i].status < 0)
            return stream->radios[i].status;
    const int watched = stream->watcher ? stream->watcher(stream->watcher_context) : 0;
    if (watched == 0 && stream->stops_at_slips && ent_stream_get_totals(stream).slips > slips)
        return -ECANCELED;
    return watched;
}

int ent_stream_run(ent_stream *stream, size_t ticks, ent_stream_handler *handler, void *context)
{
    stream->handler = handler;
    stream->handler_context = context;
    int status = 0;
    for (size_t i = 0; i < ticks && status == 0; i++)
        status = tick(stream);
    return status;
}

int ent_stream_confirm(ent_stream *stream)
{
    return ent_stream_run(stream, stream->set->notice_blocks, NULL, NULL);
}

int ent_stream_retry(ent_stream *stream, int (*measure)(void *context), void *context)
{
    int status = -ECANCELED;
    stream->stops_at_slips = true;
    for (int attempt = 0; attempt < MAX_ATTEMPTS && status == -ECANCELED; attempt++)
        status = measure(context);
    stream->stops_at_slips = false;
    return status == -ECANCELED ? -EIO : status;
}

uint64_t ent_stream_slips(const ent_stream *stream, size_t radio)
{
    return stream->radios[radio].slips;
}

const ent_radio_set *ent_stream_radios(const ent_stream *stream)
{
    return stream->set;
}

ent_stream_totals ent_stream_get_totals(const ent_stream *stream)
{
    ent_stream_totals totals = {.ticks = stream->ticks};
    for (size_t i = 0; i < stream->set->count; i++) {
        if (stream->set->radios[i].is_guest)
            continue;
        totals.samples += stream->radios[i].blocks * stream->set->block;
        totals.slips += stream->radios[i].slips;
    }
    return totals;
}

void ent_stream_destroy(ent_stream *stream)
{
    if (!stream)
        return;
    ent_pool_destroy(stream->pool);
    free(stream->buffers);
    free(stream);
}
