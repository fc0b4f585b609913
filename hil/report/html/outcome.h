/* A run as its summary.json and trace.csv tell it. What they do not say is NAN. */
#ifndef ENT_HIL_REPORT_HTML_OUTCOME_H
#define ENT_HIL_REPORT_HTML_OUTCOME_H

#include "hil/report/html/setup.h"

typedef struct {
    size_t number;  /* its place in the network, from 0 */
    size_t cluster; /* or ENT_NO_NODE */
    bool is_dropped;
    double *estimate, *uncertainty, *predicted, *reading; /* one block, by component */
} ent_node_outcome;

typedef struct {
    ent_sensors ids;
    size_t size; /* components */
    size_t count;
    double *times_s;
    double *values; /* by instant, node and component */
} ent_trace_table;

typedef struct {
    json_t *summary;     /* without its nodes; may be NULL */
    size_t node_count;   /* of the whole network, as far as is known */
    size_t size;         /* components */
    bool is_single_node; /* one node of a larger network, run by entrain node */
    bool is_clustered;
    ent_vector ml, sigma;
    ent_sensors ids; /* of nodes: all, or an even sample of a huge network */
    ent_node_outcome *nodes;
    ent_trace_table trace;
} ent_outcome;

/* Loads the setup too. Where the summary is missing, the trace and the scenario stand in. */
void ent_outcome_read(ent_outcome *o, ent_sources *s, ent_setup *setup);
/* NULL if there is none of that id. */
ent_node_outcome *ent_outcome_find(const ent_outcome *o, const char *id);
/* Its distance from the ML estimate in sigma, with the sign, in the component where that is most,
 * which is also given unless component is NULL. */
double ent_outcome_error(const ent_outcome *o, const ent_node_outcome *node, size_t *component);
/* What the estimate is compared with, such as "ML estimate" or "central variance". */
ent_numeral ent_outcome_reference(const ent_outcome *o);
/* Of an estimate. */
const char *ent_outcome_unit(const ent_outcome *o);
void ent_outcome_free(ent_outcome *o);

/* Only the instants that are whole. */
void ent_trace_table_read(ent_trace_table *t, ent_sources *s);
static inline double ent_traced(const ent_trace_table *t, size_t instant, size_t node, size_t k)
{
    return t->values[(instant * t->ids.count + node) * t->size + k];
}

#endif
