/* The grid that carries all links: how clean it is, and that its sums hold in a dense network. */
#include "hil/base/memory.h"
#include "radio/sim.h"
#include "radio/stream.h"
#include "tests/support/capture.h"
#include "tests/support/check.h"

/* The residual of a tone, over the tone that was sent, at the frequency that two crystals give it.
 */
static void find_worst(capture_setup s, double apart_ppm, double worst_db[2])
{
    ent_twin_radio twins[2] = {{{s.channel, s.channel}, .clock_ppm = apart_ppm / 2},
                               {{s.channel, s.channel}, .clock_ppm = -apart_ppm / 2}};
    const double rate_hz = s.rate_hz > 0 ? s.rate_hz : CAPTURE_RATE_HZ;
    const double ratio = (1e6 + apart_ppm / 2) / (1e6 - apart_ppm / 2);
    s.twins = twins;
    s.detune_hz = CAPTURE_CARRIER_HZ * (ratio - 1); /* as calibration does */
    s.delay_s = 3.3 / rate_hz;
    s.samples = 8192;
    worst_db[0] = worst_db[1] = -HUGE_VAL;
    for (int step = -7; step <= 7; step++) {
        s.tone_hz[0] = 49.9e3 * step + 700;
        capture c = take_capture(&s);
        for (size_t k = 0; k < 2; k++) {
            const float complex *x = k ? c.echo : c.heard;
            const double hz = s.tone_hz[0] * (k ? 1 : ratio);
            assert_near(level_db(x, c.count, hz) - ent_power_to_db(CAPTURE_LINK_POWER), k ? 30 : 0,
                        s.channel.has_filters ? 0.55 : 0.02);
            worst_db[k] = fmax(worst_db[k], ent_power_to_db(residual_power(x, c.count, hz) /
                                                            mean_power(x, c.count)));
        }
        free_capture(&c);
    }
}

TEST(a_tone_anywhere_in_the_passband_stays_clean)
{
    static const struct {
        double rate_hz, apart_ppm;
        bool has_filters;
        double max_db;
    } cases[] = {{1e6, 0, false, -100},  {1e6, 50, false, -74},    {1e6, 600, false, -53},
                 {1e6, 0, true, -110},   {1e6, 50, true, -74},     {1e6, 600, true, -53},
                 {250e3, 50, true, -74}, {61.44e6, 50, false, -74}};
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        capture_setup s = ideal_setup();
        s.rate_hz = cases[k].rate_hz;
        s.channel.has_filters = cases[k].has_filters;
        double worst_db[2];
        find_worst(s, cases[k].apart_ppm, worst_db);
        print_message("%g S/s, %g ppm apart, %s filters: link %.1f dBc, echo %.1f dBc\n", s.rate_hz,
                      cases[k].apart_ppm, s.channel.has_filters ? "Pluto's" : "ideal", worst_db[0],
                      worst_db[1]);
        assert_between(fmax(worst_db[0], worst_db[1]), -HUGE_VAL, cases[k].max_db);
    }
}

enum { RADIOS = 44, SPARSE_PARTS = 4, BLOCKS = 6, SAMPLES = BLOCKS * CAPTURE_BLOCK };

typedef struct {
    float complex heard[RADIOS][SAMPLES];
    size_t done[RADIOS];
} network_samples;

static void exchange(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    network_samples *n = context;
    for (size_t i = 0; i < CAPTURE_BLOCK; i++) {
        const size_t at = n->done[radio]++;
        if (at < SAMPLES)
            n->heard[radio][at] = rx[i];
        tx[i] = (float complex)(0.5 * ent_phasor(0.09 * ((double)radio - 21.5) * (double)at));
    }
}

/* Of a full network, the links from every parts-th sender. The caller frees the samples. */
static network_samples *run_network(size_t part, size_t parts, size_t threads)
{
    static ent_link_config links[RADIOS * RADIOS];
    ent_channel_config config = {ent_impairments_of(ENT_PROFILE_IDEAL),
                                 3,
                                 RADIOS,
                                 links,
                                 .carrier_hz = CAPTURE_CARRIER_HZ,
                                 .rate_hz = CAPTURE_RATE_HZ,
                                 .block = CAPTURE_BLOCK};
    config.channel.echo_db = part == 0 ? 0 : -HUGE_VAL;
    config.channel.clock_ppm = 25;
    config.channel.selectivity_db = 1;
    config.channel.path_delay_ns[1] = 5e3;
    config.channel.has_filters = config.channel.random_phases = true;
    for (size_t from = part; from < RADIOS; from += parts)
        for (size_t to = 0; to < RADIOS; to++)
            if (to != from)
                links[config.link_count++] =
                    (ent_link_config){from, to, 1 + (double)to / RADIOS, (double)NAN, 0};
    ent_radio_set bench;
    ent_stream *stream;
    network_samples *n = ent_alloc(1, sizeof *n);
    assert_int_equal(ent_sim_open(&bench, &config), 0);
    assert_int_equal(ent_stream_create(&stream, &bench, threads), 0);
    assert_int_equal(ent_stream_run(stream, BLOCKS + 3, exchange, n), 0);
    ent_stream_destroy(stream);
    bench.close(bench.priv);
    return n;
}

TEST(a_dense_network_is_the_sum_of_its_links_on_any_threads)
{
    network_samples *whole = run_network(0, 1, 1);
    for (size_t threads = 2; threads <= 3; threads++) {
        network_samples *again = run_network(0, 1, threads);
        assert_memory_equal(again, whole, sizeof *whole);
        free(again);
    }
    for (size_t radio = 0; radio < RADIOS; radio++) {
        const double links =
            mean_power(whole->heard[radio] + SAMPLES - 2048, 2048) / CAPTURE_LINK_POWER;
        assert_near(links / (1 + (double)radio / RADIOS), RADIOS, 5);
    }
    for (size_t part = 0; part < SPARSE_PARTS; part++) {
        network_samples *some = run_network(part, SPARSE_PARTS, 1);
        for (size_t radio = 0; radio < RADIOS; radio++)
            for (size_t i = 0; i < SAMPLES; i++)
                whole->heard[radio][i] -= some->heard[radio][i];
        free(some);
    }
    for (size_t radio = 0; radio < RADIOS; radio++)
        for (size_t i = 0; i < SAMPLES; i++)
            assert_near((double)cabsf(whole->heard[radio][i]), 0, 2e-7); /* of an rms of 0.05 */
    free(whole);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_tone_anywhere_in_the_passband_stays_clean),
        cmocka_unit_test(a_dense_network_is_the_sum_of_its_links_on_any_threads),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
