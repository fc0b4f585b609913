#include "hil/report/template.h"

#include "dsp/maths.h"

#include <stdlib.h>
#include <string.h>

json_t *ent_json_at(const json_t *document, const char *path)
{
    json_t *value = (json_t *)document;
    /* A factor, a format, a comparison or a comma ends the path. */
    for (size_t length; (length = strcspn(path, ".*:=,")) > 0; path += *path == '.') {
        char key[64] = "";
        memcpy(key, path, length < sizeof key ? length : 0);
        value = json_is_array(value) ? json_array_get(value, strtoul(key, NULL, 10))
                                     : json_object_get(value, key);
        path += length;
    }
    return value;
}

double ent_plausible(double value)
{
    return fabs(value) <= 1e150 ? value : (double)NAN;
}

static double real_of(const json_t *value)
{
    return json_is_number(value) ? json_number_value(value) : (double)NAN;
}

double ent_real_at(const json_t *document, const char *path)
{
    return ent_plausible(real_of(ent_json_at(document, path)));
}

double ent_real_in(const json_t *list, size_t index)
{
    return ent_plausible(real_of(json_array_get(list, index)));
}

const char *ent_text_at(const json_t *document, const char *path)
{
    const char *text = json_string_value(ent_json_at(document, path));
    return text ? text : "";
}

size_t ent_count_at(const json_t *document, const char *path)
{
    const json_t *value = ent_json_at(document, path);
    const double count = json_is_true(value) ? 1 : real_of(value);
    return count > 0 && count < 1e15 ? (size_t)count : json_array_size(value);
}

bool ent_holds(const json_t *document, const char *test)
{
    const json_t *value = ent_json_at(document, test);
    const char *equals = strchr(test, '=');
    if (equals)
        return strcmp(ent_text_at(document, test), equals + 1) == 0;
    return json_is_true(value) || json_number_value(value) != 0 || json_string_length(value) > 0 ||
           json_array_size(value) > 0 || json_object_size(value) > 0;
}

static ent_phrase rounded(double value, int digits)
{
    if (fabs(value) >= pow(10, digits) - 0.5 && fabs(value) < 1e9)
        return ent_phrase_of("%.0f", value);
    return ent_phrase_of("%.*g", digits, value == 0 ? 0 : value);
}

/* Never gives -0.00. */
static ent_phrase with_decimals(double value, int decimals)
{
    if (fabs(value) >= 1e12)
        return rounded(value, 6);
    return ent_phrase_of("%.*f", decimals, fabs(value) < pow(10, -decimals) / 2 ? 0 : value);
}

ent_phrase ent_against_sigma(double value, double sigma)
{
    if (!isfinite(value))
        return ent_phrase_of("-");
    if (!isnormal(sigma) || sigma < 0)
        return rounded(value, 8);
    const int decimals = 4 - (int)ceil(log10(sigma));
    if (decimals <= 12 && fabs(value) < 1e12)
        return with_decimals(value, decimals > 0 ? decimals : 0);
    return ent_phrase_of("%.*e", (int)ent_clamp(4 + log10(fabs(value) / sigma), 1, 16), value);
}

ent_phrase ent_counted(size_t count, const char *noun)
{
    ent_phrase text =
        *noun ? ent_phrase_of(" %s%s", noun, count == 1 ? "" : "s") : (ent_phrase){""};
    for (; count >= 1000; count /= 1000)
        text = ent_phrase_of(",%03zu%s", count % 1000, text.text);
    return ent_phrase_of("%zu%s", count, text.text);
}

static ent_phrase formatted(double value, const char *format, double sigma)
{
    if (strcmp(format, "sigma") == 0)
        return ent_against_sigma(value, sigma);
    if (strcmp(format, "min1") == 0)
        return with_decimals(fmax(1, value), 0);
    if (*format != '.')
        return ent_phrase_of("%.15g", value);
    char *letter;
    const int digits = (int)strtol(format + 1, &letter, 10);
    if (*letter == 'r' || *letter == 'f')
        return (*letter == 'r' ? rounded : with_decimals)(value, digits);
    return *letter == 'e' ? ent_phrase_of("%.*e", digits, value)
                          : ent_phrase_of("%.*g", digits, value);
}

/* A number stands for itself in every component. */
static double component_of(const json_t *value, size_t k)
{
    return real_of(json_is_array(value) ? json_array_get(value, k) : value);
}

/* Returns whether any of the numbers is there. */
static bool add_numbers(ent_strbuf *out, const json_t *value, double factor, const char *format,
                        const json_t *sigma)
{
    const size_t count = json_is_array(value) ? json_array_size(value) : 1;
    bool are_equal = *format == '\0';
    for (size_t k = 0; k < count; k++)
        are_equal &= component_of(value, k) == component_of(value, 0);
    bool has_any = false;
    for (size_t k = 0; k < count && !(are_equal && k > 0); k++) {
        const double number = factor * component_of(value, k);
        has_any |= isfinite(number) != 0;
        ent_add(out, "%s%s", k > 0 ? " " : "",
                isfinite(number) ? formatted(number, format, component_of(sigma, k)).text : "-");
    }
    return has_any;
}

/* Returns whether the value is there. */
static bool add_placeholder(ent_strbuf *out, const char *placeholder, const json_t *document)
{
    if (*placeholder == '?' || *placeholder == '!')
        return ent_holds(document, placeholder + 1) == (*placeholder == '?');
    const json_t *value = ent_json_at(document, placeholder);
    const char *factor = strchr(placeholder, '*');
    const char *colon = strchr(placeholder, ':');
    const char *format = colon ? colon + 1 : "";
    if (json_is_string(value))
        ent_add(out, "%s", json_string_value(value));
    else if (*format == '#' && (json_is_number(value) || json_is_array(value)))
        ent_add(out, "%s", ent_counted(ent_count_at(document, placeholder), format + 1).text);
    else
        return add_numbers(out, value, factor ? strtod(factor + 1, NULL) : 1, format,
                           json_object_get(document, "ml_sigma"));
    return true;
}

static void cut_back(ent_strbuf *out, size_t size)
{
    out->size = size;
    ent_append(out, "", 0);
}

bool ent_fill(ent_strbuf *out, const char *template, const json_t *document)
{
    /* Of the whole template, and of the [...] part that is being filled. */
    struct {
        size_t start;
        bool lacks_value;
    } whole = {out->size, false}, part = whole, *current = &whole;
    for (const char *c = template; *c; c++) {
        if (*c == '{') {
            const int length = (int)strcspn(c + 1, "}");
            const ent_phrase placeholder = ent_phrase_of("%.*s", length, c + 1);
            current->lacks_value |= !add_placeholder(out, placeholder.text, document);
            c += length + 1;
        } else if (*c == '[') {
            part.start = out->size;
            part.lacks_value = false;
            current = &part;
        } else if (*c == ']') {
            cut_back(out, part.lacks_value ? part.start : out->size);
            current = &whole;
        } else {
            ent_append(out, c, 1);
        }
    }
    cut_back(out, whole.lacks_value ? whole.start : out->size);
    return !whole.lacks_value;
}

ent_phrase ent_filled(const char *template, const json_t *document, const char *otherwise)
{
    ent_strbuf text = {0};
    const ent_phrase phrase =
        ent_phrase_of("%s", ent_fill(&text, template, document) ? text.text : otherwise);
    free(text.text);
    return phrase;
}
