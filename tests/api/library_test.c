/* What hil/api/entrain.h promises: its units, its signs and its refusals. */
#include "dsp/maths.h"
#include "hil/api/entrain.h"
#include "tests/support/check.h"

#include <errno.h>

#define RATE_HZ 250e3
#define BLOCK 512
#define CARRIER_HZ 915e6
#define BIN_HZ (RATE_HZ / (2 * BLOCK))
#define BEAT_HZ (4 * BIN_HZ)
#define OWN_HZ 40e3
#define OTHER_HZ (-60e3)

static entrain_node *node_at(double slot_hz)
{
    entrain_node *node = NULL;
    assert_int_equal(entrain_node_create(&node, RATE_HZ, BLOCK, CARRIER_HZ, slot_hz), 0);
    return node;
}

static double get(const entrain_node *node, int quantity)
{
    double value = (double)NAN;
    assert_int_equal(entrain_node_get(node, quantity, &value), 0);
    return value;
}

static void set(entrain_node *node, int quantity, double value)
{
    assert_int_equal(entrain_node_set(node, quantity, value), 0);
}

/* A sender at rest, as sampled by a radio whose crystal is fast by clock_ppm. */
static void hear(float complex *rx, size_t block, double slot_hz, double power_gain,
                 double theta_rad, double clock_ppm)
{
    for (size_t i = 0; i < BLOCK; i++) {
        const double t_s = (double)(block * BLOCK + i) / (RATE_HZ * (1 + clock_ppm * 1e-6));
        const double low_hz = slot_hz - BEAT_HZ / 2 - CARRIER_HZ * clock_ppm * 1e-6;
        rx[i] += (float complex)(sqrt(power_gain / 8) * ent_phasor(ENT_TWO_PI * low_hz * t_s) *
                                 (1 + ent_phasor(ENT_TWO_PI * BEAT_HZ * t_s + theta_rad)));
    }
}

/* The first gain is twice too high, the clock 3 bins off, and the neighbour 10 us late. */
TEST(a_node_follows_the_equation_from_rough_first_values)
{
    entrain_node *node = node_at(OWN_HZ);
    assert_int_equal(entrain_node_add_neighbour(node, OTHER_HZ, 2, 2e-4, 10e-6), 0);
    set(node, ENTRAIN_OMEGA_RAD_S, 3);
    set(node, ENTRAIN_GAIN_RAD_S, 4);
    set(node, ENTRAIN_CLOCK_PPM, 20 - 3 * BIN_HZ / CARRIER_HZ * 1e6);
    assert_int_equal(entrain_node_start(node), 0);
    for (size_t b = 0; b < 600; b++) {
        float complex samples[BLOCK] = {0};
        hear(samples, b, OWN_HZ, 0.01, 1, 20);
        hear(samples, b, OTHER_HZ, 1e-4, 1.5 - ENT_TWO_PI * BEAT_HZ * 10e-6, 20);
        assert_int_equal(entrain_node_step(node, (float *)samples, (float *)samples, BLOCK), 0);
        if (b == 28) /* two loop delays */
            assert_near(get(node, ENTRAIN_TIME_S), 0, 0);
    }
    double power_gain = 0;
    double angle_rad = 0;
    assert_int_equal(entrain_node_get_link(node, 0, &power_gain, &angle_rad), 0);
    assert_near(power_gain, 1e-4, 1e-6);
    assert_near(angle_rad, 0.5, 0.002);
    assert_near(get(node, ENTRAIN_ECHO_GAIN), 0.01, 1e-4);
    assert_near(get(node, ENTRAIN_RATE_RAD_S), 3 + 4 * 2 * sin(0.5), 0.01);
    assert_near(get(node, ENTRAIN_TIME_S), 600 * BLOCK / RATE_HZ - 0.06, 0.01);
    entrain_node_destroy(node);
}

/* Two radios, of which the second has a fast crystal. Its LO moves what it sends and hears. */
static void exchange(entrain_node *const nodes[2], double clock_ppm, size_t from, size_t to)
{
    static float complex tx[2][BLOCK];
    if (from == 0)
        memset(tx, 0, sizeof tx);
    for (size_t b = from; b < to; b++) {
        float complex rx[2][BLOCK];
        for (size_t i = 0; i < BLOCK; i++) {
            const float complex up = (float complex)ent_phasor(
                ENT_TWO_PI * CARRIER_HZ * clock_ppm * 1e-6 * (double)(b * BLOCK + i) / RATE_HZ);
            rx[0][i] = 1000 * tx[0][i] + 100 * tx[1][i] * up;
            rx[1][i] = 1000 * tx[1][i] + 30 * tx[0][i] * conjf(up);
        }
        for (size_t k = 0; k < 2; k++)
            assert_int_equal(entrain_node_step(nodes[k], (float *)rx[k], (float *)tx[k], BLOCK), 0);
    }
}

TEST(two_nodes_find_their_clocks_and_follow_a_new_reading)
{
    const double clock_ppm = 0.5;
    entrain_node *const nodes[] = {node_at(OWN_HZ), node_at(OTHER_HZ)};
    assert_int_equal(entrain_node_add_neighbour(nodes[0], OTHER_HZ, 1, 100 * 100, 0), 0);
    assert_int_equal(entrain_node_add_neighbour(nodes[1], OWN_HZ, 1, 30 * 30, 0), 0);
    set(nodes[1], ENTRAIN_CLOCK_PPM, clock_ppm - 3 * BIN_HZ / CARRIER_HZ * 1e6);
    for (size_t k = 0; k < 2; k++) {
        set(nodes[k], ENTRAIN_OMEGA_RAD_S, k ? 5 : -3);
        set(nodes[k], ENTRAIN_GAIN_RAD_S, k ? 30 : 10);
        set(nodes[k], ENTRAIN_LOOP_DELAY_S, 0);
        assert_int_equal(entrain_node_start(nodes[k]), 0);
    }
    exchange(nodes, clock_ppm, 0, 400);
    assert_near(get(nodes[1], ENTRAIN_CLOCK_PPM) - get(nodes[0], ENTRAIN_CLOCK_PPM), clock_ppm,
                0.01);
    for (size_t k = 0; k < 2; k++)
        assert_near(get(nodes[k], ENTRAIN_RATE_RAD_S), -1, 0.005);
    set(nodes[0], ENTRAIN_OMEGA_RAD_S, 1);
    exchange(nodes, clock_ppm, 400, 700);
    for (size_t k = 0; k < 2; k++) {
        assert_near(get(nodes[k], ENTRAIN_RATE_RAD_S), 2, 0.005);
        entrain_node_destroy(nodes[k]);
    }
}

TEST(any_block_sends_at_the_stated_level_in_its_slot)
{
    for (size_t block = 256; block <= 1 << 20; block *= 8) {
        entrain_node *node = NULL;
        assert_int_equal(entrain_node_create(&node, 1e6, block, 1e9, 200e3), 0);
        assert_int_equal(entrain_node_start(node), 0);
        float *room = calloc(2 * block + 1, sizeof *room);
        assert_non_null(room);
        float complex *tx = (float complex *)(room + 1); /* aligned only as a float is */
        assert_int_equal(entrain_node_step(node, room + 1, room + 1, block), 0);
        double power = 0;
        double complex turn = 0;
        for (size_t i = 0; i < block; i++) {
            assert_between(cabsf(tx[i]), 0, 0.71);
            power += ent_power(tx[i]) / (double)block;
            turn += i > 0 ? tx[i] * conjf(tx[i - 1]) : 0;
        }
        assert_near(sqrt(power), 0.5, 1e-3);
        assert_near(carg(turn) * 1e6 / ENT_TWO_PI, 200e3, 100);
        free(room);
        entrain_node_destroy(node);
    }
}

TEST(bad_settings_are_refused)
{
    const double nan = (double)NAN;
    const double creations[][4] = {
        {0, 512, 1e9, 0},        {nan, 512, 1e9, 0},        {1e6, 0, 1e9, 0},
        {1e6, 128, 1e9, 0},      {1e6, 1000, 1e9, 0},       {1e6, 1 << 21, 1e9, 0},
        {1e6, 512, 0, 0},        {1e6, 512, HUGE_VAL, 0},   {1e6, 512, 1e9, nan},
        {1e6, 512, 1e9, -490e3}, {1e6, 512, 1e9, HUGE_VAL},
    };
    entrain_node *node = NULL;
    for (size_t k = 0; k < sizeof creations / sizeof *creations; k++) {
        const double *c = creations[k];
        assert_int_equal(entrain_node_create(&node, c[0], (size_t)c[1], c[2], c[3]), -EINVAL);
        assert_null(node);
    }
    node = node_at(OWN_HZ);
    set(node, ENTRAIN_GAIN_RAD_S, 1);
    assert_int_equal(entrain_node_start(node), -ENOTCONN);
    assert_int_equal(entrain_node_add_neighbour(node, OWN_HZ + 16 * BIN_HZ, 1, 1, 0), 0);
    const double links[][4] = {
        {OWN_HZ - 15 * BIN_HZ, 1, 1, 0},
        {OWN_HZ + 31 * BIN_HZ, 1, 1, 0},
        {nan, 1, 1, 0},
        {RATE_HZ / 2, 1, 1, 0},
        {OTHER_HZ, -1, 1, 0},
        {OTHER_HZ, nan, 1, 0},
        {OTHER_HZ, 1, 0, 0},
        {OTHER_HZ, 1, nan, 0},
        {OTHER_HZ, 1, 1, 1e-3},
        {OTHER_HZ, 1, 1, nan},
    };
    for (size_t k = 0; k < sizeof links / sizeof *links; k++) {
        const double *l = links[k];
        assert_int_equal(entrain_node_add_neighbour(node, l[0], l[1], l[2], l[3]), -EINVAL);
    }
    for (int quantity = ENTRAIN_OMEGA_RAD_S; quantity <= ENTRAIN_CLOCK_PPM; quantity++) {
        set(node, quantity, quantity);
        assert_int_equal(entrain_node_set(node, quantity, nan), -EINVAL);
        assert_int_equal(entrain_node_set(node, quantity, -2000), -EINVAL);
        assert_int_equal(entrain_node_set(node, quantity, 2e6), -EINVAL);
        assert_near(get(node, quantity), quantity, 0);
    }
    set(node, ENTRAIN_CLOCK_PPM, -100);
    assert_int_equal(entrain_node_start(node), -ERANGE);
    set(node, ENTRAIN_CLOCK_PPM, 100);
    assert_int_equal(entrain_node_start(node), 0);
    entrain_node_destroy(node);
}

TEST(calls_out_of_turn_and_bad_samples_change_nothing)
{
    float rx[2 * BLOCK] = {0};
    float tx[2 * BLOCK] = {7};
    double value = 0;
    entrain_node *node = node_at(OWN_HZ);
    assert_int_equal(entrain_node_add_neighbour(node, OTHER_HZ, 1, 1, 0), 0);
    set(node, ENTRAIN_GAIN_RAD_S, 1);
    set(node, ENTRAIN_OMEGA_RAD_S, 2);
    assert_int_equal(entrain_node_step(node, rx, tx, BLOCK), -EAGAIN);
    assert_int_equal(entrain_node_get_link(node, 0, &value, &value), -EAGAIN);
    assert_int_equal(entrain_node_start(node), 0);
    assert_int_equal(entrain_node_start(node), -EBUSY);
    assert_int_equal(entrain_node_add_neighbour(node, 90e3, 1, 1, 0), -EBUSY);
    assert_int_equal(entrain_node_set(node, ENTRAIN_GAIN_RAD_S, 2), -EBUSY);
    assert_int_equal(entrain_node_set(node, ENTRAIN_TIME_S, 2), -ENOTSUP);
    assert_int_equal(entrain_node_get(node, 0, &value), -ENOTSUP);
    assert_int_equal(entrain_node_get(node, ENTRAIN_ECHO_GAIN + 1, &value), -ENOTSUP);

    const int invalid[] = {
        entrain_node_create(NULL, RATE_HZ, BLOCK, CARRIER_HZ, OWN_HZ),
        entrain_node_add_neighbour(NULL, OTHER_HZ, 1, 1, 0),
        entrain_node_set(NULL, ENTRAIN_OMEGA_RAD_S, 0),
        entrain_node_get(NULL, ENTRAIN_TIME_S, &value),
        entrain_node_get(node, ENTRAIN_TIME_S, NULL),
        entrain_node_start(NULL),
        entrain_node_step(NULL, rx, tx, BLOCK),
        entrain_node_step(node, NULL, tx, BLOCK),
        entrain_node_step(node, rx, NULL, BLOCK),
        entrain_node_step(node, rx, tx, BLOCK - 1),
        entrain_node_get_link(NULL, 0, &value, &value),
        entrain_node_get_link(node, 1, &value, &value),
        entrain_node_get_link(node, 0, NULL, &value),
        entrain_node_get_link(node, 0, &value, NULL),
    };
    for (size_t k = 0; k < sizeof invalid / sizeof *invalid; k++)
        assert_int_equal(invalid[k], -EINVAL);
    const float wild[] = {NAN, INFINITY, -2e6F, 0};
    for (size_t k = 0; k < 4; k++) {
        assert_near(tx[0], 7, 0);
        rx[2 * BLOCK - 1] = wild[k];
        assert_int_equal(entrain_node_step(node, rx, tx, BLOCK), k < 3 ? -EDOM : 0);
    }
    for (size_t b = 0; b < 40; b++)
        assert_int_equal(entrain_node_step(node, rx, tx, BLOCK), 0);
    assert_near(get(node, ENTRAIN_RATE_RAD_S), 2, 0);
    assert_near(get(node, ENTRAIN_THETA_RAD) / get(node, ENTRAIN_TIME_S), 2, 1e-12);
    entrain_node_destroy(node);
    entrain_node_destroy(NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_node_follows_the_equation_from_rough_first_values),
        cmocka_unit_test(two_nodes_find_their_clocks_and_follow_a_new_reading),
        cmocka_unit_test(any_block_sends_at_the_stated_level_in_its_slot),
        cmocka_unit_test(bad_settings_are_refused),
        cmocka_unit_test(calls_out_of_turn_and_bad_samples_change_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
