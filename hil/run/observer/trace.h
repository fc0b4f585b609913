/* The nodes' rates over time, in bounded memory. */
#ifndef ENT_HIL_RUN_OBSERVER_TRACE_H
#define ENT_HIL_RUN_OBSERVER_TRACE_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    size_t node_count, dimension; /* of those that it keeps */
    size_t stride;                /* it keeps every so many nodes, from the first */
    size_t count, max;            /* of instants */
    size_t offered, every;        /* it keeps one in `every` of the instants offered */
    double *times_s;
    double *rates_rad_s; /* by instant, node and component */
} ent_trace;

/* Past max_values it drops every other instant, and in a very large network most nodes. */
void ent_trace_init(ent_trace *t, size_t node_count, size_t dimension, size_t max_values);
/* rates_rad_s has every node's. The last instant is always kept. */
void ent_trace_add(ent_trace *t, double time_s, const double *rates_rad_s, bool is_last);
/* The rate at which the first component's spread over the nodes decays, fitted to its logarithm
 * from a half to a twentieth of its first value. NAN if it does not fall that far. */
double ent_trace_lock_rate_per_s(const ent_trace *t);
void ent_trace_free(ent_trace *t);

#endif
