/* A link's first path, with its phase and delay, and the ripple of the link's response. */
#include "radio/channel/impairments/effects.h"

static int draw(ent_link *link)
{
    const ent_impairments *levels = &link->config->channel;
    const ent_link_config *given = &link->given;
    ent_random random = ent_pair_stream(link, "link", 0, 1);
    const double phase_rad = ent_random_uniform(&random, 0, ENT_TWO_PI);
    const double ripple_rad = ent_random_uniform(&random, 0, ENT_TWO_PI);
    const double drawn_ns =
        ent_random_uniform(&random, levels->path_delay_ns[0], levels->path_delay_ns[1]);
    const double by_distance_s =
        levels->path_delay_ns[1] > 0 ? given->distance_m / ENT_LIGHT_M_S : 0;
    const double own_s = isnan(given->distance_m) ? drawn_ns * 1e-9 : by_distance_s;
    link->path_count = 1;
    link->paths[0] = (ent_path){.gain = sqrt(given->weight * ENT_RADIO_NOMINAL_LINK_GAIN) *
                                        (levels->random_phases ? ent_phasor(phase_rad) : 1),
                                .delay_s = given->delay_s > 0 ? given->delay_s : own_s,
                                .random = ent_pair_stream(link, "tap", 0, ENT_MAX_TAPS)};
    const double peak_to_peak = ent_is_echo(link) ? 1 : ent_db_to_amplitude(levels->selectivity_db);
    link->ripple =
        (float complex)((peak_to_peak - 1) / (peak_to_peak + 1) * ent_phasor(ripple_rad));
    return 0;
}

const ent_link_effect ent_direct_path_effect = {.draw = draw};
