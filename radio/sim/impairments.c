#include "radio/sim/impairments.h"

#include "dsp/maths.h"
#include "dsp/waveform.h"

#include <errno.h>
#include <stdlib.h>

#define LIGHT_M_S 299792458.0

int ent_crystal_init(ent_crystal *c, const ent_impairments *channel, ent_random random,
                     double rate_hz, size_t tick_samples, size_t memory_samples)
{
    const double tick_s = (double)tick_samples / rate_hz;
    *c = (ent_crystal){
        .walk_step_ppm = channel->drift_ppm * sqrt(tick_s),
        .warmup_decay = exp(-tick_s / ENT_WARMUP_S),
        .tick_samples = (double)tick_samples,
        .per_tick = 1 / (double)tick_samples,
        .depth = 4,
    };
    while (c->depth < memory_samples / tick_samples + 4)
        c->depth *= 2;
    c->fixed_ppm = channel->clock_ppm * ent_random_uniform(&random, -1, 1);
    c->warmup_ppm = channel->warmup_ppm * ent_random_uniform(&random, -1, 1);
    const double late_ticks = ent_random_uniform(&random, 0, 1);
    c->random = random;
    c->lead_samples = calloc(c->depth, sizeof *c->lead_samples);
    if (!c->lead_samples)
        return -ENOMEM;
    c->lead_samples[0] = channel->random_phases ? -late_ticks * c->tick_samples : 0;
    ent_crystal_advance(c);
    return 0;
}

void ent_crystal_advance(ent_crystal *c)
{
    c->error_ppm = c->fixed_ppm + c->walk_ppm + c->warmup_ppm;
    c->lead_samples[(c->ticks + 1) % c->depth] =
        c->lead_samples[c->ticks % c->depth] + c->error_ppm * 1e-6 * c->tick_samples;
    c->ticks++;
    c->walk_ppm += c->walk_step_ppm * ent_random_normal(&c->random);
    c->warmup_ppm *= c->warmup_decay;
}

double ent_crystal_true_time(const ent_crystal *c, double own_samples)
{
    /* Each pass multiplies the error by the crystal's frequency error, 1e-4 or so. */
    double true_samples = own_samples - c->lead_samples[c->ticks % c->depth];
    for (int pass = 0; pass < 3; pass++)
        true_samples = own_samples - ent_crystal_lead(c, true_samples);
    return true_samples;
}

static float complex random_phasor(ent_random *random, double level_db)
{
    return (float complex)(ent_db_to_amplitude(level_db) *
                           ent_phasor(ent_random_uniform(random, 0, ENT_TWO_PI)));
}

void ent_frontend_init(ent_frontend *f, const ent_impairments *channel, ent_random random,
                       double rate_hz)
{
    const double link_power = ENT_RADIO_NOMINAL_LINK_GAIN * ENT_TX_RMS * ENT_TX_RMS;
    const double tone_power = ENT_RADIO_WORKING_RMS * ENT_RADIO_WORKING_RMS / 2;
    /* One series of draws g makes both parts of the phase noise, as walk * sum(g) + white * g.
     * The flat part of its spectrum is then white * (white + walk). */
    const double walk_rad = sqrt(ENT_TWO_PI * channel->linewidth_hz / rate_hz);
    const double floor_rad2 = ent_db_to_power(channel->phase_floor_dbc) * rate_hz;
    const double white_rad = (sqrt(walk_rad * walk_rad + 4 * floor_rad2) - walk_rad) / 2;
    *f = (ent_frontend){
        .thermal_rms = (float)sqrt(link_power * ent_db_to_power(-channel->snr_db) / 2),
        .compression = (float)(ent_db_to_amplitude(channel->im3_dbc) / tone_power),
        .full_scale_steps = channel->converter_bits ? ldexpf(1, channel->converter_bits - 1) : 0,
        .walk_turns = (float)(walk_rad / ENT_TWO_PI),
        .white_turns = (float)(white_rad / ENT_TWO_PI),
    };
    f->gain =
        (float)ent_db_to_amplitude(channel->gain_mismatch_db * ent_random_uniform(&random, -1, 1));
    f->image = random_phasor(&random, channel->image_dbc);
    f->dc = random_phasor(&random, channel->dc_dbfs);
    ent_noise_init(&f->noise, &random);
}

/* k_factor is the direct ray's power over all the others'. */
static ent_fading draw_fading(ent_random *random, double k_factor, double doppler_hz)
{
    ent_fading f = {.direct = (float)sqrt(k_factor / (1 + k_factor)),
                    .scattered = (float)sqrt(1 / ((1 + k_factor) * ENT_SCATTERED_RAYS))};
    for (int k = 0; k <= ENT_SCATTERED_RAYS; k++) {
        /* One ray from each sector, so that a single draw has the whole Doppler spectrum. */
        const double place = ent_random_uniform(random, 0, 1);
        const double angle_rad =
            ENT_PI * (k < ENT_SCATTERED_RAYS ? (k + place) / ENT_SCATTERED_RAYS : place);
        f.speeds_rad_s[k] = (float)(ENT_TWO_PI * doppler_hz * cos(angle_rad));
        f.phases_rad[k] = (float)ent_random_uniform(random, 0, ENT_TWO_PI);
    }
    return f;
}

static double complex fading_at(const ent_fading *f, double time_s)
{
    double complex sum = 0;
    for (int k = 0; k <= ENT_SCATTERED_RAYS; k++)
        sum += (double)(k < ENT_SCATTERED_RAYS ? f->scattered : f->direct) *
               ent_phasor((double)f->speeds_rad_s[k] * time_s + (double)f->phases_rad[k]);
    return sum;
}

static uint64_t pair_of(const ent_link_config *link)
{
    const uint64_t low = link->from < link->to ? link->from : link->to;
    return low << 32 | (link->from + link->to - low);
}

static ent_drawn_path draw_direct(const ent_channel_config *config, const ent_link_config *link)
{
    const ent_impairments *channel = &config->channel;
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

/* Nearer than a wavelength, a power law means nothing. */
static double loss_db(const ent_channel_config *config, const ent_link_config *link)
{
    const ent_impairments *channel = &config->channel;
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

ent_drawn_path ent_draw_path(const ent_channel_config *config, const ent_link_config *link,
                             size_t tap)
{
    const ent_impairments *channel = &config->channel;
    ent_drawn_path path = draw_direct(config, link);
    ent_random random = ent_random_stream(config->seed, "tap", pair_of(link) * ENT_MAX_TAPS + tap);
    path.gain *= ent_db_to_amplitude(-loss_db(config, link)) * sqrt(tap_share(&channel->taps, tap));
    if (tap > 0)
        path.gain *= ent_phasor(ent_random_uniform(&random, 0, ENT_TWO_PI));
    path.delay_s =
        (link->delay_s > 0 ? link->delay_s : path.delay_s) + 1e-9 * channel->taps.delays_ns[tap];
    if (channel->fading == ENT_NO_FADING)
        return path;
    const bool is_direct = channel->fading == ENT_RICIAN && tap == 0;
    path.fading = draw_fading(&random, is_direct ? ent_db_to_power(channel->rician_db) : 0,
                              channel->doppler_hz);
    path.fades = channel->doppler_hz > 0;
    path.gain *= path.fades ? 1 : fading_at(&path.fading, 0);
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
    const double complex first = fading_at(&drawn->fading, true_s[0]);
    const double complex change = clog(fading_at(&drawn->fading, true_s[1]) / first) / ENT_CHUNK;
    r->gain *= (float complex)first;
    r->growth = creal(change);
    r->step_turns += cimag(change) / ENT_TWO_PI;
}

ent_sim_links *ent_draw_links(const ent_channel_config *config, double *max_delay_s)
{
    const size_t count = config->radio_count;
    const size_t taps = config->channel.taps.count > 0 ? config->channel.taps.count : 1;
    const size_t paths = count + config->link_count * taps;
    ent_sim_links *heard = calloc(1, count * sizeof *heard + paths * sizeof(ent_sim_link));
    if (!heard)
        return NULL;
    for (size_t k = 0; k < config->link_count; k++)
        heard[config->links[k].to].count += taps;
    ent_sim_link *unused = (void *)(heard + count);
    for (size_t i = 0; i < count; i++) {
        const ent_impairments *own =
            config->radios ? config->radios[i].impairments : &config->channel;
        const ent_link_config echo = {i, i, ent_db_to_power(own->echo_db), 0, 0};
        const size_t room = 1 + heard[i].count;
        *unused = (ent_sim_link){i, .path = draw_direct(config, &echo)};
        heard[i] = (ent_sim_links){unused, 1};
        unused += room;
    }
    *max_delay_s = 0;
    for (size_t k = 0; k < config->link_count * taps; k++) {
        const ent_link_config *link = &config->links[k / taps];
        const ent_drawn_path path = ent_draw_path(config, link, k % taps);
        heard[link->to].items[heard[link->to].count++] = (ent_sim_link){link->from, .path = path};
        *max_delay_s = fmax(*max_delay_s, path.delay_s);
    }
    return heard;
}

ent_latencies ent_draw_latencies(const ent_channel_config *config, size_t radio)
{
    const double *range_ms = config->channel.latency_ms;
    ent_random random = ent_random_stream(config->seed, "latency", radio);
    const double rx_ms = ent_random_uniform(&random, range_ms[0], range_ms[1]);
    return (ent_latencies){1e-3 * rx_ms,
                           1e-3 * ent_random_uniform(&random, range_ms[0], range_ms[1])};
}

void ent_add_interferer(const ent_interferer *source, const ent_chunk_span *span, float *re,
                        float *im)
{
    if (isnan(source->level_db))
        return;
    const double size =
        ENT_TX_RMS * sqrt(ENT_RADIO_NOMINAL_LINK_GAIN * ent_db_to_power(source->level_db));
    const double step_s = (span->true_s[1] - span->true_s[0]) / ENT_CHUNK;
    const double step_turns =
        source->offset_hz * step_s - (span->lo_turns[1] - span->lo_turns[0]) / ENT_CHUNK;
    const double first_turns =
        remainder(source->offset_hz * span->true_s[0] - span->lo_turns[0], 1);
    for (int i = 0; i < ENT_CHUNK; i++) {
        const double periods = (span->true_s[0] + step_s * i) / source->period_s;
        const double swept = periods - floor(periods);
        if (fabs(step_turns + source->sweep_hz * (swept - 0.5) * step_s) >= 0.5)
            continue;
        const double turns = first_turns + step_turns * i +
                             source->sweep_hz * source->period_s * swept * (swept - 1) / 2;
        const double complex z = size * ent_phasor(ENT_TWO_PI * turns);
        re[i] += (float)creal(z);
        im[i] += (float)cimag(z);
    }
}
