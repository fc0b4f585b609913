/* Many small allocations that end together. */
#ifndef ENT_HIL_BASE_ARENA_H
#define ENT_HIL_BASE_ARENA_H

#include <stddef.h>

/* Starts zeroed. */
typedef struct {
    void **block; /* the newest, which starts with a pointer to the one before */
    size_t used, size;
} ent_arena;

/* Zeroed, and aligned for pointers. */
void *ent_arena_alloc(ent_arena *a, size_t size) __attribute__((returns_nonnull));
/* A copy of so many bytes, with a NUL after them. */
char *ent_arena_text(ent_arena *a, const char *text, size_t length)
    __attribute__((returns_nonnull));
void ent_arena_free(ent_arena *a);

#endif
