/* The tables that the terminal and report.html both show: their columns, and their rows as taken
 * from a command's document. */
#ifndef ENT_HIL_REPORT_FIELDS_H
#define ENT_HIL_REPORT_FIELDS_H

#include "hil/model/sensors.h"
#include "hil/report/template.h"

/* An estimate's 95% interval is this many uncertainties to either side: Student's t for the twenty
 * or so degrees of freedom with which a run knows its noise. */
#define ENT_INTERVAL_95 2.09

/* A long table on the terminal is cut to about this. */
#define ENT_MAX_ROWS 20

/* A labelled value, such as "gain: 14". Labels and values are templates, here and in columns. A
 * list of either ends with a NULL label. */
typedef struct {
    const char *label, *value; /* it is left out if its value is missing */
} ent_fact;

typedef struct {
    const char *label; /* with any unit after a slash; it is filled from the first row */
    const char *value; /* the column is left out if no row has this */
    const char *note;  /* explains the column, under its table; or NULL */
} ent_table_column;

extern const ent_table_column ent_node_columns[], ent_cluster_columns[], ent_radio_columns[],
    ent_balance_columns[], ent_survey_columns[], ent_noise_columns[], ent_allan_columns[],
    ent_sweep_columns[];

/* The characters in a column's widest cell; 0 if it has no value in the first max_rows rows. */
int ent_column_width(const ent_table_column *column, const json_t *rows, size_t max_rows);

/* The least and greatest of some numbers; both are NAN if there are none. */
typedef struct {
    double min, max;
} ent_span;
#define ENT_NO_SPAN ((ent_span){(double)NAN, (double)NAN})
void ent_span_add(ent_span *s, double value); /* passes over NAN */
/* The range, and the sum, of the numbers that the rows have at a path. */
ent_span ent_span_at(const json_t *rows, const char *path);
size_t ent_total_at(const json_t *rows, const char *path);
/* The first row with the greatest number at the path, or with sign -1 the least; or NULL. */
json_t *ent_extreme_row(const json_t *rows, const char *path, double sign);
/* The index of the first greatest score, which is set to -1 so that it is not taken again. */
size_t ent_take_greatest(double *scores, size_t count);

/* One node's results, in the readings' unit. NAN stands for what is not known. */
typedef struct {
    const char *id;
    size_t number;                                        /* its place in the network, from 0 */
    double *estimate, *uncertainty, *reading, *predicted; /* by component; the last may be NULL */
    double cluster;                                       /* the number of its cluster */
    bool is_dropped;
    const char *state; /* what a node in the shared band says of itself; NULL for any other */
    double power;      /* such a node's power factor */
} ent_node_outcome;

/* Appends a row of ent_node_columns for each of `size` components. ml is the centralized estimate,
 * and sigma its standard deviation. */
void ent_add_node_rows(json_t *rows, const ent_node_outcome *node, size_t size,
                       const ent_vector *ml, const ent_vector *sigma);
/* New lists of rows: the largest clusters of a run or a check, and the nodes of a noise
 * measurement, which are the noisiest if there are too many. */
json_t *ent_cluster_rows(const json_t *document, size_t max_rows);
json_t *ent_noise_rows(const json_t *noise, size_t max_rows);

/* These add to a document the figures that follow from it, for the views. noise.json gets each
 * node's name, rms and shares, and `noisiest`; sweep.json's points get names and ratios. */
void ent_annotate_noise(json_t *noise);
void ent_annotate_sweep(json_t *sweep);
/* A sweep point's varied keys, its values or both, as the template picks from {key} and {value}.
 * One key is left out, unless `but` is NULL. */
ent_phrase ent_point_name(const json_t *point, const char *template, const char *but);

#endif
