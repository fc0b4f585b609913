#include "radio/share.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#define MAX_BLOCKS 2 /* of one radio in a tick */

typedef struct sharing sharing;

typedef struct {
    const ent_radio *radio;
    size_t user_count;
    double lo_hz, rx_gain_db;
    size_t blocks; /* in this tick */
    bool slipped[MAX_BLOCKS];
    atomic_size_t answers;
    float complex *rx;
} host;

typedef struct {
    sharing *all;
    size_t index;
    size_t blocks; /* answered in this tick */
    float complex *tx;
} user;

struct sharing {
    ent_radio_set inner;
    size_t count;
    host *hosts;
    user *users;
    ent_radio *handles;
    float complex *buffers;
};

static host *host_of(const user *u)
{
    return &u->all->hosts[u->index % u->all->inner.count];
}

static int set(const user *u, int (*setter)(void *, double, double *), double want, double *kept,
               double *got)
{
    const bool is_guest = u->index >= u->all->inner.count;
    const int status = is_guest ? 0 : setter(host_of(u)->radio->priv, want, kept);
    *got = *kept;
    return status;
}

static int tune(void *priv, double want_hz, double *got_hz)
{
    host *h = host_of(priv);
    return set(priv, h->radio->ops->tune, want_hz, &h->lo_hz, got_hz);
}

static int set_rx_gain(void *priv, double want_db, double *got_db)
{
    host *h = host_of(priv);
    return set(priv, h->radio->ops->set_rx_gain, want_db, &h->rx_gain_db, got_db);
}

static int read_block(void *priv, float complex *block, bool *slipped)
{
    const user *u = priv;
    const host *h = host_of(u);
    const size_t size = u->all->inner.block;
    if (u->blocks == h->blocks)
        return -EAGAIN;
    memcpy(block, h->rx + u->blocks * size, size * sizeof *block);
    *slipped = h->slipped[u->blocks];
    return 0;
}

/* Adds in the users' order, so that the result does not depend on threads. */
static int send_mean(sharing *s, size_t first)
{
    const host *h = &s->hosts[first];
    const size_t samples = h->blocks * s->inner.block;
    float complex *sum = s->users[first].tx;
    for (size_t i = first + s->inner.count; i < s->count; i += s->inner.count)
        for (size_t k = 0; k < samples; k++)
            sum[k] += s->users[i].tx[k];
    const float share = 1 / (float)h->user_count;
    for (size_t k = 0; k < samples; k++)
        sum[k] *= share;
    int status = 0;
    for (size_t k = 0; k < samples && status == 0; k += s->inner.block)
        status = h->radio->ops->write(h->radio->priv, sum + k);
    return status;
}

static int write_block(void *priv, const float complex *block)
{
    user *u = priv;
    host *h = host_of(u);
    const size_t size = u->all->inner.block;
    memcpy(u->tx + u->blocks++ * size, block, size * sizeof *block);
    const bool is_last = atomic_fetch_add(&h->answers, 1) + 1 == h->blocks * h->user_count;
    return is_last ? send_mean(u->all, (size_t)(h - u->all->hosts)) : 0;
}

static int wait_block(void *priv)
{
    sharing *s = priv;
    int status = s->inner.wait(s->inner.priv);
    for (host *h = s->hosts; h < s->hosts + s->inner.count && status == 0; h++) {
        h->answers = 0;
        for (h->blocks = 0; h->blocks < MAX_BLOCKS && status == 0; h->blocks += status == 0)
            status = h->radio->ops->read(h->radio->priv, h->rx + h->blocks * s->inner.block,
                                         &h->slipped[h->blocks]);
        status = status == -EAGAIN ? 0 : status;
    }
    for (size_t i = 0; i < s->count; i++)
        s->users[i].blocks = 0;
    return status;
}

static void free_sharing(sharing *s)
{
    free(s->hosts);
    free(s->users);
    free(s->handles);
    free(s->buffers);
    free(s);
}

static void close_bench(void *priv)
{
    sharing *s = priv;
    s->inner.close(s->inner.priv);
    free_sharing(s);
}

int ent_share_radios(ent_radio_set *bench, size_t count)
{
    static const ent_radio_ops ops = {tune, set_rx_gain, read_block, write_block};
    sharing *s = malloc(sizeof *s);
    if (!s)
        return -ENOMEM;
    const size_t room = MAX_BLOCKS * bench->block;
    *s = (sharing){.inner = *bench,
                   .count = count,
                   .hosts = calloc(bench->count, sizeof(host)),
                   .users = calloc(count, sizeof(user)),
                   .handles = calloc(count, sizeof(ent_radio)),
                   .buffers = calloc((count + bench->count) * room, sizeof(float complex))};
    if (!s->hosts || !s->users || !s->handles || !s->buffers) {
        free_sharing(s);
        return -ENOMEM;
    }
    for (size_t i = 0; i < count; i++) {
        s->users[i] = (user){.all = s, .index = i, .tx = s->buffers + i * room};
        const size_t first = i % bench->count;
        s->hosts[first].radio = &bench->radios[first];
        s->hosts[first].rx = s->buffers + (count + first) * room;
        s->hosts[first].user_count++;
        s->handles[i] = (ent_radio){.ops = &ops, .priv = &s->users[i], .is_guest = i != first};
        memcpy(s->handles[i].serial, bench->radios[first].serial, ENT_SERIAL_BYTES);
    }
    bench->radios = s->handles;
    bench->count = count;
    bench->priv = s;
    bench->wait = wait_block;
    bench->close = close_bench;
    return 0;
}
