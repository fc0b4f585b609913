#include "hil/input/text.h"

#include <errno.h>
#include <iconv.h>
#include <jansson.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define MOST_JSON_BYTES ((size_t)256 << 20)

/* Returns the text in UTF-8 with its size, or no data if the bytes are not in that encoding. */
static ent_bytes convert(ent_bytes in, const char *encoding)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return (ent_bytes){0};
    size_t room = 3 * in.size;
    ent_bytes out = {ent_alloc(room + 2, 1), 0};
    char *end = out.data;
    const size_t result = iconv(converter, &in.data, &in.size, &end, &room);
    iconv_close(converter);
    if (result == (size_t)-1) {
        free(out.data);
        return (ent_bytes){0};
    }
    out.size = (size_t)(end - out.data);
    return out;
}

static const char *likely_encoding(ent_bytes raw)
{
    if (raw.size < 2)
        return "UTF-8";
    if (memcmp(raw.data, "\xff\xfe", 2) == 0 || (raw.data[0] && !raw.data[1]))
        return "UTF-16LE";
    if (memcmp(raw.data, "\xfe\xff", 2) == 0 || (!raw.data[0] && raw.data[1]))
        return "UTF-16BE";
    return "UTF-8";
}

/* Works in place. Returns the line of the first NUL, or 0. */
static size_t tidy(ent_bytes text)
{
    char *out = text.data;
    size_t line = 1;
    for (size_t i = 0; i < text.size; i++) {
        const char *c = text.data + i;
        if (*c == '\0')
            return line;
        if (strncmp(c, "\xef\xbb\xbf", 3) == 0) { /* joined files hold several byte-order marks */
            i += 2;
        } else if (strncmp(c, "\xc2\xa0", 2) == 0) { /* a no-break space, pasted from a page */
            *out++ = ' ';
            i++;
        } else if (*c == '\r' || *c == '\n') {
            i += strncmp(c, "\r\n", 2) == 0;
            *out++ = '\n';
            line++;
        } else {
            *out++ = *c;
        }
    }
    if (out > text.data && out[-1] != '\n')
        *out++ = '\n';
    *out = '\0';
    return 0;
}

static int decode(ent_text *t, ent_messages *m)
{
    if (strncmp(t->raw.data, "PK\3\4", 4) == 0 ||
        strncmp(t->raw.data, "\xd0\xcf\x11\xe0", 4) == 0 ||
        strncmp(t->raw.data, "\x1f\x8b", 2) == 0)
        return ENT_FAIL(m, "%s: this is a workbook or an archive. Save or unpack it as plain text.",
                        t->path);
    const char *encoding = likely_encoding(t->raw);
    ent_bytes text = convert(t->raw, encoding);
    const bool is_legacy = !text.data && strcmp(encoding, "UTF-8") == 0;
    if (is_legacy)
        text = convert(t->raw, "WINDOWS-1252");
    t->text = text.data;
    if (!text.data)
        return ENT_FAIL(m, "%s: not text in a known encoding, or cut short. Save it as UTF-8.",
                        t->path);
    const size_t nul_line = tidy(text);
    if (nul_line)
        return ENT_FAIL(m, "%s:%zu: a NUL byte, so the file is damaged or not text. Save it again.",
                        t->path, nul_line);
    if (is_legacy)
        ent_warn(m, "%s: not UTF-8, so it is read as Windows-1252.", t->path);
    return 0;
}

int ent_text_read(ent_text *t, const char *path, const char *named_at, size_t most_bytes,
                  ent_messages *m)
{
    *t = (ent_text){.path = ent_copy(path)};
    const int status = ent_read_file(&t->raw, path, most_bytes);
    if (status == -EFBIG)
        return ENT_FAIL(m, "%s: larger than the limit of %zu MiB. Check that it is the right file.",
                        path, most_bytes >> 20);
    if (status < 0 && named_at)
        return ENT_FAIL(m,
                        "%s: cannot read %s: %s. Check the path, which is relative to the "
                        "scenario file.",
                        named_at, path, strerror(-status));
    if (status == -EISDIR)
        return ENT_FAIL(
            m, "cannot read %s: it is a folder. To repeat a run, give its scenario.yaml.", path);
    if (status < 0)
        return ENT_FAIL(m, "cannot read %s: %s. Check the path.", path, strerror(-status));
    return decode(t, m);
}

json_t *ent_text_read_json(ent_text *t, const char *path, const char *named_at, const char *remedy,
                           ent_messages *m)
{
    if (ent_text_read(t, path, named_at, MOST_JSON_BYTES, m) < 0)
        return NULL;
    json_error_t error;
    json_t *value = json_loads(t->text, JSON_REJECT_DUPLICATES, &error);
    if (!value)
        ent_set_error(m, "%s:%d: not valid JSON: %s. %s", path, error.line, error.text, remedy);
    return value;
}

void ent_text_free(ent_text *t)
{
    free(t->path);
    free(t->raw.data);
    free(t->text);
    *t = (ent_text){0};
}
