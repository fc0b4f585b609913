#include "radio/sim/draws.h"

#include "dsp/maths.h"
#include "dsp/random.h"

#define LIGHT_M_S 299792458.0

ent_drawn_path ent_draw_path(const ent_air_config *config, const ent_air_link *link)
{
    const ent_channel *channel = &config->channel;
    const uint64_t low = link->from < link->to ? link->from : link->to;
    ent_random random =
        ent_random_stream(config->seed, "link", low << 32 | (link->from + link->to - low));
    const double phase_rad = ent_random_uniform(&random, 0, ENT_TWO_PI);
    const double ray_rad = ent_random_uniform(&random, 0, ENT_TWO_PI);
    const double drawn_ns =
        ent_random_uniform(&random, channel->path_delay_ns[0], channel->path_delay_ns[1]);
    const double by_distance_s = channel->path_delay_ns[1] > 0 ? link->distance_m / LIGHT_M_S : 0;
    const double ripple = link->from == link->to ? 1 : ent_db_to_amplitude(channel->selectivity_db);
    return (ent_drawn_path){
        .gain = sqrt(link->weight * ENT_RADIO_NOMINAL_LINK_GAIN) *
                (channel->random_phases ? ent_phasor(phase_rad) : 1),
        .ray = (float complex)((ripple - 1) / (ripple + 1) * ent_phasor(ray_rad)),
        .delay_s = isnan(link->distance_m) ? drawn_ns * 1e-9 : by_distance_s,
    };
}

ent_drawn_path ent_draw_echo(const ent_air_config *config, size_t radio)
{
    const ent_air_link echo = {radio, radio, ent_db_to_power(config->channel.echo_db), 0};
    return ent_draw_path(config, &echo);
}

ent_latencies ent_draw_latencies(const ent_air_config *config, size_t radio)
{
    const double *range_ms = config->channel.latency_ms;
    ent_random random = ent_random_stream(config->seed, "latency", radio);
    const double rx_ms = ent_random_uniform(&random, range_ms[0], range_ms[1]);
    return (ent_latencies){1e-3 * rx_ms,
                           1e-3 * ent_random_uniform(&random, range_ms[0], range_ms[1])};
}
