/* Finding a node by its id: the canonical spelling, and a hash table (hsearch cannot grow). */
#include "hil/model/sensors.h"

#include "hil/base/memory.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

#define DIGITS "0123456789"

/* pandas and NumPy write 7 as 7.0 or 7.0e+00. Ids such as 1.5, 1e3 and 01 stay as they are. */
static char *canonical_integer(const char *id)
{
    const char *point = id + strspn(id, DIGITS);
    if (point == id || *point != '.' || (*id == '0' && point > id + 1))
        return NULL;
    char *end;
    const double number = strtod(id, &end);
    const bool is_integer = !*end && number < 1e15 && number == floor(number);
    return is_integer ? ent_format("%.0f", number) : NULL;
}

static char *canonical_address(const char *id, size_t length)
{
    if (length != 17 && length != 23) /* a MAC address of 48 or 64 bits */
        return NULL;
    for (size_t i = 0; i < length; i++)
        if (i % 3 == 2 ? id[i] != ':' && id[i] != '-' : !isxdigit((unsigned char)id[i]))
            return NULL;
    char *canonical = ent_copy(id);
    for (size_t i = 0; i < length; i++)
        canonical[i] = (char)(i % 3 == 2 ? ':' : tolower((unsigned char)id[i]));
    return canonical;
}

/* Returns NULL if the id is canonical already. The caller frees the result. */
static char *canonical_spelling(const char *id)
{
    size_t length = 0;
    for (; id[length]; length++)
        if ((unsigned char)id[length] >= 0x80)
            return (char *)utf8proc_NFC((const utf8proc_uint8_t *)id);
    char *integer = canonical_integer(id);
    return integer ? integer : canonical_address(id, length);
}

/* FNV-1a, mixed once more. Only the upper 32 bits are kept. */
static uint64_t hash_of(const char *key)
{
    uint64_t hash = 0xcbf29ce484222325;
    for (; *key; key++)
        hash = (hash ^ (unsigned char)*key) * 0x100000001b3;
    return (hash ^ hash >> 29) * 0x9e3779b97f4a7c15 >> 32 << 32;
}

/* The cell that holds key, or else the free cell where it belongs. A NULL key matches none. */
static uint64_t *cell_of(const ent_sensors *s, const char *key, uint64_t hash)
{
    for (size_t at = (size_t)(hash >> 32);; at++) {
        uint64_t *cell = &s->index.cells[at & (s->index.capacity - 1)];
        if (*cell == 0 || (key && *cell >> 32 == hash >> 32 &&
                           strcmp(s->index.keys[(uint32_t)*cell - 1], key) == 0))
            return cell;
    }
}

size_t ent_sensors_find(const ent_sensors *s, const char *id)
{
    if (!s->index.cells)
        return ENT_NO_NODE;
    char *respelt = canonical_spelling(id);
    const char *key = respelt ? respelt : id;
    const uint64_t cell = *cell_of(s, key, hash_of(key));
    free(respelt);
    return (size_t)(uint32_t)cell - 1;
}

static void rehash(ent_sensors *s)
{
    uint64_t *old_cells = s->index.cells;
    const size_t old_capacity = s->index.capacity;
    s->index.capacity = old_capacity ? 4 * old_capacity : 64;
    s->index.cells = ent_alloc(s->index.capacity, sizeof *old_cells);
    for (size_t at = 0; at < old_capacity; at++)
        if (old_cells[at] != 0)
            *cell_of(s, NULL, old_cells[at]) = old_cells[at];
    free(old_cells);
}

size_t ent_sensors_intern(ent_sensors *s, const char *id)
{
    if (3 * s->count >= 2 * s->index.capacity)
        rehash(s);
    char *respelt = canonical_spelling(id);
    const char *key = respelt ? respelt : id;
    const uint64_t hash = hash_of(key);
    uint64_t *cell = cell_of(s, key, hash);
    if (*cell == 0) {
        const char *copy = ent_arena_text(&s->index.arena, id, strlen(id));
        s->items = ent_grow(s->items, s->count, sizeof *s->items);
        s->items[s->count] = (ent_sensor){.id = copy};
        s->index.keys = ent_grow(s->index.keys, s->count, sizeof *s->index.keys);
        s->index.keys[s->count] =
            respelt ? ent_arena_text(&s->index.arena, key, strlen(key)) : copy;
        *cell = hash | ++s->count;
    }
    free(respelt);
    return (size_t)(uint32_t)*cell - 1;
}
