#include "radio/pluto/io_threads.h"

#include "radio/clock.h"

#include <errno.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>

/* Radios deliver out of step, and a tick waits for the last of them. */
#define RX_RING_TRANSFERS 3
#define LASTING_LEAD_TRANSFERS 16 /* a shorter one is the scheduler's doing */

typedef struct {
    ent_sample *samples;
    size_t size;            /* in blocks: a multiple of a transfer */
    uint64_t in, out;       /* blocks so far */
    pthread_cond_t changed; /* for its thread */
    pthread_t thread;
    bool has_thread;
} ring;

typedef struct {
    ent_io_threads *all;
    ent_context *context;
    ring rings[2];
    size_t allowance;   /* of blocks to read in this tick */
    size_t ticks_ahead; /* of the slowest radio, without a break */
    bool is_started, has_slipped;
    double push_s;
} lane;

struct ent_io_threads {
    ent_lane_sizes sizes;
    pthread_mutex_t lock;
    pthread_cond_t changed; /* for the caller */
    bool is_stopping;
    int failure;
    size_t failed_radio;
    size_t count;
    lane lanes[];
};

static ent_sample *block_at(const lane *l, int direction, uint64_t block)
{
    const ring *r = &l->rings[direction];
    return r->samples + block % r->size * l->all->sizes.block;
}

static size_t backlog(const lane *l, int direction)
{
    return (size_t)(l->rings[direction].in - l->rings[direction].out);
}

/* These two are called with the lock held. */
static void note_failure(lane *l, int status)
{
    if (status < 0 && l->all->failure == 0) {
        l->all->failure = status;
        l->all->failed_radio = (size_t)(l - l->all->lanes);
    }
    pthread_cond_broadcast(&l->all->changed);
}

static bool can_move(const lane *l, int direction)
{
    const size_t transfer = l->all->sizes.transfer;
    if (direction == ENT_RX)
        return backlog(l, ENT_RX) + transfer <= l->rings[ENT_RX].size;
    return l->is_started && backlog(l, ENT_TX) >= transfer;
}

/* Move transfers until the stop or a failure. A status poll comes before the blocks that follow
 * it, so no slip is reported later than the notice. */
static void pump(lane *l, int direction, int status)
{
    ent_io_threads *all = l->all;
    ring *r = &l->rings[direction];
    uint64_t *moved = direction == ENT_RX ? &r->in : &r->out;
    pthread_mutex_lock(&all->lock);
    while (status == 0 && !all->is_stopping) {
        if (!can_move(l, direction)) {
            pthread_cond_wait(&r->changed, &all->lock);
            continue;
        }
        const uint64_t next = *moved;
        pthread_mutex_unlock(&all->lock);
        bool has_slipped = false;
        status = ent_context_move(l->context, direction, block_at(l, direction, next));
        if (status == 0 && direction == ENT_RX && next % all->sizes.notice == 0)
            status = ent_context_take_slip(l->context, &has_slipped);
        pthread_mutex_lock(&all->lock);
        l->has_slipped |= has_slipped;
        *moved += status == 0 ? all->sizes.transfer : 0;
        pthread_cond_broadcast(&all->changed);
    }
    note_failure(l, status);
    const bool is_broken = all->failure < 0;
    const bool owns_buffer = direction == ENT_RX || l->is_started;
    const bool owns_both = direction == ENT_RX && !l->is_started;
    pthread_mutex_unlock(&all->lock);
    if (owns_both)
        ent_context_stop(l->context, ENT_TX, is_broken);
    if (owns_buffer)
        ent_context_stop(l->context, direction, is_broken);
}

/* The loop delay is what is queued: nothing received may pile up before the zeros go in. The RX
 * side holds little more than the TX queue, which bounds the delay after a slip too. */
static int start_buffers(lane *l)
{
    const ent_lane_sizes *sizes = &l->all->sizes;
    const size_t samples = sizes->transfer * sizes->block;
    const size_t queued = sizes->queue / sizes->transfer;
    int status = ent_context_start(l->context, ENT_TX, samples, queued + RX_RING_TRANSFERS + 1);
    if (status == 0)
        status = ent_context_start(l->context, ENT_RX, samples, queued);
    l->push_s = HUGE_VAL;
    for (size_t k = 0; k < queued && status == 0; k++) {
        const double start_s = ent_clock_s();
        status = ent_context_move(l->context, ENT_TX, block_at(l, ENT_RX, 0)); /* still zeros */
        l->push_s = fmin(l->push_s, ent_clock_s() - start_s);
    }
    bool has_slipped; /* as it always has, before the first transfer */
    return status < 0 ? status : ent_context_take_slip(l->context, &has_slipped);
}

static void *receive(void *argument)
{
    lane *l = argument;
    const int status = start_buffers(l);
    pthread_mutex_lock(&l->all->lock);
    l->is_started = status == 0 && !l->all->is_stopping;
    pthread_mutex_unlock(&l->all->lock);
    pump(l, ENT_RX, status);
    return NULL;
}

static void *transmit(void *argument)
{
    pump(argument, ENT_TX, 0);
    return NULL;
}

static int start_lane(lane *l)
{
    const ent_lane_sizes *sizes = &l->all->sizes;
    int status = 0;
    for (int direction = ENT_TX; direction >= ENT_RX && status == 0; direction--) {
        ring *r = &l->rings[direction];
        r->size = RX_RING_TRANSFERS * sizes->transfer + (direction == ENT_TX ? sizes->queue : 0);
        r->samples = calloc(r->size * sizes->block, sizeof *r->samples);
        status = r->samples ? -pthread_create(&r->thread, NULL,
                                              direction == ENT_TX ? transmit : receive, l)
                            : -ENOMEM;
        r->has_thread = status == 0;
    }
    return status;
}

int ent_io_threads_start(ent_io_threads **out, ent_context *const *contexts, size_t count,
                         ent_lane_sizes sizes)
{
    ent_io_threads *l = calloc(1, sizeof *l + count * sizeof(lane));
    if (!l)
        return -ENOMEM;
    l->sizes = sizes;
    l->count = count;
    pthread_mutex_init(&l->lock, NULL);
    pthread_cond_init(&l->changed, NULL);
    for (size_t i = 0; i < count; i++) {
        l->lanes[i] = (lane){.all = l, .context = contexts[i]};
        pthread_cond_init(&l->lanes[i].rings[ENT_RX].changed, NULL);
        pthread_cond_init(&l->lanes[i].rings[ENT_TX].changed, NULL);
    }
    int status = 0;
    for (size_t i = 0; i < count && status == 0; i++)
        status = start_lane(&l->lanes[i]);
    if (status < 0)
        ent_io_threads_stop(l);
    else
        *out = l;
    return status;
}

static size_t min_backlog(const ent_io_threads *l)
{
    size_t min = SIZE_MAX;
    for (size_t i = 0; i < l->count; i++)
        if (backlog(&l->lanes[i], ENT_RX) < min)
            min = backlog(&l->lanes[i], ENT_RX);
    return min;
}

/* A radio that stays ahead of the slowest, as a fast crystal does, reads two blocks. */
int ent_io_threads_wait(ent_io_threads *l, size_t *failed_radio)
{
    pthread_mutex_lock(&l->lock);
    while (l->failure == 0 && min_backlog(l) == 0)
        pthread_cond_wait(&l->changed, &l->lock);
    const size_t min = min_backlog(l);
    for (lane *own = l->lanes; own < l->lanes + l->count; own++) {
        own->ticks_ahead = backlog(own, ENT_RX) > min ? own->ticks_ahead + 1 : 0;
        own->allowance = own->ticks_ahead > LASTING_LEAD_TRANSFERS * l->sizes.transfer ? 2 : 1;
    }
    const int failure = l->failure;
    *failed_radio = l->failed_radio;
    pthread_mutex_unlock(&l->lock);
    return failure;
}

/* With the lock held: wake a ring's thread if it has work. */
static void wake(lane *l, int direction)
{
    if (can_move(l, direction))
        pthread_cond_signal(&l->rings[direction].changed);
}

int ent_io_threads_read(ent_io_threads *l, size_t radio, float complex *block, bool *slipped)
{
    lane *own = &l->lanes[radio];
    if (own->allowance == 0)
        return -EAGAIN;
    own->allowance--;
    ent_unpack_samples(block_at(own, ENT_RX, own->rings[ENT_RX].out), 1, block, l->sizes.block);
    pthread_mutex_lock(&l->lock);
    *slipped = own->has_slipped;
    own->has_slipped = false;
    own->rings[ENT_RX].out++;
    wake(own, ENT_RX);
    pthread_mutex_unlock(&l->lock);
    return 0;
}

void ent_io_threads_write(ent_io_threads *l, size_t radio, const float complex *block)
{
    lane *own = &l->lanes[radio];
    ring *r = &own->rings[ENT_TX];
    pthread_mutex_lock(&l->lock);
    while (l->failure == 0 && backlog(own, ENT_TX) == r->size)
        pthread_cond_wait(&l->changed, &l->lock);
    if (l->failure == 0) {
        ent_pack_samples(block, ENT_TX_STEP, block_at(own, ENT_TX, r->in++), l->sizes.block);
        wake(own, ENT_TX);
    }
    pthread_mutex_unlock(&l->lock);
}

double ent_io_threads_push_s(const ent_io_threads *l, size_t radio)
{
    return l->lanes[radio].push_s;
}

/* Each thread ends its own buffer after the transfer that it is in. Cancelling that transfer would
 * be quicker, but libiio reports it on standard error. */
void ent_io_threads_stop(ent_io_threads *l)
{
    if (!l)
        return;
    pthread_mutex_lock(&l->lock);
    l->is_stopping = true;
    for (size_t k = 0; k < 2 * l->count; k++)
        pthread_cond_signal(&l->lanes[k / 2].rings[k % 2].changed);
    pthread_mutex_unlock(&l->lock);
    for (size_t k = 0; k < 2 * l->count; k++) {
        ring *r = &l->lanes[k / 2].rings[k % 2];
        if (r->has_thread)
            pthread_join(r->thread, NULL);
        pthread_cond_destroy(&r->changed);
        free(r->samples);
    }
    pthread_cond_destroy(&l->changed);
    pthread_mutex_destroy(&l->lock);
    free(l);
}
