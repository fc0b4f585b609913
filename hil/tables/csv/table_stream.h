/* A table of any length, of which only the first part and the present one are in memory. */
#ifndef ENT_HIL_TABLES_CSV_TABLE_STREAM_H
#define ENT_HIL_TABLES_CSV_TABLE_STREAM_H

#include "hil/tables/csv/table.h"

typedef struct {
    ent_text_stream text;
    ent_rows_cursor cursor;
    ent_table table;      /* its records are those of the present part */
    ent_rows part;        /* which holds them, after the first */
    size_t warning_count; /* from the later parts */
} ent_table_stream;

/* Read the first part, which decides the separator and the columns. named_at is as for
 * ent_text_read. Returns 0 or -1; close the stream either way. */
int ent_table_stream_open(ent_table_stream *s, const char *path, const char *named_at,
                          const ent_hints *hints, const ent_layout *layout, ent_messages *m);
/* Read the next part, unless text.is_last. It may have no records. Returns 0 or -1. */
int ent_table_stream_next(ent_table_stream *s, ent_messages *m);
void ent_table_stream_close(ent_table_stream *s);

#endif
