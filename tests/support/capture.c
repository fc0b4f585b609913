#include "tests/support/capture.h"

#include "hil/base/memory.h"
#include "radio/channel/channel_private.h"
#include "radio/iiod/served_channel.h"
#include "radio/sim.h"
#include "radio/stream.h"
#include "tests/support/check.h"

typedef struct {
    const capture_setup *setup;
    float complex *kept[2];
    size_t done[2], skipped;
} recorder;

static double complex turn(double hz, size_t sample)
{
    return ent_phasor(ENT_TWO_PI * hz * (double)sample / CAPTURE_RATE_HZ);
}

static void exchange(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    recorder *r = context;
    const capture_setup *s = r->setup;
    for (size_t i = 0; i < CAPTURE_BLOCK; i++) {
        const size_t at = r->done[radio]++;
        if (at >= r->skipped && at - r->skipped < s->samples)
            r->kept[radio][at - r->skipped] = rx[i];
        tx[i] = 0;
        for (int k = 0; k < 2 && (int)radio == s->sender && s->tone_hz[k] != 0; k++)
            tx[i] += (float complex)(s->amplitude * turn(s->tone_hz[k], at));
    }
}

capture_setup ideal_setup(void)
{
    return (capture_setup){.channel = ent_impairments_of(ENT_PROFILE_IDEAL),
                           .seed = 1,
                           .tone_hz = {100e3},
                           .amplitude = 0.5,
                           .skip_s = 0.01,
                           .samples = 4096};
}

static bool is_done(const recorder *r)
{
    return ent_min_size(r->done[0], r->done[1]) >= r->skipped + r->setup->samples;
}

static void note_crystals(capture *c, const ent_channel *truth)
{
    for (size_t i = 0; i < 2; i++)
        c->clock_ppm[i] = truth->radios[i].crystal.error_ppm;
}

static void set_radio(const ent_radio *radio, double gain_db, double detune_hz)
{
    double got;
    assert_int_equal(radio->ops->tune(radio->priv, CAPTURE_CARRIER_HZ + detune_hz, &got), 0);
    assert_int_equal(
        radio->ops->set_rx_gain(radio->priv, ENT_RADIO_DEFAULT_GAIN_DB + gain_db, &got), 0);
}

static void run_sim(const ent_channel_config *config, recorder *r, capture *c)
{
    const capture_setup *s = r->setup;
    ent_radio_set bench;
    ent_stream *stream;
    assert_int_equal(ent_sim_open(&bench, config), 0);
    assert_int_equal(ent_stream_create(&stream, &bench, 1), 0);
    for (size_t i = 0; i < 2; i++)
        if (s->detune_hz != 0 || s->rx_gain_db != 0)
            set_radio(&bench.radios[i], s->rx_gain_db, (double)i * s->detune_hz);
    bench.start_clock(bench.priv);
    for (size_t tick = 1; !is_done(r); tick++) {
        assert_int_equal(ent_stream_run(stream, 1, exchange, r), 0);
        if (tick == s->change.block)
            set_radio(&bench.radios[1], s->change.gain_db, s->change.detune_hz);
    }
    note_crystals(c, ent_sim_channel(&bench));
    c->slips = ent_stream_get_totals(stream).slips;
    c->queue_samples = bench.queue_samples;
    ent_stream_destroy(stream);
    bench.close(bench.priv);
}

static void open_chip(ent_ad9361_state *chip, size_t radio, const capture_setup *s, double rate_hz)
{
    static const ent_sample zeros[CAPTURE_SERVED_QUEUE];
    for (int direction = 0; direction < 2; direction++) {
        const ent_tuning usual =
            ent_usual_tuning(direction, rate_hz, CAPTURE_CARRIER_HZ + (double)radio * s->detune_hz);
        chip->rate_hz = rate_hz * usual.decimation;
        chip->decimation[direction] = usual.decimation;
        chip->lo_hz[direction] = usual.lo_hz;
        chip->gain_db[direction] =
            usual.gain_db + (direction == ENT_RX ? s->rx_gain_db : s->tx_gain_db);
        chip->bandwidth_hz[direction] = usual.bandwidth_hz;
        chip->firs[direction] = usual.fir;
        chip->dma[direction].kernel_count = 64;
        assert_int_equal(ent_dma_open(&chip->dma[direction], CAPTURE_BLOCK, false), 0);
    }
    chip->is_fir_on = 1;
    chip->gain_mode = 0;
    chip->source = ENT_SOURCE_DMA;
    ent_dma_put(&chip->dma[ENT_TX], zeros, CAPTURE_SERVED_QUEUE);
    if (s->set_chip)
        s->set_chip(chip, radio, s->context);
}

/* The client writes a block for each that it reads. */
static void serve_blocks(ent_ad9361_state *chip, size_t radio, recorder *r, capture *c)
{
    while (chip->dma[ENT_RX].fill >= CAPTURE_BLOCK) {
        ent_sample words[CAPTURE_BLOCK];
        float complex rx[CAPTURE_BLOCK];
        float complex tx[CAPTURE_BLOCK];
        ent_dma_take(&chip->dma[ENT_RX], words, CAPTURE_BLOCK);
        ent_unpack_samples(words, 1, rx, CAPTURE_BLOCK);
        exchange(r, radio, rx, tx);
        ent_pack_samples(tx, ENT_TX_STEP, words, CAPTURE_BLOCK);
        if (chip->dma[ENT_TX].ring)
            ent_dma_put(&chip->dma[ENT_TX], words, CAPTURE_BLOCK);
        c->slips += chip->dma[ENT_RX].has_slipped || chip->dma[ENT_TX].has_slipped;
        chip->dma[ENT_RX].has_slipped = chip->dma[ENT_TX].has_slipped = false;
    }
}

static void run_served(const ent_channel_config *config, recorder *r, capture *c)
{
    ent_served_channel *ch;
    assert_int_equal(ent_served_channel_create(&ch, config, 0, 1), 0);
    for (size_t i = 0; i < 2; i++)
        open_chip(&ch->radios[i].chip, i, r->setup, config->rate_hz);
    while (!is_done(r)) {
        assert_int_equal(ent_served_channel_tick(ch), 0);
        for (size_t i = 0; i < 2; i++)
            serve_blocks(&ch->radios[i].chip, i, r, c);
    }
    note_crystals(c, ch->channel);
    c->queue_samples = CAPTURE_SERVED_QUEUE;
    for (size_t k = 0; k < 4; k++)
        ent_dma_close(&ch->radios[k / 2].chip.dma[k % 2]);
    ent_served_channel_destroy(ch);
}

capture take_capture(const capture_setup *s)
{
    const double distance_m = s->distance_m > 0 ? s->distance_m : (double)NAN;
    const ent_link_config links[] = {{0, 1, 1, distance_m, s->delay_s},
                                     {1, 0, 1, distance_m, s->delay_s}};
    ent_channel_config config = {s->channel,
                                 s->seed,
                                 2,
                                 links,
                                 2,
                                 s->twins,
                                 CAPTURE_CARRIER_HZ,
                                 s->rate_hz > 0 ? s->rate_hz : CAPTURE_RATE_HZ,
                                 .block = CAPTURE_BLOCK,
                                 .tx_gain_db = s->tx_gain_db,
                                 .routes = s->routes,
                                 .faults = s->faults,
                                 .fault_count = s->fault_count,
                                 .trace = s->trace};
    config.host_queue_s = CAPTURE_SERVED_QUEUE / config.rate_hz; /* sim puts its own in place */
    recorder r = {.setup = s, .skipped = (size_t)(s->skip_s * CAPTURE_RATE_HZ)};
    for (int i = 0; i < 2; i++)
        r.kept[i] = ent_alloc(s->samples, sizeof(float complex));
    capture c = {r.kept[s->sender], r.kept[1 - s->sender], .count = s->samples};
    (s->is_served ? run_served : run_sim)(&config, &r, &c);
    return c;
}

void free_capture(capture *c)
{
    free(c->echo);
    free(c->heard);
}

double complex tone_in(const float complex *x, size_t n, double hz)
{
    double complex sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += (1 - cos(ENT_TWO_PI * (double)i / (double)n)) * x[i] * turn(-hz, i);
    return sum / (double)n;
}

double level_db(const float complex *x, size_t n, double hz)
{
    return ent_power_to_db(ent_power(tone_in(x, n, hz)));
}

double frequency_hz(const float complex *x, size_t n)
{
    double sum_rad = 0;
    for (size_t i = 1; i < n; i++)
        sum_rad += carg((double complex)x[i] * conj(x[i - 1]));
    return sum_rad / (double)(n - 1) * CAPTURE_RATE_HZ / ENT_TWO_PI;
}

double residual_power(const float complex *x, size_t n, double hz)
{
    const double complex amplitude = tone_in(x, n, hz);
    double sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += ent_power(x[i] - amplitude * turn(hz, i));
    return sum / (double)n;
}

double mean_power(const float complex *x, size_t n)
{
    double sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += ent_power((double complex)x[i]);
    return sum / (double)n;
}
