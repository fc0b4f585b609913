/* Splits a text into rows of cells, whether commas, semicolons, tabs, bars or blanks part them. */
#ifndef ENT_HIL_TABLES_CSV_ROWS_H
#define ENT_HIL_TABLES_CSV_ROWS_H

#include "hil/base/memory.h"
#include "hil/tables/text.h"

#define ENT_MAX_LINES 50000000
#define ENT_MAX_COLUMNS 16384 /* a spreadsheet's */
#define ENT_MAX_TITLE_ROWS 200
#define ENT_BLANKS " \t"

typedef struct {
    size_t line;
    char **cells;
    size_t count;         /* without the empty cells at its end; at least 1 */
    size_t blanks_before; /* how many empty rows are just above this one */
} ent_row;

typedef struct {
    const char *path;
    ent_hints hints;
    ent_row *items;
    size_t count;
    ent_row heading;    /* the last comment before the first row, which may be a header; or zeros */
    char separator;     /* ' ' for any run of blanks */
    size_t broken_line; /* the last line that was left out for a stray quote, or 0 */
    ent_arena arena;    /* holds the cells, and a reader's working arrays */
} ent_rows;

/* Blank lines, rules and comments are left out. The text must outlive the rows. Returns 0 or -1;
 * free it either way. */
int ent_rows_split(ent_rows *rows, const ent_text *text, ent_messages *m);
/* How far the parts of a long text have been split. Starts zeroed. */
typedef struct {
    size_t lines;   /* in the parts so far */
    char separator; /* which the first part decides */
    size_t used;    /* bytes of the last part; the rest is a row that goes on in the next */
} ent_rows_cursor;

/* The same for the next part of a text. */
int ent_rows_split_part(ent_rows *rows, const ent_text *text, bool is_last, ent_rows_cursor *at,
                        ent_messages *m);
/* Only a title may have stray quotes, so none may be below the header. Returns 0 or -1. */
int ent_rows_check_quotes(const ent_rows *rows, size_t header_line, ent_messages *m);
void ent_rows_free(ent_rows *rows);

/* "" beyond the row's end. */
const char *ent_row_cell(const ent_row *row, size_t column);
/* The most cells that any of these rows has. */
size_t ent_widest_row(const ent_row *rows, size_t count);

/* Every line of an ent_text ends with \n. */
const char *ent_next_line(const char *line);
/* The words of a comment line, after its mark; or NULL. separator is 0 if it is not known. */
const char *ent_comment_in(const char *line, char separator);

#endif
