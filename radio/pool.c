#include "radio/pool.h"

#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>

/* A round is one ent_pool_run. It lasts a fraction of a millisecond, not much longer than waking a
 * thread takes. So an idle thread yields this many times before it sleeps. */
#define YIELDS_BEFORE_SLEEP 400

/* A thread starts on its own slice of the items, whose data are still in its cache. */
typedef struct {
    _Alignas(64) atomic_size_t next;
    size_t end;
    ent_pool *pool;
    pthread_t thread;
} slice;

struct ent_pool {
    ent_pool_job *job;
    void *context;
    size_t items, thread_count, worker_count;
    atomic_size_t done, round;
    atomic_bool closing;
    pthread_mutex_t lock;
    pthread_cond_t started;
    slice slices[]; /* the first is the caller's */
};

static void take_items(ent_pool *pool, size_t own)
{
    size_t done = 0;
    for (size_t k = 0; k < pool->thread_count; k++) {
        slice *s = &pool->slices[(own + k) % pool->thread_count];
        for (size_t item; s->next < s->end && (item = atomic_fetch_add(&s->next, 1)) < s->end;
             done++)
            pool->job(pool->context, item, own);
    }
    atomic_fetch_add(&pool->done, done);
}

static size_t await_round(ent_pool *pool, size_t last)
{
    for (int i = 0; i < YIELDS_BEFORE_SLEEP && pool->round == last; i++)
        sched_yield();
    if (pool->round != last)
        return pool->round;
    pthread_mutex_lock(&pool->lock);
    while (pool->round == last)
        pthread_cond_wait(&pool->started, &pool->lock);
    pthread_mutex_unlock(&pool->lock);
    return pool->round;
}

static void start_round(ent_pool *pool)
{
    pthread_mutex_lock(&pool->lock);
    atomic_fetch_add(&pool->round, 1);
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

int ent_pool_create(ent_pool **out, size_t threads, size_t items, ent_pool_job *job, void *context)
{
    threads = threads < items ? threads : items;
    threads += threads == 0;
    ent_pool *pool = aligned_alloc(_Alignof(ent_pool), sizeof *pool + threads * sizeof(slice));
    if (!pool)
        return -ENOMEM;
    *pool = (ent_pool){job, context, items, threads, .worker_count = 0};
    for (size_t k = 0; k < threads; k++)
        pool->slices[k] = (slice){items, items * (k + 1) / threads, .pool = pool};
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

void ent_pool_run(ent_pool *pool)
{
    pool->done = 0;
    for (size_t k = 0; k < pool->thread_count; k++)
        pool->slices[k].next = k > 0 ? pool->slices[k - 1].end : 0;
    start_round(pool);
    take_items(pool, 0);
    while (pool->done < pool->items)
        sched_yield();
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
