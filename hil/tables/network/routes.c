/* Joins each node's positions over time into a route, and checks the speeds and the distances. */
#include "hil/tables/network/link_list.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MAX_SPEED_M_S 300.0

static int by_node_and_time(const void *a, const void *b)
{
    const ent_fix *one = a;
    const ent_fix *other = b;
    if (one->node != other->node)
        return one->node > other->node ? 1 : -1;
    if (one->time_s != other->time_s)
        return one->time_s > other->time_s ? 1 : -1;
    return (one->line > other->line) - (one->line < other->line);
}

static ent_point point_at(const ent_route *route, double time_s)
{
    size_t low = 0; /* becomes the last waypoint that is not later, or else the first */
    for (size_t high = route->count; high - low > 1;) {
        const size_t middle = (low + high) / 2;
        if (route->points[middle].time_s <= time_s)
            low = middle;
        else
            high = middle;
    }
    const ent_waypoint *from = &route->points[low];
    const ent_waypoint *to = low + 1 < route->count && time_s > from->time_s ? from + 1 : from;
    const double share = to == from ? 0 : (time_s - from->time_s) / (to->time_s - from->time_s);
    ent_point p;
    for (size_t k = 0; k < 3; k++)
        p.at_m[k] = from->at_m[k] + share * (to->at_m[k] - from->at_m[k]);
    return p;
}

static int check_step(const ent_links *l, const ent_fix *from, const ent_fix *to)
{
    const char *id = l->sensors->items[to->node].id;
    const double distance_m = ent_distance_m(&from->point, &to->point);
    const double duration_s = to->time_s - from->time_s;
    if (distance_m > 0 && duration_s == 0)
        return ENT_FAIL_AT(l->m, l->file->path, to->line,
                           "at %.10g s node '%s' is somewhere else on line %zu. Keep one of the "
                           "two rows.",
                           to->time_s, id, from->line);
    if (distance_m > MAX_SPEED_M_S * duration_s * (1 + 1e-9))
        return ENT_FAIL_AT(l->m, l->file->path, to->line,
                           "node '%s' moves at %.4g m/s from line %zu, and the limit is %g m/s. "
                           "Give times in seconds, and positions in metres.",
                           id, distance_m / duration_s, from->line, MAX_SPEED_M_S);
    return 0;
}

int ent_make_routes(const ent_links *l, ent_fix *fixes, size_t count, ent_positions *positions)
{
    qsort(fixes, count, sizeof *fixes, by_node_and_time);
    positions->routes = ent_alloc(l->sensors->count, sizeof *positions->routes);
    positions->waypoints = ent_alloc(count, sizeof *positions->waypoints);
    bool moves = false;
    for (size_t k = 0, kept = 0; k < count; k++) {
        ent_route *route = &positions->routes[fixes[k].node];
        if (route->count > 0) {
            const ent_fix *previous = &fixes[kept - 1];
            if (check_step(l, previous, &fixes[k]) < 0)
                return -1;
            if (previous->time_s == fixes[k].time_s)
                continue;
            moves |= ent_distance_m(&previous->point, &fixes[k].point) > 0;
        }
        ent_waypoint *waypoint = &positions->waypoints[kept];
        waypoint->time_s = fixes[k].time_s;
        memcpy(waypoint->at_m, fixes[k].point.at_m, sizeof waypoint->at_m);
        route->points = route->count++ == 0 ? waypoint : route->points;
        fixes[kept++] = fixes[k];
    }
    for (size_t i = 0; i < l->sensors->count; i++)
        positions->points[i] = point_at(&positions->routes[i], 0);
    if (!moves) {
        free(positions->routes);
        positions->routes = NULL;
    }
    return 0;
}

/* Between waypoints a distance is convex in time, so it is greatest at one of either node's. */
static int check_arc(const ent_links *l, const ent_fix *fixes, size_t count, size_t other,
                     const ent_route *others_route)
{
    for (const ent_fix *fix = fixes; fix < fixes + count; fix++) {
        const ent_point there = point_at(others_route, fix->time_s);
        const double distance_m = ent_distance_m(&fix->point, &there);
        if (fix->time_s > 0 && distance_m > ENT_MAX_LINK_M)
            return ENT_FAIL_AT(l->m, l->file->path, fix->line,
                               "at %.10g s node '%s' is %.4g km from node '%s', and a link can be "
                               "%g km at most. Keep linked nodes closer, or end their rows sooner.",
                               fix->time_s, l->sensors->items[fix->node].id, distance_m / 1e3,
                               l->sensors->items[other].id, ENT_MAX_LINK_M / 1e3);
    }
    return 0;
}

int ent_check_moving_links(const ent_links *l, const ent_fix *fixes, const ent_positions *positions)
{
    const ent_route *routes = positions->routes;
    /* How far each node strays from its start, which clears most links without a search. */
    double *strays_m = ent_alloc(l->sensors->count, sizeof *strays_m);
    const ent_fix *fix = fixes;
    for (size_t i = 0; i < l->sensors->count; i++)
        for (size_t k = 0; k < routes[i].count; k++, fix++)
            strays_m[i] = fmax(strays_m[i], ent_distance_m(&positions->points[i], &fix->point));
    int status = 0;
    for (size_t arc = 0; arc < 2 * l->graph->edge_count && status == 0; arc++) {
        const ent_edge *edge = &l->graph->edges[arc / 2];
        const size_t node = edge->ends[arc % 2];
        const size_t other = edge->ends[1 - arc % 2];
        if (edge->distance_m + strays_m[node] + strays_m[other] > ENT_MAX_LINK_M)
            status = check_arc(l, fixes + (routes[node].points - positions->waypoints),
                               routes[node].count, other, &routes[other]);
    }
    free(strays_m);
    return status;
}
