/* The channel between virtual Plutos follows what clients set, as measured from their samples. */
#include "radio/channel/impairments/effects.h"
#include "radio/samples.h"
#include "tests/support/capture.h"
#include "tests/support/served.h"

#include <ad9361.h>
#include <signal.h>
#include <unistd.h>

#define CLEAN "--lockstep --set channel.profile=ideal"
#define LO_HZ 915e6
#define SAMPLES 65536
#define CYCLE 1000 /* samples, so that a tone of a tenth of the rate repeats */

static void set_number(struct iio_context *c, const char *device, const char *file, double value)
{
    char text[32];
    (void)snprintf(text, sizeof text, "%.2f", value);
    assert_int_equal(set_file(c, device, file, text), 0);
}

/* At the gains that make a link of weight 1 nominal. */
static struct iio_context *set_up(const char *uri, double rate_hz)
{
    struct iio_context *c = connect_to(uri);
    assert_int_equal(ad9361_set_bb_rate(iio_context_find_device(c, PHY), (unsigned long)rate_hz),
                     0);
    assert_int_equal(set_file(c, PHY, "in_voltage0_gain_control_mode", "manual"), 0);
    set_number(c, PHY, "out_altvoltage0_RX_LO_frequency", LO_HZ);
    set_number(c, PHY, "out_altvoltage1_TX_LO_frequency", LO_HZ);
    set_number(c, PHY, "in_voltage0_hardwaregain", ENT_RADIO_DEFAULT_GAIN_DB);
    set_number(c, PHY, "out_voltage0_hardwaregain", ENT_RADIO_DEFAULT_TX_GAIN_DB);
    return c;
}

/* Half of full scale, at a tenth of the rate. */
static void make_tone(ent_sample *samples)
{
    float complex tone[CYCLE];
    for (size_t i = 0; i < CYCLE; i++)
        tone[i] = (float complex)(0.5 * ent_phasor(ENT_TWO_PI * (double)i / 10));
    ent_pack_samples(tone, ENT_TX_STEP, samples, CYCLE);
}

static struct iio_buffer *send_tone(struct iio_context *c)
{
    struct iio_buffer *tx = open_buffer(c, DAC, CYCLE, true);
    assert_non_null(tx);
    make_tone(iio_buffer_start(tx));
    assert_true(iio_buffer_push(tx) > 0);
    return tx;
}

static float complex heard[SAMPLES];

/* Enough blocks go by for the latencies. */
static void listen_with(struct iio_context *c)
{
    struct iio_buffer *rx = open_buffer(c, ADC, SAMPLES, false);
    assert_non_null(rx);
    for (int k = 0; k < 3; k++)
        assert_int_equal(iio_buffer_refill(rx), SAMPLES * sizeof(ent_sample));
    ent_unpack_samples(iio_buffer_start(rx), 1, heard, SAMPLES);
    iio_buffer_destroy(rx);
}

/* Over a nominal link, at a share of the listener's rate. */
static double link_db(double share)
{
    return level_db(heard, SAMPLES, share * CAPTURE_RATE_HZ) -
           ent_power_to_db(0.25 * ENT_RADIO_NOMINAL_LINK_GAIN);
}

static double true_ppm(uint64_t seed, size_t radio)
{
    const ent_impairments channel = ent_impairments_of(ENT_PROFILE_PLUTO);
    ent_crystal crystal;
    assert_int_equal(
        ent_crystal_init(&crystal, &channel, NULL, ent_random_stream(seed, "crystal", radio), 0),
        0);
    free(crystal.leads_s);
    return crystal.fixed_ppm;
}

static void save_tone(const char *path)
{
    ent_sample tone[CYCLE];
    make_tone(tone);
    assert_int_equal(ent_write_file(path, (const char *)tone, sizeof tone), 0);
}

static double strongest_hz(void)
{
    double best_hz = 0;
    for (int hz = 50000; hz < 150000; hz += 500)
        if (level_db(heard, 1024, hz) > level_db(heard, 1024, best_hz))
            best_hz = hz;
    for (int n = 4096; n <= SAMPLES; n *= 4) {
        const double centre_hz = best_hz;
        for (int k = -16; k <= 16; k++) {
            const double hz = centre_hz + k * CAPTURE_RATE_HZ / n / 8;
            if (level_db(heard, (size_t)n, hz) > level_db(heard, (size_t)n, best_hz))
                best_hz = hz;
        }
    }
    return best_hz;
}

TEST(a_tone_from_iio_writedev_reaches_iio_readdev_with_the_pairs_offset)
{
    served s = serve(4, "--lockstep --seed 1 --set channel.drift_ppm=0 --set channel.warmup_ppm=0");
    save_tone("tone.bin");
    iio_context_destroy(set_up(s.uris[1], 1e6));
    char *arguments = ent_format("-u %s -c -b %d " DAC, s.uris[1], CYCLE);
    const pid_t writer = start_named("writer", "iio_writedev", arguments, "tone.bin");
    free(arguments);
    struct iio_context *sender = connect_to(s.uris[1]);
    long long queued = 0;
    await(iio_device_buffer_attr_read_longlong(iio_context_find_device(sender, DAC),
                                               "data_available", &queued) == 0 &&
          queued > 0);
    for (size_t radio = 0; radio < 4; radio += 3) {
        iio_context_destroy(set_up(s.uris[radio], 1e6));
        arguments = ent_format("-u %s -b 4096 -s %d " ADC, s.uris[radio], 2 * SAMPLES);
        outcome o = await_named("reader", start_named("reader", "iio_readdev", arguments, NULL));
        assert_int_equal(file_size("reader.out"), 2 * SAMPLES * sizeof(ent_sample));
        ent_unpack_samples((const ent_sample *)(void *)o.out + SAMPLES, 1, heard, SAMPLES);
        const double ratio = (1e6 + true_ppm(1, 1)) / (1e6 + true_ppm(1, radio));
        assert_between(fabs(ratio - 1), 2e-6, 50e-6);
        assert_near(strongest_hz(), (LO_HZ + 100e3) * ratio - LO_HZ, 10);
        free_outcome(&o);
        free(arguments);
    }
    iio_context_destroy(sender);
    end_child(writer, SIGKILL);
    stop_serving(&s);
}

/* With no noise to dither them, 12 bits cost a weak tone up to 0.1 dB. */
TEST(levels_and_frequencies_follow_the_settings)
{
    static const struct {
        int radio;
        const char *device, *file;
        double value, share, min_db, max_db;
    } steps[] = {
        {0, PHY, "out_voltage0_hardwaregain", -30, 0.1, -0.15, 0.15},
        {0, PHY, "out_voltage0_hardwaregain", -20, 0.1, 9.85, 10.15},
        {1, PHY, "in_voltage0_hardwaregain", 46, 0.1, 15.85, 16.15},
        {1, PHY, "out_altvoltage0_RX_LO_frequency", LO_HZ + 50e3, 0.05, 15.85, 16.15},
        {0, PHY, "out_altvoltage1_TX_LO_frequency", LO_HZ - 250e3, -0.2, 15.85, 16.15},
        /* 600 kHz away: out of the band, and not folded into it. */
        {0, PHY, "out_altvoltage1_TX_LO_frequency", LO_HZ + 600e3, -0.35, -HUGE_VAL, -20},
        {1, PHY, "in_voltage_sampling_frequency", 2.6e6, 0.25, 15.85, 16.15},
        {0, PHY, "out_voltage_sampling_frequency", 3e6, 0.85 / 2.6, 15.85, 16.15},
        {1, PHY, "out_altvoltage0_RX_LO_frequency", LO_HZ + 835e3, 0.025, 15.85, 16.15},
        {1, ADC, "in_voltage_sampling_frequency", 325e3, 0.2, 15.85, 16.15},
        {0, PHY, "xo_correction", 40e6 + 400, 0.2 - 9159 / 325e3, 15.8, 16.1},
        {0, PHY, "out_altvoltage1_TX_LO_powerdown", 1, 0.2 - 9159 / 325e3, -HUGE_VAL, -60},
    };
    served s = serve(2, CLEAN);
    struct iio_context *radios[] = {set_up(s.uris[0], 1e6), set_up(s.uris[1], 1e6)};
    struct iio_buffer *tx = send_tone(radios[0]);
    for (size_t k = 0; k < ENT_COUNT(steps); k++) {
        set_number(radios[steps[k].radio], steps[k].device, steps[k].file, steps[k].value);
        listen_with(radios[1]);
        assert_between(link_db(steps[k].share), steps[k].min_db, steps[k].max_db);
    }
    iio_buffer_destroy(tx);
    iio_context_destroy(radios[0]);
    iio_context_destroy(radios[1]);
    stop_serving(&s);
}

TEST(closing_a_buffer_leaves_the_dds_on_the_air)
{
    served s = serve(2, CLEAN);
    struct iio_context *radios[] = {set_up(s.uris[0], 1e6), set_up(s.uris[1], 1e6)};
    set_number(radios[0], DAC, "out_altvoltage0_TX1_I_F1_frequency", 200e3);
    set_number(radios[0], DAC, "out_altvoltage2_TX1_Q_F1_frequency", 200e3);
    set_number(radios[0], DAC, "out_altvoltage0_TX1_I_F1_scale", 0.5);
    set_number(radios[0], DAC, "out_altvoltage2_TX1_Q_F1_scale", 0.5);
    struct iio_buffer *tx = send_tone(radios[0]);
    listen_with(radios[1]);
    assert_between(link_db(0.2), -HUGE_VAL, -30);
    iio_buffer_destroy(tx);
    listen_with(radios[1]);
    assert_near(link_db(0.2), 0, 0.2);
    assert_between(link_db(-0.2), -HUGE_VAL, -30);
    set_number(radios[0], DAC, "out_altvoltage3_TX1_Q_F2_raw", 0);
    listen_with(radios[1]);
    assert_between(link_db(0.2), -HUGE_VAL, -60);
    iio_context_destroy(radios[0]);
    iio_context_destroy(radios[1]);
    stop_serving(&s);
}

TEST(the_snr_is_the_scenarios_and_the_agc_levels)
{
    served s = serve(2, CLEAN " --set channel.snr_db=10");
    struct iio_context *radios[] = {set_up(s.uris[0], 1e6), set_up(s.uris[1], 1e6)};
    struct iio_buffer *tx = send_tone(radios[0]);
    assert_int_equal(set_file(radios[1], PHY, "in_voltage0_gain_control_mode", "slow_attack"), 0);
    listen_with(radios[1]);
    const double tone_db = level_db(heard, SAMPLES, 100e3);
    assert_near(tone_db, 2 * ent_power_to_db(ENT_RADIO_WORKING_RMS), 2.5);
    assert_near(tone_db - ent_power_to_db(residual_power(heard, SAMPLES, 100e3)), 10, 0.2);
    iio_buffer_destroy(tx);
    iio_context_destroy(radios[0]);
    iio_context_destroy(radios[1]);
    stop_serving(&s);
}

TEST(a_starved_transmitter_leaks_as_much_and_then_goes_on)
{
    served s = serve(2, "--lockstep --set channel.clock_ppm=0 --set channel.drift_ppm=0 "
                        "--set channel.warmup_ppm=0 --set channel.linewidth_hz=0");
    struct iio_context *sender = set_up(s.uris[0], 1e6);
    struct iio_context *listener = set_up(s.uris[1], 1e6);
    set_number(listener, PHY, "out_altvoltage1_TX_LO_powerdown", 1);
    set_number(sender, PHY, "out_altvoltage1_TX_LO_frequency", LO_HZ + 50e3);
    set_number(sender, PHY, "out_voltage0_hardwaregain", ENT_RADIO_DEFAULT_TX_GAIN_DB + 25);
    const int impatient = dial(s.uris[1]);
    exchange(impatient, "TIMEOUT 20\n", "0\n");
    struct iio_buffer *tx = open_buffer(sender, DAC, CYCLE, true);
    listen_with(listener);
    const double starved_db = link_db(0.05);
    make_tone(iio_buffer_start(tx));
    assert_true(iio_buffer_push(tx) > 0);
    listen_with(listener);
    assert_between(starved_db, -30, 0);
    assert_near(link_db(0.05), starved_db, 1);
    assert_near(link_db(0.15), 25, 4);
    iio_buffer_destroy(tx);
    iio_context_destroy(sender);
    iio_context_destroy(listener);
    close(impatient);
    stop_serving(&s);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(
            a_tone_from_iio_writedev_reaches_iio_readdev_with_the_pairs_offset, end_children),
        cmocka_unit_test_teardown(levels_and_frequencies_follow_the_settings, end_children),
        cmocka_unit_test_teardown(closing_a_buffer_leaves_the_dds_on_the_air, end_children),
        cmocka_unit_test_teardown(the_snr_is_the_scenarios_and_the_agc_levels, end_children),
        cmocka_unit_test_teardown(a_starved_transmitter_leaks_as_much_and_then_goes_on,
                                  end_children),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
