/* What a page says, and its HTML. Every text given here is plain, and is escaped. */
#ifndef ENT_HIL_REPORT_HTML_DOCUMENT_H
#define ENT_HIL_REPORT_HTML_DOCUMENT_H

#include "hil/report/html/figure.h"

#define ENT_MAX_PAGE_ROWS 40

typedef enum { ENT_MOOD_NEUTRAL, ENT_MOOD_GOOD, ENT_MOOD_DOUBTFUL, ENT_MOOD_BAD } ent_mood;

/* Starts zeroed. */
typedef struct {
    const char *status; /* a word or two */
    ent_mood mood;
    ent_draft headline, lead;
    ent_figure **figures;
    size_t figure_count;
    ent_draft facts, tables, warnings, settings; /* HTML */
    size_t warning_count;
    bool is_in_row;
} ent_document;

/* One of the key figures, under the verdict. */
void ent_document_fact(ent_document *d, const char *label, const char *format, ...)
    ENT_PRINTF(3, 4);
/* The same for a number and its unit, which may be "". Nothing, if it is not finite. */
void ent_document_quantity(ent_document *d, const char *label, double value, int digits,
                           const char *unit);
/* name is that of its files. The document owns it. */
ent_figure *ent_document_figure(ent_document *d, const char *name, const char *title);
/* The last one, if it turns out to have nothing to show. */
void ent_document_withdraw_figure(ent_document *d);

/* Begin a table. Its columns' headings are separated by '|'. */
void ent_document_table(ent_document *d, const char *title, const char *columns);
/* Begin a row with its name. */
void ent_document_row(ent_document *d, const char *name);
void ent_document_cell(ent_document *d, const char *format, ...) ENT_PRINTF(2, 3);
void ent_document_number(ent_document *d, ent_numeral number);
/* If it does not show all, a note says which file does. */
void ent_document_end_table(ent_document *d, size_t shown, size_t all, const char *which,
                            const char *file);

/* Those of a result's JSON. */
void ent_document_warnings(ent_document *d, const json_t *result);
void ent_document_setting(ent_document *d, const char *key, const char *value);
/* An object of texts; or NULL. */
void ent_document_settings(ent_document *d, json_t *settings);

/* The warnings of gaps say what is missing. The caller frees it. */
char *ent_document_html(const ent_document *d, const char *kind, const char *name,
                        const ent_messages *gaps);
void ent_document_free(ent_document *d);

#endif
