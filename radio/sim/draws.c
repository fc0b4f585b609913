#include "radio/sim/draws.h"

#include "dsp/maths.h"
#include "dsp/random.h"

#define LIGHT_M_S 299792458.0

static uint64_t pair_of(const ent_sim_link_config *link)
{
    const uint64_t low = link->from < link->to ? link->from : link->to;
    return low << 32 | (link->from + link->to - low);
}

static ent_drawn_path draw_direct(const ent_channel_sim_config *config,
                                  const ent_sim_link_config *link)
{
    const ent_channel *channel = &config->channel;
    ent_random random = ent_random_stream(config->seed, "link", pair_of(link));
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

size_t ent_tap_count(const ent_channel *channel)
{
    return channel->taps.count > 0 ? channel->taps.count : 1;
}

/* Nearer than a wavelength, a power law means nothing. */
static double loss_db(const ent_channel_sim_config *config, const ent_sim_link_config *link)
{
    const ent_channel *channel = &config->channel;
    ent_random random = ent_random_stream(config->seed, "shadowing", pair_of(link));
    const double min_m = LIGHT_M_S / config->carrier_hz;
    const double ratio = fmax(link->distance_m, min_m) / fmax(channel->reference_m, min_m);
    return (isnan(link->distance_m) ? 0 : channel->path_loss * ent_power_to_db(ratio)) +
           channel->shadowing_db * ent_random_normal(&random);
}

static double tap_share(const ent_taps *taps, size_t tap)
{
    double total = 0;
    for (size_t k = 0; k < taps->count; k++)
        total += ent_db_to_power(taps->gains_db[k] - taps->gains_db[tap]);
    return taps->count > 0 ? 1 / total : 1;
}

ent_drawn_path ent_draw_path(const ent_channel_sim_config *config, const ent_sim_link_config *link,
                             size_t tap)
{
    const ent_channel *channel = &config->channel;
    ent_drawn_path path = draw_direct(config, link);
    ent_random random = ent_random_stream(config->seed, "tap", pair_of(link) * ENT_MAX_TAPS + tap);
    path.gain *= ent_db_to_amplitude(-loss_db(config, link)) * sqrt(tap_share(&channel->taps, tap));
    if (tap > 0)
        path.gain *= ent_phasor(ent_random_uniform(&random, 0, ENT_TWO_PI));
    path.delay_s =
        (link->delay_s > 0 ? link->delay_s : path.delay_s) + 1e-9 * channel->taps.delays_ns[tap];
    if (channel->fading == ENT_STEADY)
        return path;
    const bool is_direct = channel->fading == ENT_RICIAN && tap == 0;
    path.fading = ent_fading_draw(&random, is_direct ? ent_db_to_power(channel->rician_db) : 0,
                                  channel->doppler_hz);
    path.fades = channel->doppler_hz > 0;
    path.gain *= path.fades ? 1 : ent_fading_at(&path.fading, 0);
    return path;
}

ent_rotation ent_path_rotation(const ent_drawn_path *drawn, double lo_offset_hz, double rate_hz)
{
    return (ent_rotation){
        .gain = (float complex)drawn->gain,
        .turns = -lo_offset_hz * drawn->delay_s,
        .ray = drawn->ray == 0
                   ? 0
                   : drawn->ray * (float complex)ent_phasor(-ENT_TWO_PI * lo_offset_hz / rate_hz)};
}

void ent_fade(ent_rotation *r, const ent_drawn_path *drawn, const double true_s[2])
{
    if (!drawn->fades)
        return;
    const double complex first = ent_fading_at(&drawn->fading, true_s[0]);
    const double complex change =
        clog(ent_fading_at(&drawn->fading, true_s[1]) / first) / ENT_CHUNK;
    r->gain *= (float complex)first;
    r->growth = creal(change);
    r->step_turns += cimag(change) / ENT_TWO_PI;
}

ent_drawn_path ent_draw_echo(const ent_channel_sim_config *config, size_t radio)
{
    const ent_channel *own = config->radios ? config->radios[radio].faults : &config->channel;
    return draw_direct(config,
                       &(ent_sim_link_config){radio, radio, ent_db_to_power(own->echo_db), 0, 0});
}

ent_latencies ent_draw_latencies(const ent_channel_sim_config *config, size_t radio)
{
    const double *range_ms = config->channel.latency_ms;
    ent_random random = ent_random_stream(config->seed, "latency", radio);
    const double rx_ms = ent_random_uniform(&random, range_ms[0], range_ms[1]);
    return (ent_latencies){1e-3 * rx_ms,
                           1e-3 * ent_random_uniform(&random, range_ms[0], range_ms[1])};
}
