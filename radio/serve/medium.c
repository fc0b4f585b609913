/* Keeps the medium's time, and moves each radio's samples between its queues and its antenna. */
#include "dsp/maths.h"
#include "radio/serve/station.h"

#include <errno.h>
#include <stdlib.h>

/* Receivers stay this far behind transmitters, for the resampler's taps at the lowest rate. */
#define GUARD_S 0.5e-3
#define LONGEST_CHUNK_S 8e-3
#define LINKS_PER_THREAD 64

size_t ent_tick_samples(const ent_unit *u, int direction)
{
    return (size_t)(1.001 * ENT_TICK_S * ent_unit_rate_hz(u, direction)) + ENT_CHUNK + 1;
}

int ent_planes_reserve(ent_planes *p, size_t size)
{
    if (size <= p->size)
        return 0;
    free(p->re);
    p->re = malloc(2 * size * sizeof(float));
    p->im = p->re ? p->re + size : NULL;
    p->size = p->re ? size : 0;
    return p->re ? 0 : -ENOMEM;
}

double ent_station_lead_s(const ent_station *s, double true_s)
{
    return ent_crystal_lead(&s->crystal, true_s * ENT_CRYSTAL_UNITS_HZ) / ENT_CRYSTAL_UNITS_HZ;
}

double ent_station_tx_gain(const ent_station *s)
{
    if (!ent_unit_is_on(s->unit, ENT_TX) || s->unit->loopback != 0)
        return 0;
    return (double)s->runs[ENT_TX].mismatch *
           ent_db_to_amplitude(s->unit->gain_db[ENT_TX] - ENT_RADIO_DEFAULT_TX_GAIN_DB);
}

bool ent_station_is_starved(const ent_station *s)
{
    const ent_stream_state *run = &s->runs[ENT_TX];
    return run->fed_count == 0 || run->count - run->fed_count >= s->sent.size;
}

/* The same draws give the same faults at any rate, and the noise keeps its density. */
static void draw_frontend(const ent_medium *m, ent_station *s, int direction, double rate_hz)
{
    ent_channel channel = m->air.channel;
    channel.snr_db -= ent_power_to_db(rate_hz / m->air.rate_hz);
    channel.converter_bits = ENT_CONVERTER_BITS;
    const size_t index = (size_t)(s - m->stations);
    ent_frontend *front = &s->runs[direction].front;
    const ent_noise noise = front->noise;
    ent_frontend_init(front, &channel,
                      ent_random_stream(m->air.seed, direction == ENT_TX ? "tx" : "rx", index),
                      rate_hz);
    if (m->ticks > 0)
        front->noise = noise; /* so that no two captures have the same */
    s->runs[direction].mismatch = front->gain;
}

/* Start a run anew if its buffer or rate has changed. Returns how many samples it has had time
 * for, or -1 if there is no buffer. */
static double samples_due(const ent_medium *m, ent_station *s, int direction)
{
    ent_stream_state *run = &s->runs[direction];
    const double rate_hz = s->unit->dma[direction].ring ? ent_unit_rate_hz(s->unit, direction) : 0;
    const double now_s = (double)m->ticks * ENT_TICK_S;
    const double antenna_s = now_s + ent_station_lead_s(s, now_s) + run->ahead_s;
    if (rate_hz != run->rate_hz && rate_hz > 0) {
        draw_frontend(m, s, direction, rate_hz);
        run->start_s = antenna_s;
        run->count = run->fed_count = 0;
    }
    run->rate_hz = rate_hz;
    return rate_hz > 0 ? (antenna_s - run->start_s) * rate_hz : -1;
}

static float to_dac(int16_t value)
{
    return (float)(value & -ENT_TX_STEP) / (ENT_TX_STEP * ENT_RX_FULL_SCALE);
}

/* A buffer that its client has left open must not cost the others their share of the time. */
static void send_dc(const ent_frontend *front, float *re, float *im)
{
    const float complex dc = front->gain * front->dc;
    for (size_t i = 0; i < ENT_CHUNK; i++) {
        re[i] = crealf(dc);
        im[i] = cimagf(dc);
    }
}

static int transmit(const ent_medium *m, ent_station *s)
{
    ent_stream_state *run = &s->runs[ENT_TX];
    const double due = samples_due(m, s, ENT_TX);
    const size_t chunks = (size_t)(m->memory_s * run->rate_hz) / ENT_CHUNK + 4;
    if (due >= 0 && ent_planes_reserve(&s->sent, chunks * ENT_CHUNK) < 0)
        return -ENOMEM;
    run->front.gain = (float)ent_station_tx_gain(s);
    for (; (double)run->count <= due; run->count += ENT_CHUNK) {
        ent_sample queued[ENT_CHUNK];
        float complex samples[ENT_CHUNK];
        float *re = s->sent.re + run->count % s->sent.size;
        float *im = s->sent.im + run->count % s->sent.size;
        if (s->unit->dma[ENT_TX].fill > 0)
            run->fed_count = run->count + ENT_CHUNK;
        const bool is_starved = s->unit->dma[ENT_TX].fill == 0 && ent_station_is_starved(s);
        ent_dma_play(&s->unit->dma[ENT_TX], queued, ENT_CHUNK);
        if (is_starved) {
            send_dc(&run->front, re, im);
            continue;
        }
        for (size_t i = 0; i < ENT_CHUNK; i++) {
            re[i] = to_dac(queued[i].i);
            im[i] = to_dac(queued[i].q);
            samples[i] = re[i] + I * im[i];
        }
        if (s->unit->loopback == 0)
            ent_kernels()->transmit(&run->front, samples, re, im);
    }
    return 0;
}

/* Every automatic mode moves by a step a tick towards the working level. */
static void control_gain(ent_unit *u, const float complex *samples)
{
    double power = 1e-12;
    for (size_t i = 0; i < ENT_CHUNK; i++)
        power += ent_power((double complex)samples[i]) / ENT_CHUNK;
    u->rssi_db = u->gain_db[ENT_RX] - ent_power_to_db(power);
    const double excess_db = ent_power_to_db(power / ent_square(ENT_RADIO_WORKING_RMS));
    if (u->gain_mode != 0 && fabs(excess_db) > 2)
        u->gain_db[ENT_RX] =
            ent_clamp(u->gain_db[ENT_RX] - copysign(1, excess_db),
                      ent_unit_rx_gain_limit_db(u, false), ent_unit_rx_gain_limit_db(u, true));
}

static int receive(const ent_medium *m, ent_station *s)
{
    ent_unit *u = s->unit;
    ent_stream_state *run = &s->runs[ENT_RX];
    const double due = samples_due(m, s, ENT_RX);
    const bool is_full = ent_dma_is_full(&u->dma[ENT_RX]);
    const uint64_t first = run->count;
    run->front.gain =
        run->mismatch * (float)ent_db_to_amplitude(u->gain_db[ENT_RX] - ENT_RADIO_DEFAULT_GAIN_DB);
    float complex samples[ENT_CHUNK];
    for (; (double)(run->count + ENT_CHUNK) <= due; run->count += ENT_CHUNK) {
        ent_sample captured[ENT_CHUNK];
        if (is_full) {
            ent_dma_overflow(&u->dma[ENT_RX]);
            continue;
        }
        _Alignas(64) float re[ENT_CHUNK] = {0};
        _Alignas(64) float im[ENT_CHUNK] = {0};
        if (ent_station_listen(m, s, re, im) < 0)
            return -ENOMEM;
        if (u->loopback == 0)
            ent_kernels()->receive(&run->front, re, im, samples);
        for (size_t i = 0; i < ENT_CHUNK && u->loopback != 0; i++)
            samples[i] = re[i] + I * im[i];
        ent_pack_samples(samples, 1, captured, ENT_CHUNK);
        ent_dma_capture(&u->dma[ENT_RX], captured, ENT_CHUNK);
    }
    if (run->count > first && !is_full)
        control_gain(u, samples);
    return 0;
}

static void serve_station(void *context, size_t index, size_t thread)
{
    (void)thread;
    ent_medium *m = context;
    ent_station *s = &m->stations[index];
    if (s->status == 0)
        s->status = m->direction == ENT_TX ? transmit(m, s) : receive(m, s);
}

/* The transport stalls: received samples are dropped, and zeros go out. */
static void slip(ent_station *s)
{
    const double lost_s = ent_random_uniform(&s->slip_random, 1e-3, 3e-3);
    const double lag_s = ent_random_uniform(&s->slip_random, 0, 1e-3);
    s->unit->dma[ENT_RX].gap += (size_t)(lost_s * s->runs[ENT_RX].rate_hz);
    s->unit->dma[ENT_TX].gap +=
        (size_t)((lost_s + lag_s - s->slip_lag_s) * s->runs[ENT_TX].rate_hz);
    s->slip_lag_s = lag_s;
}

/* The next radio that streams takes the turn. */
static void slip_in_turn(ent_medium *m)
{
    for (size_t tried = 0; tried < m->air.radio_count; tried++) {
        ent_station *s = &m->stations[m->slips++ % m->air.radio_count];
        if (s->runs[ENT_RX].rate_hz > 0 || s->runs[ENT_TX].rate_hz > 0) {
            slip(s);
            return;
        }
    }
}

int ent_medium_tick(ent_medium *m)
{
    m->ticks++;
    for (ent_station *s = m->stations; s < m->stations + m->air.radio_count; s++) {
        ent_crystal_advance(&s->crystal);
        if (ent_random_uniform(&s->slip_random, 0, 1) < m->air.channel.slips_per_s * ENT_TICK_S)
            slip(s);
    }
    if (m->slip_every_s > 0 && m->ticks % (uint64_t)ceil(m->slip_every_s / ENT_TICK_S) == 0)
        slip_in_turn(m);
    m->direction = ENT_TX;
    ent_pool_run(m->pool);
    m->direction = ENT_RX;
    ent_pool_run(m->pool);
    for (size_t i = 0; i < m->air.radio_count; i++)
        if (m->stations[i].status < 0)
            return m->stations[i].status;
    return 0;
}

void ent_medium_skip(ent_medium *m, uint64_t ticks)
{
    m->ticks += ticks;
    for (ent_station *s = m->stations; s < m->stations + m->air.radio_count && ticks > 0; s++) {
        for (uint64_t k = 0; k < ticks; k++)
            ent_crystal_advance(&s->crystal);
        for (int direction = 0; direction < 2; direction++) {
            s->runs[direction].rate_hz = 0;
            s->unit->dma[direction].has_slipped |= s->unit->dma[direction].ring != NULL;
        }
    }
}

/* Returns the longest path's delay. */
static double draw_links(ent_medium *m, const ent_channel_sim_config *air)
{
    double longest_s = 0;
    ent_station_link *unused = m->links;
    for (size_t i = 0; i < air->radio_count; i++) {
        ent_station *s = &m->stations[i];
        s->links = unused;
        *unused++ = (ent_station_link){s, ent_draw_echo(air, i)};
        for (const ent_sim_link_config *link = air->links; link < air->links + air->link_count;
             link++) {
            for (size_t tap = 0; link->to == i && tap < ent_tap_count(&air->channel); tap++) {
                *unused =
                    (ent_station_link){&m->stations[link->from], ent_draw_path(air, link, tap)};
                longest_s = fmax(longest_s, unused++->path.delay_s);
            }
        }
        s->link_count = (size_t)(unused - s->links);
    }
    return longest_s;
}

static int draw_station(ent_medium *m, size_t index)
{
    ent_station *s = &m->stations[index];
    const ent_latencies latencies = ent_draw_latencies(&m->air, index);
    s->runs[ENT_TX].ahead_s = latencies.tx_s;
    s->runs[ENT_RX].ahead_s = -latencies.rx_s - GUARD_S;
    for (int direction = 0; direction < 2; direction++)
        draw_frontend(m, s, direction, m->air.rate_hz);
    s->slip_random = ent_random_stream(m->air.seed, "slips", index);
    return ent_crystal_init(&s->crystal, &m->air.channel,
                            ent_random_stream(m->air.seed, "crystal", index), ENT_CRYSTAL_UNITS_HZ,
                            (size_t)lrint(ENT_TICK_S * ENT_CRYSTAL_UNITS_HZ),
                            (size_t)(m->memory_s * ENT_CRYSTAL_UNITS_HZ));
}

int ent_medium_create(ent_medium **out, const ent_channel_sim_config *air, double slip_every_s,
                      ent_unit *units, size_t threads)
{
    ent_medium *m = calloc(1, sizeof *m + air->radio_count * sizeof(ent_station));
    if (!m)
        return -ENOMEM;
    m->air = *air;
    m->air.links = NULL;
    m->slip_every_s = slip_every_s;
    m->links =
        calloc(air->radio_count + air->link_count * ent_tap_count(&air->channel), sizeof *m->links);
    int status = m->links ? ent_resampler_create(&m->resampler) : -ENOMEM;
    if (status == 0)
        status = ent_bandpass_create(&m->bandpass);
    if (status == 0)
        m->memory_s = draw_links(m, air) + 2e-3 * air->channel.latency_ms[1] + GUARD_S +
                      2 * (ENT_TICK_S + LONGEST_CHUNK_S);
    for (size_t i = 0; i < air->radio_count && status == 0; i++) {
        m->stations[i].unit = &units[i];
        status = draw_station(m, i);
    }
    /* Idle threads spin, which would starve the clients of a small bench. */
    const size_t useful = 1 + air->link_count / LINKS_PER_THREAD;
    if (status == 0)
        status = ent_pool_create(&m->pool, threads < useful ? threads : useful, air->radio_count,
                                 serve_station, m);
    if (status < 0)
        ent_medium_destroy(m);
    else
        *out = m;
    return status;
}

void ent_medium_destroy(ent_medium *m)
{
    if (!m)
        return;
    ent_pool_destroy(m->pool);
    for (ent_station *s = m->stations; s < m->stations + m->air.radio_count; s++) {
        ent_crystal_free(&s->crystal);
        free(s->sent.re);
        free(s->scratch.re);
    }
    ent_resampler_destroy(m->resampler);
    ent_bandpass_destroy(m->bandpass);
    free(m->links);
    free(m);
}
