/* An evenly sampled series of phases or frequencies, such as another instrument saves. */
#ifndef ENT_HIL_TABLES_READERS_TIME_SERIES_H
#define ENT_HIL_TABLES_READERS_TIME_SERIES_H

#include "hil/tables/text.h"

#define ENT_MAX_SAMPLES 50000000

typedef struct {
    double *values; /* NAN marks a gap */
    size_t count;
    double rate_hz;
    bool is_phase;
} ent_time_series;

typedef struct {
    const char *path;
    const char *kind;   /* "phase" or "frequency"; NULL to go by the header */
    const char *column; /* a name or a number from 1; NULL to find the column of values */
    double rate_hz;     /* NAN to go by the file's times, or else take 1 Hz */
    ent_hints hints;
} ent_time_series_source;

/* Returns 0 or -1. The caller frees the values either way. */
int ent_time_series_read(ent_time_series *s, const ent_time_series_source *source, ent_messages *m);

#endif
