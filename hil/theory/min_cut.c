/* Minimum cuts by push and relabel, highest label first. igraph's cannot start from a flow that is
 * nearly right, and takes 25 s where this takes a fraction of one. */
#include "hil/theory/min_cut.h"

#include "dsp/maths.h"
#include "hil/base/memory.h"

#include <gsl/gsl_sort.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define NEGLIGIBLE 1e-12 /* of all the pulls together */

typedef struct {
    uint32_t head, reverse;
    double room;
} residual_arc;

/* A node's excess is what it has yet to pass on. Its label is at most its distance from a node that
 * lacks some, or the number of nodes if it can reach none. */
typedef struct {
    const ent_graph *g;
    uint32_t count;
    uint32_t *starts, *arc_of_edge;
    residual_arc *arcs;
    double *excess, negligible;
    uint32_t *labels, *queue;
    uint32_t *tops,
        *below; /* stacks of nodes with excess, by label; one higher, so that 0 ends one */
    uint32_t highest;
} network;

static network network_of(const ent_graph *g)
{
    const size_t n = g->node_count;
    uint32_t *room = ent_alloc(5 * n + 3 + g->edge_count, sizeof *room);
    network net = {g,
                   (uint32_t)n,
                   room,
                   room + 5 * n + 3,
                   ent_alloc(2 * g->edge_count, sizeof(residual_arc)),
                   ent_alloc(n, sizeof(double)),
                   0,
                   room + n + 2,
                   room + 2 * n + 2,
                   room + 3 * n + 2,
                   room + 4 * n + 3,
                   0};
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++)
        net.starts[g->edges[arc / 2].ends[arc % 2] + 2]++;
    for (size_t i = 2; i <= n; i++)
        net.starts[i] += net.starts[i - 1];
    for (size_t k = 0; k < g->edge_count; k++) {
        const size_t *ends = g->edges[k].ends;
        const uint32_t out = net.arc_of_edge[k] = net.starts[ends[0] + 1]++;
        const uint32_t back = net.starts[ends[1] + 1]++;
        net.arcs[out] = (residual_arc){(uint32_t)ends[1], back, 0};
        net.arcs[back] = (residual_arc){(uint32_t)ends[0], out, 0};
    }
    return net;
}

static void free_network(network *net)
{
    free(net->starts);
    free(net->arcs);
    free(net->excess);
}

static void start_flow(network *net, const double *pull, double gain, const double *angles)
{
    net->negligible = 0;
    for (size_t i = 0; i < net->count; i++)
        net->negligible += NEGLIGIBLE * fabs(net->excess[i] = pull[i]);
    for (size_t k = 0; k < net->g->edge_count; k++) {
        const ent_edge *edge = &net->g->edges[k];
        const double share =
            angles ? ent_clamp(angles[edge->ends[0]] - angles[edge->ends[1]], -gain, gain) : 0;
        residual_arc *out = &net->arcs[net->arc_of_edge[k]];
        out->room = edge->weight * (gain - share);
        net->arcs[out->reverse].room = edge->weight * (gain + share);
        net->excess[edge->ends[0]] -= edge->weight * share;
        net->excess[edge->ends[1]] += edge->weight * share;
    }
}

static void activate(network *net, uint32_t node)
{
    const uint32_t label = net->labels[node];
    net->below[node] = net->tops[label];
    net->tops[label] = node + 1;
    net->highest = label > net->highest ? label : net->highest;
}

/* Label each node with its distance to one that lacks, or else from one that has an excess. */
static void search(network *net, bool is_from_excess)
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
                (is_from_excess ? a : &net->arcs[a->reverse])->room > 0) {
                net->labels[a->head] = net->labels[node] + 1;
                net->queue[end++] = a->head;
            }
        }
    }
}

/* Push down every arc that leads down, and rise if that was not enough. */
static void discharge(network *net, uint32_t node)
{
    uint32_t lowest = net->count;
    double excess = net->excess[node];
    for (residual_arc *a = net->arcs + net->starts[node];
         a < net->arcs + net->starts[node + 1] && excess > 0; a++) {
        const uint32_t label = net->labels[a->head];
        if (a->room > 0 && label < net->labels[node]) {
            const double moved = excess < a->room ? excess : a->room;
            const bool was_idle = net->excess[a->head] <= net->negligible;
            excess -= moved;
            a->room -= moved;
            net->arcs[a->reverse].room += moved;
            net->excess[a->head] += moved;
            if (was_idle && net->excess[a->head] > net->negligible)
                activate(net, a->head);
        }
        lowest = a->room > 0 && label < lowest ? label : lowest;
    }
    net->excess[node] = excess;
    if (excess <= net->negligible)
        return;
    net->labels[node] = lowest + 1 < net->count ? lowest + 1 : net->count;
    if (net->labels[node] < net->count)
        activate(net, node);
}

/* Returns whether it was done before the labels grew stale. */
static bool drain(network *net)
{
    search(net, false);
    memset(net->tops, 0, net->count * sizeof *net->tops);
    net->highest = 0;
    for (uint32_t i = 0; i < net->count; i++)
        if (net->excess[i] > net->negligible && net->labels[i] < net->count)
            activate(net, i);
    for (size_t work = 0; work < 2 * (net->count + 2 * net->g->edge_count);) {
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

static void find_set(network *net, const double *pull, double gain, const double *angles,
                     bool *inside)
{
    start_flow(net, pull, gain, angles);
    while (!drain(net))
        continue;
    search(net, true);
    for (size_t i = 0; i < net->count; i++)
        inside[i] = net->labels[i] < net->count;
}

void ent_most_strained_set(const ent_graph *g, const double *pull, double gain, bool *inside)
{
    network net = network_of(g);
    find_set(&net, pull, gain, NULL, inside);
    free_network(&net);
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

/* The greatest ratio among the sets of all nodes above some angle. */
static double best_sweep(const network *net, const double *pull, const double *angles)
{
    size_t *order = ent_alloc(net->count, sizeof *order);
    bool *inside = ent_alloc(net->count, sizeof *inside);
    gsl_sort_index(order, angles, 1, net->count);
    size_t best = 0;
    double max = 0;
    double carried = 0;
    double cut = 0;
    for (size_t place = net->count - 1; place > 0; place--) {
        const size_t node = order[place];
        inside[node] = true;
        carried += pull[node];
        for (const residual_arc *a = net->arcs + net->starts[node];
             a < net->arcs + net->starts[node + 1]; a++)
            cut += inside[a->head] ? -a->room : a->room;
        best = cut > 0 && carried > max * cut ? place : best;
        max = best == place ? carried / cut : max;
    }
    for (size_t place = 0; place < net->count; place++)
        inside[order[place]] = place >= best;
    max = ratio_of(net->g, pull, inside); /* without the rounding of the running sums */
    free(order);
    free(inside);
    return max;
}

/* Dinkelbach's method: at a trial K, a minimum cut finds the set whose pull most exceeds what its
 * links can carry, and that set's own ratio is the next trial. The first is the worst of some easy
 * sets. */
double ent_worst_cut(const ent_graph *g, const double *pull, const double *angles)
{
    double *degrees = ent_graph_degrees(g);
    double next = 0;
    for (size_t i = 0; i < g->node_count; i++)
        next = fmax(next, fabs(pull[i]) / degrees[i]);
    free(degrees);
    network net = network_of(g);
    start_flow(&net, pull, 1, NULL); /* each arc's room is then its weight */
    next = fmax(next, angles ? best_sweep(&net, pull, angles) : 0);
    bool *inside = ent_alloc(g->node_count, sizeof *inside);
    double gain = 0;
    while (next > gain) {
        find_set(&net, pull, gain = next, angles, inside);
        next = ratio_of(g, pull, inside);
    }
    free(inside);
    free_network(&net);
    return gain;
}
