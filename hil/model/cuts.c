#include "hil/model/cuts.h"

#include "hil/base/memory.h"
#include "hil/model/igraph.h"

#include <math.h>
#include <stdlib.h>

pthread_mutex_t ent_igraph_lock = PTHREAD_MUTEX_INITIALIZER;

/* Capacities are whole numbers up to this, so that the flow's arithmetic is exact. */
#define FLOW_STEPS 0x1p40

typedef struct {
    igraph_vector_int_t ends;
    igraph_vector_t capacities;
} arcs;

static void add_arc(arcs *list, size_t from, size_t to, double share)
{
    igraph_vector_int_push_back(&list->ends, (igraph_integer_t)from);
    igraph_vector_int_push_back(&list->ends, (igraph_integer_t)to);
    igraph_vector_push_back(&list->capacities, round(FLOW_STEPS * fmin(share, 1)));
}

static double total_of(const ent_graph *g, const double *pull)
{
    double total = 0;
    for (size_t i = 0; i < g->node_count; i++)
        total += fabs(pull[i]);
    return total;
}

/* igraph ends the program itself if it runs out of memory. */
void ent_most_strained_set(const ent_graph *g, const double *pull, double gain, bool *inside)
{
    const double total_pull = total_of(g, pull);
    const size_t source = g->node_count;
    const size_t sink = source + 1;
    arcs list;
    pthread_mutex_lock(&ent_igraph_lock);
    igraph_vector_int_init(&list.ends, 0);
    igraph_vector_init(&list.capacities, 0);
    for (size_t k = 0; k < g->edge_count; k++)
        for (int end = 0; end < 2; end++)
            add_arc(&list, g->edges[k].ends[end], g->edges[k].ends[1 - end],
                    gain * g->edges[k].weight / total_pull);
    for (size_t i = 0; i < g->node_count; i++) {
        add_arc(&list, pull[i] > 0 ? source : i, pull[i] > 0 ? i : sink,
                fabs(pull[i]) / total_pull);
        inside[i] = false;
    }
    igraph_t network;
    igraph_vector_int_t side;
    igraph_real_t flow;
    igraph_create(&network, &list.ends, (igraph_integer_t)sink + 1, IGRAPH_DIRECTED);
    igraph_vector_int_init(&side, 0);
    igraph_st_mincut(&network, &flow, NULL, &side, NULL, (igraph_integer_t)source,
                     (igraph_integer_t)sink, &list.capacities);
    for (igraph_integer_t i = 0; i < igraph_vector_int_size(&side); i++)
        if ((size_t)VECTOR(side)[i] < source)
            inside[(size_t)VECTOR(side)[i]] = true;
    igraph_vector_int_destroy(&side);
    igraph_destroy(&network);
    igraph_vector_int_destroy(&list.ends);
    igraph_vector_destroy(&list.capacities);
    pthread_mutex_unlock(&ent_igraph_lock);
}

static double ratio_of(const ent_graph *g, const double *pull, const bool *inside)
{
    double carried = 0;
    double cut = 0;
    for (size_t i = 0; i < g->node_count; i++)
        carried += inside[i] ? pull[i] : 0;
    for (size_t k = 0; k < g->edge_count; k++)
        if (inside[g->edges[k].ends[0]] != inside[g->edges[k].ends[1]])
            cut += g->edges[k].weight;
    return cut > 0 ? carried / cut : 0;
}

/* Dinkelbach's method: at a trial K, a minimum cut finds the set whose pull most exceeds what its
 * links can carry, and that set's own ratio is the next trial. */
double ent_worst_cut(const ent_graph *g, const double *pull)
{
    if (total_of(g, pull) == 0)
        return 0;
    bool *inside = ent_alloc(g->node_count, sizeof *inside);
    double gain = 0;
    for (;;) {
        ent_most_strained_set(g, pull, gain, inside);
        const double next = ratio_of(g, pull, inside);
        if (!(next > gain))
            break;
        gain = next;
    }
    free(inside);
    return gain;
}
