#include "radio/stream.h"

#include "radio/pool.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define MAX_ATTEMPTS 60

typedef struct {
    uint64_t blocks, slips;
    int status;
} lane;

struct ent_stream {
    const ent_radio_set *bench;
    ent_pool *pool;
    ent_stream_handler *handler;
    void *handler_context;
    ent_stream_watcher *watcher;
    void *watcher_context;
    uint64_t ticks;
    bool stops_at_slips;
    float complex *buffers; /* each thread's received block, then its block to send */
    lane lanes[];
};

static void serve_radio(void *context, size_t index, size_t thread)
{
    ent_stream *stream = context;
    const ent_radio *radio = &stream->bench->radios[index];
    lane *l = &stream->lanes[index];
    float complex *rx = stream->buffers + 2 * thread * stream->bench->block;
    float complex *tx = rx + stream->bench->block;
    int status = 0;
    while (status == 0) {
        bool slipped = false;
        status = radio->ops->read(radio->priv, rx, &slipped);
        if (status < 0)
            break;
        l->blocks++;
        l->slips += slipped;
        stream->handler(stream->handler_context, index, rx, tx);
        status = radio->ops->write(radio->priv, tx);
    }
    l->status = status == -EAGAIN ? 0 : status;
}

int ent_stream_create(ent_stream **out, const ent_radio_set *bench, size_t threads)
{
    ent_stream *stream = calloc(1, sizeof *stream + bench->count * sizeof(lane));
    if (!stream)
        return -ENOMEM;
    stream->bench = bench;
    threads = threads < bench->count ? threads + (threads == 0) : bench->count;
    stream->buffers = aligned_alloc(64, 2 * threads * bench->block * sizeof(float complex));
    const int status =
        stream->buffers ? ent_pool_create(&stream->pool, threads, bench->count, serve_radio, stream)
                        : -ENOMEM;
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
    const int status = stream->bench->wait(stream->bench->priv);
    if (status < 0)
        return status;
    const uint64_t slips = ent_stream_get_totals(stream).slips;
    ent_pool_run(stream->pool);
    stream->ticks++;
    for (size_t i = 0; i < stream->bench->count; i++)
        if (stream->lanes[i].status < 0)
            return stream->lanes[i].status;
    const int verdict = stream->watcher ? stream->watcher(stream->watcher_context) : 0;
    if (verdict == 0 && stream->stops_at_slips && ent_stream_get_totals(stream).slips > slips)
        return -ECANCELED;
    return verdict;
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

static void send_silence(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    (void)radio;
    (void)rx;
    memset(tx, 0, ((ent_stream *)context)->bench->block * sizeof *tx);
}

int ent_stream_confirm(ent_stream *stream)
{
    return ent_stream_run(stream, stream->bench->notice_blocks, send_silence, stream);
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
    return stream->lanes[radio].slips;
}

const ent_radio_set *ent_stream_radios(const ent_stream *stream)
{
    return stream->bench;
}

ent_stream_totals ent_stream_get_totals(const ent_stream *stream)
{
    ent_stream_totals totals = {.ticks = stream->ticks};
    for (size_t i = 0; i < stream->bench->count; i++) {
        if (stream->bench->radios[i].is_guest)
            continue;
        totals.samples += stream->lanes[i].blocks * stream->bench->block;
        totals.slips += stream->lanes[i].slips;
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
