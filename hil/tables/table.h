/* A file of rows whose columns are the fields of a record, with or without a header. */
#ifndef ENT_HIL_TABLES_TABLE_H
#define ENT_HIL_TABLES_TABLE_H

#include "hil/tables/rows.h"

#define ENT_NO_COLUMN ((size_t)-1)

typedef struct {
    const char *name;
    const char *synonyms; /* a list as in words.h, of letters and digits only */
    bool is_number;
    const char *units; /* that a header may give it in brackets, as a list; NULL for any */
} ent_field;

typedef struct {
    const ent_field *fields;
    size_t count;
    size_t in_order;    /* the first so many are the columns of a file with no header */
    size_t required;    /* the first so many */
    const char *remedy; /* for columns that cannot be told apart */
} ent_layout;

typedef struct {
    const char *path;
    const ent_layout *layout;
    ent_rows all;
    const ent_row *header; /* or NULL */
    const ent_row *rows;   /* the records */
    size_t count;
    size_t *columns;                             /* of each field, from 0, or ENT_NO_COLUMN */
    bool has_decimal_points, has_decimal_commas; /* numbers that can only be read so */
} ent_table;

/* Fields of numbers named a1, a2 and so on, for the letter a. The caller frees what this returns,
 * which holds their names. */
void *ent_numbered_fields(ent_field *fields, char letter, size_t count);

/* chosen, if not NULL, holds for each field the user's header name, column number or NULL.
 * text and layout must outlive the table. Returns 0 or -1; free it either way. */
int ent_table_open(ent_table *t, const ent_text *text, const ent_layout *layout,
                   char *const *chosen, ent_messages *m);
void ent_table_free(ent_table *t);

/* What the header gives in brackets after a field's name, or ""; the caller frees it. */
char *ent_table_unit(const ent_table *t, size_t field);
/* A node's id. Returns NULL on an error. */
const char *ent_table_id(const ent_table *t, const ent_row *row, size_t field, ent_messages *m);
/* Returns 0, with NAN for a cell that is empty or marked as missing, or -1. */
int ent_table_number(const ent_table *t, const ent_row *row, size_t field, double *value,
                     ent_messages *m);

/* How many rows lack a field. first_line may be NULL. */
size_t ent_table_gaps(const ent_table *t, size_t field, size_t *first_line);
/* Warn if some rows have a field and others lack it. outcome completes "no sigma, so ...". */
void ent_table_warn_of_gaps(const ent_table *t, size_t field, const char *outcome, ent_messages *m);

/* The part of ent_table_open that sets header, rows, count and columns. */
int ent_find_columns(ent_table *t, char *const *chosen, ent_messages *m);
/* The part that takes a spreadsheet's closing rows off the count. */
void ent_drop_summary_rows(ent_table *t, ent_messages *m);
/* The part that follows. 1,234 can be read two ways, so the file's other numbers decide. */
void ent_find_decimal_marks(ent_table *t);
/* Whether a header's cell is one of a field's synonyms. "Node ID" is nodeid, and "sigma (K)" sigma.
 */
bool ent_names_field(const char *cell, const ent_field *field);
/* Empty, NA, NaN and the like. */
bool ent_is_missing(const char *cell);

#endif
