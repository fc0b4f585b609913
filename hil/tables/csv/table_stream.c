#include "hil/tables/csv/table_stream.h"

/* A habit of a long file would otherwise be warned of again in each part. */
#define MAX_LATER_WARNINGS 5

static int split_next(ent_table_stream *s, ent_rows *rows, ent_messages *m)
{
    if (ent_text_stream_advance(&s->text, s->cursor.used, s->cursor.lines + 1, m) < 0)
        return -1;
    return ent_rows_split_part(rows, &s->text.part, s->text.is_last, &s->cursor, m);
}

int ent_table_stream_open(ent_table_stream *s, const char *path, const char *named_at,
                          const ent_hints *hints, const ent_layout *layout, ent_messages *m)
{
    *s = (ent_table_stream){0};
    if (ent_text_stream_open(&s->text, path, named_at, hints, m) < 0 ||
        split_next(s, &s->table.all, m) < 0)
        return -1;
    return ent_table_apply_layout(&s->table, layout, NULL, m);
}

int ent_table_stream_next(ent_table_stream *s, ent_messages *m)
{
    ent_messages held = {0};
    ent_rows_free(&s->part);
    const int status =
        split_next(s, &s->part, &held) < 0 ? -1 : ent_table_continue(&s->table, &s->part, &held);
    const bool is_told = status < 0 || s->warning_count < MAX_LATER_WARNINGS;
    s->warning_count += held.warning_count;
    if (is_told)
        ent_messages_move(m, &held);
    ent_messages_free(&held);
    return status;
}

void ent_table_stream_close(ent_table_stream *s)
{
    ent_rows_free(&s->part);
    ent_table_free(&s->table);
    ent_text_stream_close(&s->text);
}
