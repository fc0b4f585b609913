
#include "hil/base/parse.h"
#include "hil/base/memory.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define DIGITS "0123456789"
#define MAX_NUMBER_LENGTH 400

int ent_word_index(const char *words, const char *word)
{
    for (int index = 0; words && *words; index++) {
        const size_t length = strcspn(words, ",");
        if (strlen(word) == length && strncasecmp(words, word, length) == 0)
            return index;
        words += length + strspn(words + length, ", ");
    }
    return -1;
}

char *ent_word_at(const char *words, int index)
{
    for (; index > 0; index--)
        words = strchr(words, ' ') + 1;
    return ent_checked(strndup(words, strcspn(words, ",")));
}

bool ent_ends_with(const char *text, const char *end)
{
    return strlen(text) >= strlen(end) && strcmp(text + strlen(text) - strlen(end), end) == 0;
}

size_t ent_edit_distance(const char *a, const char *b)
{
    const size_t length = strlen(b);
    size_t *row = ent_alloc(length + 1, sizeof *row);
    for (size_t j = 0; j <= length; j++)
        row[j] = j;
    for (; *a; a++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= length; j++) {
            const size_t changed = diagonal + (strncasecmp(a, b + j - 1, 1) != 0);
            const size_t moved = 1 + (row[j] < row[j - 1] ? row[j] : row[j - 1]);
            diagonal = row[j];
            row[j] = changed < moved ? changed : moved;
        }
    }
    const size_t distance = row[length];
    free(row);
    return distance;
}

/* The bytes of a leading sign, which may be a typeset minus or a word processor's dash. */
static size_t sign_length(const char *text)
{
    if (*text == '-' || *text == '+')
        return 1;
    return strncmp(text, "\xe2\x88\x92", 3) == 0 || strncmp(text, "\xe2\x80\x93", 3) == 0 ? 3 : 0;
}

/* Returns the text after the number, or NULL. strtod alone would also take hex, inf and nan. */
static const char *scan(const char *text, char mark, double *value)
{
    char plain[MAX_NUMBER_LENGTH + 1];
    size_t length = 0;
    if (sign_length(text) > 0)
        plain[length++] = *text == '+' ? '+' : '-';
    text += sign_length(text);
    size_t leading = 0;
    while (isdigit((unsigned char)text[leading]))
        leading++;
    const char other = mark == '.' ? ',' : '.';
    const char group = text[leading];
    bool may_group = leading >= 1 && leading <= 3 && *text != '0' &&
                     (group == other || group == ' ' || group == '\'');
    for (; *text && length < MAX_NUMBER_LENGTH; text++) {
        char c = *text;
        if (c == group && may_group && strspn(text + 1, DIGITS) == 3)
            continue;
        if (c == 'D' && (text[1] == '+' || text[1] == '-')) /* Fortran's exponent */
            c = 'e';
        if (!isdigit((unsigned char)c) && c != mark && !strchr("+-eE", c))
            break;
        may_group = may_group && isdigit((unsigned char)c);
        plain[length++] = (char)(c == mark ? '.' : c);
    }
    plain[length] = '\0';
    char *end;
    *value = strtod(plain, &end);
    return length > 0 && *end == '\0' && isfinite(*value) ? text : NULL;
}

bool ent_is_missing(const char *cell)
{
    static const char words[] =
        "-, --, ---, ., ?, na, n/a, n.a., <na>, nan, -nan, null, none, nil, "
        "missing, \\n, #n/a, #nv, #div/0!, #value!, #ref!, #num!";
    const bool has_digit = *cell && isdigit((unsigned char)cell[*cell == '-']);
    return *cell == '\0' || (!has_digit && ent_word_index(words, cell) >= 0);
}

bool ent_is_number(const char *text)
{
    double unused;
    return ent_parse_number(text, '.', &unused) || ent_parse_number(text, ',', &unused);
}

bool ent_parse_number(const char *text, char mark, double *value)
{
    const char *rest = scan(text, mark, value);
    return rest && *rest == '\0';
}

bool ent_parse_whole(const char *text, uint64_t *value)
{
    if (*text && text[strspn(text, DIGITS)] == '\0') {
        errno = 0;
        *value = strtoull(text, NULL, 10);
        return errno == 0;
    }
    double number;
    if (!ent_parse_quantity(text, NULL, &number) || number < 0 || number > 0x1p53 ||
        number != floor(number))
        return false;
    *value = (uint64_t)number;
    return true;
}

typedef struct {
    const char *name, *kind;
    double size; /* whole numbers, so that conversions are exact where they can be */
} known_unit;

static const known_unit *find_unit(const char *name)
{
    static const known_unit units[] = {
        {"mHz", "Hz", 1},        {"Hz", "Hz", 1e3},   {"kHz", "Hz", 1e6},  {"MHz", "Hz", 1e9},
        {"GHz", "Hz", 1e12},     {"S/s", "Hz", 1e3},  {"kS/s", "Hz", 1e6}, {"MS/s", "Hz", 1e9},
        {"ksps", "Hz", 1e6},     {"Msps", "Hz", 1e9}, {"ns", "s", 1},      {"us", "s", 1e3},
        {"\xc2\xb5s", "s", 1e3}, {"ms", "s", 1e6},    {"s", "s", 1e9},     {"min", "s", 60e9},
        {"h", "s", 3600e9},      {"mm", "m", 10},     {"cm", "m", 1e2},    {"m", "m", 1e4},
        {"km", "m", 1e7},        {"ft", "m", 3048},   {"ppb", "ppm", 1},   {"ppm", "ppm", 1e3},
        {"dB", "dB", 1},         {"dBc", "dB", 1},    {"dBc/Hz", "dB", 1},
    };
    /* "mhz" is megahertz to most people, so the search that ignores case skips millihertz. */
    for (size_t i = 0; i < ENT_COUNT(units); i++)
        if (i == 0 ? strcmp(name, units[i].name) == 0 : strcasecmp(name, units[i].name) == 0)
            return &units[i];
    return NULL;
}

bool ent_parse_quantity(const char *text, const char *unit, double *value)
{
    const char *rest = strchr(text, ',') ? NULL : scan(text, '.', value);
    if (!rest || *rest == '\0')
        return rest != NULL;
    const known_unit *given = find_unit(rest + strspn(rest, " "));
    const known_unit *wanted = unit ? find_unit(unit) : NULL;
    if (!given || !wanted || strcmp(given->kind, wanted->kind) != 0)
        return false;
    *value = given->size >= wanted->size ? *value * (given->size / wanted->size)
                                         : *value / (wanted->size / given->size);
    return isfinite(*value);
}

bool ent_parse_unit(const char *text, const char *unit, double *size)
{
    char *one = ent_format("1 %s", text);
    const bool is_known = ent_parse_quantity(one, unit, size);
    free(one);
    return is_known;
}
