/* One simulated radio: the operations of radio.h. A chunk is ENT_CHUNK samples. */
#include "dsp/maths.h"
#include "radio/sim/channel_private.h"
#include "radio/sim/interferer.h"

#include <errno.h>
#include <string.h>

#define MIN_GAIN_DB (-1.0)
#define MAX_GAIN_DB 73.0

static int tune(void *priv, double want_hz, double *got_hz)
{
    ent_sim_radio *radio = priv;
    if (!(want_hz > 0))
        return -EINVAL;
    const double step_hz = radio->sim->channel.lo_step_hz;
    *got_hz = radio->lo_hz = step_hz > 0 ? step_hz * round(want_hz / step_hz) : want_hz;
    return 0;
}

static int set_rx_gain(void *priv, double want_db, double *got_db)
{
    ent_sim_radio *radio = priv;
    *got_db = ent_clamp(round(want_db), MIN_GAIN_DB, MAX_GAIN_DB);
    radio->rx.gain =
        radio->rx_mismatch * (float)ent_db_to_amplitude(*got_db - ENT_RADIO_DEFAULT_GAIN_DB);
    return 0;
}

/* A received sample's true time, and how far the receiver's crystal is ahead then. */
typedef struct {
    double true_samples, lead_samples;
} instant;

static instant instant_of(const ent_sim_radio *radio, uint64_t sample)
{
    const double true_samples = ent_crystal_true_time(&radio->crystal, (double)sample);
    return (instant){true_samples, ent_crystal_lead(&radio->crystal, true_samples)};
}

/* Each LO follows its own radio's crystal, as each sample clock does. */
static ent_arrival arrival_at(const ent_sim_radio *to, const ent_sim_link *link, instant at)
{
    const ent_sim_radio *from = &to->sim->radios[link->from];
    if (from == to)
        return (ent_arrival){at.true_samples + at.lead_samples - to->loop_delay_samples, 0};
    const double left_samples = at.true_samples - link->path.delay_s * to->sim->rate_hz;
    const double lead_samples = ent_crystal_lead(&from->crystal, left_samples);
    const double cycles = (from->lo_hz - to->lo_hz) * at.true_samples + from->lo_hz * lead_samples -
                          to->lo_hz * at.lead_samples;
    return (ent_arrival){left_samples + lead_samples - from->loop_delay_samples,
                         cycles / to->sim->rate_hz};
}

static void add_link(const ent_sim_radio *to, ent_sim_link *link, const instant ends[2], float *re,
                     float *im)
{
    const ent_sim_radio *from = &to->sim->radios[link->from];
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
                 (double[]){ends[0].true_samples / to->sim->rate_hz,
                            ends[1].true_samples / to->sim->rate_hz});
    ent_resampler_add(&to->sim->resampler, &path, &from->ring, (size_t)place % from->ring_samples,
                      re, im);
}

static void add_interferer(const ent_sim_radio *to, const instant ends[2], float *re, float *im)
{
    const ent_channel_sim *sim = to->sim;
    ent_chunk_span span;
    for (int k = 0; k < 2; k++) {
        span.true_s[k] = ends[k].true_samples / sim->rate_hz;
        span.lo_turns[k] = (to->lo_hz - sim->carrier_hz) * span.true_s[k] +
                           to->lo_hz * ends[k].lead_samples / sim->rate_hz;
    }
    ent_hear_interferer(&sim->channel.interferer, &span, re, im);
}

static int read_block(void *priv, float complex *block, bool *slipped)
{
    ent_sim_radio *radio = priv;
    const ent_channel_sim *sim = radio->sim;
    const double own_now = sim->now_samples + ent_crystal_lead(&radio->crystal, sim->now_samples);
    if ((double)(radio->received + sim->block) + radio->rx_latency_samples > own_now)
        return -EAGAIN;
    *slipped = radio->slipped;
    radio->slipped = false;

    instant ends[2] = {[1] = instant_of(radio, radio->received)};
    for (size_t i = 0; i < radio->links.count; i++) {
        ent_sim_link *link = &radio->links.items[i];
        const ent_sim_radio *from = &sim->radios[link->from];
        const double lo_hz = from->lo_hz * (1 + 1e-6 * from->crystal.error_ppm);
        link->rotation = ent_path_rotation(&link->path, lo_hz - sim->carrier_hz, sim->rate_hz);
        link->arrival = arrival_at(radio, link, ends[1]);
    }
    for (size_t done = 0; done < sim->block; done += ENT_CHUNK) {
        _Alignas(64) float re[ENT_CHUNK] = {0};
        _Alignas(64) float im[ENT_CHUNK] = {0};
        radio->received += ENT_CHUNK;
        ends[0] = ends[1];
        ends[1] = instant_of(radio, radio->received);
        for (size_t i = 0; i < radio->links.count; i++)
            add_link(radio, &radio->links.items[i], ends, re, im);
        if (!isnan(sim->channel.interferer.level_db))
            add_interferer(radio, ends, re, im);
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
        ent_resampler_double(&radio->sim->resampler, first + 1, planes[1] + at, ENT_CHUNK);
        repeat(planes[0], radio->ring_samples, at, n);
        repeat(planes[1], radio->ring_samples, at, n);
    }
    radio->sent += n;
}

static int write_block(void *priv, const float complex *block)
{
    ent_sim_radio *radio = priv;
    for (size_t done = 0; done < radio->sim->block; done += ENT_CHUNK) {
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
    const double block = (double)radio->sim->block;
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
    const ent_channel_sim *sim = radio->sim;
    ent_crystal_advance(&radio->crystal);
    const double chance = sim->channel.slips_per_s * (double)sim->block / sim->rate_hz;
    if (ent_random_uniform(&radio->slip_random, 0, 1) < chance && !radio->slipped)
        slip(radio);
}

const ent_radio_ops ent_sim_radio_ops = {tune, set_rx_gain, read_block, write_block};
