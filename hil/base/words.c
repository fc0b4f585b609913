#include "hil/base/words.h"

#include "hil/base/memory.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

int ent_word_index(const char *words, const char *word)
{
    for (int index = 0; words && *words; index++) {
        const size_t length = strcspn(words, ",");
        if (strlen(word) == length && strncasecmp(words, word, length) == 0)
            return index;
        words += length + strspn(words + length, ", ");
    }
    return -1;
}

char *ent_word_at(const char *words, int index)
{
    for (; index > 0; index--)
        words = strchr(words, ' ') + 1;
    return ent_checked(strndup(words, strcspn(words, ",")));
}

bool ent_ends_with(const char *text, const char *end)
{
    return strlen(text) >= strlen(end) && strcmp(text + strlen(text) - strlen(end), end) == 0;
}

size_t ent_edit_distance(const char *a, const char *b)
{
    const size_t length = strlen(b);
    size_t *row = ent_alloc(length + 1, sizeof *row);
    for (size_t j = 0; j <= length; j++)
        row[j] = j;
    for (; *a; a++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= length; j++) {
            const size_t changed = diagonal + (strncasecmp(a, b + j - 1, 1) != 0);
            const size_t moved = 1 + (row[j] < row[j - 1] ? row[j] : row[j - 1]);
            diagonal = row[j];
            row[j] = changed < moved ? changed : moved;
        }
    }
    const size_t distance = row[length];
    free(row);
    return distance;
}
