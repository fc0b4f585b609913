/* A page while it is made: the folder's files that it reads, what it says, and the kinds of page.
 */
#ifndef ENT_HIL_REPORT_HTML_PAGE_PRIVATE_H
#define ENT_HIL_REPORT_HTML_PAGE_PRIVATE_H

#include "hil/report/documents.h"
#include "hil/report/html/figure.h"
#include "hil/report/html/page.h"
#include "hil/scenario/outline.h"

#include <string.h>

#define ENT_PAGE_MARK "<meta name=\"generator\" content=\"entrain\">"
#define ENT_MAX_PAGE_ROWS 40

/* How a command ended. A list of them ends with one whose headline needs no value. */
typedef struct {
    const char *status;          /* a word or two */
    const char *colour;          /* a class in the style sheet: good, neutral, doubtful or bad */
    const char *headline, *lead; /* templates */
} ent_verdict;

/* Starts zeroed but for the folder. */
typedef struct {
    const char *folder;
    const char *document; /* the name of the file with its results */
    size_t found;         /* how many files have proved to be entrain's */
    ent_messages gaps; /* warnings: what is missing or damaged. Error: a format that is too new */
    ent_outline scenario;
    const ent_verdict *verdict;
    ent_strbuf headline, lead;                          /* plain text */
    ent_strbuf facts, tables, plan, warnings, settings; /* HTML */
    size_t warning_count;
    ent_figure **figures;
    size_t figure_count;
} ent_page;

/* sources.c reads files as far as they are whole, since a kill or a full disk may have cut any.
 * Where a file is missing, NAME.partial stands in for it. */

/* When it was last written, in Unix time; -INFINITY if it is not there. */
double ent_source_time_s(const ent_page *p, const char *name);
bool ent_source_exists(const ent_page *p, const char *name);
/* Note the gap if it is not there. loss completes "NAME is missing, so ...". */
void ent_source_expect(ent_page *p, const char *name, const char *loss);
/* No data if it cannot be read. The caller frees it. */
ent_bytes ent_source_bytes(ent_page *p, const char *name);
/* Whether this release can read a file of that format. Sets the error if not. */
bool ent_source_is_known(ent_page *p, const char *name, double format, int latest);
/* Loads the scenario's readings and network, and shows its settings. node_count may be 0. */
void ent_source_scenario(ent_page *p, ent_written_by command, size_t node_count);

/* Takes a document's `nodes` as they are read, so that a long list is never held as a tree. */
typedef struct {
    void (*take)(void *context, size_t index, const json_t *node);
    void *context;
    size_t count; /* gets the list's length */
} ent_node_reader;

/* The object's whole members, and the whole items of a list that is cut. It is empty if the file
 * cannot be used. nodes may be NULL. The caller owns the result. */
json_t *ent_source_json(ent_page *p, const char *name, int latest_format, ent_node_reader *nodes);

/* A row of a CSV file. Its first cells may be labels, such as a sweep's varied keys. */
typedef struct {
    const json_t *header;
    const ent_strbuf *cells;
    size_t label_count;
} ent_csv_row;

/* columns is how the header goes on after the labels, such as "count,from,to". take returns false
 * for a row that makes no sense, which ends the reading. */
void ent_source_rows(ent_page *p, const char *name, const char *columns,
                     bool (*take)(void *context, const ent_csv_row *row), void *context);
double ent_cell_number(const ent_strbuf *cell); /* NAN if it is none */
/* By their headings: a row's labels as texts, or else its other cells as numbers. */
json_t *ent_row_json(const ent_csv_row *row, bool of_labels);

/* recover_noise.c and recover_sweep.c fill in a document that is lost or cut, from the CSV files or
 * the journal. */
void ent_recover_noise(ent_page *p, json_t *noise);
void ent_recover_sweep(ent_page *p, json_t *sweep);

/* page_parts.c. Every text given to these is plain, and is escaped. */

/* Opens the page with the first verdict whose headline has its values, and with the document's
 * error and warnings. */
void ent_page_verdict(ent_page *p, const ent_verdict *verdicts, const json_t *document);
/* Adds labelled values to the page's `facts`, which are under the verdict, or to its `plan`. */
void ent_page_facts(ent_strbuf *html, const ent_fact *facts, const json_t *document);
/* Adds the backend to the facts: the document's, or else the scenario's. */
void ent_page_backend(ent_page *p, const json_t *document);
/* The page owns the figure. */
ent_figure *ent_page_figure(ent_page *p, const char *name, const char *title);

/* A table that shows all its rows, or the first of many. */
void ent_page_table(ent_page *p, const char *title, const ent_table_column *columns,
                    const json_t *rows);
/* The same for rows that were chosen from a total. which says how, such as "the largest". */
void ent_page_selection(ent_page *p, const char *title, const ent_table_column *columns,
                        const json_t *rows, size_t total, const char *which);
void ent_page_settings(ent_page *p, json_t *settings); /* from an object of texts */
/* The caller frees it. */
char *ent_page_html(const ent_page *p, const char *kind, const char *name);

/* markup.c. From the doctype to just before the title: */
extern const char ent_markup_head[];
/* An element that holds any text as text. The tag may have attributes. */
void ent_markup_element(ent_strbuf *html, const char *tag, const char *text);
/* The figure's SVG inline. Its ids get the figure's name in front, so that no two share one. */
void ent_markup_picture(ent_strbuf *html, const ent_figure *f);

/* The kinds of page. Each reads its own files. */
void ent_describe_run(ent_page *p);
void ent_describe_calibration(ent_page *p);
void ent_describe_noise(ent_page *p);
void ent_describe_sweep(ent_page *p);

/* Each of these adds the figures that it has the data for. */

/* The measured f, the links and the clocks. */
void ent_draw_calibration(ent_page *p, const json_t *calibration);
void ent_draw_spectrum(ent_page *p); /* from spectrum.json */
/* Of an annotated noise.json. unit is that of its frequencies. */
void ent_draw_noise(ent_page *p, const json_t *noise, const char *unit);
void ent_draw_sweep(ent_page *p, const json_t *points, bool have_all_locked);

#endif
