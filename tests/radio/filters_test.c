/* The AD9361's filters, as entrain sets them and as another client does, measured from samples. */
#include "hil/base/memory.h"
#include "hil/base/strbuf.h"
#include "tests/support/capture.h"
#include "tests/support/check.h"

#define TAPS 128

static capture_setup with_filters(void)
{
    capture_setup s = ideal_setup();
    s.channel.has_filters = ent_impairments_of(ENT_PROFILE_PLUTO).has_filters;
    s.skip_s = 0.02;
    return s;
}

/* The driver's corners: a third-order Butterworth filter and one pole, at 1.4 and 2.5 times half
 * the RX bandwidth, and at 1.6 and 5 times half the TX bandwidth. Each half has a lower limit. */
static double analog_db(int direction, double bandwidth_hz, double hz)
{
    const double half_hz = bandwidth_hz / 2;
    const double third_hz =
        direction == ENT_TX ? 1.6 * fmax(half_hz, 625e3) : 1.4 * fmax(half_hz, 200e3);
    const double first_hz =
        direction == ENT_TX ? 5 * fmax(half_hz, 530e3) : 2.5 * fmax(half_hz, 200e3);
    return -ent_power_to_db((1 + pow(hz / third_hz, 6)) * (1 + ent_square(hz / first_hz)));
}

static double heard_db(const capture_setup *s, double hz)
{
    capture c = take_capture(s);
    const double db = level_db(c.heard, c.count, hz) - ent_power_to_db(CAPTURE_LINK_POWER);
    free_capture(&c);
    return db - s->rx_gain_db;
}

TEST(the_passband_droops_as_the_analog_filters_do)
{
    capture_setup s = with_filters();
    for (int khz = -350; khz <= 350; khz += 100) {
        const double hz = s.tone_hz[0] = 1e3 * khz;
        assert_near(heard_db(&s, hz), analog_db(ENT_TX, 1e6, hz) + analog_db(ENT_RX, 1e6, hz),
                    0.03);
    }
}

/* A FIR that decimates is 6 dB down at half the sample rate, and stops what lies beyond. */
TEST(the_band_ends_at_half_the_sample_rate_and_little_aliases)
{
    static const struct {
        double hz, min_db, max_db;
    } cases[] = {{500e3, -8.5, -6.5},
                 {560e3, -HUGE_VAL, -50},
                 {700e3, -HUGE_VAL, -75},
                 {1.1e6, -HUGE_VAL, -100},
                 {2.3e6, -HUGE_VAL, -200}};
    for (size_t k = 0; k < 2 * ENT_COUNT(cases); k++) {
        capture_setup s = with_filters();
        const double hz = cases[k / 2].hz;
        s.detune_hz = k % 2 ? -hz : 100e3 - hz;
        if (k % 2) {
            s.tone_hz[0] = 0;
            s.channel.interferer.level_db = 0;
        }
        capture c = take_capture(&s);
        assert_between(ent_power_to_db(mean_power(c.heard, c.count) / CAPTURE_LINK_POWER),
                       cases[k / 2].min_db, cases[k / 2].max_db);
        free_capture(&c);
    }
}

/* What a client sets on radio 0 for TX, and on radio 1 for RX. */
typedef struct {
    int taps[2][TAPS]; /* by direction, at 4 times the sample rate; 32768 is a gain of 1 */
    double rx_bandwidth_hz;
    double dds_hz; /* 0 for a stream */
} client;

static void put_number(ent_ad9361_state *chip, int device, const char *file, double value)
{
    char *text = ent_format("%.10g", value);
    assert_int_equal(ent_attribute_write(chip, device, file, text), 0);
    free(text);
}

static void set_chip(ent_ad9361_state *chip, size_t radio, const void *context)
{
    const client *c = context;
    ent_strbuf text = {0};
    ent_add(&text, "RX 3 GAIN 0 DEC 4\nTX 3 GAIN 0 INT 4\n");
    for (size_t k = 0; k < TAPS; k++)
        ent_add(&text, "%d,%d\n", 2 * c->taps[ENT_TX][k], c->taps[ENT_RX][k]);
    assert_int_equal(ent_attribute_write(chip, ENT_DEVICE_PHY, "filter_fir_config", text.text), 0);
    free(text.text);
    put_number(chip, ENT_DEVICE_PHY, "in_voltage_rf_bandwidth", c->rx_bandwidth_hz);
    if (radio > 0 || c->dds_hz == 0)
        return;
    ent_dma_close(&chip->dma[ENT_TX]);
    chip->source = ENT_SOURCE_DDS;
    put_number(chip, ENT_DEVICE_TX, "out_altvoltage0_TX1_I_F1_frequency", c->dds_hz);
    put_number(chip, ENT_DEVICE_TX, "out_altvoltage2_TX1_Q_F1_frequency", c->dds_hz);
    put_number(chip, ENT_DEVICE_TX, "out_altvoltage0_TX1_I_F1_scale", 0.5);
    put_number(chip, ENT_DEVICE_TX, "out_altvoltage2_TX1_Q_F1_scale", 0.5);
}

/* A sinc under a Hann window, whose middle is so many taps from the first. */
static void make_low_pass(int *taps, double corner_hz, double middle)
{
    for (size_t k = 0; k < TAPS; k++) {
        const double t = (double)k - middle;
        const double window = fabs(t) < middle ? ent_square(cos(ENT_PI * t / middle / 2)) : 0;
        taps[k] = (int)lrint(32768 * window * sin(ENT_TWO_PI * corner_hz / 4e6 * t) / (ENT_PI * t));
    }
}

static double chain_db(const client *c, int direction, double hz)
{
    double complex sum = 0;
    for (size_t k = 0; k < TAPS; k++)
        sum += c->taps[direction][k] / 32768.0 * ent_phasor(-ENT_TWO_PI * hz / 4e6 * (double)k);
    return ent_power_to_db(ent_power(sum)) +
           analog_db(direction, direction == ENT_RX ? c->rx_bandwidth_hz : 1e6, hz);
}

static capture_setup served_with(const client *c)
{
    capture_setup s = with_filters();
    s.is_served = true;
    s.set_chip = set_chip;
    s.context = c;
    s.rx_gain_db = 33;
    return s;
}

static client client_with(double tx_corner_hz, double rx_corner_hz, double middle,
                          double bandwidth_hz)
{
    client c = {.rx_bandwidth_hz = bandwidth_hz};
    make_low_pass(c.taps[ENT_TX], tx_corner_hz, middle);
    make_low_pass(c.taps[ENT_RX], rx_corner_hz, middle);
    return c;
}

TEST(a_clients_own_filters_act_on_a_stream_and_on_the_dds)
{
    static const double tones_hz[] = {31e3, 111e3, 149e3, 183e3, 313e3};
    client clients[] = {client_with(150e3, 480e3, 63.5, 1e6), client_with(480e3, 150e3, 63.5, 1e6),
                        client_with(480e3, 480e3, 63.5, 200e3),
                        client_with(480e3, 480e3, 15.5, 1e6)};
    for (client *c = clients; c < clients + ENT_COUNT(clients); c++) {
        for (size_t k = 0; k < 2 * ENT_COUNT(tones_hz); k++) {
            capture_setup s = served_with(c);
            const double hz = s.tone_hz[0] = tones_hz[k / 2];
            c->dds_hz = k % 2 ? hz : 0;
            const double expected_db = chain_db(c, ENT_TX, hz) + chain_db(c, ENT_RX, hz);
            if (expected_db > -40)
                assert_near(heard_db(&s, hz), expected_db, 0.05);
            else
                assert_between(heard_db(&s, hz), -HUGE_VAL, -55);
        }
    }
}

/* Taps whose middle is 12 samples early shorten the path by as much in each direction. */
TEST(lopsided_taps_leave_a_tone_clean)
{
    const client early = client_with(480e3, 480e3, 15.5, 1e6);
    client late = early;
    for (size_t k = 0; k < 2 * TAPS; k++)
        late.taps[k / TAPS][k % TAPS] = early.taps[k / TAPS][TAPS - 1 - k % TAPS];
    for (size_t k = 0; k < 2; k++) {
        capture_setup s = served_with(k ? &late : &early);
        s.tone_hz[0] = 111e3;
        s.delay_s = k ? 7.5e-6 : 0;
        capture c = take_capture(&s);
        assert_between(
            ent_power_to_db(residual_power(c.heard, c.count, 111e3) / mean_power(c.heard, c.count)),
            -HUGE_VAL, -58);
        free_capture(&c);
    }
}

static double density_db(const capture *c, double hz)
{
    double sum = 0;
    for (size_t at = 0; at < c->count; at += 256)
        sum += ent_power(tone_in(c->heard + at, 256, hz));
    return ent_power_to_db(sum / (double)c->count * 256 * 256 / 1.5 / CAPTURE_LINK_POWER);
}

TEST(narrow_rx_filters_shape_the_noise)
{
    const client clients[] = {client_with(480e3, 150e3, 63.5, 1e6),
                              client_with(480e3, 480e3, 63.5, 200e3)};
    for (const client *own = clients; own < clients + ENT_COUNT(clients); own++) {
        capture_setup s = served_with(own);
        s.channel.snr_db = 5;
        s.tone_hz[0] = 0;
        s.samples = 1 << 18;
        capture c = take_capture(&s);
        for (int khz = -350; khz < 400; khz += 100) {
            const double expected_db = chain_db(own, ENT_RX, 1e3 * khz);
            const double db = density_db(&c, 1e3 * khz) - s.rx_gain_db + 5;
            if (expected_db > -30)
                assert_near(db, expected_db, 0.5);
            else
                assert_between(db, -HUGE_VAL, -40);
        }
        free_capture(&c);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_passband_droops_as_the_analog_filters_do),
        cmocka_unit_test(the_band_ends_at_half_the_sample_rate_and_little_aliases),
        cmocka_unit_test(a_clients_own_filters_act_on_a_stream_and_on_the_dds),
        cmocka_unit_test(lopsided_taps_leave_a_tone_clean),
        cmocka_unit_test(narrow_rx_filters_shape_the_noise),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
