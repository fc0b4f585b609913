/* Keeps the channel's time, and moves each radio's samples between its queues and its antenna. */
#include "radio/iiod/served_channel.h"

#include "dsp/maths.h"

#include <errno.h>
#include <stdlib.h>

/* Receivers stay this far behind transmitters, for the resampler's taps at the lowest rate. */
#define GUARD_S 0.5e-3
#define LONGEST_CHUNK_S 8e-3
#define LINKS_PER_THREAD 64

size_t ent_tick_samples(const ent_ad9361_state *chip, int direction)
{
    return (size_t)(1.001 * ENT_TICK_S * ent_ad9361_rate_hz(chip, direction)) + ENT_CHUNK + 1;
}

/* The same draws give the same impairments at any rate, and the noise keeps its density. */
static void draw_frontend(const ent_served_channel *ch, ent_served_radio *radio, int direction,
                          double rate_hz)
{
    ent_impairments channel = ch->config.channel;
    channel.snr_db -= ent_power_to_db(rate_hz / ch->config.rate_hz);
    channel.converter_bits = ENT_CONVERTER_BITS;
    const size_t index = (size_t)(radio - ch->radios);
    ent_frontend *front = &radio->streams[direction].front;
    const ent_noise noise = front->noise;
    ent_frontend_init(front, &channel,
                      ent_random_stream(ch->config.seed, direction == ENT_TX ? "tx" : "rx", index),
                      rate_hz);
    if (ch->ticks > 0)
        front->noise = noise; /* so that no two captures have the same noise */
    radio->streams[direction].mismatch = front->gain;
}

/* Restart a stream if its buffer or rate has changed. Returns how many samples are due by now,
 * or -1 if there is no buffer. */
static double samples_due(const ent_served_channel *ch, ent_served_radio *radio, int direction)
{
    ent_stream_state *stream = &radio->streams[direction];
    const double rate_hz =
        radio->chip.dma[direction].ring ? ent_ad9361_rate_hz(&radio->chip, direction) : 0;
    const double now_s = (double)ch->ticks * ENT_TICK_S;
    const double antenna_s = now_s + ent_served_radio_lead_s(radio, now_s) + stream->ahead_s;
    if (rate_hz != stream->rate_hz && rate_hz > 0) {
        draw_frontend(ch, radio, direction, rate_hz);
        stream->start_s = antenna_s;
        stream->count = stream->fed_count = 0;
    }
    stream->rate_hz = rate_hz;
    return rate_hz > 0 ? (antenna_s - stream->start_s) * rate_hz : -1;
}

static float to_dac(int16_t value)
{
    return (float)(value & -ENT_TX_STEP) / (ENT_TX_STEP * ENT_RX_FULL_SCALE);
}

/* The cheap path for a starved transmitter, so that an idle buffer does not slow the server. */
static void send_dc(const ent_frontend *front, float *re, float *im)
{
    const float complex dc = front->gain * front->dc;
    for (size_t i = 0; i < ENT_CHUNK; i++) {
        re[i] = crealf(dc);
        im[i] = cimagf(dc);
    }
}

static int transmit(const ent_served_channel *ch, ent_served_radio *radio)
{
    ent_stream_state *stream = &radio->streams[ENT_TX];
    const double due = samples_due(ch, radio, ENT_TX);
    const size_t chunks = (size_t)(ch->memory_s * stream->rate_hz) / ENT_CHUNK + 4;
    if (due >= 0 && ent_planes_reserve(&radio->sent, chunks * ENT_CHUNK) < 0)
        return -ENOMEM;
    stream->front.gain = (float)ent_served_radio_tx_gain(radio);
    for (; (double)stream->count <= due; stream->count += ENT_CHUNK) {
        ent_sample queued[ENT_CHUNK];
        float complex samples[ENT_CHUNK];
        float *re = radio->sent.re + stream->count % radio->sent.size;
        float *im = radio->sent.im + stream->count % radio->sent.size;
        if (radio->chip.dma[ENT_TX].fill > 0)
            stream->fed_count = stream->count + ENT_CHUNK;
        const bool is_starved =
            radio->chip.dma[ENT_TX].fill == 0 && ent_served_radio_is_starved(radio);
        ent_dma_play(&radio->chip.dma[ENT_TX], queued, ENT_CHUNK);
        if (is_starved) {
            send_dc(&stream->front, re, im);
            continue;
        }
        for (size_t i = 0; i < ENT_CHUNK; i++) {
            re[i] = to_dac(queued[i].i);
            im[i] = to_dac(queued[i].q);
            samples[i] = re[i] + I * im[i];
        }
        if (radio->chip.loopback == 0)
            ent_kernels()->transmit(&stream->front, samples, re, im);
    }
    return 0;
}

/* The RSSI, and the AGC: every automatic mode moves 1 dB a tick towards the working level. */
static void control_gain(ent_ad9361_state *chip, const float complex *samples)
{
    double power = 1e-12;
    for (size_t i = 0; i < ENT_CHUNK; i++)
        power += ent_power((double complex)samples[i]) / ENT_CHUNK;
    chip->rssi_db = chip->gain_db[ENT_RX] - ent_power_to_db(power);
    const double excess_db = ent_power_to_db(power / ent_square(ENT_RADIO_WORKING_RMS));
    if (chip->gain_mode != 0 && fabs(excess_db) > 2)
        chip->gain_db[ENT_RX] =
            ent_ad9361_nearest_rx_gain_db(chip, chip->gain_db[ENT_RX] - copysign(1, excess_db));
}

static int receive(const ent_served_channel *ch, ent_served_radio *radio)
{
    ent_ad9361_state *chip = &radio->chip;
    ent_stream_state *stream = &radio->streams[ENT_RX];
    const double due = samples_due(ch, radio, ENT_RX);
    const bool is_full = ent_dma_is_full(&chip->dma[ENT_RX]);
    const uint64_t first = stream->count;
    stream->front.gain = stream->mismatch * (float)ent_db_to_amplitude(chip->gain_db[ENT_RX] -
                                                                       ENT_RADIO_DEFAULT_GAIN_DB);
    float complex samples[ENT_CHUNK];
    for (; (double)(stream->count + ENT_CHUNK) <= due; stream->count += ENT_CHUNK) {
        ent_sample captured[ENT_CHUNK];
        if (is_full) {
            ent_dma_overflow(&chip->dma[ENT_RX]);
            continue;
        }
        _Alignas(64) float re[ENT_CHUNK] = {0};
        _Alignas(64) float im[ENT_CHUNK] = {0};
        if (ent_served_radio_listen(ch, radio, re, im) < 0)
            return -ENOMEM;
        if (chip->loopback == 0)
            ent_kernels()->receive(&stream->front, re, im, samples);
        for (size_t i = 0; i < ENT_CHUNK && chip->loopback != 0; i++)
            samples[i] = re[i] + I * im[i];
        ent_pack_samples(samples, 1, captured, ENT_CHUNK);
        ent_dma_capture(&chip->dma[ENT_RX], captured, ENT_CHUNK);
    }
    if (stream->count > first && !is_full)
        control_gain(chip, samples);
    return 0;
}

static void serve_radio(void *context, size_t index, size_t thread)
{
    (void)thread;
    ent_served_channel *ch = context;
    ent_served_radio *radio = &ch->radios[index];
    if (radio->status == 0)
        radio->status = ch->direction == ENT_TX ? transmit(ch, radio) : receive(ch, radio);
}

/* The transport stalls: received samples are dropped, and zeros go out. */
static void slip(ent_served_radio *radio)
{
    const double lost_s = ent_random_uniform(&radio->slip_random, 1e-3, 3e-3);
    const double lag_s = ent_random_uniform(&radio->slip_random, 0, 1e-3);
    radio->chip.dma[ENT_RX].gap += (size_t)(lost_s * radio->streams[ENT_RX].rate_hz);
    radio->chip.dma[ENT_TX].gap +=
        (size_t)((lost_s + lag_s - radio->slip_lag_s) * radio->streams[ENT_TX].rate_hz);
    radio->slip_lag_s = lag_s;
}

/* Make the next radio that is streaming slip. */
static void slip_in_turn(ent_served_channel *ch)
{
    for (size_t tried = 0; tried < ch->config.radio_count; tried++) {
        ent_served_radio *radio = &ch->radios[ch->slips++ % ch->config.radio_count];
        if (radio->streams[ENT_RX].rate_hz > 0 || radio->streams[ENT_TX].rate_hz > 0) {
            slip(radio);
            return;
        }
    }
}

int ent_served_channel_tick(ent_served_channel *ch)
{
    ch->ticks++;
    for (ent_served_radio *radio = ch->radios; radio < ch->radios + ch->config.radio_count;
         radio++) {
        ent_crystal_advance(&radio->crystal);
        if (ent_random_uniform(&radio->slip_random, 0, 1) <
            ch->config.channel.slips_per_s * ENT_TICK_S)
            slip(radio);
    }
    if (ch->slip_every_s > 0 && ch->ticks % (uint64_t)ceil(ch->slip_every_s / ENT_TICK_S) == 0)
        slip_in_turn(ch);
    ch->direction = ENT_TX;
    ent_pool_run(ch->pool);
    ch->direction = ENT_RX;
    ent_pool_run(ch->pool);
    for (size_t i = 0; i < ch->config.radio_count; i++)
        if (ch->radios[i].status < 0)
            return ch->radios[i].status;
    return 0;
}

void ent_served_channel_skip(ent_served_channel *ch, uint64_t ticks)
{
    ch->ticks += ticks;
    for (ent_served_radio *radio = ch->radios;
         radio < ch->radios + ch->config.radio_count && ticks > 0; radio++) {
        for (uint64_t k = 0; k < ticks; k++)
            ent_crystal_advance(&radio->crystal);
        for (int direction = 0; direction < 2; direction++) {
            radio->streams[direction].rate_hz = 0;
            radio->chip.dma[direction].has_slipped |= radio->chip.dma[direction].ring != NULL;
        }
    }
}

static int draw_radio(ent_served_channel *ch, size_t index)
{
    ent_served_radio *radio = &ch->radios[index];
    ent_ad9361_boot(&radio->chip, ch->config.seed, index, ch->config.channel.lo_step_hz);
    const ent_latencies latencies = ent_draw_latencies(&ch->config, index);
    radio->streams[ENT_TX].ahead_s = latencies.tx_s;
    radio->streams[ENT_RX].ahead_s = -latencies.rx_s - GUARD_S;
    for (int direction = 0; direction < 2; direction++)
        draw_frontend(ch, radio, direction, ch->config.rate_hz);
    radio->slip_random = ent_random_stream(ch->config.seed, "slips", index);
    return ent_crystal_init(&radio->crystal, &ch->config.channel,
                            ent_random_stream(ch->config.seed, "crystal", index),
                            ENT_CRYSTAL_UNITS_HZ, (size_t)lrint(ENT_TICK_S * ENT_CRYSTAL_UNITS_HZ),
                            (size_t)(ch->memory_s * ENT_CRYSTAL_UNITS_HZ));
}

int ent_served_channel_create(ent_served_channel **out, const ent_channel_config *config,
                              double slip_every_s, size_t threads)
{
    ent_served_channel *ch = calloc(1, sizeof *ch + config->radio_count * sizeof(ent_served_radio));
    if (!ch)
        return -ENOMEM;
    ch->config = *config;
    ch->config.links = NULL;
    ch->slip_every_s = slip_every_s;
    ent_resampler_init(&ch->resampler);
    ent_bandpass_init(&ch->bandpass);
    double max_delay_s = 0;
    ch->links = ent_draw_links(config, &max_delay_s);
    ch->memory_s = max_delay_s + 2e-3 * config->channel.latency_ms[1] + GUARD_S +
                   2 * (ENT_TICK_S + LONGEST_CHUNK_S);
    int status = ch->links ? 0 : -ENOMEM;
    for (size_t i = 0; i < config->radio_count && status == 0; i++)
        status = draw_radio(ch, i);
    /* Idle threads spin, which would starve the clients of a small bench. */
    const size_t useful = 1 + config->link_count / LINKS_PER_THREAD;
    if (status == 0)
        status = ent_pool_create(&ch->pool, ent_min_size(threads, useful), config->radio_count,
                                 serve_radio, ch);
    if (status < 0)
        ent_served_channel_destroy(ch);
    else
        *out = ch;
    return status;
}

void ent_served_channel_destroy(ent_served_channel *ch)
{
    if (!ch)
        return;
    ent_pool_destroy(ch->pool);
    for (ent_served_radio *radio = ch->radios; radio < ch->radios + ch->config.radio_count;
         radio++) {
        free(radio->crystal.lead_samples);
        free(radio->sent.re);
        free(radio->scratch.re);
    }
    free(ch->links);
    free(ch);
}
