#include "hil/report/html/draft.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

void ent_draft_append(ent_draft *d, const char *bytes, size_t size)
{
    if (!d->text || d->size + size >= d->room) {
        d->room = 2 * (d->size + size) + 64;
        d->text = ent_checked(realloc(d->text, d->room));
    }
    memcpy(d->text + d->size, bytes, size);
    d->size += size;
    d->text[d->size] = '\0';
}

void ent_draft_take(ent_draft *d, char *text)
{
    ent_draft_append(d, text, strlen(text));
    free(text);
}

void ent_draft_add(ent_draft *d, const char *format, ...)
{
    char *text;
    ENT_FORMAT_ARGUMENTS(text, format);
    ent_draft_take(d, text);
}

const char *ent_draft_text(const ent_draft *d)
{
    return d->text ? d->text : "";
}

static const char *after_characters(const char *text, int count)
{
    for (; *text; text++)
        if (((unsigned char)*text & 0xc0) != 0x80 && count-- == 0)
            break;
    return text;
}

char *ent_legible(const char *text, int max)
{
    json_t *valid = ent_json_text(text);
    ent_bytes plain = {0};
    FILE *out = ent_checked(open_memstream(&plain.data, &plain.size));
    ent_print_plain(out, json_string_value(valid));
    json_decref(valid);
    char *whole = ent_checked(fclose(out) == 0 ? plain.data : NULL);
    const int width = ent_shown_width(whole);
    if (width <= max)
        return whole;
    char *cut = ent_format("%.*s…%s", (int)(after_characters(whole, max / 2) - whole), whole,
                           after_characters(whole, width - (max - 1) / 2));
    free(whole);
    return cut;
}

ent_numeral ent_rounded(double value, int digits)
{
    ent_numeral n = {"–"};
    if (fabs(value) >= pow(10, digits) - 0.5 && fabs(value) < 1e9)
        (void)snprintf(n.text, sizeof n.text, "%.0f", value);
    else if (isfinite(value))
        (void)snprintf(n.text, sizeof n.text, "%.*g", digits, value == 0 ? 0 : value);
    return n;
}

ent_numeral ent_with_decimals(double value, int decimals)
{
    ent_numeral n = ent_rounded(value, 6);
    if (fabs(value) < 1e9)
        (void)snprintf(n.text, sizeof n.text, "%.*f", decimals,
                       fabs(value) < pow(10, -decimals) / 2 ? 0 : value);
    return n;
}

ent_numeral ent_against_sigma(double value, double sigma)
{
    return isfinite(value) && isnormal(sigma) && sigma > 0 ? ent_in_units(value, sigma)
                                                           : ent_rounded(value, 8);
}

ent_numeral ent_counted(size_t count, const char *noun)
{
    char digits[24];
    const int length = snprintf(digits, sizeof digits, "%zu", count);
    ent_numeral n = {""};
    size_t size = 0;
    for (int k = 0; k < length; k++) {
        if (k > 0 && (length - k) % 3 == 0)
            n.text[size++] = ',';
        n.text[size++] = digits[k];
    }
    if (*noun)
        (void)snprintf(n.text + size, sizeof n.text - size, " %s%s", noun, count == 1 ? "" : "s");
    return n;
}
