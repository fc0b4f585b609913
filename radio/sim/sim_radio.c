/* One simulated radio at work: the ops of radio.h. */
#include "dsp/maths.h"
#include "radio/sim/hidden.h"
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

/* Which of the sender's samples arrives at an instant, and at what phase against the receiver's LO.
 * Each LO turns with its own crystal, as each sample clock does. */
typedef struct {
    double sample, turns;
} arrival;

static arrival arrival_at(const ent_sim_radio *to, const ent_sim_link *link, instant at)
{
    const ent_sim_radio *from = link->from;
    const double left_samples = at.true_samples - link->path.delay_s * to->air->rate_hz;
    const double lead_samples = ent_crystal_lead(&from->crystal, left_samples);
    const double cycles = (from->lo_hz - to->lo_hz) * at.true_samples + from->lo_hz * lead_samples -
                          to->lo_hz * at.lead_samples;
    return (arrival){left_samples + lead_samples - from->loop_delay_samples,
                     cycles / to->air->rate_hz};
}

static void hear(const ent_sim_radio *to, const ent_sim_link *link, const instant ends[2],
                 float *re, float *im)
{
    const arrival first = arrival_at(to, link, ends[0]);
    const arrival last = arrival_at(to, link, ends[1]);
    const double step_turns = (last.turns - first.turns) / ENT_CHUNK;
    if (fabs(step_turns) >= 0.5)
        return; /* tuned out of the band */
    const double whole = floor(first.sample);
    ent_path path = {
        .fraction = first.sample - whole,
        .slide = (last.sample - first.sample) / ENT_CHUNK - 1,
        .gain = link->path.gain * ent_phasor(ENT_TWO_PI * (first.turns - floor(first.turns))),
        .step_rad = ENT_TWO_PI * step_turns,
    };
    const ent_air *air = to->air;
    const double true_s[2] = {ends[0].true_samples / air->rate_hz,
                              ends[1].true_samples / air->rate_hz};
    ent_shape_path(&path, &link->path, true_s,
                   link->from->lo_hz * (1 + 1e-6 * link->from->crystal.error_ppm) - air->carrier_hz,
                   air->rate_hz);
    /* Instants before the first sent sample fall on the ring's end, which is still silent. */
    const size_t ring = to->air->ring_samples;
    const size_t start = ((size_t)(whole + (double)ring) - ENT_RESAMPLER_LEAD) % ring;
    ent_resampler_add(to->air->resampler, &path, link->from->sent_re + start,
                      link->from->sent_im + start, re, im);
}

static void hear_interferer(const ent_sim_radio *to, const instant ends[2], float *re, float *im)
{
    const ent_air *air = to->air;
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
    const ent_air *air = radio->air;
    const double own_now = air->now_samples + ent_crystal_lead(&radio->crystal, air->now_samples);
    if ((double)(radio->received + air->block) + radio->rx_latency_samples > own_now)
        return -EAGAIN;
    *slipped = radio->slipped;
    radio->slipped = false;

    instant ends[2] = {[1] = instant_of(radio, radio->received)};
    for (size_t done = 0; done < air->block; done += ENT_CHUNK) {
        _Alignas(64) float re[ENT_CHUNK] = {0};
        _Alignas(64) float im[ENT_CHUNK] = {0};
        radio->received += ENT_CHUNK;
        ends[0] = ends[1];
        ends[1] = instant_of(radio, radio->received);
        for (size_t i = 0; i < radio->link_count; i++)
            hear(radio, &radio->links[i], ends, re, im);
        hear_interferer(radio, ends, re, im);
        ent_frontend_receive(&radio->rx, re, im, block + done);
    }
    return 0;
}

static void store(float *ring, size_t size, size_t at, const float *samples, size_t n)
{
    memcpy(ring + at, samples, n * sizeof *ring);
    if (at < ENT_RESAMPLER_SPAN) {
        const size_t repeated = ENT_RESAMPLER_SPAN - at < n ? ENT_RESAMPLER_SPAN - at : n;
        memcpy(ring + size + at, samples, repeated * sizeof *ring);
    }
}

static void send(ent_sim_radio *radio, const float *re, const float *im, size_t n)
{
    const size_t size = radio->air->ring_samples;
    for (size_t done = 0; done < n;) {
        const size_t at = radio->sent % size;
        const size_t part = size - at < n - done ? size - at : n - done;
        store(radio->sent_re, size, at, re + done, part);
        store(radio->sent_im, size, at, im + done, part);
        radio->sent += part;
        done += part;
    }
}

static int write_block(void *priv, const float complex *block)
{
    ent_sim_radio *radio = priv;
    for (size_t done = 0; done < radio->air->block; done += ENT_CHUNK) {
        _Alignas(64) float re[ENT_CHUNK];
        _Alignas(64) float im[ENT_CHUNK];
        ent_frontend_transmit(&radio->tx, block + done, re, im);
        send(radio, re, im, ENT_CHUNK);
    }
    return 0;
}

/* The host stalls: received samples are dropped, and zeros go out until it writes again. */
static void slip(ent_sim_radio *radio)
{
    const double block = (double)radio->air->block;
    const size_t lost = (size_t)(block * ent_random_uniform(&radio->slip_random, 0.5, 1.5));
    const size_t lag = (size_t)(block * ent_random_uniform(&radio->slip_random, 0, 0.5));
    const float zero = 0;
    for (size_t i = radio->slip_lag_samples; i < lost + lag; i++)
        send(radio, &zero, &zero, 1);
    radio->received += lost;
    radio->slip_lag_samples = lag;
    radio->slipped = true;
}

void ent_sim_radio_advance(ent_sim_radio *radio)
{
    const ent_air *air = radio->air;
    ent_crystal_advance(&radio->crystal);
    const double chance = air->channel.slips_per_s * (double)air->block / air->rate_hz;
    if (ent_random_uniform(&radio->slip_random, 0, 1) < chance && !radio->slipped)
        slip(radio);
}

const ent_radio_ops ent_sim_radio_ops = {tune, set_rx_gain, read_block, write_block};
