/* A node of the shared band by itself, its average and its hops. */
#include "dsp/maths.h"
#include "dsp/shared/hopping.h"
#include "dsp/shared/own_average.h"
#include "hil/base/memory.h"
#include "tests/support/check.h"
#include "tests/support/shared_air.h"

#include <errno.h>

static ent_shared_node *first_node(size_t components)
{
    const ent_shared_config config = air_node_config(0, components);
    ent_shared_node *node;
    assert_int_equal(ent_shared_node_create(&node, &config), 0);
    return node;
}

/* Member by member, since the padding between them is undefined. */
static void assert_same_status(const ent_shared_status *a, const ent_shared_status *b)
{
#define SAME(member) assert_memory_equal(&a->member, &b->member, sizeof a->member)
    SAME(state), SAME(time_s), SAME(closed_s), SAME(rx_gain_db), SAME(lacks_echo);
    SAME(is_overloaded), SAME(is_too_weak), SAME(loop_delay_s), SAME(power), SAME(neighbours);
    SAME(clock_ppm), SAME(coupling), SAME(slips), SAME(running), SAME(latest), SAME(longest);
    SAME(is_precise), SAME(final), SAME(done_s);
#undef SAME
}

/* The network is gone before the second node is made. */
TEST(a_node_depends_only_on_its_configuration_and_samples)
{
    for (size_t components = 1; components <= 3; components += 2) {
        air_record heard = record_air(3, components, 5);
        ent_shared_node *node = first_node(components);
        const ent_shared_status *status = ent_shared_node_status(node);
        float complex tx[AIR_BLOCK];
        for (size_t b = 0; b < heard.blocks; b++) {
            ent_shared_node_step(node, heard.rx[b], tx);
            assert_memory_equal(tx, heard.tx[b], sizeof tx);
            assert_same_status(status, &heard.statuses[b]);
        }
        assert_int_equal(status->state, ENT_SHARED_LOCKED);
        for (size_t k = 0; k < components; k++)
            assert_near(status->latest.estimate[k], 0.5, 0.05); /* its own value is 0 */
        ent_shared_node_destroy(node);
        free_air_record(&heard);
    }
}

TEST(other_samples_give_other_output)
{
    air_record heard = record_air(3, 1, 2);
    ent_shared_node *node = first_node(1);
    const size_t changed = heard.blocks - 100;
    size_t first_different = heard.blocks;
    for (size_t b = 0; b < heard.blocks; b++) {
        float complex tx[AIR_BLOCK];
        heard.rx[b][AIR_BLOCK / 2] += b >= changed ? 0.01F : 0;
        ent_shared_node_step(node, heard.rx[b], tx);
        for (size_t i = 0; i < AIR_BLOCK; i++)
            if (tx[i] != heard.tx[b][i])
                first_different = ent_min_size(first_different, b);
    }
    assert_in_range(first_different, changed, changed + 12);
    ent_shared_node_destroy(node);
    free_air_record(&heard);
}

TEST(a_node_with_only_its_echo_is_alone_and_never_locks)
{
    air_record heard = record_air(1, 1, 6);
    for (size_t b = 0; b < heard.blocks; b++) {
        const ent_shared_status *status = &heard.statuses[b];
        assert_int_not_equal(status->state, ENT_SHARED_LOCKED);
        assert_false(status->is_precise || status->lacks_echo);
        assert_near(status->longest.end_s, status->longest.start_s, 0);
        if (status->time_s > 3)
            assert_int_equal(status->state, ENT_SHARED_ALONE);
    }
    assert_between(heard.statuses[heard.blocks - 1].closed_s, 0, 2);
    free_air_record(&heard);
}

TEST(invalid_configurations_are_refused)
{
    ent_shared_config cases[18];
    for (size_t k = 0; k < ENT_COUNT(cases); k++)
        cases[k] = air_node_config(0, 2);
    ent_shared_node *node;
    assert_int_equal(ent_shared_node_create(&node, cases), 0);
    ent_shared_node_destroy(node);
    cases[0].components = 0;
    cases[1].components = ENT_MAX_SHARED_COMPONENTS + 1;
    cases[2].rate_hz = 0;
    cases[3].rate_hz = 100e3; /* two crystals can be 46 kHz apart */
    cases[4].carrier_hz = (double)NAN;
    cases[5].block = 0;
    cases[6].block = 2000;
    cases[7].spread = 0;
    cases[8].half_range = -1;
    cases[9].value[1] = (double)NAN;
    cases[10].precision[3] = 0;
    cases[11].precision[1] = 0.5;                        /* not symmetric */
    cases[12].precision[1] = cases[12].precision[2] = 2; /* not positive definite */
    cases[13].precision[0] = (double)NAN;
    cases[14].tx_gain_db = HUGE_VAL;
    cases[15].balance_db = (double)NAN;
    cases[16].balance_uncertainty_db = (double)NAN;
    cases[17].rate_hz = HUGE_VAL;
    for (size_t k = 0; k < ENT_COUNT(cases); k++)
        if (ent_shared_node_create(&node, &cases[k]) != -EINVAL)
            fail_msg("case %zu is not refused", k);
}

#define WALK_S 30.0
#define WALK_PER_ROOT_S 0.01
#define WALK_SEEDS 40

/* A random walk with a slope of 2, whose slope changes or which steps at 10 s. */
static ent_shared_average average_of_walk(uint64_t seed, double change, double step)
{
    static ent_own_average a;
    ent_random random = ent_random_stream(seed, "test", 0);
    ent_own_average_start(&a, 1, AIR_BLOCK_S, 0);
    double walk = 7;
    for (size_t b = 0; b < (size_t)(WALK_S / AIR_BLOCK_S); b++) {
        const double time_s = (double)b * AIR_BLOCK_S;
        walk += WALK_PER_ROOT_S * sqrt(AIR_BLOCK_S) * ent_random_normal(&random);
        const double phase = walk + 2 * time_s + (time_s > 10 ? step + change * (time_s - 10) : 0);
        (void)ent_own_average_add(&a, &phase);
    }
    return ent_own_average_find(&a);
}

/* The standard deviation of a walk's least-squares slope. */
static double slope_noise(double length_s)
{
    return WALK_PER_ROOT_S * sqrt(1.2 / length_s);
}

TEST(the_average_of_a_walk_has_its_slope_and_noise)
{
    double error_squares = 0;
    double noise_squares = 0;
    double length_s = 0;
    for (uint64_t seed = 1; seed <= WALK_SEEDS; seed++) {
        const ent_shared_average found = average_of_walk(seed, 0, 0);
        const double noise = slope_noise(found.end_s - found.start_s);
        assert_near(found.end_s, WALK_S, 0.14);
        error_squares += ent_square((found.estimate[0] - 2) / noise) / WALK_SEEDS;
        noise_squares += ent_square(found.noise[0] / noise) / WALK_SEEDS;
        length_s += (found.end_s - found.start_s) / WALK_SEEDS;
    }
    assert_near(sqrt(error_squares), 1, 0.3);
    assert_near(sqrt(noise_squares), 1, 0.2);
    assert_between(length_s, 0.85 * WALK_S, WALK_S);
}

TEST(the_average_starts_after_a_change_of_slope)
{
    for (uint64_t seed = 1; seed <= 5; seed++) {
        const ent_shared_average found = average_of_walk(seed, 0.2, 0);
        assert_between(found.start_s, 10, 13);
        assert_near(found.estimate[0], 2.2, 4 * slope_noise(17));
    }
}

/* Left in, this step would add 0.04 to the slope. */
TEST(the_average_goes_on_over_a_step)
{
    for (uint64_t seed = 1; seed <= 5; seed++) {
        const ent_shared_average found = average_of_walk(seed, 0, 1);
        assert_between(found.start_s, 0, 5);
        assert_near(found.estimate[0], average_of_walk(seed, 0, 0).estimate[0],
                    slope_noise(WALK_S));
    }
}

TEST(hops_fill_the_band_and_stay_in_it)
{
    enum { HALF_WIDTH = 1200, SPAN = 10, PARTS = 8, HOPS = 2400 };
    for (long centre = -90; centre <= 90; centre += 90) {
        ent_hopping h;
        ent_hopping_init(&h, 1, HALF_WIDTH, SPAN);
        size_t visits[PARTS + 1] = {0};
        long last = 0;
        for (size_t k = 0; k < HOPS; k++) {
            const long pilot = ent_next_hop_bin(&h, centre);
            const long middle = pilot + SPAN / 2 - centre;
            assert_between((double)middle, -HALF_WIDTH, HALF_WIDTH);
            assert_true(pilot > 0 || pilot + SPAN < 0); /* no tone on DC */
            assert_true(labs(pilot - last) > SPAN);
            assert_between((double)ent_next_dwell_blocks(&h) * AIR_BLOCK_S, 0.05, 0.085);
            visits[(middle + HALF_WIDTH) * PARTS / (2L * HALF_WIDTH)]++;
            last = pilot;
        }
        /* Independent draws would be 16 off, as a standard deviation. */
        for (size_t part = 0; part < PARTS; part++)
            assert_near((double)visits[part], (double)HOPS / PARTS, 6);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_node_depends_only_on_its_configuration_and_samples),
        cmocka_unit_test(other_samples_give_other_output),
        cmocka_unit_test(a_node_with_only_its_echo_is_alone_and_never_locks),
        cmocka_unit_test(invalid_configurations_are_refused),
        cmocka_unit_test(the_average_of_a_walk_has_its_slope_and_noise),
        cmocka_unit_test(the_average_starts_after_a_change_of_slope),
        cmocka_unit_test(the_average_goes_on_over_a_step),
        cmocka_unit_test(hops_fill_the_band_and_stay_in_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
