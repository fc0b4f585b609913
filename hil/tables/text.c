#include "hil/tables/text.h"

#include <errno.h>
#include <jansson.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define MAX_JSON_BYTES ((size_t)256 << 20)
#define SAMPLED_BYTES 512
#define PART_BYTES ((size_t)128 << 10)
#define MAX_LINE_BYTES ((size_t)1 << 20) /* in a stream */

/* Returns the text in UTF-8 with its size, or no data if the bytes are not in the converter's
 * encoding. With may_be_cut, a last character that is incomplete is left in *in. */
static ent_bytes convert_with(iconv_t converter, ent_bytes *in, bool may_be_cut)
{
    size_t room = 3 * in->size;
    char *start = ent_alloc(room + 2, 1);
    char *end = start;
    const size_t result = iconv(converter, &in->data, &in->size, &end, &room);
    if (result != (size_t)-1 || (may_be_cut && errno == EINVAL))
        return (ent_bytes){start, (size_t)(end - start)};
    free(start);
    return (ent_bytes){0};
}

static ent_bytes convert(ent_bytes in, const char *encoding)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return (ent_bytes){0};
    const ent_bytes text = convert_with(converter, &in, false);
    iconv_close(converter);
    return text;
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

/* Works in place. Returns the line of the first NUL byte, or 0. */
static size_t normalize(ent_bytes text, bool ends_last_line)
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
    if (ends_last_line && out > text.data && out[-1] != '\n')
        *out++ = '\n';
    *out = '\0';
    return line;
}

static int refuse_archive(const char *path, ent_bytes raw, ent_messages *m)
{
    /* The signatures of zip (and so .xlsx), of .xls and of gzip. */
    if (starts_with(raw, "PK\3\4", 4) || starts_with(raw, "\xd0\xcf\x11\xe0", 4) ||
        starts_with(raw, "\x1f\x8b", 2))
        return ENT_FAIL(m, "%s: this is a workbook or an archive. Save or unpack it as plain text.",
                        path);
    return 0;
}

static const char *legacy_encoding(const ent_text *t)
{
    return t->hints.encoding ? t->hints.encoding : "Windows-1252";
}

static const char *code_page_hint(bool applies)
{
    return applies ? " For another code page, give tables.encoding, such as windows-1251." : "";
}

static int refuse_encoding(const ent_text *t, const char *encoding, bool is_legacy, bool is_table,
                           ent_messages *m)
{
    return ENT_FAIL(m, "%s: not text in %s%.40s, or cut short. Save it as UTF-8.%s", t->path,
                    is_legacy ? "UTF-8 or " : "", encoding, code_page_hint(is_table && is_legacy));
}

static int refuse_nul(const ent_text *t, size_t line, ent_messages *m)
{
    return ENT_FAIL_AT(m, t->path, line,
                       "a NUL byte, so the file is damaged or not text. Save it again.");
}

static void warn_of_legacy(const ent_text *t, bool is_table, ent_messages *m)
{
    if (!t->hints.encoding)
        ent_warn(m, "%s: not UTF-8, so it is read as Windows-1252.%s", t->path,
                 code_page_hint(is_table));
}

static int decode(ent_text *t, bool is_table, ent_messages *m)
{
    if (refuse_archive(t->path, t->raw, m) < 0)
        return -1;
    const char *encoding = likely_encoding(t->raw);
    ent_bytes text = convert(t->raw, encoding);
    const bool is_legacy = !text.data && strcmp(encoding, "UTF-8") == 0;
    if (is_legacy)
        text = convert(t->raw, encoding = legacy_encoding(t));
    t->text = text.data;
    if (!text.data)
        return refuse_encoding(t, encoding, is_legacy, is_table, m);
    const size_t nul_line = normalize(text, true);
    if (nul_line)
        return refuse_nul(t, nul_line, m);
    if (is_legacy)
        warn_of_legacy(t, is_table, m);
    return 0;
}

static int refuse_path(const char *path, const char *named_at, int error, ent_messages *m)
{
    if (named_at)
        return ENT_FAIL(m, "%s: cannot read %s: %s. Check the path%s.", named_at, path,
                        strerror(error),
                        *named_at == '-' ? "" : ", which is relative to the scenario file");
    if (error == EISDIR)
        return ENT_FAIL(
            m, "cannot read %s: it is a folder. To repeat a run, give its scenario.yaml.", path);
    return ENT_FAIL(m, "cannot read %s: %s. Check the path.", path, strerror(error));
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
    return status < 0 ? refuse_path(path, named_at, -status, m) : decode(t, hints != NULL, m);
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

int ent_text_stream_open(ent_text_stream *s, const char *path, const char *named_at,
                         const ent_hints *hints, ent_messages *m)
{
    *s = (ent_text_stream){.part = {.path = ent_copy(path), .hints = *hints},
                           .raw = {ent_alloc(PART_BYTES, 1)}};
    struct stat info;
    if (stat(path, &info) != 0)
        return refuse_path(path, named_at, errno, m);
    if (!S_ISREG(info.st_mode))
        return ENT_FAIL(m, "%s: %s is a folder, a pipe or a device. Give a file on a disk.",
                        named_at, path);
    s->file = fopen(path, "rbe");
    return s->file ? 0 : refuse_path(path, named_at, errno, m);
}

/* Decode the raw bytes, but for a character that their end cuts. The text has no data if they are
 * not in this encoding. */
static ent_bytes convert_part(ent_text_stream *s, const char *encoding)
{
    if (encoding != s->encoding) {
        iconv_t converter = iconv_open("UTF-8", encoding);
        if ((intptr_t)converter == -1)
            return (ent_bytes){0};
        if (s->encoding)
            iconv_close(s->converter);
        s->converter = converter;
        s->encoding = encoding;
    }
    ent_bytes in = s->raw;
    const ent_bytes text = convert_with(s->converter, &in, !s->is_last);
    if (text.data)
        memmove(s->raw.data, in.data, s->raw.size = in.size);
    return text;
}

static size_t count_lines(const char *text)
{
    size_t count = 0;
    for (; (text = strchr(text, '\n')); text++)
        count++;
    return count;
}

/* A file counts as UTF-8 until some bytes are not, since most legacy text is ASCII. */
static int decode_more(ent_text_stream *s, size_t line, ent_messages *m)
{
    const ent_text *t = &s->part;
    const size_t got = fread(s->raw.data + s->raw.size, 1, PART_BYTES - s->raw.size, s->file);
    if (ferror(s->file))
        return refuse_path(t->path, NULL, errno, m);
    s->raw.size += got;
    s->size += got;
    s->is_last = feof(s->file);
    if (!s->encoding && refuse_archive(t->path, s->raw, m) < 0)
        return -1;
    const char *encoding = s->encoding ? s->encoding : likely_encoding(s->raw);
    ent_bytes text = convert_part(s, encoding);
    if (!text.data && !s->is_legacy && strcmp(encoding, "UTF-8") == 0) {
        s->is_legacy = true;
        text = convert_part(s, encoding = legacy_encoding(t));
        if (text.data)
            warn_of_legacy(t, true, m);
    }
    if (!text.data)
        return refuse_encoding(t, encoding, s->is_legacy, true, m);
    const size_t skipped = s->ends_in_return && *text.data == '\n';
    s->ends_in_return = text.size > 0 && text.data[text.size - 1] == '\r';
    const size_t nul_line = normalize((ent_bytes){text.data + skipped, text.size - skipped}, false);
    const size_t lines_before = nul_line ? line - 1 + count_lines(ent_strbuf_text(&s->decoded)) : 0;
    ent_append(&s->decoded, text.data + skipped, strlen(text.data + skipped));
    free(text.data);
    return nul_line ? refuse_nul(t, lines_before + nul_line, m) : 0;
}

int ent_text_stream_advance(ent_text_stream *s, size_t dropped, size_t line, ent_messages *m)
{
    ent_strbuf *d = &s->decoded;
    const size_t kept = s->part.text ? strlen(s->part.text) - dropped : 0;
    if (dropped > 0)
        memmove(d->text, d->text + dropped, (d->size -= dropped) + 1);
    do {
        if (d->size - kept > MAX_LINE_BYTES)
            return ENT_FAIL_AT(m, s->part.path, line + count_lines(d->text),
                               "a line of over %zu MiB. Give each record a line.",
                               MAX_LINE_BYTES >> 20);
        if (decode_more(s, line, m) < 0)
            return -1;
    } while (!s->is_last && !strchr(ent_strbuf_text(d) + kept, '\n'));
    if (s->is_last && d->size > 0 && d->text[d->size - 1] != '\n')
        ent_append(d, "\n", 1);
    const char *text = ent_strbuf_text(d);
    const char *last = strrchr(text, '\n');
    free(s->part.text);
    s->part.text = ent_checked(strndup(text, last ? (size_t)(last + 1 - text) : 0));
    return 0;
}

void ent_text_stream_close(ent_text_stream *s)
{
    if (s->file)
        (void)fclose(s->file);
    if (s->encoding)
        iconv_close(s->converter);
    free(s->raw.data);
    free(s->decoded.text);
    ent_text_free(&s->part);
}
