/* Allocation for the harness, where running out of memory ends the program with a message. The
 * layers below return -ENOMEM instead. */
#ifndef ENT_HIL_BASE_MEMORY_H
#define ENT_HIL_BASE_MEMORY_H

#include <stdarg.h>
#include <stddef.h>

#define ENT_PRINTF(format_at, first_at) __attribute__((format(printf, format_at, first_at)))
#define ENT_COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* Returns its argument, or ends the program if that is NULL. For a library's allocations. */
void *ent_checked(void *allocated) __attribute__((returns_nonnull));
/* Zeroed. */
void *ent_alloc(size_t count, size_t size) __attribute__((returns_nonnull));
/* Make room for one more item in an array of count items that only ever grew by this call. */
void *ent_grow(void *array, size_t count, size_t size) __attribute__((returns_nonnull));
double *ent_duplicate(const double *numbers, size_t count) __attribute__((returns_nonnull));
char *ent_copy(const char *text) __attribute__((returns_nonnull));
char *ent_format(const char *format, ...) ENT_PRINTF(1, 2) __attribute__((returns_nonnull));
char *ent_vformat(const char *format, va_list arguments) ENT_PRINTF(1, 0);

/* An arena: many allocations that are freed together. Starts zeroed. */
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
