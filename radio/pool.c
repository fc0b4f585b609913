#include "radio/pool.h"

#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>

/* A round lasts a fraction of a millisecond, not much more than waking a thread does. So an idle
 * thread yields this often before it sleeps. */
#define YIELDS_BEFORE_SLEEP 400

struct ent_pool {
    ent_pool_job *job;
    void *context;
    size_t items;
    atomic_size_t next, done, round;
    atomic_bool closing;
    pthread_mutex_t lock;
    pthread_cond_t started;
    size_t worker_count;
    pthread_t workers[];
};

static void take_items(ent_pool *pool)
{
    for (size_t item; (item = atomic_fetch_add(&pool->next, 1)) < pool->items;) {
        pool->job(pool->context, item);
        atomic_fetch_add(&pool->done, 1);
    }
}

static size_t await_round(ent_pool *pool, size_t last)
{
    for (int i = 0; i < YIELDS_BEFORE_SLEEP && pool->round == last; i++)
        sched_yield();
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
    ent_pool *pool = argument;
    for (size_t round = await_round(pool, 0); !pool->closing; round = await_round(pool, round))
        take_items(pool);
    return NULL;
}

int ent_pool_create(ent_pool **out, size_t threads, size_t items, ent_pool_job *job, void *context)
{
    if (threads > items)
        threads = items;
    ent_pool *pool = calloc(1, sizeof *pool + threads * sizeof(pthread_t));
    if (!pool)
        return -ENOMEM;
    pool->job = job;
    pool->context = context;
    pool->items = items;
    pool->next = items;
    pthread_mutex_init(&pool->lock, NULL);
    pthread_cond_init(&pool->started, NULL);
    for (; pool->worker_count + 1 < threads; pool->worker_count++) {
        const int status = pthread_create(&pool->workers[pool->worker_count], NULL, work, pool);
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
    pool->next = 0;
    start_round(pool);
    take_items(pool);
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
        pthread_join(pool->workers[i], NULL);
    pthread_cond_destroy(&pool->started);
    pthread_mutex_destroy(&pool->lock);
    free(pool);
}
