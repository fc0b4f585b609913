/* Reads channel.trace: rows of time_s,from,to,gain_db[,phase_rad][,delay_ns]. */
#ifndef ENT_HIL_TABLES_READERS_TRACE_FILE_H
#define ENT_HIL_TABLES_READERS_TRACE_FILE_H

#include "hil/model/sensors.h"
#include "hil/tables/text.h"
#include "radio/channel/link_trace.h"

typedef struct {
    size_t ends[2];
    size_t line; /* of its first row */
} ent_traced_pair;

/* Starts zeroed. */
typedef struct {
    ent_link_trace *links; /* whose radios are the nodes, in order */
    ent_traced_pair *pairs;
    size_t pair_count;
    FILE *source;       /* stays open, so that a run folder gets a copy of what was read, */
    size_t size;        /* which is this many bytes */
    uint64_t signature; /* of its text */
} ent_trace_file;

/* named_at is as for ent_text_read. Returns 0 or -1; free it either way. */
int ent_trace_file_read(ent_trace_file *f, const char *path, const char *named_at,
                        const ent_hints *hints, const ent_sensors *nodes, ent_messages *m);
void ent_trace_file_free(ent_trace_file *f);

#endif
