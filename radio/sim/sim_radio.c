/* One simulated radio at work: the ops of radio.h. */
#include "dsp/maths.h"
#include "radio/sim/channel_private.h"
#include "radio/sim/interferer.h"

#include <errno.h>
#include <string.h>

#define LOWEST_GAIN_DB (-1.0)
#define HIGHEST_GAIN_DB 73.0

static int tune(void *priv, double want_hz, double *got_hz)
{
    ent_sim_radio *radio = priv;
    if (!(want_hz > 0))
        return -EINVAL;
    const double step_hz = radio->air->channel.lo_step_hz;
    *got_hz = radio->lo_hz = step_hz > 0 ? step_hz * round(want_hz / step_hz) : want_hz;
    return 0;
}

static int set_rx_gain(void *priv, double want_db, double *got_db)
{
    ent_sim_radio *radio = priv;
    *got_db = ent_clamp(round(want_db), LOWEST_GAIN_DB, HIGHEST_GAIN_DB);
    radio->rx.gain =
        radio->rx_mismatch * (float)ent_db_to_amplitude(*got_db - ENT_RADIO_DEFAULT_GAIN_DB);
    return 0;
}

/* A received sample's instant. */
typedef struct {
    double true_samples, lead_samples;
} instant;

static instant instant_of(const ent_sim_radio *radio, uint64_t sample)
{
    const double true_samples = ent_crystal_true_time(&radio->crystal, (double)sample);
    return (instant){true_samples, ent_crystal_lead(&radio->crystal, true_samples)};
}

static ent_arrival arrival_at(const ent_sim_radio *to, const ent_sim_link *link, instant at)
{
    const ent_sim_radio *from = link->from;
    if (from == to)
        return (ent_arrival){at.true_samples + at.lead_samples - to->loop_delay_samples, 0};
    const double left_samples = at.true_samples - link->path.delay_s * to->air->rate_hz;
    const double lead_samples = ent_crystal_lead(&from->crystal, left_samples);
    const double cycles = (from->lo_hz - to->lo_hz) * at.true_samples + from->lo_hz * lead_samples -
                          to->lo_hz * at.lead_samples;
    return (ent_arrival){left_samples + lead_samples - from->loop_delay_samples,
                         cycles / to->air->rate_hz};
}

static void hear(const ent_sim_radio *to, ent_sim_link *link, const instant ends[2], float *re,
                 float *im)
{
    const ent_sim_radio *from = link->from;
    ent_arrival *at = &link->arrival;
    const ent_arrival first = *at;
    *at = arrival_at(to, link, ends[1]);
    /* Instants before the first sent sample fall on the ring's end, which is still silent. */
    const size_t shift = from->ring_samples + ENT_MIDPOINT_TAPS / 2 - ENT_RESAMPLER_LEAD;
    const double place = first.sample + (double)shift;
    ent_path path = {place - (double)(size_t)place, (at->sample - first.sample) / ENT_CHUNK - 1,
                     link->rotation};
    path.rotation.turns += first.turns - (double)(long)first.turns;
    path.rotation.step_turns = (at->turns - first.turns) / ENT_CHUNK;
    if (fabs(path.rotation.step_turns) >= 0.5)
        return; /* tuned out of the band */
    if (link->path.fades)
        ent_fade(&path.rotation, &link->path,
                 (double[]){ends[0].true_samples / to->air->rate_hz,
                            ends[1].true_samples / to->air->rate_hz});
    ent_resampler_add(to->air->resampler, &path, &from->ring, (size_t)place % from->ring_samples,
                      re, im);
}

static void hear_interferer(const ent_sim_radio *to, const instant ends[2], float *re, float *im)
{
    const ent_channel_sim *air = to->air;
    ent_chunk_span span;
    for (int k = 0; k < 2; k++) {
        span.true_s[k] = ends[k].true_samples / air->rate_hz;
        span.lo_turns[k] = (to->lo_hz - air->carrier_hz) * span.true_s[k] +
                           to->lo_hz * ends[k].lead_samples / air->rate_hz;
    }
    ent_hear_interferer(&air->channel.interferer, &span, re, im);
}

static int read_block(void *priv, float complex *block, bool *slipped)
{
    ent_sim_radio *radio = priv;
    const ent_channel_sim *air = radio->air;
    const double own_now = air->now_samples + ent_crystal_lead(&radio->crystal, air->now_samples);
    if ((double)(radio->received + air->block) + radio->rx_latency_samples > own_now)
        return -EAGAIN;
    *slipped = radio->slipped;
    radio->slipped = false;

    instant ends[2] = {[1] = instant_of(radio, radio->received)};
    for (ent_sim_link *link = radio->links; link < radio->links + radio->link_count; link++) {
        const double lo_hz = link->from->lo_hz * (1 + 1e-6 * link->from->crystal.error_ppm);
        link->rotation = ent_path_rotation(&link->path, lo_hz - air->carrier_hz, air->rate_hz);
        link->arrival = arrival_at(radio, link, ends[1]);
    }
    for (size_t done = 0; done < air->block; done += ENT_CHUNK) {
        _Alignas(64) float re[ENT_CHUNK] = {0};
        _Alignas(64) float im[ENT_CHUNK] = {0};
        radio->received += ENT_CHUNK;
        ends[0] = ends[1];
        ends[1] = instant_of(radio, radio->received);
        for (size_t i = 0; i < radio->link_count; i++)
            hear(radio, &radio->links[i], ends, re, im);
        if (!isnan(air->channel.interferer.level_db))
            hear_interferer(radio, ends, re, im);
        ent_kernels()->receive(&radio->rx, re, im, block + done);
    }
    return 0;
}

/* Keep the ring's start and its repetition alike, after n samples were written at a place. */
static void repeat(float *plane, size_t size, size_t at, size_t n)
{
    if (at + n > size)
        memcpy(plane, plane + size, (at + n - size) * sizeof *plane);
    if (at < ENT_RING_SPARE)
        memcpy(plane + size + at, plane + at,
               (n < ENT_RING_SPARE - at ? n : ENT_RING_SPARE - at) * sizeof *plane);
}

/* New samples, after room for the recent ones. */
typedef struct {
    _Alignas(64) float planes[2][3 * ENT_LANES + ENT_CHUNK];
} staging;

static void send(ent_sim_radio *radio, staging *s, size_t n)
{
    const size_t at = radio->sent % radio->ring_samples;
    for (int k = 0; k < 2; k++) {
        float *first = s->planes[k] + 2 * ENT_LANES - ENT_MIDPOINT_TAPS;
        float *const *planes = radio->ring.planes[k];
        memcpy(first, radio->recent[k], sizeof radio->recent[k]);
        memcpy(radio->recent[k], first + n, sizeof radio->recent[k]);
        memcpy(planes[0] + at, first + 1 + ENT_MIDPOINT_LEAD, n * sizeof(float));
        ent_resampler_double(radio->air->resampler, first + 1, planes[1] + at, ENT_CHUNK);
        repeat(planes[0], radio->ring_samples, at, n);
        repeat(planes[1], radio->ring_samples, at, n);
    }
    radio->sent += n;
}

static int write_block(void *priv, const float complex *block)
{
    ent_sim_radio *radio = priv;
    for (size_t done = 0; done < radio->air->block; done += ENT_CHUNK) {
        staging s;
        ent_kernels()->transmit(&radio->tx, block + done, s.planes[0] + 2 * ENT_LANES,
                                s.planes[1] + 2 * ENT_LANES);
        send(radio, &s, ENT_CHUNK);
    }
    return 0;
}

/* The host stalls: received samples are dropped, and zeros go out until it writes again. */
static void slip(ent_sim_radio *radio)
{
    const double block = (double)radio->air->block;
    const size_t lost = (size_t)(block * ent_random_uniform(&radio->slip_random, 0.5, 1.5));
    const size_t lag = (size_t)(block * ent_random_uniform(&radio->slip_random, 0, 0.5));
    for (size_t i = radio->slip_lag_samples; i < lost + lag; i += ENT_CHUNK)
        send(radio, &(staging){0}, lost + lag - i < ENT_CHUNK ? lost + lag - i : ENT_CHUNK);
    radio->received += lost;
    radio->slip_lag_samples = lag;
    radio->slipped = true;
}

void ent_sim_radio_advance(ent_sim_radio *radio)
{
    const ent_channel_sim *air = radio->air;
    ent_crystal_advance(&radio->crystal);
    const double chance = air->channel.slips_per_s * (double)air->block / air->rate_hz;
    if (ent_random_uniform(&radio->slip_random, 0, 1) < chance && !radio->slipped)
        slip(radio);
}

const ent_radio_ops ent_sim_radio_ops = {tune, set_rx_gain, read_block, write_block};
