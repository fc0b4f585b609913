/* Taps that share a link's power, each later than its first path and of random phase. */
#include "radio/channel/impairments/effects.h"

ent_taps ent_taps_of(ent_multipath profile)
{
    static const ent_taps profiles[] = {
        [ENT_EPA] = {7, {0, 30, 70, 90, 110, 190, 410}, {0, -1, -2, -3, -8, -17.2, -20.8}},
        [ENT_EVA] = {9,
                     {0, 30, 150, 310, 370, 710, 1090, 1730, 2510},
                     {0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9}},
        [ENT_ETU] = {9,
                     {0, 50, 120, 200, 230, 500, 1600, 2300, 5000},
                     {-1, -1, -1, 0, 0, 0, -3, -5, -7}},
    };
    return profiles[profile];
}

static int draw(ent_link *link)
{
    const ent_taps *taps = &link->config->channel.taps;
    if (ent_is_echo(link) || taps->count == 0)
        return 0;
    double total = 0;
    for (size_t k = 0; k < taps->count; k++)
        total += ent_db_to_power(taps->gains_db[k]);
    const ent_path direct = link->paths[0];
    link->path_count = taps->count;
    for (size_t k = 0; k < taps->count; k++) {
        ent_path *path = &link->paths[k];
        *path = (ent_path){direct.gain * sqrt(ent_db_to_power(taps->gains_db[k]) / total),
                           direct.delay_s + 1e-9 * taps->delays_ns[k],
                           .random = ent_pair_stream(link, "tap", k, ENT_MAX_TAPS)};
        if (k > 0)
            path->gain *= ent_phasor(ent_random_uniform(&path->random, 0, ENT_TWO_PI));
    }
    return 0;
}

const ent_link_effect ent_multipath_effect = {.draw = draw};
