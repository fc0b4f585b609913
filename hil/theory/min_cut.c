/* Minimum cuts by push-relabel, highest label first. igraph's cannot start from a preflow that is
 * nearly right, and takes 25 s where this takes a fraction of a second. */
#include "hil/theory/min_cut.h"

#include "dsp/maths.h"
#include "hil/base/memory.h"

#include <gsl/gsl_sort.h>
#include <stdlib.h>
#include <string.h>

#define NEGLIGIBLE 1e-12 /* an excess counts as 0 under this fraction of the sum of |supply| */

typedef struct {
    uint32_t head, reverse;
    double capacity; /* the residual capacity */
} residual_arc;

/* The residual graph. A node's excess is the flow that it has yet to pass on. Its label is at most
 * its distance to a node with a deficit, or the number of nodes if it can reach none. */
typedef struct {
    uint32_t count;
    uint32_t *starts; /* by node: its first arc */
    residual_arc *arcs;
    double *excess, negligible;
    uint32_t *labels, *queue;
    /* A stack of active nodes for each label. Nodes are stored plus 1, so that 0 ends a stack. */
    uint32_t *tops, *below, highest;
} network;

/* Start from the flow that the potentials drive, clipped to the capacities; or from no flow. */
static network network_of(const ent_graph *g, const double *supply, double gain,
                          const double *potentials)
{
    const size_t n = g->node_count;
    network net = {(uint32_t)n, .excess = ent_duplicate(supply, n)};
    net.labels = ent_alloc(4 * n + 1, sizeof *net.labels);
    net.queue = net.labels + n;
    net.below = net.labels + 2 * n;
    net.tops = net.labels + 3 * n;
    for (size_t i = 0; i < n; i++)
        net.negligible += NEGLIGIBLE * fabs(supply[i]);
    uint32_t *places = ent_graph_adjacency(g, &net.starts);
    net.arcs = ent_alloc(2 * g->edge_count, sizeof *net.arcs);
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++) {
        const ent_edge *edge = &g->edges[arc / 2];
        const size_t tail = edge->ends[arc % 2];
        const size_t head = edge->ends[1 - arc % 2];
        const double drop =
            potentials ? ent_clamp(potentials[tail] - potentials[head], -gain, gain) : 0;
        net.arcs[places[arc]] =
            (residual_arc){(uint32_t)head, places[arc ^ 1], edge->weight * (gain - drop)};
        net.excess[tail] -= edge->weight * drop;
    }
    free(places);
    return net;
}

static void activate(network *net, uint32_t node)
{
    const uint32_t label = net->labels[node];
    net->below[node] = net->tops[label];
    net->tops[label] = node + 1;
    net->highest = label > net->highest ? label : net->highest;
}

/* Global relabelling: give each node its distance to a deficit, or else from an excess. */
static void relabel_all(network *net, bool is_from_excess)
{
    size_t end = 0;
    for (uint32_t i = 0; i < net->count; i++) {
        const bool is_start = (is_from_excess ? net->excess[i] : -net->excess[i]) > net->negligible;
        net->labels[i] = is_start ? 0 : net->count;
        net->queue[end] = i;
        end += is_start;
    }
    for (size_t next = 0; next < end; next++) {
        const uint32_t node = net->queue[next];
        for (const residual_arc *a = net->arcs + net->starts[node];
             a < net->arcs + net->starts[node + 1]; a++) {
            if (net->labels[a->head] == net->count &&
                (is_from_excess ? a : &net->arcs[a->reverse])->capacity > 0) {
                net->labels[a->head] = net->labels[node] + 1;
                net->queue[end++] = a->head;
            }
        }
    }
}

/* Push the node's excess to neighbours with lower labels, and relabel it if some is left. */
static void discharge(network *net, uint32_t node)
{
    uint32_t lowest = net->count;
    double excess = net->excess[node];
    for (residual_arc *a = net->arcs + net->starts[node];
         a < net->arcs + net->starts[node + 1] && excess > 0; a++) {
        const uint32_t label = net->labels[a->head];
        if (a->capacity > 0 && label < net->labels[node]) {
            const double moved = excess < a->capacity ? excess : a->capacity;
            const bool was_inactive = net->excess[a->head] <= net->negligible;
            excess -= moved;
            a->capacity -= moved;
            net->arcs[a->reverse].capacity += moved;
            net->excess[a->head] += moved;
            if (was_inactive && net->excess[a->head] > net->negligible)
                activate(net, a->head);
        }
        lowest = a->capacity > 0 && label < lowest ? label : lowest;
    }
    net->excess[node] = excess;
    if (excess <= net->negligible)
        return;
    net->labels[node] = lowest + 1 < net->count ? lowest + 1 : net->count;
    if (net->labels[node] < net->count)
        activate(net, node);
}

/* Discharge nodes until none is active, and return true; or until global relabelling is due. */
static bool discharge_all(network *net)
{
    relabel_all(net, false);
    memset(net->tops, 0, net->count * sizeof *net->tops);
    net->highest = 0;
    for (uint32_t i = 0; i < net->count; i++)
        if (net->excess[i] > net->negligible && net->labels[i] < net->count)
            activate(net, i);
    for (size_t work = 0; work < 2 * ((size_t)net->count + net->starts[net->count]);) {
        while (net->highest > 0 && net->tops[net->highest] == 0)
            net->highest--;
        if (net->tops[net->highest] == 0)
            return true;
        const uint32_t node = net->tops[net->highest] - 1;
        net->tops[net->highest] = net->below[node];
        discharge(net, node);
        work += 1 + net->starts[node + 1] - net->starts[node];
    }
    return false;
}

void ent_min_cut(const ent_graph *g, const double *supply, double gain, const double *potentials,
                 bool *inside)
{
    network net = network_of(g, supply, gain, potentials);
    while (!discharge_all(&net))
        continue;
    relabel_all(&net, true);
    for (size_t i = 0; i < net.count; i++)
        inside[i] = net.labels[i] < net.count;
    free(net.labels);
    free(net.starts);
    free(net.arcs);
    free(net.excess);
}

static double cut_ratio(const ent_graph *g, const double *supply, const bool *inside)
{
    double supplied = 0;
    double cut = 0;
    for (size_t i = 0; i < g->node_count; i++)
        supplied += inside[i] ? supply[i] : 0;
    for (size_t k = 0; k < g->edge_count; k++)
        if (inside[g->edges[k].ends[0]] != inside[g->edges[k].ends[1]])
            cut += g->edges[k].weight;
    return cut > 0 ? supplied / cut : 0;
}

/* Of the sets of all nodes above some potential, mark the one with the greatest ratio. */
static void sweep_cut(const ent_graph *g, const double *supply, const double *potentials,
                      bool *inside)
{
    const size_t n = g->node_count;
    size_t *order = ent_alloc(2 * n, sizeof *order);
    size_t *ranks = order + n;
    gsl_sort_index(order, potentials, 1, n);
    for (size_t rank = 0; rank < n; rank++)
        ranks[order[rank]] = rank;
    double *changes = ent_alloc(n, sizeof *changes); /* in the cut's weight, as each node joins */
    for (const ent_edge *edge = g->edges; edge < g->edges + g->edge_count; edge++) {
        const bool higher = ranks[edge->ends[1]] > ranks[edge->ends[0]];
        changes[edge->ends[higher]] += edge->weight;
        changes[edge->ends[!higher]] -= edge->weight;
    }
    size_t best = 0;
    double best_ratio = 0;
    double supplied = 0;
    double cut = 0;
    for (size_t rank = n - 1; rank > 0; rank--) {
        supplied += supply[order[rank]];
        cut += changes[order[rank]];
        best = cut > 0 && supplied > best_ratio * cut ? rank : best;
        best_ratio = best == rank ? supplied / cut : best_ratio;
    }
    for (size_t i = 0; i < n; i++)
        inside[i] = ranks[i] >= best;
    free(changes);
    free(order);
}

/* Dinkelbach's method: the ratio of the minimum cut at one trial gain is the next trial gain. The
 * first trial is the greatest ratio of any single node or sweep cut. */
double ent_max_cut_ratio(const ent_graph *g, const double *supply, const double *potentials)
{
    bool *inside = ent_alloc(g->node_count, sizeof *inside);
    if (potentials)
        sweep_cut(g, supply, potentials, inside);
    double next = cut_ratio(g, supply, inside);
    double *degrees = ent_graph_degrees(g);
    for (size_t i = 0; i < g->node_count; i++)
        next = fmax(next, fabs(supply[i]) / degrees[i]);
    free(degrees);
    double gain = 0;
    while (next > gain) {
        gain = next;
        ent_min_cut(g, supply, gain, potentials, inside);
        next = cut_ratio(g, supply, inside);
    }
    free(inside);
    return gain;
}
