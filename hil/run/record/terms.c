/* Writes and reads a recording's files of coupling terms. */
#include "hil/run/record/recording.h"

#include "hil/tables/csv/table.h"

#include <math.h>
#include <string.h>

enum { BLOCK, COUPLING };

static const ent_layout layout = {
    .fields = (const ent_field[]){{"block", "block", true, NULL},
                                  {"coupling", "coupling", true, NULL},
                                  {"component", "component", true, NULL}},
    .count = 3,
    .in_order = 3,
    .required = 2,
    .remedy = "Restore the file, or record again.",
};

const char *ent_terms_header(size_t components)
{
    return components > 1 ? "block,coupling,component\n" : "block,coupling\n";
}

size_t ent_terms_of_node(const ent_node *node, double terms[ENT_MAX_AIR_COMPONENTS])
{
    const size_t size = ent_node_get_config(node)->components;
    for (size_t k = 0; k < size; k++)
        terms[k] = ent_node_get_state(node)[k].coupling;
    return size;
}

size_t ent_terms_format(char rows[ENT_TERMS_BYTES], size_t block, const double *terms, size_t size)
{
    int length = 0;
    for (size_t k = 0; k < size; k++) {
        length += sprintf(rows + length, "%zu,%.9g", block, terms[k]);
        length += size > 1 ? sprintf(rows + length, ",%zu\n", k) : sprintf(rows + length, "\n");
    }
    return (size_t)length;
}

static int take_rows(ent_terms *terms, const ent_table *table, size_t components, ent_messages *m)
{
    terms->values = ent_alloc(table->count, sizeof *terms->values);
    for (const ent_row *row = table->rows; row < table->rows + table->count; row++) {
        double block;
        if (ent_table_number(table, row, BLOCK, &block, m) < 0 ||
            ent_table_number(table, row, COUPLING, &terms->values[terms->count], m) < 0)
            return -1;
        const size_t expected = terms->count / components;
        if (block != (double)expected || isnan(terms->values[terms->count]))
            return ENT_FAIL(m, "%s:%zu: expected the coupling term of block %zu. %s", table->path,
                            row->line, expected, layout.remedy);
        terms->count++;
    }
    return 0;
}

/* A kill or a full disk can end the file anywhere. Returns whether any row is left. */
static bool drop_cut_row(ent_text *file)
{
    size_t end = strlen(file->text);
    const bool is_cut = end > 0 && !strchr("\r\n", file->raw.data[file->raw.size - 1]);
    end -= is_cut;
    while (is_cut && end > 0 && file->text[end - 1] != '\n')
        end--;
    file->text[end] = '\0';
    return strpbrk(file->text, "0123456789") != NULL;
}

int ent_terms_read(ent_terms *terms, const char *path, size_t components, ent_messages *m)
{
    *terms = (ent_terms){0};
    ent_text file;
    ent_table table = {0};
    int status = ent_text_read(&file, path, NULL, ENT_MAX_TABLE_BYTES, NULL, m);
    if (status == 0 && drop_cut_row(&file))
        status = ent_table_open(&table, &file, &layout, NULL, m) < 0
                     ? -1
                     : take_rows(terms, &table, components, m);
    ent_table_free(&table);
    ent_text_free(&file);
    return status;
}
