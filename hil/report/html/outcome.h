/* A run as its summary.json and trace.csv tell it, and its figures. What they do not say is NAN. */
#ifndef ENT_HIL_REPORT_HTML_OUTCOME_H
#define ENT_HIL_REPORT_HTML_OUTCOME_H

#include "hil/report/html/page_private.h"

typedef struct {
    size_t number;  /* its place in the network, from 0 */
    double cluster; /* its number */
    bool is_dropped;
    double *estimate, *uncertainty, *predicted, *reading; /* one allocation; each by component */
} ent_node_outcome;

/* The instants of trace.csv that are whole. */
typedef struct {
    ent_sensors ids;
    size_t size;  /* components */
    size_t count; /* instants */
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
    ent_phrase reference; /* its name, such as "ML estimate" or "central variance" */
    const char *unit;     /* of an estimate */
    ent_sensors ids;      /* of nodes: all, or an even sample of a huge network */
    ent_node_outcome *nodes;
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

/* Estimates and errors against time. */
void ent_draw_timeseries(ent_page *p, const ent_outcome *o);
/* Readings and estimates over a grid. */
void ent_draw_maps(ent_page *p, const ent_outcome *o);
/* The links are those of the calibration, if it has any. The outcome may be NULL. */
void ent_draw_network(ent_page *p, const ent_outcome *o, const json_t *calibration);

#endif
