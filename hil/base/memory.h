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

#endif
