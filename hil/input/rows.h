/* Splits a text into rows of cells, finding out what separates them. */
#ifndef ENT_HIL_INPUT_ROWS_H
#define ENT_HIL_INPUT_ROWS_H

#include "hil/input/text.h"

typedef struct {
    size_t line;
    char **cells;
    size_t count;         /* without the empty cells at its end; at least 1 */
    size_t blanks_before; /* rows with no cell, since the last that had one */
} ent_row;

typedef struct {
    ent_row *items;
    size_t count;
    ent_row heading; /* the last comment before the first row, which may be a header; or zeros */
    char separator;  /* ' ' for any run of blanks */
} ent_rows;

/* Blank lines and # comments are left out. Returns 0 or -1; free it either way. */
int ent_rows_split(ent_rows *rows, const ent_text *text, ent_messages *m);
void ent_rows_free(ent_rows *rows);

/* "" beyond the row's end. */
const char *ent_row_cell(const ent_row *row, size_t column);

#endif
