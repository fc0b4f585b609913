/* The nodes' rates over time, in bounded memory. */
#ifndef ENT_HIL_RUN_TRACE_H
#define ENT_HIL_RUN_TRACE_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    size_t node_count, dimension; /* of those that it keeps */
    size_t stride;                /* it keeps every so many nodes, from the first */
    size_t count, most;           /* of instants */
    size_t offered, every;
    double *times_s;
    double *rates_rad_s; /* by instant, node and component */
} ent_trace;

/* Past most_values it drops every other instant, and in a very large network most nodes. */
void ent_trace_init(ent_trace *t, size_t node_count, size_t dimension, size_t most_values);
/* rates_rad_s has every node's. The last instant is always kept. */
void ent_trace_add(ent_trace *t, double time_s, const double *rates_rad_s, bool is_last);
/* How fast the first component's spread over the nodes dies away, from half of its first value to a
 * twentieth, by a straight line through its logarithm. NAN if that is not seen. */
double ent_trace_lock_rate_per_s(const ent_trace *t);
void ent_trace_free(ent_trace *t);

#endif
