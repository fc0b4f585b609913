#include "hil/tables/readers/trace_file.h"

#include "hil/base/parse.h"
#include "hil/tables/csv/table_stream.h"

#include <errno.h>
#include <math.h>
#include <nettle/sha2.h>
#include <stdlib.h>
#include <string.h>

#define DEAD_LINK_DB (-200.0)
#define MAX_GAIN_DB 100.0
#define MAX_PHASE_RAD 1e12 /* beyond this, a double holds no milliradians */
#define MAX_DELAY_NS 1e5
/* The last two have a typeset minus, and an infinity sign. */
#define MINUS_INFINITY "-inf, -infinity, -.inf, \xe2\x88\x92inf, -\xe2\x88\x9e"

enum { TIME, FROM, TO, GAIN, PHASE, DELAY, FIELD_COUNT };

static const ent_layout layout = {
    .fields = (const ent_field[]){{"time_s", ENT_TIME_SYNONYMS, true, NULL},
                                  {"from", ENT_FROM_SYNONYMS, false, NULL},
                                  {"to", ENT_TO_SYNONYMS, false, NULL},
                                  {"gain_db", "gaindb, gain, db, weightdb", true, "dB"},
                                  {"phase_rad", "phaserad, phase", true, "rad, radian, radians"},
                                  {"delay_ns", "delayns, delay, delayus, delays", true, NULL}},
    .count = FIELD_COUNT,
    .in_order = FIELD_COUNT,
    .required = 4,
    .remedy = "The columns are time_s,from,to,gain_db[,phase_rad][,delay_ns].",
};

typedef struct {
    ent_trace_file *file;
    const ent_sensors *nodes;
    ent_messages *m;
    ent_table_stream stream;
    double time_unit_s, delay_unit_s;
    size_t rows;
    size_t gaps[FIELD_COUNT], gap_lines[FIELD_COUNT]; /* rows that lack a field, and the first */
} trace_reader;

static int read_numbers(trace_reader *r, const ent_row *row, double numbers[FIELD_COUNT])
{
    const ent_table *t = &r->stream.table;
    for (size_t f = 0; f < FIELD_COUNT; f++) {
        if (!layout.fields[f].is_number)
            continue;
        if (f == GAIN && ent_word_index(MINUS_INFINITY, ent_table_cell(t, row, f)) >= 0)
            numbers[f] = DEAD_LINK_DB;
        else if (ent_table_number(t, row, f, &numbers[f], r->m) < 0)
            return -1;
        if (isnan(numbers[f]) && r->gaps[f]++ == 0)
            r->gap_lines[f] = row->line;
    }
    return 0;
}

static int check_ranges(const trace_reader *r, size_t line, ent_link_trace_row row)
{
    const char *path = r->stream.table.path;
    if (fabs(row.time_s) > ENT_MAX_TIME_S)
        return ENT_FAIL_AT(r->m, path, line, ENT_LATE_TIME, row.time_s, ENT_MAX_TIME_S);
    if (row.gain_db > MAX_GAIN_DB)
        return ENT_FAIL_AT(r->m, path, line,
                           "the gain is %g dB, and the limit is %g dB. Give it relative to the "
                           "link's gain without the trace.",
                           row.gain_db, MAX_GAIN_DB);
    if (fabs(row.phase_rad) > MAX_PHASE_RAD)
        return ENT_FAIL_AT(r->m, path, line, "the phase is %g rad. Wrap it to within one turn.",
                           row.phase_rad);
    if (row.delay_s < 0 || 1e9 * row.delay_s > MAX_DELAY_NS * (1 + 1e-12))
        return ENT_FAIL_AT(r->m, path, line, "the delay is %g ns. Give 0 to %g ns.",
                           1e9 * row.delay_s, MAX_DELAY_NS);
    return 0;
}

static int find_node(const trace_reader *r, const ent_row *row, size_t field, size_t *node)
{
    const char *id = ent_table_id(&r->stream.table, row, field, r->m);
    if (!id)
        return -1;
    *node = ent_sensors_find(r->nodes, id);
    if (*node != ENT_NO_NODE)
        return 0;
    return ENT_FAIL_AT(r->m, r->stream.table.path, row->line,
                       "the network has no node '%s'. Give one of its ids, such as '%s', or "
                       "remove that node's rows.",
                       id, r->nodes->items->id);
}

static int refuse_row(const trace_reader *r, ent_traced_pair pair, double time_s, int error)
{
    const char *path = r->stream.table.path;
    const char *from = r->nodes->items[pair.ends[0]].id;
    const char *to = r->nodes->items[pair.ends[1]].id;
    if (error == -EEXIST)
        return ENT_FAIL_AT(r->m, path, pair.line,
                           "an earlier row gives the link '%s' - '%s' other values at %.10g s. A "
                           "link is alike both ways, so keep one of the two.",
                           from, to, time_s);
    if (error == -EDOM)
        return ENT_FAIL_AT(r->m, path, pair.line,
                           "the time of the link '%s' - '%s' goes back, to %.10g s. Sort the rows "
                           "by time; both directions count as one link.",
                           from, to, time_s);
    return ENT_FAIL_AT(r->m, path, pair.line,
                       "cannot keep the trace in a temporary file: %s. Set TMPDIR to a folder "
                       "with room for 40 bytes a row.",
                       strerror(-error));
}

static int take_row(trace_reader *r, const ent_row *row)
{
    ent_trace_file *f = r->file;
    double numbers[FIELD_COUNT] = {0};
    r->rows++;
    if (read_numbers(r, row, numbers) < 0)
        return -1;
    if (isnan(numbers[TIME]) || isnan(numbers[GAIN]))
        return 0;
    const ent_link_trace_row values = {numbers[TIME] * r->time_unit_s,
                                       fmax(DEAD_LINK_DB, numbers[GAIN]), numbers[PHASE],
                                       numbers[DELAY] * r->delay_unit_s};
    ent_traced_pair pair = {.line = row->line};
    if (check_ranges(r, row->line, values) < 0 || find_node(r, row, FROM, &pair.ends[0]) < 0 ||
        find_node(r, row, TO, &pair.ends[1]) < 0)
        return -1;
    const int error = ent_link_trace_add(f->links, pair.ends[0], pair.ends[1], values);
    if (error < 0)
        return refuse_row(r, pair, values.time_s, error);
    if (ent_link_trace_count(f->links) > f->pair_count) {
        f->pairs = ent_grow(f->pairs, f->pair_count, sizeof *f->pairs);
        f->pairs[f->pair_count++] = pair;
    }
    return 0;
}

static int take_parts(trace_reader *r)
{
    ent_table_stream *s = &r->stream;
    struct sha256_ctx hash;
    sha256_init(&hash);
    for (;;) {
        sha256_update(&hash, s->cursor.used, (const uint8_t *)s->text.part.text);
        for (size_t k = 0; k < s->table.count; k++)
            if (take_row(r, &s->table.rows[k]) < 0)
                return -1;
        if (s->text.is_last)
            break;
        if (ent_table_stream_next(s, r->m) < 0)
            return -1;
    }
    uint8_t digest[SHA256_DIGEST_SIZE];
    sha256_digest(&hash, sizeof digest, digest);
    for (size_t k = 0; k < sizeof r->file->signature; k++)
        r->file->signature = r->file->signature << 8 | digest[k];
    return 0;
}

static int read_all(trace_reader *r)
{
    ent_table *t = &r->stream.table;
    if (ent_table_time_unit(t, TIME, &r->time_unit_s, r->m) < 0 ||
        ent_table_time_unit(t, DELAY, &r->delay_unit_s, r->m) < 0 || take_parts(r) < 0)
        return -1;
    if (r->file->pair_count == 0)
        return ENT_FAIL(r->m, "%s: no row has both a time and a gain. %s", t->path, layout.remedy);
    for (size_t f = 0; f < FIELD_COUNT; f++)
        if (r->gaps[f] > 0 && r->gaps[f] < r->rows)
            ent_warn(r->m, "%s:%zu: no %s, so %s (%zu of %zu rows).", t->path, r->gap_lines[f],
                     layout.fields[f].name,
                     f < layout.required ? "the row is skipped" : "the link keeps the one it has",
                     r->gaps[f], r->rows);
    return 0;
}

int ent_trace_file_read(ent_trace_file *f, const char *path, const char *named_at,
                        const ent_hints *hints, const ent_sensors *nodes, ent_messages *m)
{
    *f = (ent_trace_file){0};
    ent_checked(ent_link_trace_create(&f->links) == 0 ? f->links : NULL);
    trace_reader r = {f, nodes, m, .time_unit_s = 1, .delay_unit_s = 1e-9};
    const int status =
        ent_table_stream_open(&r.stream, path, named_at, hints, &layout, m) < 0 ? -1 : read_all(&r);
    f->source = r.stream.text.file;
    f->size = r.stream.text.size;
    r.stream.text.file = NULL;
    ent_table_stream_close(&r.stream);
    return status;
}

void ent_trace_file_free(ent_trace_file *f)
{
    ent_link_trace_destroy(f->links);
    free(f->pairs);
    if (f->source)
        (void)fclose(f->source);
    *f = (ent_trace_file){0};
}
