#include "hil/input/terms.h"

#include "hil/input/experiment.h"

#include <math.h>
#include <string.h>

enum { BLOCK, COUPLING };

static const ent_layout layout = {
    .fields = {{"block", "block", true, NULL}, {"coupling", "coupling", true, NULL}},
    .count = 2,
    .required = 2,
    .remedy = "Restore the file, or record again.",
};

static int take_rows(ent_terms *terms, const ent_table *table, ent_messages *m)
{
    terms->values = ent_alloc(table->count, sizeof *terms->values);
    for (const ent_row *row = table->rows; row < table->rows + table->count; row++) {
        double block;
        if (ent_table_number(table, row, BLOCK, &block, m) < 0 ||
            ent_table_number(table, row, COUPLING, &terms->values[terms->count], m) < 0)
            return -1;
        if (block != (double)terms->count || isnan(terms->values[terms->count]))
            return ENT_FAIL(m, "%s:%zu: expected the coupling term of block %zu. %s", table->path,
                            row->line, terms->count, layout.remedy);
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

int ent_terms_read(ent_terms *terms, const char *path, ent_messages *m)
{
    *terms = (ent_terms){0};
    ent_text file;
    ent_table table = {0};
    int status = ent_text_read(&file, path, NULL, ENT_MOST_TABLE_BYTES, m);
    if (status == 0 && drop_cut_row(&file))
        status =
            ent_table_open(&table, &file, &layout, NULL, m) < 0 ? -1 : take_rows(terms, &table, m);
    ent_table_free(&table);
    ent_text_free(&file);
    return status;
}
