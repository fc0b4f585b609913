/* A spreadsheet's closing rows would pass for sensors. */
#include "hil/tables/table.h"

#include "hil/base/words.h"

#include <ctype.h>
#include <string.h>

#define LAST_ROWS 20

typedef enum {
    NODE,
    LETTER,   /* n, which is a count only after a summary */
    DOUBTFUL, /* a summary beside another, and perhaps a node when alone */
    SUMMARY
} label;

static label label_of(const ent_table *t, size_t row)
{
    const char *cell = ent_row_cell(&t->rows[row], t->columns[0]);
    char word[24] = "";
    size_t length = 0;
    for (; *cell && !strchr("([", *cell) && length < sizeof word - 1; cell++)
        if (!strchr(" .:_", *cell))
            word[length++] = (char)tolower((unsigned char)*cell);
    if (ent_word_index("total, totals, grandtotal, subtotal, sum, mean, weightedmean, average, "
                       "avg, median, stdev, stddev, standarddeviation, variance, summe, gesamt, "
                       "mittelwert, moyenne, promedio",
                       word) >= 0)
        return SUMMARY;
    if (ent_word_index("min, minimum, max, maximum, count, sd, std, sem, var, range", word) >= 0)
        return DOUBTFUL;
    return strcmp(word, "n") == 0 ? LETTER : NODE;
}

void ent_drop_summary_rows(ent_table *t, ent_messages *m)
{
    size_t first = t->count;
    while (first > 1 && label_of(t, first - 1) != NODE)
        first--;
    while (first < t->count && label_of(t, first) == LETTER)
        first++;
    if (first + 1 == t->count && label_of(t, first) == DOUBTFUL)
        first++;
    for (size_t row = first > LAST_ROWS ? first - LAST_ROWS : 1; row < t->count; row++) {
        const char *id = ent_row_cell(&t->rows[row], t->columns[0]);
        if (row >= first)
            ent_warn(m, "%s:%zu: '%s' is skipped as a summary row. If it is a node, rename it.",
                     t->path, t->rows[row].line, id);
        else if (label_of(t, row) >= (row + 1 == t->count ? DOUBTFUL : SUMMARY))
            ent_warn(m, "%s:%zu: '%s' is taken as a node. If it is a summary row, delete it.",
                     t->path, t->rows[row].line, id);
    }
    t->count = first;
}
