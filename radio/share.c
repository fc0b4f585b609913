/* Several users on each radio, for a network with more nodes than there are radios. */
#include "radio/radio.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#define MAX_BLOCKS 2 /* that one radio reads in a tick */

typedef struct sharing sharing;
typedef struct user user;

struct user {
    sharing *all;
    user *owner;   /* the first user of the same hardware */
    size_t blocks; /* that this user has written in this tick */
    float complex *tx;

    /* Only an owner has these. */
    const ent_radio *hardware;
    size_t user_count;
    double lo_hz, rx_gain_db;
    size_t received; /* blocks in this tick */
    float complex *rx;
    bool slipped[MAX_BLOCKS];
    atomic_size_t written; /* blocks in this tick, by all its users */
};

struct sharing {
    ent_radio_set inner;
    size_t count;
    ent_radio *handles;
    float complex *buffers;
    user users[];
};

static int tune(void *priv, double want_hz, double *got_hz)
{
    user *u = priv;
    const ent_radio *radio = u->hardware;
    const int status = radio ? radio->ops->tune(radio->priv, want_hz, &u->lo_hz) : 0;
    *got_hz = u->owner->lo_hz;
    return status;
}

static int set_rx_gain(void *priv, double want_db, double *got_db)
{
    user *u = priv;
    const ent_radio *radio = u->hardware;
    const int status = radio ? radio->ops->set_rx_gain(radio->priv, want_db, &u->rx_gain_db) : 0;
    *got_db = u->owner->rx_gain_db;
    return status;
}

static int read_block(void *priv, float complex *block, bool *slipped)
{
    const user *u = priv;
    const size_t size = u->all->inner.block;
    if (u->blocks == u->owner->received)
        return -EAGAIN;
    memcpy(block, u->owner->rx + u->blocks * size, size * sizeof *block);
    *slipped = u->owner->slipped[u->blocks];
    return 0;
}

/* Adds in the users' order, so that the result does not depend on threads. */
static int send_mean(const sharing *s, const user *owner)
{
    const size_t samples = owner->received * s->inner.block;
    float complex *sum = owner->tx;
    for (size_t i = 1; i < owner->user_count; i++)
        for (size_t k = 0; k < samples; k++)
            sum[k] += owner[i * s->inner.count].tx[k];
    const float scale = 1 / (float)owner->user_count;
    for (size_t k = 0; k < samples; k++)
        sum[k] *= scale;
    int status = 0;
    for (size_t k = 0; k < samples && status == 0; k += s->inner.block)
        status = owner->hardware->ops->write(owner->hardware->priv, sum + k);
    return status;
}

static int write_block(void *priv, const float complex *block)
{
    user *u = priv;
    const size_t size = u->all->inner.block;
    memcpy(u->tx + u->blocks++ * size, block, size * sizeof *block);
    const size_t written = atomic_fetch_add(&u->owner->written, 1) + 1;
    return written == u->owner->received * u->owner->user_count ? send_mean(u->all, u->owner) : 0;
}

static int wait_block(void *priv, ent_pool *pool)
{
    sharing *s = priv;
    int status = s->inner.wait(s->inner.priv, pool);
    for (user *u = s->users; u < s->users + s->count && status == 0; u++) {
        u->written = u->blocks = u->received = 0;
        for (; u->hardware && u->received < MAX_BLOCKS && status == 0; u->received += status == 0)
            status = u->hardware->ops->read(u->hardware->priv, u->rx + u->received * s->inner.block,
                                            &u->slipped[u->received]);
        status = status == -EAGAIN ? 0 : status;
    }
    return status;
}

static void start_clock(void *priv)
{
    const sharing *s = priv;
    s->inner.start_clock(s->inner.priv);
}

static void close_set(void *priv)
{
    sharing *s = priv;
    s->inner.close(s->inner.priv);
    free(s->handles);
    free(s->buffers);
    free(s);
}

int ent_share_radios(ent_radio_set *set, size_t count)
{
    static const ent_radio_ops ops = {tune, set_rx_gain, read_block, write_block};
    const size_t room = MAX_BLOCKS * set->block;
    sharing *s = calloc(1, sizeof *s + count * sizeof(user));
    ent_radio *handles = calloc(count, sizeof *handles);
    float complex *buffers = calloc((count + set->count) * room, sizeof *buffers);
    if (!s || !handles || !buffers) {
        free(s);
        free(handles);
        free(buffers);
        return -ENOMEM;
    }
    *s = (sharing){*set, count, handles, buffers};
    for (size_t i = 0; i < count; i++) {
        const size_t first = i % set->count;
        s->users[i] = (user){s, &s->users[first], .tx = buffers + i * room};
        s->users[first].hardware = &set->radios[first];
        s->users[first].rx = buffers + (count + first) * room;
        s->users[first].user_count++;
        handles[i] = (ent_radio){.ops = &ops, .priv = &s->users[i], .is_guest = i != first};
        memcpy(handles[i].serial, set->radios[first].serial, ENT_SERIAL_BYTES);
    }
    set->radios = handles;
    set->count = count;
    set->priv = s;
    set->wait = wait_block;
    set->close = close_set;
    set->start_clock = set->start_clock ? start_clock : NULL;
    return 0;
}
