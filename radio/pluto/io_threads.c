/* Full-duplex streaming on open Plutos. Each radio has a thread for each direction. */
#include "dsp/maths.h"
#include "radio/clock.h"
#include "radio/pluto/pluto_private.h"

#include <errno.h>
#include <stdlib.h>

/* Radios deliver out of step, and a tick waits for the last of them. */
#define RX_RING_TRANSFERS 3
/* A radio that leads the others for longer has a fast crystal; a shorter lead is scheduling. */
#define LASTING_LEAD_TRANSFERS 16

static ent_sample *block_at(const ent_pluto *r, int direction, uint64_t block)
{
    const ent_io_thread *io = &r->io[direction];
    return io->samples + block % io->size * r->set->radios.block;
}

/* The blocks that wait in a direction's ring. Call this and can_transfer with the lock held. */
static size_t backlog(const ent_pluto *r, int direction)
{
    return (size_t)(r->io[direction].in - r->io[direction].out);
}

static bool can_transfer(const ent_pluto *r, int direction)
{
    if (direction == ENT_RX)
        return backlog(r, ENT_RX) + r->set->transfer_blocks <= r->io[ENT_RX].size;
    return r->is_started && backlog(r, ENT_TX) >= r->set->transfer_blocks;
}

/* The loop delay is what is queued, so no received samples may pile up before the zeros go in. The
 * RX side holds little more than the TX queue, which bounds the delay after a slip too. */
static int start_buffers(ent_pluto *r)
{
    const size_t samples = r->set->transfer_blocks * r->set->radios.block;
    const size_t queued = r->set->radios.queue_samples / samples;
    int status = ent_context_start(&r->context, ENT_TX, samples, queued + RX_RING_TRANSFERS + 1);
    if (status == 0)
        status = ent_context_start(&r->context, ENT_RX, samples, queued);
    ent_sample *zeros = block_at(r, ENT_RX, 0); /* nothing has been received into it yet */
    r->push_s = HUGE_VAL;
    for (size_t k = 0; k < queued && status == 0; k++) {
        const double start_s = ent_clock_s();
        status = ent_context_transfer(&r->context, ENT_TX, zeros);
        r->push_s = fmin(r->push_s, ent_clock_s() - start_s);
    }
    bool has_slipped; /* ignored: the transmitter always underflows before its first transfer */
    return status < 0 ? status : ent_context_take_slip(&r->context, &has_slipped);
}

/* Transfer until the stop or a failure. The slip bits are polled before the blocks that follow the
 * poll are handed over, so no slip is reported later than notice_blocks. */
static void *run_io_thread(void *argument)
{
    ent_io_thread *io = argument;
    ent_pluto *r = io->radio;
    ent_pluto_set *set = r->set;
    const int direction = (int)(io - r->io);
    uint64_t *moved = direction == ENT_RX ? &io->in : &io->out;
    int status = direction == ENT_RX ? start_buffers(r) : 0;
    pthread_mutex_lock(&set->lock);
    r->is_started |= direction == ENT_RX && status == 0 && set->is_streaming;
    while (status == 0 && set->is_streaming) {
        if (!can_transfer(r, direction)) {
            pthread_cond_wait(&io->changed, &set->lock);
            continue;
        }
        const uint64_t next = *moved;
        pthread_mutex_unlock(&set->lock);
        bool has_slipped = false;
        status = ent_context_transfer(&r->context, direction, block_at(r, direction, next));
        if (status == 0 && direction == ENT_RX && next % set->radios.notice_blocks == 0)
            status = ent_context_take_slip(&r->context, &has_slipped);
        pthread_mutex_lock(&set->lock);
        r->has_slipped |= has_slipped;
        *moved += status == 0 ? set->transfer_blocks : 0;
        pthread_cond_broadcast(&set->changed);
    }
    if (status < 0 && set->failure == 0) {
        set->failure = status;
        set->failed_radio = r;
    }
    pthread_cond_broadcast(&set->changed);
    const bool is_broken = set->failure < 0;
    /* The TX buffer belongs to the RX thread, which opens both, until the radio has started. */
    const bool owns_tx = r->is_started == (direction == ENT_TX);
    pthread_mutex_unlock(&set->lock);
    if (owns_tx)
        ent_context_stop(&r->context, ENT_TX, is_broken);
    if (direction == ENT_RX)
        ent_context_stop(&r->context, ENT_RX, is_broken);
    return NULL;
}

int ent_io_threads_start(ent_pluto_set *set)
{
    const size_t rx_blocks = RX_RING_TRANSFERS * set->transfer_blocks;
    const size_t tx_blocks = rx_blocks + set->radios.queue_samples / set->radios.block;
    set->is_streaming = true;
    set->failure = 0;
    for (ent_pluto *r = set->plutos; r < set->plutos + set->radios.count; r++) {
        r->readable_blocks = r->ticks_ahead = 0;
        r->is_started = r->has_slipped = false;
        r->io[ENT_RX] = (ent_io_thread){r, .size = rx_blocks, .changed = PTHREAD_COND_INITIALIZER};
        r->io[ENT_TX] = (ent_io_thread){r, .size = tx_blocks, .changed = PTHREAD_COND_INITIALIZER};
    }
    int status = 0;
    for (size_t i = 0; i < set->radios.count; i++) {
        for (int direction = ENT_TX; direction >= ENT_RX && status == 0; direction--) {
            ent_io_thread *io = &set->plutos[i].io[direction];
            io->samples = calloc(io->size * set->radios.block, sizeof *io->samples);
            status = io->samples ? -pthread_create(&io->thread, NULL, run_io_thread, io) : -ENOMEM;
            io->has_thread = status == 0;
        }
    }
    return status;
}

static size_t min_backlog(const ent_pluto_set *set)
{
    size_t min = SIZE_MAX;
    for (size_t i = 0; i < set->radios.count; i++)
        min = ent_min_size(min, backlog(&set->plutos[i], ENT_RX));
    return min;
}

/* A radio that stays ahead of the slowest reads two blocks in a tick. */
int ent_io_threads_wait(ent_pluto_set *set)
{
    pthread_mutex_lock(&set->lock);
    while (set->failure == 0 && min_backlog(set) == 0)
        pthread_cond_wait(&set->changed, &set->lock);
    const size_t min = min_backlog(set);
    for (ent_pluto *r = set->plutos; r < set->plutos + set->radios.count; r++) {
        r->ticks_ahead = backlog(r, ENT_RX) > min ? r->ticks_ahead + 1 : 0;
        r->readable_blocks = r->ticks_ahead > LASTING_LEAD_TRANSFERS * set->transfer_blocks ? 2 : 1;
    }
    const int failure = set->failure;
    pthread_mutex_unlock(&set->lock);
    return failure;
}

int ent_io_threads_read(void *priv, float complex *block, bool *slipped)
{
    ent_pluto *r = priv;
    if (r->readable_blocks == 0)
        return -EAGAIN;
    r->readable_blocks--;
    ent_unpack_samples(block_at(r, ENT_RX, r->io[ENT_RX].out), 1, block, r->set->radios.block);
    pthread_mutex_lock(&r->set->lock);
    *slipped = r->has_slipped;
    r->has_slipped = false;
    r->io[ENT_RX].out++;
    if (can_transfer(r, ENT_RX))
        pthread_cond_signal(&r->io[ENT_RX].changed);
    pthread_mutex_unlock(&r->set->lock);
    return 0;
}

int ent_io_threads_write(void *priv, const float complex *block)
{
    ent_pluto *r = priv;
    ent_pluto_set *set = r->set;
    ent_io_thread *io = &r->io[ENT_TX];
    pthread_mutex_lock(&set->lock);
    while (set->failure == 0 && backlog(r, ENT_TX) == io->size)
        pthread_cond_wait(&set->changed, &set->lock);
    if (set->failure == 0)
        ent_pack_samples(block, ENT_TX_STEP, block_at(r, ENT_TX, io->in++), set->radios.block);
    if (can_transfer(r, ENT_TX))
        pthread_cond_signal(&io->changed);
    pthread_mutex_unlock(&set->lock);
    return 0;
}

/* Each thread closes its buffer after the transfer that it is in. Cancelling that transfer would be
 * quicker, but libiio reports that on standard error. */
void ent_io_threads_stop(ent_pluto_set *set)
{
    if (!set->is_streaming)
        return;
    pthread_mutex_lock(&set->lock);
    set->is_streaming = false;
    for (size_t k = 0; k < 2 * set->radios.count; k++)
        pthread_cond_signal(&set->plutos[k / 2].io[k % 2].changed);
    pthread_mutex_unlock(&set->lock);
    for (size_t k = 0; k < 2 * set->radios.count; k++) {
        ent_io_thread *io = &set->plutos[k / 2].io[k % 2];
        if (io->has_thread)
            pthread_join(io->thread, NULL);
        pthread_cond_destroy(&io->changed);
        free(io->samples);
    }
}
