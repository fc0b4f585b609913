/* A person who walks about, as one more path on each link and each echo. Its length changes at up
 * to twice the walking speed, and turns back every few seconds. */
#include "radio/channel/impairments/effects.h"

#define MIN_PERIOD_S 4.0
#define MAX_PERIOD_S 12.0
#define MAX_DETOUR_M 10.0 /* by which the path is longer than the direct one, at its shortest */

static int draw(ent_link *link)
{
    const ent_reflector *reflector = &link->config->channel.reflector;
    const double level_db = ent_is_echo(link) ? reflector->echo_db : reflector->level_db;
    if (!(level_db > -HUGE_VAL))
        return 0;
    ent_random random = ent_pair_stream(link, "reflector", 0, 1);
    ent_reflection *r = &link->reflection;
    for (size_t k = 0; k < 2; k++) {
        r->speeds_rad_s[k] = ENT_TWO_PI / ent_random_uniform(&random, MIN_PERIOD_S, MAX_PERIOD_S);
        r->peaks_m[k] = reflector->speed_m_s / r->speeds_rad_s[k];
        r->phases_rad[k] = ent_random_uniform(&random, 0, ENT_TWO_PI);
    }
    double power = 0;
    for (size_t p = 0; p < link->path_count; p++)
        power += ent_power(link->paths[p].gain);
    const double complex gain = sqrt(power) * (double complex)ent_random_phasor(&random, level_db);
    const double detour_m = ent_random_uniform(&random, 0, MAX_DETOUR_M);
    r->path = link->path_count++;
    link->paths[r->path] =
        (ent_path){gain, link->paths[0].delay_s + detour_m / ENT_LIGHT_M_S, .moves = true};
    link->delay_change_s[1] += 2 * (r->peaks_m[0] + r->peaks_m[1]) / ENT_LIGHT_M_S;
    return 0;
}

static int vary(const ent_link *link, const ent_instants *at, ent_path_state *paths)
{
    const ent_reflection *r = &link->reflection;
    if (r->path == 0)
        return 0;
    double complex logs[2];
    for (size_t end = 0; end < 2; end++) {
        const double time_s = ent_instant_s(at, end * (at->count - 1));
        double longer_s = 0;
        for (size_t k = 0; k < 2; k++)
            longer_s += r->peaks_m[k] * (1 + sin(r->speeds_rad_s[k] * time_s + r->phases_rad[k])) /
                        ENT_LIGHT_M_S;
        paths[r->path].delays_s[end] += longer_s;
        logs[end] = -I * ENT_TWO_PI * link->config->carrier_hz * longer_s;
    }
    ent_sweep_states(&paths[r->path], 1, at, logs);
    return 0;
}

const ent_link_effect ent_reflector_effect = {draw, vary};
