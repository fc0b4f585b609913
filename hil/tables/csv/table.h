/* A file of rows whose columns are the fields of a record, with or without a header. */
#ifndef ENT_HIL_TABLES_CSV_TABLE_H
#define ENT_HIL_TABLES_CSV_TABLE_H

#include "hil/tables/csv/rows.h"

#define ENT_NO_COLUMN ((size_t)-1)
#define ENT_NODE_SYNONYMS                                                                          \
    "node, nodeid, id, name, sensor, sensorid, mote, moteid, nodename, sensorname, device, "       \
    "deviceid, station, mac, macaddress, address, label"
#define ENT_FROM_SYNONYMS                                                                          \
    "from, source, src, sender, tx, node1, nodea, fromnode, fromnodeid, sourceid, transmitter"
#define ENT_TO_SYNONYMS                                                                            \
    "to, target, dst, dest, destination, receiver, rx, node2, nodeb, tonode, tonodeid, targetid, " \
    "listener"
#define ENT_TIME_SYNONYMS                                                                          \
    "time, times, timesec, timems, timeus, timemin, t, ts, tms, timestamp, seconds, elapsed"
/* Of a time in a table, either side of 0. It is that of events, and excludes dates. */
#define ENT_MAX_TIME_S 1e6
#define ENT_LATE_TIME                                                                              \
    "the time is %.10g s, and the limit is %g s. Times count from the closing of the loop, so "    \
    "subtract the first from all."

typedef struct {
    char name[24];
    const char *synonyms; /* a list as in parse.h, of letters and digits only */
    bool is_number;
    const char *units; /* the list of those that a header may give in brackets; NULL for any */
} ent_field;

typedef struct {
    const ent_field *fields;
    size_t count;
    size_t in_order;    /* how many of the first fields a file with no header can have */
    size_t required;    /* how many of the first fields every file must have */
    const char *remedy; /* ends the messages about columns that cannot be told apart */
} ent_layout;

typedef struct {
    const char *path;
    const ent_layout *layout;
    char *const *chosen; /* for each field, the user's header name or column number, or NULL */
    bool is_any_chosen;
    ent_rows all;
    const ent_row *header; /* or NULL */
    const ent_row *rows;   /* the records */
    size_t count;
    size_t *columns;                             /* of each field, from 0, or ENT_NO_COLUMN */
    bool has_decimal_points, has_decimal_commas; /* some number can be read only with that mark */
} ent_table;

/* Split the text, and find the header, the records and each field's column. chosen may be NULL.
 * The text and the layout must outlive the table. Returns 0 or -1; free the table either way. */
int ent_table_open(ent_table *t, const ent_text *text, const ent_layout *layout,
                   char *const *chosen, ent_messages *m);
/* The same for a zeroed table whose member `all` has been split already. */
int ent_table_apply_layout(ent_table *t, const ent_layout *layout, char *const *chosen,
                           ent_messages *m);
/* Make the rows of a later part of the text the table's records. Returns 0 or -1. */
int ent_table_continue(ent_table *t, ent_rows *part, ent_messages *m);
/* A zeroed array that is freed with the table. */
void *ent_table_alloc(ent_table *t, size_t count, size_t size);
void ent_table_free(ent_table *t);
/* Fill in numeric fields named a1, a2 and so on, for the letter a. */
void ent_numbered_fields(ent_field *fields, char letter, size_t count);

/* A field's cell in a row. It is "" if there is none, or if the row is NULL, as a header may be. */
const char *ent_table_cell(const ent_table *t, const ent_row *row, size_t field);
/* The unit that the header gives in brackets after a field's name, or "". */
const char *ent_table_unit(ent_table *t, size_t field);
/* The size in seconds of the unit of a field of times, as in "t (ms)" or "t_ms". *unit_s is left as
 * it is if the header gives none. Returns 0 or -1. */
int ent_table_time_unit(ent_table *t, size_t field, double *unit_s, ent_messages *m);
/* A node's id. Returns NULL on an error. */
const char *ent_table_id(const ent_table *t, const ent_row *row, size_t field, ent_messages *m);
/* Returns 0, with NAN for a cell that is empty or marked as missing, or -1. */
int ent_table_number(const ent_table *t, const ent_row *row, size_t field, double *value,
                     ent_messages *m);
/* How many rows lack a field, and the line of the first of them. */
size_t ent_table_gaps(const ent_table *t, size_t field, size_t *first_line);
/* Warn if some rows have a field and others lack it. outcome completes "no sigma, so ...". */
void ent_table_warn_of_gaps(const ent_table *t, size_t field, const char *outcome, ent_messages *m);
/* Set has_decimal_points and has_decimal_commas, which decide how a cell like 1,234 is read. */
void ent_find_decimal_marks(ent_table *t);

/* These are in columns.c. The first sets header, rows, count and columns, and returns 0 or -1. */
int ent_find_columns(ent_table *t, ent_messages *m);
/* Set rows and count from a later part of the text, and check that they fit. Returns 0 or -1. */
int ent_keep_columns(ent_table *t, ent_rows *part, ent_messages *m);
/* If this row under the header has only units, append them to the header's cells. */
bool ent_take_units_row(ent_table *t, const ent_row *row);
/* Whether a header's cell is among the synonyms. "Node ID" is nodeid, and "sigma (K)" is sigma. */
bool ent_is_synonym(const char *cell, const char *synonyms);

#endif
