/* Text that is put together piece by piece, and short texts that need no freeing. */
#ifndef ENT_HIL_BASE_STRBUF_H
#define ENT_HIL_BASE_STRBUF_H

#include "hil/base/memory.h"

#include <limits.h>

/* Starts zeroed. Its owner frees the text, which is NULL until something is added. */
typedef struct {
    char *text;
    size_t size, room;
} ent_strbuf;

void ent_append(ent_strbuf *b, const char *bytes, size_t size);
void ent_add(ent_strbuf *b, const char *format, ...) ENT_PRINTF(2, 3);
void ent_vadd(ent_strbuf *b, const char *format, va_list arguments) ENT_PRINTF(2, 0);
const char *ent_strbuf_text(const ent_strbuf *b); /* never NULL */

/* A path, a label or a number as text, passed by value. What does not fit is cut off; a path that
 * was cut is still too long to open, so it cannot name another file. */
typedef struct {
    char text[PATH_MAX + 1];
} ent_phrase;

ent_phrase ent_phrase_of(const char *format, ...) ENT_PRINTF(1, 2);

#endif
