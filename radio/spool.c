/* Writes a recording's file from a ring buffer, on a thread of its own, and hashes it. */
#include "radio/sigmf.h"

#include <errno.h>
#include <fcntl.h>
#include <nettle/base16.h>
#include <nettle/sha2.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define PARTS 16 /* the thread wakes when one of so many parts of the ring is full */

struct ent_spool {
    int file, status;
    struct sha512_ctx hash;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    bool is_closing;
    size_t room, head, fill;
    uint8_t ring[];
};

static void finish_hash(struct sha512_ctx *hash, char sha512[ENT_SHA512_BYTES])
{
    uint8_t digest[SHA512_DIGEST_SIZE];
    sha512_digest(hash, sizeof digest, digest);
    base16_encode_update(sha512, sizeof digest, digest);
    sha512[2 * sizeof digest] = '\0';
}

static void store(ent_spool *s, const uint8_t *bytes, size_t size)
{
    while (size > 0 && s->status == 0) {
        const ssize_t done = write(s->file, bytes, size);
        if (done < 0) {
            s->status = errno == EINTR ? 0 : -errno;
            continue;
        }
        sha512_update(&s->hash, (size_t)done, bytes);
        bytes += done;
        size -= (size_t)done;
    }
}

static void *drain(void *argument)
{
    ent_spool *s = argument;
    pthread_mutex_lock(&s->lock);
    while (s->fill > 0 || !s->is_closing) {
        if (s->fill < s->room / PARTS && !s->is_closing) {
            pthread_cond_wait(&s->changed, &s->lock);
            continue;
        }
        const size_t size = s->room - s->head < s->fill ? s->room - s->head : s->fill;
        pthread_mutex_unlock(&s->lock);
        store(s, s->ring + s->head, size);
        pthread_mutex_lock(&s->lock);
        s->head = (s->head + size) % s->room;
        s->fill -= size;
        pthread_cond_signal(&s->changed);
    }
    pthread_mutex_unlock(&s->lock);
    return NULL;
}

int ent_spool_open(ent_spool **out, const char *path, size_t room_bytes)
{
    ent_spool *s = calloc(1, sizeof *s + room_bytes);
    if (!s)
        return -ENOMEM;
    s->room = room_bytes;
    sha512_init(&s->hash);
    pthread_mutex_init(&s->lock, NULL);
    pthread_cond_init(&s->changed, NULL);
    s->file = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    const int status = s->file < 0 ? -errno : -pthread_create(&s->thread, NULL, drain, s);
    if (status == 0) {
        *out = s;
        return 0;
    }
    if (s->file >= 0)
        close(s->file);
    free(s);
    return status;
}

void ent_spool_write(ent_spool *s, const void *bytes, size_t size)
{
    pthread_mutex_lock(&s->lock);
    for (size_t done = 0; done < size;) {
        while (s->fill == s->room)
            pthread_cond_wait(&s->changed, &s->lock);
        const size_t tail = (s->head + s->fill) % s->room;
        const size_t space = tail < s->head ? s->head - tail : s->room - tail;
        const size_t part = space < size - done ? space : size - done;
        memcpy(s->ring + tail, (const uint8_t *)bytes + done, part);
        s->fill += part;
        done += part;
        if (s->fill >= s->room / PARTS)
            pthread_cond_signal(&s->changed);
    }
    pthread_mutex_unlock(&s->lock);
}

int ent_spool_close(ent_spool *s, char sha512[ENT_SHA512_BYTES])
{
    pthread_mutex_lock(&s->lock);
    s->is_closing = true;
    pthread_cond_signal(&s->changed);
    pthread_mutex_unlock(&s->lock);
    pthread_join(s->thread, NULL);
    const int status = close(s->file) != 0 && s->status == 0 ? -errno : s->status;
    finish_hash(&s->hash, sha512);
    pthread_cond_destroy(&s->changed);
    pthread_mutex_destroy(&s->lock);
    free(s);
    return status;
}

int ent_hash_file(const char *path, char sha512[ENT_SHA512_BYTES])
{
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return -errno;
    struct sha512_ctx hash;
    sha512_init(&hash);
    uint8_t bytes[1 << 16];
    ssize_t size;
    while ((size = read(file, bytes, sizeof bytes)) > 0)
        sha512_update(&hash, (size_t)size, bytes);
    const int status = size < 0 ? -errno : 0;
    close(file);
    finish_hash(&hash, sha512);
    return status;
}
