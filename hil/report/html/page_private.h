/* A page while it is made: the files that it reads, its parts, and the kinds of page. */
#ifndef ENT_HIL_REPORT_HTML_PAGE_PRIVATE_H
#define ENT_HIL_REPORT_HTML_PAGE_PRIVATE_H

#include "hil/report/documents.h"
#include "hil/report/folder.h"
#include "hil/report/html/figure.h"
#include "hil/scenario/outline.h"

#include <string.h>

#define ENT_PAGE_MARK "<meta name=\"generator\" content=\"entrain\">"
#define ENT_MAX_PAGE_ROWS 40

/* How a command ended. The first of a list whose headline has its values is shown, so the
 * last must need none. */
typedef struct {
    const char *status;          /* a word or two */
    const char *colour;          /* a class in the style sheet: good, neutral, doubtful or bad */
    const char *headline, *lead; /* templates */
} ent_verdict;

typedef struct ent_page ent_page;

/* The page of one command's folder. */
typedef struct {
    const char *name;
    /* Reads the files, and adds the figures and tables. Returns the document that the verdicts and
     * the facts are filled from. */
    json_t *(*describe)(ent_page *p);
    const ent_verdict *verdicts;
    const ent_fact *facts, *plan_facts; /* under the verdict; and after the tables, or NULL */
    const char *files[7]; /* that no other command writes; the first is its document */
} ent_page_kind;

extern const ent_page_kind ent_run_page, ent_noise_page, ent_sweep_page, ent_calibration_page;

struct ent_page {
    const char *folder;
    const ent_page_kind *kind;
    json_t *documents; /* a list that owns every JSON file that was read, and the tables' rows */
    size_t found;      /* how many files have proved to be entrain's */
    ent_messages gaps; /* warnings: what is missing or damaged. Error: a format that is too new */
    ent_outline scenario;
    ent_strbuf headline;         /* plain text */
    ent_strbuf tables, settings; /* HTML */
    ent_figure **figures;
    size_t figure_count;
};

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
 * cannot be used. nodes may be NULL. The page owns the result. */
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

/* recover.c fills in a document that is lost or cut, from the CSV files or the journal. */
void ent_recover_noise(ent_page *p, json_t *noise);
void ent_recover_sweep(ent_page *p, json_t *sweep);

/* markup.c. Every text given to these is plain, and is escaped. */

/* The page owns the figure. */
ent_figure *ent_page_figure(ent_page *p, const char *name, const char *title);

/* A table that shows all its rows, or the first of many. */
void ent_page_table(ent_page *p, const char *title, const ent_table_column *columns, json_t *rows);
/* The same for rows chosen from a total, which it takes over. which says how: "the largest". */
void ent_page_selection(ent_page *p, const char *title, const ent_table_column *columns,
                        json_t *rows, size_t total, const char *which);
void ent_page_settings(ent_page *p, json_t *settings); /* from an object of texts */
/* The whole page, which the caller frees. Sets the headline. name is the folder's. */
char *ent_page_html(ent_page *p, json_t *document, const char *name);

/* outcome.c: a run, as its summary.json and trace.csv tell it. What they do not say is NAN. */

/* The instants of trace.csv that are whole. */
typedef struct {
    ent_sensors ids;
    size_t size;  /* components */
    size_t count; /* instants */
    size_t rows;  /* of the file, and so of values */
    double *times_s;
    double *values; /* by instant, node and component */
} ent_trace_table;

typedef struct {
    json_t *summary;     /* a huge one's list of nodes is empty */
    size_t node_count;   /* of the whole network, as far as is known */
    size_t size;         /* components */
    bool is_single_node; /* one node of a larger network, run by entrain node */
    bool is_clustered;
    bool is_ml;           /* the centralized estimate is the ML estimate, and no other statistic */
    ent_vector ml, sigma; /* the centralized estimate and its standard deviation */
    ent_phrase reference; /* its name, such as "ML estimate" or "centralized variance" */
    const char *unit;     /* of an estimate */
    ent_sensors ids;      /* of nodes: all, or an even sample of a huge network */
    ent_node_outcome *nodes;
    ent_arena arena; /* holds the nodes' numbers */
    ent_trace_table trace;
} ent_outcome;

/* Loads the scenario too. Where the summary is missing, the trace and the scenario stand in. */
void ent_outcome_read(ent_outcome *o, ent_page *p);
/* NULL if there is none of that id. */
ent_node_outcome *ent_outcome_find(const ent_outcome *o, const char *id);
/* A node's estimate less the centralized estimate, in sigma, in the component where that is largest
 * in size. *component gets that component, unless it is NULL. */
double ent_outcome_error(const ent_outcome *o, const ent_node_outcome *node, size_t *component);
void ent_outcome_free(ent_outcome *o);

static inline double ent_traced(const ent_trace_table *t, size_t instant, size_t node, size_t k)
{
    return t->values[(instant * t->ids.count + node) * t->size + k];
}

/* Each of these adds the figures that it has the data for. */

/* Estimates and errors against time. */
void ent_draw_timeseries(ent_page *p, const ent_outcome *o);
/* The links are those of the calibration, if it has any. The outcome may be NULL. */
void ent_draw_network(ent_page *p, const ent_outcome *o, const json_t *calibration);
/* The measured f, the links and the clocks. */
void ent_draw_calibration(ent_page *p, const json_t *calibration);
void ent_draw_spectrum(ent_page *p); /* from spectrum.json */
void ent_draw_band(ent_page *p);     /* the waterfall and the power factors, from band.json */

#endif
