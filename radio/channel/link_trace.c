/* Each link's rows are a chain of chunks in one unlinked file. Its last chunk stays in memory, so
 * rows may come ordered by time or by link. */
#include "radio/channel/link_trace.h"

#include "dsp/maths.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define CHUNK_ROWS 16
#define FIRST_SLOTS 64

/* A chunk starts with the last row of the one before, so any two neighbouring rows share one. */
typedef struct {
    uint64_t index, next; /* the places in the file of this chunk, and of the link's next */
    size_t count;
    ent_link_trace_row rows[CHUNK_ROWS];
} chunk;

typedef struct {
    size_t low, high; /* its radios */
    uint64_t first;   /* the place of its first chunk */
    uint64_t checked; /* and of the one in which a repeated row was last looked up */
    double first_phase_rad, first_delay_s, delays_s[2]; /* NAN until a row gives one */
    chunk last;
} traced_link;

struct ent_link_trace {
    int file; /* -1 until a chunk is full */
    uint64_t chunk_count;
    traced_link **slots; /* a hash table, at most half full */
    size_t slot_count, link_count;
};

struct ent_link_trace_reader {
    const ent_link_trace *trace;
    const traced_link *link;
    chunk held; /* with a count of 0 until one is loaded */
};

static traced_link **slot_of(const ent_link_trace *t, size_t a, size_t b)
{
    const size_t low = a < b ? a : b;
    const size_t high = a < b ? b : a;
    for (size_t at = (size_t)(((uint64_t)low << 32 | high) * 0x9e3779b97f4a7c15 >> 32);; at++) {
        traced_link **slot = &t->slots[at & (t->slot_count - 1)];
        if (!*slot || ((*slot)->low == low && (*slot)->high == high))
            return slot;
    }
}

static int resize(ent_link_trace *t, size_t slot_count)
{
    const ent_link_trace old = *t;
    traced_link **slots = calloc(slot_count, sizeof(traced_link *));
    if (!slots)
        return -ENOMEM;
    t->slots = slots;
    t->slot_count = slot_count;
    for (size_t k = 0; k < old.slot_count; k++)
        if (old.slots[k])
            *slot_of(t, old.slots[k]->low, old.slots[k]->high) = old.slots[k];
    free(old.slots);
    return 0;
}

int ent_link_trace_create(ent_link_trace **out)
{
    ent_link_trace *t = calloc(1, sizeof *t);
    if (!t || resize(t, FIRST_SLOTS) < 0) {
        free(t);
        return -ENOMEM;
    }
    t->file = -1;
    *out = t;
    return 0;
}

size_t ent_link_trace_count(const ent_link_trace *trace)
{
    return trace->link_count;
}

void ent_link_trace_destroy(ent_link_trace *trace)
{
    if (!trace)
        return;
    for (size_t k = 0; k < trace->slot_count; k++)
        free(trace->slots[k]);
    if (trace->file >= 0)
        close(trace->file);
    free(trace->slots);
    free(trace);
}

/* /var/tmp comes before /tmp, which many systems keep in memory. */
static int open_file(ent_link_trace *t)
{
    const char *folder = getenv("TMPDIR");
    if (!folder || !*folder)
        folder = access("/var/tmp", W_OK) == 0 ? "/var/tmp" : "/tmp";
    char path[PATH_MAX];
    if (snprintf(path, sizeof path, "%s/entrain-trace-XXXXXX", folder) >= (int)sizeof path)
        return -ENAMETOOLONG;
    t->file = mkstemp(path);
    if (t->file < 0)
        return -errno;
    (void)unlink(path);
    (void)fcntl(t->file, F_SETFD, FD_CLOEXEC);
    return 0;
}

/* Write the link's last chunk to the file, and begin its next. */
static int store(ent_link_trace *t, traced_link *link)
{
    const int status = t->file < 0 ? open_file(t) : 0;
    if (status < 0)
        return status;
    chunk *c = &link->last;
    c->next = t->chunk_count++;
    const ssize_t written = pwrite(t->file, c, sizeof *c, (off_t)(c->index * sizeof *c));
    if (written != (ssize_t)sizeof *c)
        return written < 0 ? -errno : -ENOSPC;
    c->index = c->next;
    c->rows[0] = c->rows[CHUNK_ROWS - 1];
    c->count = 1;
    return 0;
}

static int load(ent_link_trace_reader *r, uint64_t index)
{
    if (index == r->link->last.index) {
        r->held = r->link->last;
        return 0;
    }
    const ssize_t got =
        pread(r->trace->file, &r->held, sizeof r->held, (off_t)(index * sizeof r->held));
    if (got == (ssize_t)sizeof r->held)
        return 0;
    r->held.count = 0;
    return got < 0 ? -errno : -EIO;
}

/* Hold the chunk that spans a time, or else the nearest. *at is its last row that is not later, or
 * else its first. */
static int seek(ent_link_trace_reader *r, double time_s, size_t *at)
{
    const chunk *c = &r->held;
    int status = 0;
    if (c->count == 0 || (time_s < c->rows[0].time_s && c->index != r->link->first))
        status = load(r, r->link->first);
    while (status == 0 && c->index != r->link->last.index && time_s > c->rows[c->count - 1].time_s)
        status = load(r, c->next);
    for (*at = 0; *at + 1 < c->count && c->rows[*at + 1].time_s <= time_s;)
        ++*at;
    return status;
}

static double given_or(double value, double otherwise)
{
    return isnan(value) ? otherwise : value;
}

static ent_link_trace_row completed(const traced_link *link, ent_link_trace_row row)
{
    row.phase_rad = given_or(row.phase_rad, given_or(link->first_phase_rad, 0));
    row.delay_s = given_or(row.delay_s, link->first_delay_s);
    return row;
}

/* A file that lists both directions of a link repeats each row, perhaps long after the first. */
static int check_repeat(const ent_link_trace *t, traced_link *link, ent_link_trace_row row)
{
    ent_link_trace_reader r = {.trace = t, .link = link};
    size_t at = 0;
    int status =
        load(&r, row.time_s >= link->last.rows[0].time_s ? link->last.index : link->checked);
    if (status == 0)
        status = seek(&r, row.time_s, &at);
    if (status < 0)
        return status;
    link->checked = r.held.index;
    const ent_link_trace_row known = completed(link, r.held.rows[at]);
    if (known.time_s != row.time_s)
        return -EDOM;
    const bool is_same = row.gain_db == known.gain_db &&
                         (isnan(row.phase_rad) || row.phase_rad == known.phase_rad) &&
                         (isnan(row.delay_s) || row.delay_s == known.delay_s);
    return is_same ? 0 : -EEXIST;
}

static traced_link *add_link(ent_link_trace *t, size_t a, size_t b)
{
    if (2 * t->link_count >= t->slot_count && resize(t, 2 * t->slot_count) < 0)
        return NULL;
    traced_link *link = calloc(1, sizeof *link);
    if (!link)
        return NULL;
    link->low = a < b ? a : b;
    link->high = a < b ? b : a;
    link->first = link->checked = link->last.index = t->chunk_count++;
    link->first_phase_rad = link->first_delay_s = (double)NAN;
    link->delays_s[0] = link->delays_s[1] = (double)NAN;
    t->link_count++;
    return *slot_of(t, a, b) = link;
}

int ent_link_trace_add(ent_link_trace *trace, size_t a, size_t b, ent_link_trace_row row)
{
    traced_link *link = *slot_of(trace, a, b);
    link = link ? link : add_link(trace, a, b);
    if (!link)
        return -ENOMEM;
    chunk *c = &link->last;
    if (c->count > 0) {
        const ent_link_trace_row *previous = &c->rows[c->count - 1];
        if (row.time_s <= previous->time_s)
            return check_repeat(trace, link, row);
        row.phase_rad = given_or(row.phase_rad, previous->phase_rad);
        row.delay_s = given_or(row.delay_s, previous->delay_s);
    }
    const int status = c->count == CHUNK_ROWS ? store(trace, link) : 0;
    if (status < 0)
        return status;
    c->rows[c->count++] = row;
    link->first_phase_rad = given_or(link->first_phase_rad, row.phase_rad);
    link->first_delay_s = given_or(link->first_delay_s, row.delay_s);
    link->delays_s[0] = fmin(link->delays_s[0], row.delay_s);
    link->delays_s[1] = fmax(link->delays_s[1], row.delay_s);
    return 0;
}

int ent_link_trace_open(const ent_link_trace *trace, size_t a, size_t b,
                        ent_link_trace_reader **out)
{
    const traced_link *link = *slot_of(trace, a, b);
    *out = link ? malloc(sizeof **out) : NULL;
    if (*out)
        **out = (ent_link_trace_reader){.trace = trace, .link = link};
    return link && !*out ? -ENOMEM : 0;
}

int ent_link_trace_read(ent_link_trace_reader *reader, double time_s, ent_link_trace_row *out)
{
    size_t at = 0;
    const int status = seek(reader, time_s, &at);
    if (status < 0)
        return status;
    *out = completed(reader->link, reader->held.rows[at]);
    if (at + 1 < reader->held.count && time_s > out->time_s) {
        const ent_link_trace_row next = completed(reader->link, reader->held.rows[at + 1]);
        const double share = (time_s - out->time_s) / (next.time_s - out->time_s);
        out->gain_db += share * (next.gain_db - out->gain_db);
        out->phase_rad += share * remainder(next.phase_rad - out->phase_rad, ENT_TWO_PI);
        out->delay_s += share * (next.delay_s - out->delay_s);
    }
    out->time_s = time_s;
    return 0;
}

bool ent_link_trace_delays(const ent_link_trace_reader *reader, double range_s[2])
{
    if (isnan(reader->link->first_delay_s))
        return false;
    range_s[0] = reader->link->delays_s[0];
    range_s[1] = reader->link->delays_s[1];
    return true;
}

void ent_link_trace_close(ent_link_trace_reader *reader)
{
    free(reader);
}
