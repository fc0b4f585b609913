/* One node, fed with samples that the test makes. */
#include "dsp/detector.h"
#include "dsp/maths.h"
#include "dsp/node.h"
#include "tests/support/check.h"

#include <errno.h>

#define RATE_HZ 1e6
#define BLOCK 2048
#define BEAT_HZ (ENT_BEAT_BINS * RATE_HZ / (2 * BLOCK))

static ent_node_config scalar_config(void)
{
    return (ent_node_config){.rate_hz = RATE_HZ,
                             .block = BLOCK,
                             .beat_bins = ENT_BEAT_BINS,
                             .carrier_hz = 915e6,
                             .lo_hz = 915e6,
                             .slot_hz = 100e3,
                             .nominal_link_gain = 1,
                             .settle_blocks = 2,
                             .parent = ENT_NO_NEIGHBOUR};
}

static void add_slot(float complex *rx, size_t block_number, double slot_hz, double amplitude,
                     double theta_rad)
{
    for (size_t i = 0; i < BLOCK; i++) {
        const double t_s = (double)(block_number * BLOCK + i) / RATE_HZ;
        rx[i] += (float complex)(amplitude *
                                 ent_phasor(ENT_TWO_PI * (slot_hz - BEAT_HZ / 2) * t_s + slot_hz) *
                                 (1 + ent_phasor(ENT_TWO_PI * BEAT_HZ * t_s + theta_rad)));
    }
}

TEST(the_detector_finds_the_beat_wherever_the_carrier_is)
{
    for (int step = 0; step < 10; step++) {
        const double slot_hz = -70e3 + 97.3 * step;
        ent_detector *d;
        assert_int_equal(ent_detector_create(&d, BLOCK), 0);
        for (size_t b = 0; b < 2; b++) {
            float complex rx[BLOCK] = {0};
            add_slot(rx, b, slot_hz, 0.1, 0.7);
            add_slot(rx, b, 50e3, 1, -2);
            ent_detector_push(d, rx);
        }
        const long bin = lrint((slot_hz - BEAT_HZ / 2) * 2 * BLOCK / RATE_HZ);
        const ent_beat found = ent_detector_beat(d, bin, ENT_SLOT_HALF_WIDTH_BINS, ENT_BEAT_BINS);
        assert_near(cabs(found.beat - 0.01 * ent_phasor(0.7)), 0, 1e-6);
        ent_detector_destroy(d);
    }
}

/* Two neighbours 20 dB apart, both louder than calibration found them. */
TEST(the_rate_is_equation_1_with_link_agc)
{
    const ent_neighbour neighbours[] = {{-200e3, 2, 0.7e-4, 0}, {250e3, 0.5, 0.6e-6, 0}};
    ent_node_config config = scalar_config();
    config.neighbours = neighbours;
    config.neighbour_count = 2;
    config.omega_rad_s[0] = 3;
    config.gain_rad_s[0] = 4;
    ent_node *node;
    assert_int_equal(ent_node_create(&node, &config), 0);
    for (size_t b = 0; b < 500; b++) {
        float complex rx[BLOCK] = {0};
        float complex tx[BLOCK];
        add_slot(rx, b, config.slot_hz, 0.1, 1);
        add_slot(rx, b, -200e3, 0.01, 1.5);
        add_slot(rx, b, 250e3, 0.001, -1);
        ent_node_step(node, rx, tx);
    }
    assert_near(ent_node_get_state(node)->rate_rad_s, 3 + 4 * (2 * sin(0.5) + 0.5 * sin(-2)),
                0.002);
    ent_node_destroy(node);
}

/* The phase of a block's envelope at its first sample. */
static double envelope_rad(const float complex *tx, double speed_rad_s, double rate_hz)
{
    double complex sum = 0;
    for (size_t i = 0; i < BLOCK; i++)
        sum += (1 - cos(ENT_TWO_PI * (double)i / BLOCK)) * (ent_power(tx[i]) - 0.25) *
               ent_phasor(-speed_rad_s * (double)i / rate_hz);
    return carg(sum);
}

static double phase_error_rad(double reading_hz, double rate_hz, double duration_s)
{
    ent_node_config config = scalar_config();
    config.rate_hz = rate_hz;
    config.slot_hz = rate_hz / 10;
    config.omega_rad_s[0] = ENT_TWO_PI * reading_hz;
    ent_node *node;
    assert_int_equal(ent_node_create(&node, &config), 0);
    const float complex silence[BLOCK] = {0};
    float complex tx[BLOCK];
    while (!ent_node_get_state(node)->is_closed)
        ent_node_step(node, silence, tx);
    const double speed_rad_s =
        ent_beat_rad_s(rate_hz, BLOCK, ENT_BEAT_BINS) + config.omega_rad_s[0];
    const double first_rad = envelope_rad(tx, speed_rad_s, rate_hz);
    const long blocks = lrint(duration_s * rate_hz / BLOCK);
    for (long b = 0; b < blocks; b++)
        ent_node_step(node, silence, tx);
    ent_node_destroy(node);
    const double expected_rad = config.omega_rad_s[0] * (double)blocks * BLOCK / rate_hz;
    return remainder(envelope_rad(tx, speed_rad_s, rate_hz) - first_rad - expected_rad, ENT_TWO_PI);
}

TEST(tiny_and_negative_rates_are_sent_exactly)
{
    const double readings_hz[] = {-0.02, -0.1, 0.1};
    for (int k = 0; k < 3; k++)
        assert_near(phase_error_rad(readings_hz[k], RATE_HZ, 2), 0, 1e-4);
}

TEST(an_hour_of_phase_gathers_no_error)
{
    assert_near(phase_error_rad(-0.02, 50e3, 3600), 0, 1e-4);
}

/* The node hears its own p, 30 dB up and over a block late, and one neighbour at rest. */
static double worst_carrier_error(double omega_rad_s)
{
    enum { DELAY = BLOCK + 777, BLOCKS = 60 };
    static float complex sent[DELAY + (BLOCKS + 1) * BLOCK];
    ent_node_config config = scalar_config();
    while (ent_waveform_at(config.waveform) != &ent_carrier_waveform)
        config.waveform++;
    config.omega_rad_s[0] = omega_rad_s;
    config.loop_delay_s = DELAY / RATE_HZ;
    ent_node *node;
    assert_int_equal(ent_node_create(&node, &config), 0);
    double worst = 0;
    for (size_t b = 0; b < BLOCKS; b++) {
        float complex rx[BLOCK];
        for (size_t i = 0; i < BLOCK; i++)
            rx[i] = 31.6F * sent[b * BLOCK + i] + (float complex)(ENT_TX_RMS * ent_phasor(0.4));
        const double theta_rad =
            ent_node_get_state(node)->theta_rad - omega_rad_s * (DELAY - BLOCK / 2.0) / RATE_HZ;
        ent_node_step(node, rx, sent + DELAY + b * BLOCK);
        if (b > 10)
            worst = fmax(worst, fabs(ent_node_get_state(node)->coupling - sin(0.4 - theta_rad)));
    }
    ent_node_destroy(node);
    return worst;
}

/* The NCOs' table alone would err by 3e-3 on the neighbour, and by 0.1 on the echo. */
TEST(the_carrier_couples_by_the_sine_and_its_echo_adds_nothing)
{
    const double omegas_rad_s[] = {0, 0.01, -0.3, 5};
    for (size_t k = 0; k < 4; k++)
        assert_near(worst_carrier_error(omegas_rad_s[k]), 0, 3e-5);
}

TEST(a_node_refuses_a_block_that_it_cannot_transform)
{
    ent_node_config config = scalar_config();
    config.block = 1000;
    ent_node *node;
    assert_int_equal(ent_node_create(&node, &config), -EINVAL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_detector_finds_the_beat_wherever_the_carrier_is),
        cmocka_unit_test(the_rate_is_equation_1_with_link_agc),
        cmocka_unit_test(tiny_and_negative_rates_are_sent_exactly),
        cmocka_unit_test(an_hour_of_phase_gathers_no_error),
        cmocka_unit_test(the_carrier_couples_by_the_sine_and_its_echo_adds_nothing),
        cmocka_unit_test(a_node_refuses_a_block_that_it_cannot_transform),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
