/* What to suggest for a key that is not known. */
#include "hil/scenario/keys.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define UNLIKE 100

static const char *last_part(const char *name)
{
    const char *dot = strrchr(name, '.');
    return dot ? dot + 1 : name;
}

/* How unlike a typed key is to a known key or section: mistyped, in the wrong section, or with a
 * unit added or left off. Longer names have room for more slips. */
static size_t unlikeness(const char *typed, const char *known)
{
    const char *word = last_part(typed);
    const char *known_word = last_part(known);
    const bool is_beside = word - typed == known_word - known &&
                           strncasecmp(typed, known, (size_t)(word - typed)) == 0;
    const size_t distance = ent_edit_distance(word, known_word);
    const size_t shorter = strlen(word) < strlen(known_word) ? strlen(word) : strlen(known_word);
    if (distance <= (is_beside ? 2 + shorter / 8 : shorter / 5))
        return 2 * distance + (is_beside ? 0 : 3);
    if (is_beside && shorter >= 3 && (strstr(word, known_word) || strstr(known_word, word)))
        return 6;
    return ent_edit_distance(typed, known) <= 2 ? 7 : UNLIKE;
}

/* The keys and sections in the same section, as a sentence; or "". The caller frees it. */
static char *keys_beside(const char *name)
{
    const size_t section = (size_t)(last_part(name) - name);
    char *list = ent_copy("");
    for (const ent_key *key = ent_keys; key < ent_keys + ent_key_count; key++) {
        if (strncmp(key->name, name, section) != 0)
            continue;
        const char *word = key->name + section;
        const size_t length = strcspn(word, ".");
        if (key > ent_keys && strncmp(key[-1].name, key->name, section + length + 1) == 0)
            continue;
        char *longer =
            ent_format("%s%s%.*s", list, *list ? ", " : " Here there are: ", (int)length, word);
        free(list);
        list = longer;
    }
    return list;
}

int ent_refuse_key(const char *name, const char *place, ent_messages *m)
{
    char *nearest = NULL;
    size_t min = UNLIKE;
    for (size_t i = 0; i < ent_key_count; i++) {
        char *known = ent_copy(ent_keys[i].name);
        for (char *end = known + strlen(known); end; end = strrchr(known, '.')) {
            *end = '\0';
            if (unlikeness(name, known) < min) {
                min = unlikeness(name, known);
                free(nearest);
                nearest = ent_copy(known);
            }
        }
        free(known);
    }
    char *beside = keys_beside(name);
    const char *last = strrchr(name, '.');
    if (last && last[1] >= '0' && last[1] <= '9') /* {snr_db: 2,5} has the key 5 */
        ent_set_error(m, "%s: unknown key '%s'. If it is part of a number, write a decimal point.",
                      place, name);
    else if (nearest)
        ent_set_error(m, "%s: unknown key '%s'. Did you mean '%s'?", place, name, nearest);
    else
        ent_set_error(m, "%s: unknown key '%s'. docs/scenarios.md lists the keys.%s%s", place, name,
                      beside, *beside ? "." : "");
    free(beside);
    free(nearest);
    return -1;
}
