#include "radio/pool.h"

#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

/* A round is one ent_pool_run. It lasts some tens of microseconds, less than waking a thread takes.
 * So an idle thread spins for a few microseconds, and then yields many times, before it sleeps. */
#define SPINS_BEFORE_YIELD 200
#define YIELDS_BEFORE_SLEEP 400
#define END_SHIFT 32

/* A thread starts on its own slice of the items, whose data are still in its cache. */
typedef struct {
    /* Its end, above END_SHIFT, and its next item. They change together, so that a thread that is
     * late from the last round cannot take an item twice. */
    _Alignas(64) _Atomic uint64_t range;
    ent_pool *pool;
    pthread_t thread;
} slice;

struct ent_pool {
    ent_pool_job *job;
    void *context;
    size_t thread_count, worker_count;
    _Alignas(64) atomic_size_t done;
    _Alignas(64) atomic_size_t round, sleepers;
    atomic_bool closing;
    pthread_mutex_t lock;
    pthread_cond_t started;
    slice slices[]; /* the first is the caller's */
};

static bool has_item(uint64_t range)
{
    return (uint32_t)range < range >> END_SHIFT;
}

static void take_items(ent_pool *pool, size_t own)
{
    size_t done = 0;
    for (size_t k = 0; k < pool->thread_count; k++) {
        slice *s = &pool->slices[(own + k) % pool->thread_count];
        for (uint64_t range; has_item(s->range) && has_item(range = atomic_fetch_add(&s->range, 1));
             done++)
            pool->job(pool->context, (uint32_t)range, own);
    }
    atomic_fetch_add(&pool->done, done);
}

static void idle(unsigned times)
{
    if (times >= SPINS_BEFORE_YIELD)
        sched_yield();
#ifdef __x86_64__
    else
        __builtin_ia32_pause();
#endif
}

static size_t await_round(ent_pool *pool, size_t last)
{
    for (unsigned i = 0; i < SPINS_BEFORE_YIELD + YIELDS_BEFORE_SLEEP && pool->round == last; i++)
        idle(i);
    if (pool->round != last)
        return pool->round;
    pthread_mutex_lock(&pool->lock);
    atomic_fetch_add(&pool->sleepers, 1);
    while (pool->round == last)
        pthread_cond_wait(&pool->started, &pool->lock);
    atomic_fetch_sub(&pool->sleepers, 1);
    pthread_mutex_unlock(&pool->lock);
    return pool->round;
}

static void start_round(ent_pool *pool)
{
    atomic_fetch_add(&pool->round, 1);
    if (pool->sleepers == 0)
        return;
    pthread_mutex_lock(&pool->lock);
    pthread_cond_broadcast(&pool->started);
    pthread_mutex_unlock(&pool->lock);
}

static void *work(void *argument)
{
    const slice *own = argument;
    ent_pool *pool = own->pool;
    for (size_t round = await_round(pool, 0); !pool->closing; round = await_round(pool, round))
        take_items(pool, (size_t)(own - pool->slices));
    return NULL;
}

int ent_pool_create(ent_pool **out, size_t threads)
{
    threads += threads == 0;
    ent_pool *pool = aligned_alloc(_Alignof(ent_pool), sizeof *pool + threads * sizeof(slice));
    if (!pool)
        return -ENOMEM;
    *pool = (ent_pool){.thread_count = threads};
    for (size_t k = 0; k < threads; k++)
        pool->slices[k] = (slice){.pool = pool};
    pthread_mutex_init(&pool->lock, NULL);
    pthread_cond_init(&pool->started, NULL);
    for (; pool->worker_count + 1 < threads; pool->worker_count++) {
        slice *s = &pool->slices[pool->worker_count + 1];
        const int status = pthread_create(&s->thread, NULL, work, s);
        if (status != 0) {
            ent_pool_destroy(pool);
            return -status;
        }
    }
    *out = pool;
    return 0;
}

void ent_pool_run(ent_pool *pool, size_t items, ent_pool_job *job, void *context)
{
    if (!pool || pool->thread_count == 1) {
        for (size_t item = 0; item < items; item++)
            job(context, item, 0);
        return;
    }
    const uint64_t threads = pool->thread_count;
    const size_t done_before = pool->done;
    pool->job = job;
    pool->context = context;
    for (uint64_t k = 0; k < threads; k++)
        pool->slices[k].range = items * (k + 1) / threads << END_SHIFT | items * k / threads;
    start_round(pool);
    take_items(pool, 0);
    for (unsigned i = 0; pool->done - done_before < items; i++)
        idle(i);
}

void ent_pool_destroy(ent_pool *pool)
{
    if (!pool)
        return;
    pool->closing = true;
    start_round(pool);
    for (size_t i = 0; i < pool->worker_count; i++)
        pthread_join(pool->slices[i + 1].thread, NULL);
    pthread_cond_destroy(&pool->started);
    pthread_mutex_destroy(&pool->lock);
    free(pool);
}
