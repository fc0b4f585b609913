/* One virtual Pluto: its settings as the channel takes them, and its samples between its kernel
 * buffers and the channel's queues. */
#include "dsp/kernels.h"
#include "radio/iiod/served_channel.h"

#include <errno.h>

/* A stream that its client has not served for this long, beyond the TX latency, is taken off the
 * channel, so that a forgotten buffer does not slow the server. */
#define IDLE_S 0.02
#define AGC_DB_PER_S 1e3
#define AGC_TOLERANCE_DB 2.0

static double now_s(const ent_served_channel *ch)
{
    return (double)ch->ticks * ENT_TICK_S;
}

/* The own time at which the sample that now passes the kernel buffers is at the antenna. */
static double antenna_s(const ent_served_channel *ch, size_t index, int direction)
{
    const double latency_s = ent_channel_latency_s(ch->channel, index, direction);
    return ent_channel_own_s(ch->channel, index, now_s(ch)) +
           (direction == ENT_TX ? latency_s : -latency_s);
}

static double samples_due(const ent_served_channel *ch, size_t index, int direction)
{
    const ent_stream_state *stream = &ch->radios[index].streams[direction];
    return (antenna_s(ch, index, direction) - stream->start_s) * stream->rate_hz;
}

static ent_tuning tuning_of(const ent_ad9361_state *chip, int direction)
{
    return (ent_tuning){.rate_hz = chip->rate_hz / chip->decimation[direction],
                        .lo_hz = chip->lo_hz[direction],
                        .trim = ENT_CRYSTAL_HZ / chip->crystal_hz,
                        .gain_db = chip->gain_db[direction],
                        .decimation = chip->decimation[direction],
                        .bandwidth_hz = chip->bandwidth_hz[direction],
                        .fir = chip->is_fir_on != 0 ? chip->firs[direction] : (ent_fir){0},
                        .is_on = ent_ad9361_is_on(chip, direction) && chip->loopback == 0,
                        .tracks_dc = chip->is_tracking_dc != 0};
}

/* Each DDS tone is a sine in I or in Q, so it is two complex tones. Returns their number. */
static size_t find_dds_tones(const ent_ad9361_state *chip, ent_steady_tone *tones)
{
    _Static_assert(2 * ENT_DDS_TONES <= ENT_MAX_TONES, "the channel has to take all DDS tones");
    size_t count = 0;
    for (int k = 0; k < ENT_DDS_TONES && chip->source == ENT_SOURCE_DDS; k++) {
        if (chip->dds_scale[k] == 0)
            continue;
        const double complex axis = k < ENT_DDS_TONES / 2 ? 1 : I;
        const double complex half =
            chip->dds_scale[k] * ent_phasor(ENT_TWO_PI * chip->dds_phase_mdeg[k] / 360e3) / (2 * I);
        const double hz = chip->dds_hz[k] * ENT_CRYSTAL_HZ / chip->crystal_hz;
        tones[count++] = (ent_steady_tone){hz, axis * half};
        tones[count++] = (ent_steady_tone){-hz, axis * conj(half)};
    }
    return count;
}

/* Restart a stream if its buffer or rate has changed, and note whether its client keeps up. */
static void follow_buffer(ent_served_channel *ch, size_t index, int direction)
{
    ent_served_radio *radio = &ch->radios[index];
    ent_stream_state *stream = &radio->streams[direction];
    const ent_dma *dma = &radio->chip.dma[direction];
    const double rate_hz = dma->ring ? ent_ad9361_rate_hz(&radio->chip, direction) : 0;
    if (rate_hz != stream->rate_hz) {
        *stream = (ent_stream_state){rate_hz, antenna_s(ch, index, direction), 0, -HUGE_VAL};
        ent_channel_stop(ch->channel, index, direction);
        if (direction == ENT_TX)
            ent_queue_free(&radio->looped);
    }
    if (!dma->ring)
        return;
    ent_channel_start_clock(ch->channel);
    if (direction == ENT_TX ? dma->fill > 0 : !ent_dma_is_full(dma))
        stream->served_s = now_s(ch);
}

static int follow_stream(ent_served_channel *ch, size_t index, int direction)
{
    ent_served_radio *radio = &ch->radios[index];
    ent_stream_state *stream = &radio->streams[direction];
    const double idle_s = IDLE_S + 2 * ent_channel_latency_s(ch->channel, index, direction);
    const bool is_wanted = stream->rate_hz > 0 && now_s(ch) - stream->served_s < idle_s &&
                           (direction == ENT_RX || radio->chip.source == ENT_SOURCE_DMA);
    if (!is_wanted)
        ent_channel_stop(ch->channel, index, direction);
    if (!is_wanted || ent_channel_is_streaming(ch->channel, index, direction))
        return 0;
    double start_s = stream->start_s + (double)stream->count / stream->rate_hz;
    const int status = ent_channel_start(ch->channel, index, direction, &start_s);
    if (direction == ENT_RX) {
        *stream = (ent_stream_state){stream->rate_hz, start_s, 0, stream->served_s};
        radio->metered = 0;
    }
    return status;
}

int ent_served_radio_follow(ent_served_channel *ch, size_t index)
{
    const ent_ad9361_state *chip = &ch->radios[index].chip;
    int status = 0;
    for (int direction = 0; direction < 2 && status == 0; direction++) {
        const ent_tuning tuning = tuning_of(chip, direction);
        status = ent_channel_tune(ch->channel, index, direction, &tuning);
        follow_buffer(ch, index, direction);
        if (status == 0)
            status = follow_stream(ch, index, direction);
    }
    ent_steady_tone tones[ENT_MAX_TONES];
    ent_channel_set_tones(ch->channel, index, tones, find_dds_tones(chip, tones));
    return status;
}

/* The DAC drops the low bits of each sample. */
int ent_served_radio_play(ent_served_channel *ch, size_t index)
{
    ent_served_radio *radio = &ch->radios[index];
    ent_stream_state *stream = &radio->streams[ENT_TX];
    const bool is_streaming = ent_channel_is_streaming(ch->channel, index, ENT_TX);
    const bool is_looped = radio->chip.loopback != 0 &&
                           radio->streams[ENT_RX].rate_hz == stream->rate_hz &&
                           ent_channel_is_streaming(ch->channel, index, ENT_RX);
    const double due = stream->rate_hz > 0 ? samples_due(ch, index, ENT_TX) : -1;
    for (; (double)stream->count <= due; stream->count += ENT_CHUNK) {
        ent_sample queued[ENT_CHUNK];
        ent_dma_play(&radio->chip.dma[ENT_TX], queued, ENT_CHUNK);
        if (!is_streaming)
            continue;
        for (size_t i = 0; i < ENT_CHUNK; i++)
            queued[i] = (ent_sample){(int16_t)(queued[i].i & -ENT_TX_STEP),
                                     (int16_t)(queued[i].q & -ENT_TX_STEP)};
        float complex *samples = ent_queue_put_chunk(ent_channel_queue(ch->channel, index, ENT_TX));
        if (!samples)
            return -ENOMEM;
        ent_unpack_samples(queued, ENT_TX_STEP, samples, ENT_CHUNK);
        if (radio->looped.written != stream->count)
            radio->looped.written = radio->looped.read = stream->count;
        if (is_looped && ent_queue_put(&radio->looped, samples, ENT_CHUNK) < 0)
            return -ENOMEM;
    }
    return 0;
}

/* The chip's digital loopback returns the samples as they were queued, or the DDS tones. */
static void loop_back(ent_served_radio *radio, float complex *samples)
{
    const ent_stream_state *rx = &radio->streams[ENT_RX];
    const ent_stream_state *tx = &radio->streams[ENT_TX];
    float re[ENT_CHUNK] = {0};
    float im[ENT_CHUNK] = {0};
    ent_steady_tone tones[ENT_MAX_TONES];
    for (size_t k = find_dds_tones(&radio->chip, tones); k-- > 0;) {
        const ent_chirp c = {(float complex)tones[k].gain,
                             tones[k].hz * (rx->start_s + (double)rx->count / rx->rate_hz),
                             tones[k].hz / rx->rate_hz, 0};
        if (fabs(c.step_turns) < 0.5)
            ent_kernels()->add_chirp(&c, 0, ENT_CHUNK, re, im);
    }
    for (size_t i = 0; i < ENT_CHUNK; i++)
        samples[i] = re[i] + I * im[i];
    const double first = (double)rx->count + round((rx->start_s - tx->start_s) * rx->rate_hz);
    const double early = (double)radio->looped.read - first;
    if (early >= ENT_CHUNK)
        return;
    const size_t skipped = (size_t)fmax(0, early);
    radio->looped.read = (uint64_t)(first + (double)skipped);
    float complex sent[ENT_CHUNK];
    ent_queue_take(&radio->looped, sent, ENT_CHUNK - skipped);
    for (size_t i = skipped; i < ENT_CHUNK && radio->chip.source == ENT_SOURCE_DMA; i++)
        samples[i] = sent[i - skipped];
}

/* The RSSI, and the AGC, which moves towards the working level in every automatic mode. Both are in
 * the chip, so they see the newest samples, before the latency. */
static void control_gain(ent_served_radio *radio, const float complex *samples, double time_s)
{
    ent_ad9361_state *chip = &radio->chip;
    float power = 1e-12F;
    for (size_t i = 0; i < ENT_CHUNK; i++)
        power +=
            (crealf(samples[i]) * crealf(samples[i]) + cimagf(samples[i]) * cimagf(samples[i])) /
            ENT_CHUNK;
    chip->rssi_db = chip->gain_db[ENT_RX] - ent_power_to_db((double)power);
    const double excess_db = ent_power_to_db((double)power / ent_square(ENT_RADIO_WORKING_RMS));
    const double max_step_db =
        ent_clamp(round(AGC_DB_PER_S * (time_s - radio->metered_s)), 1, AGC_TOLERANCE_DB);
    radio->metered_s = time_s;
    if (chip->gain_mode != 0 && fabs(excess_db) > AGC_TOLERANCE_DB)
        chip->gain_db[ENT_RX] = ent_ad9361_nearest_rx_gain_db(
            chip, chip->gain_db[ENT_RX] - copysign(max_step_db, excess_db));
}

void ent_served_radio_capture(ent_served_channel *ch, size_t index)
{
    ent_served_radio *radio = &ch->radios[index];
    ent_stream_state *stream = &radio->streams[ENT_RX];
    ent_dma *dma = &radio->chip.dma[ENT_RX];
    if (stream->rate_hz == 0)
        return;
    ent_sample_queue *queue = ent_channel_queue(ch->channel, index, ENT_RX);
    if (queue->written > radio->metered)
        control_gain(radio, ent_queue_newest_chunk(queue), now_s(ch));
    radio->metered = queue->written;
    const bool is_streaming = ent_channel_is_streaming(ch->channel, index, ENT_RX);
    const bool is_full = !is_streaming || ent_dma_is_full(dma);
    /* The channel can be late at a low rate, but the kernel buffers take only so much at once. */
    const double due = fmin(samples_due(ch, index, ENT_RX),
                            is_full ? HUGE_VAL : (double)(stream->count + ENT_DMA_MAX_BURST));
    for (;
         (double)(stream->count + ENT_CHUNK) <= due && (!is_streaming || ent_queue_fill(queue) > 0);
         stream->count += ENT_CHUNK) {
        float complex scratch[ENT_CHUNK];
        const float complex *samples = is_streaming ? ent_queue_take_chunk(queue, scratch) : NULL;
        if (radio->chip.loopback != 0 && is_streaming) {
            loop_back(radio, scratch);
            samples = scratch;
        }
        if (is_full) {
            ent_dma_overflow(dma);
            continue;
        }
        ent_sample captured[ENT_CHUNK];
        ent_pack_samples(samples, 1, captured, ENT_CHUNK);
        ent_dma_capture(dma, captured, ENT_CHUNK);
    }
}
