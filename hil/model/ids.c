#include "hil/model/ids.h"

#include "hil/base/memory.h"

#include <ctype.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

#define DIGITS "0123456789"

/* As pandas writes a column with a gap, or NumPy's savetxt. 1.5, 1e3 and 01 are other ids. */
static char *plain_whole(const char *id)
{
    const char *point = id + strspn(id, DIGITS);
    if (point == id || *point != '.' || (*id == '0' && point > id + 1))
        return NULL;
    char *end;
    const double number = strtod(id, &end);
    const bool is_whole = !*end && number < 1e15 && number == floor(number);
    return is_whole ? ent_format("%.0f", number) : NULL;
}

static char *plain_address(const char *id, size_t length)
{
    if (length != 17 && length != 23) /* of 48 or 64 bits */
        return NULL;
    for (size_t i = 0; i < length; i++)
        if (i % 3 == 2 ? id[i] != ':' && id[i] != '-' : !isxdigit((unsigned char)id[i]))
            return NULL;
    char *plain = ent_copy(id);
    for (size_t i = 0; i < length; i++)
        plain[i] = (char)(i % 3 == 2 ? ':' : tolower((unsigned char)id[i]));
    return plain;
}

/* NULL if it is plain as it is. */
static char *plain_spelling(const char *id)
{
    size_t length = 0;
    for (; id[length]; length++)
        if ((unsigned char)id[length] >= 0x80)
            return (char *)utf8proc_NFC((const utf8proc_uint8_t *)id);
    char *whole = plain_whole(id);
    return whole ? whole : plain_address(id, length);
}

/* FNV-1a, with its well mixed bits in the upper half. */
static uint64_t hash_of(const char *key)
{
    uint64_t hash = 0xcbf29ce484222325;
    for (; *key; key++)
        hash = (hash ^ (unsigned char)*key) * 0x100000001b3;
    return (hash ^ hash >> 29) * 0x9e3779b97f4a7c15 >> 32 << 32;
}

/* With no key, the first free cell. */
static uint64_t *cell_of(const ent_ids *ids, const char *key, uint64_t hash)
{
    for (size_t at = (size_t)(hash >> 32);; at++) {
        uint64_t *cell = &ids->cells[at & (ids->room - 1)];
        if (*cell == 0 ||
            (key && *cell >> 32 == hash >> 32 && strcmp(ids->keys[(uint32_t)*cell - 1], key) == 0))
            return cell;
    }
}

size_t ent_ids_find(const ent_ids *ids, const char *id)
{
    if (ids->count == 0)
        return ENT_NO_NODE;
    char *plain = plain_spelling(id);
    const char *key = plain ? plain : id;
    const uint64_t cell = *cell_of(ids, key, hash_of(key));
    free(plain);
    return (size_t)(uint32_t)cell - 1;
}

static void make_room(ent_ids *ids)
{
    const ent_ids earlier = *ids;
    ids->room = earlier.room ? 4 * earlier.room : 64;
    ids->cells = ent_alloc(ids->room, sizeof *ids->cells);
    for (size_t at = 0; at < earlier.room; at++)
        if (earlier.cells[at] != 0)
            *cell_of(ids, NULL, earlier.cells[at]) = earlier.cells[at];
    free(earlier.cells);
}

size_t ent_ids_intern(ent_ids *ids, const char *id, const char **copy)
{
    if (3 * ids->count >= 2 * ids->room)
        make_room(ids);
    char *plain = plain_spelling(id);
    const char *key = plain ? plain : id;
    const uint64_t hash = hash_of(key);
    uint64_t *cell = cell_of(ids, key, hash);
    if (*cell == 0) {
        *copy = ent_arena_text(&ids->arena, id, strlen(id));
        ids->keys = ent_grow(ids->keys, ids->count, sizeof *ids->keys);
        ids->keys[ids->count] = plain ? ent_arena_text(&ids->arena, key, strlen(key)) : *copy;
        *cell = hash | ++ids->count;
    }
    free(plain);
    return (size_t)(uint32_t)*cell - 1;
}

void ent_ids_free(ent_ids *ids)
{
    free(ids->keys);
    free(ids->cells);
    ent_arena_free(&ids->arena);
    *ids = (ent_ids){0};
}
