/* Where to draw the nodes of a network that has no positions. */
#include "hil/report/html/figure.h"

#include "dsp/maths.h"

#include <igraph.h>

#define MAX_SPRING_NODES 150 /* a spring model takes a time that grows with the pairs */
#define LANDMARKS 4
#define SMOOTHINGS 3

static void by_springs(ent_point *points, size_t count, const igraph_t *graph)
{
    const igraph_integer_t n = (igraph_integer_t)count;
    igraph_matrix_t places;
    igraph_matrix_init(&places, 0, 0);
    igraph_layout_kamada_kawai(graph, &places, false, 30 * n, 0, (double)n, NULL, NULL, NULL, NULL,
                               NULL);
    for (igraph_integer_t i = 0; i < n; i++)
        points[i] = (ent_point){{MATRIX(places, i, 0), MATRIX(places, i, 1)}};
    igraph_matrix_destroy(&places);
}

/* Faloutsos and Lin's FastMap: each axis runs between two nodes that are far apart in what the
 * axes before it leave unexplained. */
static void by_landmarks(ent_point *points, size_t count, const igraph_t *graph)
{
    igraph_matrix_t hops;
    igraph_matrix_init(&hops, 0, 0);
    double *squares = ent_alloc(count, sizeof *squares);
    for (size_t axis = 0; axis < 2; axis++) {
        size_t landmark = 0;
        double *places = ent_alloc(count, sizeof *places);
        double length = 1;
        for (int turn = 0; turn < LANDMARKS; turn++) {
            igraph_distances(graph, &hops, igraph_vss_1((igraph_integer_t)landmark),
                             igraph_vss_all(), IGRAPH_ALL);
            size_t farthest = 0;
            for (size_t i = 0; i < count; i++) {
                const double distance = MATRIX(hops, 0, (igraph_integer_t)i);
                const double square = (isfinite(distance) ? ent_square(distance) : 0) -
                                      ent_square(points[i].at_m[0] - points[landmark].at_m[0]);
                length = i == landmark ? sqrt(fmax(squares[i], 1)) : length;
                places[i] = squares[i] - square;
                squares[i] = square;
                farthest = square > squares[farthest] ? i : farthest;
            }
            landmark = farthest;
        }
        for (size_t i = 0; i < count; i++)
            points[i].at_m[axis] = places[i] / (2 * length);
        free(places);
    }
    free(squares);
    igraph_matrix_destroy(&hops);
}

/* Moves each node halfway to its neighbours' mean, since whole hops put many nodes on one spot. */
static void smooth(ent_point *points, const ent_graph *g)
{
    ent_point *sums = ent_alloc(g->node_count, sizeof *sums);
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++) {
        const size_t *ends = g->edges[arc / 2].ends;
        double *sum = sums[ends[arc % 2]].at_m;
        sum[0] += points[ends[1 - arc % 2]].at_m[0];
        sum[1] += points[ends[1 - arc % 2]].at_m[1];
        sum[2]++;
    }
    for (size_t i = 0; i < g->node_count; i++)
        for (size_t axis = 0; axis < 2 && sums[i].at_m[2] > 0; axis++)
            points[i].at_m[axis] =
                (points[i].at_m[axis] + sums[i].at_m[axis] / sums[i].at_m[2]) / 2;
    free(sums);
}

void ent_layout_by_links(ent_point *points, const ent_graph *g)
{
    igraph_vector_int_t ends;
    igraph_vector_int_init(&ends, 2 * (igraph_integer_t)g->edge_count);
    for (size_t arc = 0; arc < 2 * g->edge_count; arc++)
        VECTOR(ends)[arc] = (igraph_integer_t)g->edges[arc / 2].ends[arc % 2];
    igraph_t graph;
    igraph_create(&graph, &ends, (igraph_integer_t)g->node_count, IGRAPH_UNDIRECTED);

    (g->node_count <= MAX_SPRING_NODES ? by_springs : by_landmarks)(points, g->node_count, &graph);
    for (int pass = 0; pass < SMOOTHINGS && g->node_count > MAX_SPRING_NODES; pass++)
        smooth(points, g);
    igraph_destroy(&graph);
    igraph_vector_int_destroy(&ends);
}
