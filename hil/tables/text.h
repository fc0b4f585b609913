/* A user's text file, in whatever encoding and line ends it was saved with. */
#ifndef ENT_HIL_TABLES_TEXT_H
#define ENT_HIL_TABLES_TEXT_H

#include "hil/base/files.h"
#include "hil/base/messages.h"
#include "hil/base/strbuf.h"

#include <iconv.h>
#include <stdbool.h>

#define ENT_MAX_TABLE_BYTES ((size_t)1 << 30)

enum { ENT_DECIMAL_AUTO, ENT_DECIMAL_POINT, ENT_DECIMAL_COMMA };

/* A scenario's `tables` section. A hint decides only what a file leaves ambiguous, so one section
 * serves files that were saved in different ways. A zero is no hint. */
typedef struct {
    char *encoding; /* of a file that is neither UTF-8 nor UTF-16 */
    int decimal;
    double missing; /* a number that stands for no value, unless it is 0 */
} ent_hints;

typedef struct {
    char *path;
    ent_bytes raw;   /* as read, for the run folder's copy */
    char *text;      /* UTF-8, every line ended by \n */
    ent_hints hints; /* the caller owns their encoding */
} ent_text;

/* named_at is the flag or the place in a scenario that gave the path, for messages; or NULL.
 * hints is NULL for a file that is no table. Returns 0 or -1; free the text either way. */
int ent_text_read(ent_text *t, const char *path, const char *named_at, size_t max_bytes,
                  const ent_hints *hints, ent_messages *m);
/* The same for a JSON file of entrain's. Returns its value, which the caller owns, or NULL. */
struct json_t *ent_text_read_json(ent_text *t, const char *path, const char *named_at,
                                  const char *remedy, ent_messages *m);
void ent_text_free(ent_text *t);

/* A table's text a part at a time, for a file of any length. */
typedef struct {
    ent_text part; /* whole lines, and no raw bytes */
    bool is_last;  /* the file ends with this part */
    FILE *file;
    size_t size;          /* the bytes read from it so far */
    const char *encoding; /* NULL until the first part */
    iconv_t converter;
    bool is_legacy;      /* the file has turned out not to be UTF-8 */
    bool ends_in_return; /* so that a line feed which follows is the same line end */
    ent_bytes raw;       /* read, and not yet decoded */
    ent_strbuf decoded;  /* the part, and the start of the line after it */
} ent_text_stream;

/* It has no part yet. Returns 0 or -1; close the stream either way. */
int ent_text_stream_open(ent_text_stream *s, const char *path, const char *named_at,
                         const ent_hints *hints, ent_messages *m);
/* Drop the first bytes of the part, which then starts on the given line, and add more lines to it.
 * Returns 0 or -1. */
int ent_text_stream_advance(ent_text_stream *s, size_t dropped, size_t line, ent_messages *m);
/* A caller that keeps the file sets that member to NULL first. */
void ent_text_stream_close(ent_text_stream *s);

#endif
