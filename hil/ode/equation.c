#include "hil/ode/equation.h"

void ent_add_coupling(const ent_equation *q, const double *x, double *pull)
{
    const size_t size = q->sensors->dimension;
    const ent_graph *g = q->graph;
    for (const ent_edge *edge = g->edges; edge < g->edges + g->edge_count; edge++) {
        for (size_t k = 0; k < size; k++) {
            const size_t a = edge->ends[0] * size + k;
            const size_t b = edge->ends[1] * size + k;
            const double term = q->gain * ent_function_at(q->function, x[b] - x[a]);
            pull[a] += edge->heard[0] * term;
            pull[b] -= edge->heard[1] * term;
        }
    }
}
