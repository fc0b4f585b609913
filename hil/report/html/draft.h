/* Text as it is put together, and numbers and users' words as a page shows them. */
#ifndef ENT_HIL_REPORT_HTML_DRAFT_H
#define ENT_HIL_REPORT_HTML_DRAFT_H

#include "hil/report/setting.h"

/* Starts zeroed. Its owner frees the text, which is NULL until something is added. */
typedef struct {
    char *text;
    size_t size, room;
} ent_draft;

void ent_draft_append(ent_draft *d, const char *bytes, size_t size);
void ent_draft_add(ent_draft *d, const char *format, ...) ENT_PRINTF(2, 3);
/* Takes over the text. */
void ent_draft_take(ent_draft *d, char *text);
const char *ent_draft_text(const ent_draft *d); /* never NULL */

/* In a function whose last named parameter is a format: set result to the formatted text. */
#define ENT_FORMAT_ARGUMENTS(result, format)                                                       \
    do {                                                                                           \
        va_list arguments_;                                                                        \
        va_start(arguments_, format);                                                              \
        (result) = ent_vformat(format, arguments_);                                                \
        va_end(arguments_);                                                                        \
    } while (0)

/* Valid UTF-8 with its control characters made visible. One of more than so many characters loses
 * its middle. The caller frees it. */
char *ent_legible(const char *text, int max);

/* Each gives a dash for what is not finite. */
ent_numeral ent_rounded(double value, int digits);
ent_numeral ent_with_decimals(double value, int decimals);
/* As ent_in_units, for a sigma that may be unknown. */
ent_numeral ent_against_sigma(double value, double sigma);
/* Such as "1,600 nodes" or "1 node"; the noun may be "". */
ent_numeral ent_counted(size_t count, const char *noun);

#endif
