/* Radios that move. A link's length gives its delay, its path loss, and its phase, whose change is
 * the Doppler shift. */
#include "radio/channel/impairments/effects.h"

static ent_waypoint place_at(const ent_route *route, double time_s)
{
    size_t low = 0;
    size_t high = route->count - 1;
    while (high - low > 1) {
        const size_t middle = (low + high) / 2;
        *(route->points[middle].time_s <= time_s ? &low : &high) = middle;
    }
    ent_waypoint place = route->points[low];
    const ent_waypoint *next = &route->points[high];
    const double share =
        high > low ? ent_clamp((time_s - place.time_s) / (next->time_s - place.time_s), 0, 1) : 0;
    for (size_t k = 0; k < 3; k++)
        place.at_m[k] += share * (next->at_m[k] - place.at_m[k]);
    return place;
}

static double between_m(const ent_waypoint *a, const ent_waypoint *b)
{
    return sqrt(ent_square(a->at_m[0] - b->at_m[0]) + ent_square(a->at_m[1] - b->at_m[1]) +
                ent_square(a->at_m[2] - b->at_m[2]));
}

static double length_m(const ent_link *link, double time_s)
{
    const ent_waypoint from = place_at(&link->config->routes[link->given.from], time_s);
    const ent_waypoint to = place_at(&link->config->routes[link->given.to], time_s);
    return between_m(&from, &to);
}

static bool delays_follow(const ent_link *link)
{
    return link->config->channel.path_delay_ns[1] > 0;
}

/* Between waypoints a link's length is convex in time, so it is greatest at one of them. */
static int draw(ent_link *link)
{
    const ent_route *routes = link->config->routes;
    if (!routes || ent_is_echo(link))
        return 0;
    const ent_route *ends[] = {&routes[link->given.from], &routes[link->given.to]};
    link->has_moving_end = ends[0]->count > 1 || ends[1]->count > 1;
    if (!link->has_moving_end)
        return 0;
    const double first_m = length_m(link, 0);
    double longest_m = first_m;
    for (size_t end = 0; end < 2; end++)
        for (size_t k = 0; k < ends[end]->count; k++)
            longest_m = fmax(longest_m, length_m(link, ends[end]->points[k].time_s));
    if (delays_follow(link)) {
        link->delay_change_s[0] -= first_m / ENT_LIGHT_M_S;
        link->delay_change_s[1] += (longest_m - first_m) / ENT_LIGHT_M_S;
    }
    for (size_t p = 0; p < link->path_count; p++)
        link->paths[p].moves = true;
    return 0;
}

static int vary(const ent_link *link, const ent_instants *at, ent_path_state *paths)
{
    if (!link->has_moving_end)
        return 0;
    const double first_m = length_m(link, 0);
    double complex logs[2];
    for (size_t end = 0; end < 2; end++) {
        const double now_m = length_m(link, ent_scenario_s(at, end * (at->count - 1)));
        const double longer_s = (now_m - first_m) / ENT_LIGHT_M_S;
        logs[end] = log(ent_path_loss_gain(link->config, now_m) /
                        ent_path_loss_gain(link->config, first_m)) -
                    I * ENT_TWO_PI * link->config->carrier_hz * longer_s;
        for (size_t p = 0; p < link->path_count && delays_follow(link); p++)
            paths[p].delays_s[end] += longer_s;
    }
    ent_sweep_states(paths, link->path_count, at, logs);
    return 0;
}

const ent_link_effect ent_motion_effect = {draw, vary};
