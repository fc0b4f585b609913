#include "hil/base/messages.h"

#include <stdbool.h>
#include <stdlib.h>
#include <utf8proc.h>

#define NAMES_SHOWN 6

void ent_set_error(ent_messages *m, const char *format, ...)
{
    if (m->error)
        return;
    va_list arguments;
    va_start(arguments, format);
    m->error = ent_vformat(format, arguments);
    va_end(arguments);
}

void ent_set_error_at(ent_messages *m, const char *path, size_t line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *cause = ent_vformat(format, arguments);
    va_end(arguments);
    if (line > 0)
        ent_set_error(m, "%s:%zu: %s", path, line, cause);
    else
        ent_set_error(m, "%s: %s", path, cause);
    free(cause);
}

void ent_warn(ent_messages *m, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *text = ent_vformat(format, arguments);
    va_end(arguments);
    m->warnings = ent_grow(m->warnings, m->warning_count, sizeof *m->warnings);
    m->warnings[m->warning_count++] = text;
    if (m->on_warning)
        m->on_warning(m->context, text);
}

void ent_messages_move(ent_messages *m, ent_messages *held)
{
    for (size_t k = 0; k < held->warning_count; k++)
        ent_warn(m, "%s", held->warnings[k]);
    if (held->error)
        ent_set_error(m, "%s", held->error);
    ent_messages_free(held);
    *held = (ent_messages){0};
}

void ent_messages_free(ent_messages *m)
{
    for (size_t i = 0; i < m->warning_count; i++)
        free(m->warnings[i]);
    free(m->warnings);
    free(m->error);
    *m = (ent_messages){0};
}

void ent_name_list_add(ent_name_list *list, const char *name)
{
    char *end = list->text + list->shown_length;
    const size_t room = sizeof list->text - list->shown_length;
    if (list->count++ < NAMES_SHOWN)
        list->shown_length +=
            (size_t)snprintf(end, room, "%s'%.48s'", list->count > 1 ? ", " : "", name);
    else
        (void)snprintf(end, room, " and %zu more", list->count - NAMES_SHOWN);
}

void ent_name_list_add_pair(ent_name_list *list, const char *a, const char *joint, const char *b)
{
    char *name = list->count < NAMES_SHOWN ? ent_format("%.20s' %s '%.20s", a, joint, b) : NULL;
    ent_name_list_add(list, name ? name : "");
    free(name);
}

void ent_print_plain(FILE *out, const char *text)
{
    for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
        if (c[0] == 0xc2 && c[1] >= 0x80 && c[1] < 0xa0) /* the C1 controls in UTF-8 */
            (void)fprintf(out, "\\x%02x", *++c);
        else if (*c < ' ' || *c == 0x7f)
            (void)fprintf(out, "\\x%02x", *c);
        else
            (void)fputc(*c, out);
    }
}

int ent_shown_width(const char *text)
{
    int width = 0;
    for (const utf8proc_uint8_t *c = (const utf8proc_uint8_t *)text; *c;) {
        utf8proc_int32_t point;
        const utf8proc_ssize_t length = utf8proc_iterate(c, -1, &point);
        const bool is_escaped = length > 0 && utf8proc_category(point) == UTF8PROC_CATEGORY_CC;
        width += is_escaped ? 4 : utf8proc_charwidth(length > 0 ? point : '?');
        c += length > 0 ? length : 1;
    }
    return width;
}

void ent_print_padded(FILE *out, const char *text, int width)
{
    ent_print_plain(out, text);
    for (int shown = ent_shown_width(text); shown < width; shown++)
        (void)fputc(' ', out);
}
