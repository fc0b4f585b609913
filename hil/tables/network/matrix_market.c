/* Reads an adjacency matrix in Matrix Market's format. Its nodes are 1 to N, and the entry in row i
 * and column j is the link from i to j. */
#include "hil/tables/network/link_list.h"

#include "hil/base/parse.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define MAX_WORDS 6

typedef struct {
    char *rest;         /* of the text, which is cut up as it is read */
    size_t line, count; /* the number of the current line, and how many words it has */
    char *words[MAX_WORDS];
    bool is_past_banner; /* the banner starts with %, as comments do */
    bool is_array, is_pattern, is_symmetric;
    uint64_t size, entries;
} matrix;

/* Split the next line that has words and is no comment. Returns false at the end of the text. */
static bool next_line(matrix *x)
{
    for (x->count = 0; x->count == 0 && *x->rest; x->line++) {
        char *start = x->rest;
        x->rest = strchr(start, '\n') + 1;
        x->rest[-1] = '\0';
        char *position;
        const bool is_comment = x->is_past_banner && start[strspn(start, " \t")] == '%';
        for (char *word = strtok_r(start, " \t", &position);
             word && !is_comment && x->count < MAX_WORDS; word = strtok_r(NULL, " \t", &position))
            x->words[x->count++] = word;
    }
    return x->count > 0;
}

static int read_header(ent_links *l, matrix *x)
{
    const bool has_banner = next_line(x) && x->count >= 5;
    char *const *kind = x->words + (has_banner ? x->count - 3 : 0);
    if (!has_banner || ent_word_index("coordinate, array", kind[0]) < 0 ||
        ent_word_index("pattern, real, double, integer", kind[1]) < 0 ||
        ent_word_index("general, symmetric", kind[2]) < 0)
        return ENT_FAIL_AT(l->m, l->file->path, x->line,
                           "this kind of matrix is no network. Save it as real, integer or "
                           "pattern, and as general or symmetric.");
    x->is_array = ent_word_index("array", kind[0]) == 0;
    x->is_pattern = !x->is_array && ent_word_index("pattern", kind[1]) == 0;
    x->is_symmetric = ent_word_index("symmetric", kind[2]) == 0;
    x->is_past_banner = true;
    uint64_t columns = 0;
    if (!next_line(x) || x->count != (x->is_array ? 2 : 3) ||
        !ent_parse_whole(x->words[0], &x->size) || !ent_parse_whole(x->words[1], &columns) ||
        (!x->is_array && !ent_parse_whole(x->words[2], &x->entries)) || x->size != columns ||
        x->size == 0 || x->size > ENT_MAX_NODES)
        return ENT_FAIL_AT(
            l->m, l->file->path, x->line,
            "expected the size of a square matrix of up to %d rows%s. Give the adjacency matrix.",
            ENT_MAX_NODES, x->is_array ? "" : ", and its entries");
    if (x->is_array)
        x->entries = x->is_symmetric ? x->size * (x->size + 1) / 2 : x->size * x->size;
    return 0;
}

/* at is the entry's row and column. The array format omits them, and goes down each column. */
static int read_entry(ent_links *l, const matrix *x, uint64_t at[2])
{
    const size_t indices = x->is_array ? 0 : 2;
    double weight = 1;
    bool is_read = x->count == indices + !x->is_pattern &&
                   (x->is_pattern || (!strchr(x->words[indices], ',') &&
                                      ent_parse_number(x->words[indices], '.', &weight)));
    for (size_t k = 0; k < indices && is_read; k++)
        is_read = ent_parse_whole(x->words[k], &at[k]) && at[k] >= 1 && at[k] <= x->size;
    if (!is_read)
        return ENT_FAIL_AT(l->m, l->file->path, x->line, "expected %s%s. Save the matrix again.",
                           x->is_array ? "" : "a row and a column from 1 to its size, and ",
                           x->is_pattern ? "no more" : "a weight");
    char ids[2][24];
    for (size_t k = 0; k < 2; k++)
        (void)snprintf(ids[k], sizeof ids[k], "%zu", (size_t)at[k]);
    if (x->is_array && ++at[0] > x->size) {
        at[1]++;
        at[0] = x->is_symmetric ? at[1] : 1;
    }
    if (weight == 0)
        return 0;
    int status = ent_links_add(l, (ent_link){ids[0], ids[1], weight, 0, x->line});
    if (status == 0 && x->is_symmetric)
        status = ent_links_add(l, (ent_link){ids[1], ids[0], weight, 0, x->line});
    return status;
}

bool ent_is_matrix_market(const char *text)
{
    text += strspn(text, " \t\n");
    return *text == '%' && strncasecmp(text + strspn(text, "% "), "MatrixMarket", 12) == 0;
}

int ent_read_matrix_market(ent_links *l)
{
    char *text = ent_copy(l->file->text);
    matrix *x = &(matrix){.rest = text};
    l->is_directed = true;
    int status = read_header(l, x);
    for (size_t number = 1; status == 0 && number <= x->size; number++) {
        char id[24];
        (void)snprintf(id, sizeof id, "%zu", number);
        status = ent_links_add_node(l, id, x->line, &(size_t){0});
    }
    uint64_t at[2] = {1, 1};
    uint64_t count = 0;
    for (; status == 0 && next_line(x); count++)
        status = count < x->entries ? read_entry(l, x, at) : 0;
    free(text);
    if (status == 0 && count != x->entries)
        return ENT_FAIL_AT(l->m, l->file->path, x->line,
                           "it has %zu entries, and declares %zu. Save or copy it again.",
                           (size_t)count, (size_t)x->entries);
    return status;
}
