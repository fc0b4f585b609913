/* A folder's files, read for as far as they are whole: a kill or a full disk may have cut any. */
#ifndef ENT_HIL_REPORT_HTML_SOURCES_H
#define ENT_HIL_REPORT_HTML_SOURCES_H

#include "hil/base/files.h"
#include "hil/base/members.h"
#include "hil/base/messages.h"

/* Starts zeroed but for the folder. */
typedef struct {
    const char *folder;
    size_t found;      /* how many files have proved to be entrain's */
    ent_messages gaps; /* warnings: what is missing or damaged. Error: a format that is too new */
} ent_sources;

/* Where a file is missing, each of these takes NAME.partial in its place. */

/* When it was last written, in Unix time; -INFINITY if it is not there. */
double ent_source_time_s(const ent_sources *s, const char *name);
bool ent_source_exists(const ent_sources *s, const char *name);
/* Note the gap if it is not there. loss completes "NAME is missing, so ...". */
void ent_source_expect(ent_sources *s, const char *name, const char *loss);
/* No data if it cannot be read. The caller frees it. */
ent_bytes ent_source_bytes(ent_sources *s, const char *name);
/* Whether this release can read a file of that format. Sets the error if not. */
bool ent_source_is_known(ent_sources *s, const char *name, double format, int latest);

/* Takes the items of one list as they are read, so that a long list is never held as a tree. */
typedef struct {
    const char *key;
    size_t max; /* of a list with an item a line, only an even sample of so many is parsed */
    void (*take)(void *context, size_t index, const json_t *item);
    void *context;
    size_t count; /* gets the list's length */
    bool is_whole;
} ent_list_reader;

/* The object's whole members, and the whole items of a list that is cut; or NULL. list may be NULL.
 * The caller owns the result. */
json_t *ent_source_json(ent_sources *s, const char *name, int latest_format, ent_list_reader *list);

/* Takes a row of a CSV file, the header first, with text cells as they were before they were
 * written. Returns false for a row that makes no sense, which ends the reading. */
typedef bool ent_row_reader(void *context, char *const *cells, size_t count, bool is_header);
void ent_source_rows(ent_sources *s, const char *name, ent_row_reader *take, void *context);

/* Each is NAN where there is no number. */
double ent_cell_number(const char *cell);
double ent_number_in(const json_t *list, size_t index);
double ent_component_at(const json_t *object, const char *key, size_t component);
/* "" where there is no text. */
const char *ent_text_at(const json_t *object, const char *key);
/* 0 where there is no count. */
size_t ent_count_at(const json_t *object, const char *key);

#endif
