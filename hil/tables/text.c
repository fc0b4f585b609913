#include "hil/tables/text.h"

#include <errno.h>
#include <iconv.h>
#include <jansson.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define MAX_JSON_BYTES ((size_t)256 << 20)
#define SAMPLED_BYTES 512

/* Returns the text in UTF-8 with its size, or no data if the bytes are not in that encoding. */
static ent_bytes convert(ent_bytes in, const char *encoding)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return (ent_bytes){0};
    size_t room = 3 * in.size;
    char *start = ent_alloc(room + 2, 1);
    char *end = start;
    const size_t result = iconv(converter, &in.data, &in.size, &end, &room);
    iconv_close(converter);
    if (result != (size_t)-1)
        return (ent_bytes){start, (size_t)(end - start)};
    free(start);
    return (ent_bytes){0};
}

static bool starts_with(ent_bytes raw, const char *mark, size_t size)
{
    return raw.size >= size && memcmp(raw.data, mark, size) == 0;
}

/* Without a byte-order mark, UTF-16 shows by the zero bytes in its digits and separators. */
static const char *likely_encoding(ent_bytes raw)
{
    if (starts_with(raw, "\xff\xfe\0\0", 4) || starts_with(raw, "\0\0\xfe\xff", 4))
        return raw.data[0] ? "UTF-32LE" : "UTF-32BE";
    if (starts_with(raw, "\xff\xfe", 2) || starts_with(raw, "\xfe\xff", 2))
        return raw.data[0] == '\xff' ? "UTF-16LE" : "UTF-16BE";
    const size_t pairs = (raw.size < SAMPLED_BYTES ? raw.size : SAMPLED_BYTES) / 2;
    size_t zeros[2] = {0};
    for (size_t i = 0; i < 2 * pairs; i++)
        zeros[i % 2] += raw.data[i] == '\0' && raw.data[i ^ 1] != '\0';
    if (4 * zeros[0] > pairs || 4 * zeros[1] > pairs)
        return zeros[1] > zeros[0] ? "UTF-16LE" : "UTF-16BE";
    return "UTF-8";
}

/* Normalize a line end, odd space or invisible mark at c. Returns how many bytes it had, or 0. */
static size_t normalize_character(const char *c, char **out)
{
    static const char *const replacements[][2] = {
        {"\r\n", "\n"},       {"\r", "\n"},          {"\xc2\x85", "\n"},    {"\xe2\x80\xa8", "\n"},
        {"\f", ""},           {"\x1a", ""},         /* DOS's end of file */
        {"\xef\xbb\xbf", ""}, {"\xe2\x80\x8b", ""}, /* byte-order mark, zero-width space */
        {"\xc2\xa0", " "},    {"\xe2\x80\xaf", " "}, {"\xe2\x80\x89", " "},
    };
    for (size_t k = 0; k < ENT_COUNT(replacements); k++) {
        if (*c != *replacements[k][0] ||
            strncmp(c, replacements[k][0], strlen(replacements[k][0])) != 0)
            continue;
        if (*replacements[k][1])
            *(*out)++ = *replacements[k][1];
        return strlen(replacements[k][0]);
    }
    return 0;
}

/* Works in place, and ends the last line. Returns the line of the first NUL byte, or 0. */
static size_t normalize(ent_bytes text)
{
    char *out = text.data;
    const char *c = text.data;
    while (*c) {
        const size_t replaced = *c >= ' ' && *c < 0x7f ? 0 : normalize_character(c, &out);
        if (replaced == 0)
            *out++ = *c++;
        c += replaced;
    }
    size_t line = 0;
    for (const char *before = text.data; c < text.data + text.size && before <= out; before++)
        line += before == out || *before == '\n';
    if (out > text.data && out[-1] != '\n')
        *out++ = '\n';
    *out = '\0';
    return line;
}

static int decode(ent_text *t, bool is_table, ent_messages *m)
{
    /* The signatures of zip (and so .xlsx), of .xls and of gzip. */
    if (starts_with(t->raw, "PK\3\4", 4) || starts_with(t->raw, "\xd0\xcf\x11\xe0", 4) ||
        starts_with(t->raw, "\x1f\x8b", 2))
        return ENT_FAIL(m, "%s: this is a workbook or an archive. Save or unpack it as plain text.",
                        t->path);
    const char *encoding = likely_encoding(t->raw);
    ent_bytes text = convert(t->raw, encoding);
    const bool is_legacy = !text.data && strcmp(encoding, "UTF-8") == 0;
    if (is_legacy)
        text = convert(t->raw, encoding = t->hints.encoding ? t->hints.encoding : "Windows-1252");
    const char *hint = is_table && is_legacy
                           ? " For another code page, give tables.encoding, such as windows-1251."
                           : "";
    t->text = text.data;
    if (!text.data)
        return ENT_FAIL(m, "%s: not text in %s%.40s, or cut short. Save it as UTF-8.%s", t->path,
                        is_legacy ? "UTF-8 or " : "", encoding, hint);
    const size_t nul_line = normalize(text);
    if (nul_line)
        return ENT_FAIL_AT(m, t->path, nul_line,
                           "a NUL byte, so the file is damaged or not text. Save it again.");
    if (is_legacy && !t->hints.encoding)
        ent_warn(m, "%s: not UTF-8, so it is read as Windows-1252.%s", t->path, hint);
    return 0;
}

/* hints is NULL for a file that is not a table. */
int ent_text_read(ent_text *t, const char *path, const char *named_at, size_t max_bytes,
                  const ent_hints *hints, ent_messages *m)
{
    *t = (ent_text){.path = ent_copy(path), .hints = hints ? *hints : (ent_hints){0}};
    const int status = ent_read_file(&t->raw, path, max_bytes);
    if (status == -EFBIG)
        return ENT_FAIL(m, "%s: larger than the limit of %zu MiB. Check that it is the right file.",
                        path, max_bytes >> 20);
    if (status < 0 && named_at)
        return ENT_FAIL(m, "%s: cannot read %s: %s. Check the path%s.", named_at, path,
                        strerror(-status),
                        *named_at == '-' ? "" : ", which is relative to the scenario file");
    if (status == -EISDIR)
        return ENT_FAIL(
            m, "cannot read %s: it is a folder. To repeat a run, give its scenario.yaml.", path);
    if (status < 0)
        return ENT_FAIL(m, "cannot read %s: %s. Check the path.", path, strerror(-status));
    return decode(t, hints != NULL, m);
}

json_t *ent_text_read_json(ent_text *t, const char *path, const char *named_at, const char *remedy,
                           ent_messages *m)
{
    if (ent_text_read(t, path, named_at, MAX_JSON_BYTES, NULL, m) < 0)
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
