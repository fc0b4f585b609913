#include "hil/base/arena.h"

#include <stdlib.h>
#include <string.h>

#define MAX_GROWTH_BYTES ((size_t)32 << 20)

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
