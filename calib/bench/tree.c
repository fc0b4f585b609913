/* A shallow spanning tree of strong links, along which clocks are compared and phases aligned. */
#include "calib/bench/stages.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

typedef struct {
    double cost;
    size_t depth;
} route;

static double weaker_level(const ent_calib_link *link)
{
    return fmin(link->level[0], link->level[1]);
}

/* One pass of Bellman-Ford. A link 20 dB under the strongest costs as much as one more hop. */
static bool shorten_routes(ent_calibration *cal, route *routes, double strongest)
{
    bool changed = false;
    for (size_t k = 0; k < cal->link_count; k++) {
        const ent_calib_link *link = &cal->links[k];
        for (int end = 0; end < 2 && link->usable; end++) {
            const route *parent = &routes[link->ends[1 - end]];
            const double cost = parent->cost + 1 + 0.01 * strongest / weaker_level(link);
            if (cost < routes[link->ends[end]].cost) {
                routes[link->ends[end]] = (route){cost, parent->depth + 1};
                cal->radios[link->ends[end]].parent_link = k;
                changed = true;
            }
        }
    }
    return changed;
}

int ent_grow_tree(ent_calibration *cal, size_t radio_count)
{
    route *routes = calloc(radio_count, sizeof *routes);
    if (!routes)
        return -ENOMEM;
    for (size_t i = 0; i < radio_count; i++) {
        routes[i].cost = i == 0 ? 0 : HUGE_VAL;
        cal->radios[i].parent_link = ENT_NO_NEIGHBOUR;
    }
    double strongest = 0;
    for (size_t k = 0; k < cal->link_count; k++)
        strongest = fmax(strongest, weaker_level(&cal->links[k]));
    while (shorten_routes(cal, routes, strongest))
        continue;

    int status = 0;
    cal->tree_depth = 0;
    for (size_t i = 0; i < radio_count && status == 0; i++) {
        if (routes[i].depth > cal->tree_depth)
            cal->tree_depth = routes[i].depth;
        if (isinf(routes[i].cost)) {
            cal->faulty_radio = i;
            status = -EHOSTUNREACH;
        }
    }
    free(routes);
    return status;
}
