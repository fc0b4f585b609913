/* Links' gains, phases and delays over time. The rows wait in a temporary file, and each reader
 * holds only a few of one link's, so a trace of any length takes little memory. */
#ifndef ENT_RADIO_CHANNEL_LINK_TRACE_H
#define ENT_RADIO_CHANNEL_LINK_TRACE_H

#include <stdbool.h>
#include <stddef.h>

typedef struct ent_link_trace ent_link_trace;
typedef struct ent_link_trace_reader ent_link_trace_reader;

typedef struct {
    double time_s;
    double gain_db, phase_rad; /* added to those that the link has without a trace */
    double delay_s;            /* in place of the link's own; NAN leaves that */
} ent_link_trace_row;

/* Returns 0 or -ENOMEM. The caller owns *out, and adds all rows before it opens a reader. */
int ent_link_trace_create(ent_link_trace **out);
/* Add a row to the link between two radios, given in either order. A phase or a delay that is NAN
 * is that of the link's previous row, or else of its first row that has one. A row that repeats an
 * earlier one is ignored. Returns 0; -EEXIST if the link has other values at that time; -EDOM if
 * the time is new, but before the link's last; or the negative errno of memory or of the temporary
 * file, which is in $TMPDIR, or else in /var/tmp or /tmp. */
int ent_link_trace_add(ent_link_trace *trace, size_t a, size_t b, ent_link_trace_row row);
size_t ent_link_trace_count(const ent_link_trace *trace); /* of links */
void ent_link_trace_destroy(ent_link_trace *trace);       /* NULL is fine */

/* A reader for the link between two radios, given in either order; a radio and itself name its
 * echo. *out is NULL if the trace has no such link. Readers of one trace may be used on different
 * threads. Returns 0 or -ENOMEM. */
int ent_link_trace_open(const ent_link_trace *trace, size_t a, size_t b,
                        ent_link_trace_reader **out);
/* The link at a time: linear between two rows, in dB and along the shorter arc of phase, and
 * constant before the first row and after the last. It is fast while times do not decrease.
 * Returns 0, or a negative errno if the temporary file cannot be read. */
int ent_link_trace_read(ent_link_trace_reader *reader, double time_s, ent_link_trace_row *out);
/* The least and the greatest delay of the link's rows. Returns false if they give none. */
bool ent_link_trace_delays(const ent_link_trace_reader *reader, double range_s[2]);
void ent_link_trace_close(ent_link_trace_reader *reader); /* NULL is fine */

#endif
