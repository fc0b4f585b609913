#define _DEFAULT_SOURCE // NOLINT: the C library's own switch, for madvise
#include "hil/base/memory.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define HUGE_PAGE ((size_t)2 << 20)
#define MAX_GROWTH_BYTES ((size_t)32 << 20)

void *ent_checked(void *allocated)
{
    if (!allocated) {
        (void)fputs("entrain: out of memory\n", stderr);
        exit(1);
    }
    return allocated;
}

void *ent_alloc(size_t count, size_t size)
{
    char *memory = ent_checked(calloc(count ? count : 1, size));
#ifdef MADV_HUGEPAGE
    /* A large network's arrays are read in random order, and huge pages spare the TLB misses. */
    const size_t skipped = HUGE_PAGE - (uintptr_t)memory % HUGE_PAGE;
    if (count * size > skipped + HUGE_PAGE)
        (void)madvise(memory + skipped, (count * size - skipped) / HUGE_PAGE * HUGE_PAGE,
                      MADV_HUGEPAGE);
#endif
    return memory;
}

void *ent_grow(void *array, size_t count, size_t size)
{
    if (count == 0)
        return ent_checked(realloc(array, size));
    const int is_full = (count & (count - 1)) == 0; /* capacities are powers of two */
    return ent_checked(is_full ? realloc(array, 2 * count * size) : array);
}

double *ent_duplicate(const double *numbers, size_t count)
{
    return memcpy(ent_alloc(count, sizeof *numbers), numbers, count * sizeof *numbers);
}

char *ent_copy(const char *text)
{
    return ent_checked(strdup(text));
}

char *ent_vformat(const char *format, va_list arguments)
{
    char *text = NULL;
    size_t size = 0;
    FILE *stream = ent_checked(open_memstream(&text, &size));
    (void)vfprintf(stream, format, arguments);
    (void)fclose(stream);
    return ent_checked(text);
}

char *ent_format(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *text = ent_vformat(format, arguments);
    va_end(arguments);
    return text;
}

void *ent_arena_alloc(ent_arena *a, size_t size)
{
    size += -size % sizeof(void *);
    if (!a->block || size > a->size - a->used) {
        a->size = size + (a->size < MAX_GROWTH_BYTES ? 2 * a->size + 1024 : MAX_GROWTH_BYTES);
        void **block = ent_alloc(a->size, 1);
        *block = a->block;
        a->block = block;
        a->used = sizeof *block;
    }
    a->used += size;
    return (char *)a->block + a->used - size;
}

char *ent_arena_text(ent_arena *a, const char *text, size_t length)
{
    return memcpy(ent_arena_alloc(a, length + 1), text, length);
}

char *ent_arena_format(ent_arena *a, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *text = ent_vformat(format, arguments);
    va_end(arguments);
    char *copy = ent_arena_text(a, text, strlen(text));
    free(text);
    return copy;
}

void ent_arena_free(ent_arena *a)
{
    for (void **block = a->block, **earlier; block; block = earlier) {
        earlier = *block;
        free(block);
    }
    *a = (ent_arena){0};
}
