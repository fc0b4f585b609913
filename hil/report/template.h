/* Reads values out of a JSON document, and fills them into a template. Every view of a result is
 * made with these. A document may be damaged or of an earlier release, so any value may be missing.
 *
 *     {gain}             a value, by its path, such as plan.gain or nodes.0.id
 *     {delay_s*1e3:.2f}  a number, times a factor, in a format:
 *         .3g .2f .3e    as printf has them
 *         .3r            to 3 significant digits, with no exponent under 1e9
 *         sigma          to a ten-thousandth of the document's ml_sigma
 *         min1           a whole number, and at least 1
 *         #link          a count, or a list's length, with its noun if any: "1,600 links"
 *     {?path} {!path}    a condition: it adds no text, and counts as missing unless the value is
 *                        (or is not) true, nonzero or nonempty. {?status=locked} compares a text
 *     [...]              a part that is left out if a value in it is missing. Parts do not nest
 *
 * A list's numbers are parted by spaces; with no format, equal ones are given once. */
#ifndef ENT_HIL_REPORT_TEMPLATE_H
#define ENT_HIL_REPORT_TEMPLATE_H

#include "hil/base/members.h"
#include "hil/base/strbuf.h"

#include <math.h>

/* Returns false, and adds nothing, if a value outside [...] is missing. A user's text may be a
 * value, but never a template. */
bool ent_fill(ent_strbuf *out, const char *template, const json_t *document);
/* The same as a phrase, which is `otherwise` if a value is missing. */
ent_phrase ent_filled(const char *template, const json_t *document, const char *otherwise);

/* Where the path leads to no such value, these give NULL, NAN, "" and 0. A list counts as its
 * length, and true as 1. */
json_t *ent_json_at(const json_t *document, const char *path);
double ent_real_at(const json_t *document, const char *path);
const char *ent_text_at(const json_t *document, const char *path);
size_t ent_count_at(const json_t *document, const char *path);
/* The number at an index of a list, or NAN. */
double ent_real_in(const json_t *list, size_t index);
/* NAN for a number so large that only damage can have made it, and whose square would overflow. */
double ent_plausible(double value);
/* Whether a test such as "slips" or "status=locked" holds, as in {?...}. */
bool ent_holds(const json_t *document, const char *test);

/* The formats `sigma` and `#`, for numbers that are in no document. */
ent_phrase ent_against_sigma(double value, double sigma);
ent_phrase ent_counted(size_t count, const char *noun);

#endif
