/* An arena allocator: many allocations that are freed together. */
#ifndef ENT_HIL_BASE_ARENA_H
#define ENT_HIL_BASE_ARENA_H

#include "hil/base/memory.h"

/* Starts zeroed. */
typedef struct {
    void **block;      /* the newest block, which starts with a pointer to the previous one */
    size_t used, size; /* of that block, in bytes */
} ent_arena;

/* Zeroed, and aligned for pointers. */
void *ent_arena_alloc(ent_arena *a, size_t size) __attribute__((returns_nonnull));
/* A copy of length bytes, followed by a NUL. */
char *ent_arena_text(ent_arena *a, const char *text, size_t length)
    __attribute__((returns_nonnull));
char *ent_arena_format(ent_arena *a, const char *format, ...) ENT_PRINTF(2, 3);
void ent_arena_free(ent_arena *a);

#endif
