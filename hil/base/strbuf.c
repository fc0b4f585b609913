#include "hil/base/strbuf.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void ent_append(ent_strbuf *b, const char *bytes, size_t size)
{
    if (!b->text || b->size + size >= b->room) {
        b->room = 2 * (b->size + size) + 64;
        b->text = ent_checked(realloc(b->text, b->room));
    }
    memcpy(b->text + b->size, bytes, size);
    b->size += size;
    b->text[b->size] = '\0';
}

void ent_vadd(ent_strbuf *b, const char *format, va_list arguments)
{
    /* Most pieces are short, and are formatted once and with no allocation. */
    char piece[256];
    va_list copy;
    va_copy(copy, arguments);
    const size_t size = (size_t)vsnprintf(piece, sizeof piece, format, copy);
    va_end(copy);
    char *whole = size < sizeof piece ? NULL : ent_vformat(format, arguments);
    ent_append(b, whole ? whole : piece, size);
    free(whole);
}

void ent_add(ent_strbuf *b, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    ent_vadd(b, format, arguments);
    va_end(arguments);
}

const char *ent_strbuf_text(const ent_strbuf *b)
{
    return b->text ? b->text : "";
}

ent_phrase ent_phrase_of(const char *format, ...)
{
    ent_phrase phrase;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(phrase.text, sizeof phrase.text, format, arguments);
    va_end(arguments);
    return phrase;
}
