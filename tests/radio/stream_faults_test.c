/* A radio's faults and its slips in one direction, on sim and on virtual Plutos, from samples. */
#include "tests/support/capture.h"
#include "tests/support/check.h"

/* Faults act between the channel's steps, and a gap where the host then is in its stream. */
#define TIMING_SAMPLES 2500

static capture with_faults(bool is_served, const ent_radio_fault *faults, size_t count,
                           double snr_db)
{
    capture_setup s = ideal_setup();
    s.channel.snr_db = snr_db;
    s.is_served = is_served;
    s.faults = faults;
    s.fault_count = count;
    s.rx_gain_db = 6;
    s.skip_s = 0;
    s.samples = 200000;
    return take_capture(&s);
}

/* Over the level before any fault. */
static double step_db(const float complex *x, size_t at)
{
    return ent_power_to_db(mean_power(x + at, 1000) / mean_power(x + 20000, 1000));
}

TEST(gains_step_at_their_times_and_in_their_own_radio)
{
    static const ent_radio_fault faults[] = {{0.05, 1, ENT_FAULT_RX_GAIN, 7},
                                             {0.1, 0, ENT_FAULT_TX_GAIN, -3},
                                             {0.15, 1, ENT_FAULT_RX_GAIN, -2}};
    static const double heard_db[] = {0, 7, 4, 2};
    static const double echo_db[] = {0, 0, -3, -3};
    for (int is_served = 0; is_served < 2; is_served++) {
        capture c = with_faults(is_served, faults, 3, HUGE_VAL);
        for (size_t k = 1; k < 4; k++) {
            assert_near(step_db(c.heard, 50000 * k - TIMING_SAMPLES), heard_db[k - 1], 0.15);
            assert_near(step_db(c.heard, 50000 * k + TIMING_SAMPLES - 1000), heard_db[k], 0.15);
            assert_near(step_db(c.echo, 50000 * k + TIMING_SAMPLES - 1000), echo_db[k], 0.02);
        }
        assert_int_equal(c.slips, 0);
        free_capture(&c);
    }
}

TEST(a_receiver_that_is_off_hears_only_its_noise)
{
    static const ent_radio_fault faults[] = {{0.05, 1, ENT_FAULT_RX_OFF, 0},
                                             {0.1, 1, ENT_FAULT_RX_ON, 0}};
    for (int is_served = 0; is_served < 2; is_served++) {
        capture c = with_faults(is_served, faults, 2, 15);
        const double noise_db = -ent_power_to_db(1 + ent_db_to_power(15));
        assert_near(step_db(c.heard, 50000 - TIMING_SAMPLES), 0, 0.2);
        assert_near(step_db(c.heard, 50000 + TIMING_SAMPLES - 1000), noise_db, 0.5);
        assert_near(step_db(c.heard, 100000 - TIMING_SAMPLES), noise_db, 0.5);
        assert_near(step_db(c.echo, 75000), 0, 0.02);
        assert_near(
            cabs(tone_in(c.heard + 103000, 4000, 100e3) / tone_in(c.heard + 20000, 4000, 100e3) -
                 1),
            0, 0.03);
        free_capture(&c);
    }
}

/* The echo of a tone of 10 Hz tells by its phase how long ago it was written. */
static double loop_samples(const capture *c, size_t at)
{
    double complex sum = 0;
    for (size_t i = at - 99; i <= at; i++)
        sum += ent_phasor(ENT_TWO_PI * 1e-5 * (double)i) * (double complex)conjf(c->echo[i]);
    return 1e5 * carg(sum) / ENT_TWO_PI;
}

static capture_setup with_slow_tone(bool is_served)
{
    capture_setup s = ideal_setup();
    s.is_served = is_served;
    s.tone_hz[0] = 10;
    s.rx_gain_db = 12;
    s.skip_s = 0;
    s.samples = 200000;
    return s;
}

static size_t silent_samples(const float complex *x, size_t first, size_t end)
{
    size_t count = 0;
    for (size_t i = first; i < end; i++)
        count += cabsf(x[i]) < cabsf(x[first]) / 2;
    return count;
}

TEST(a_tx_gap_lengthens_the_loop_and_an_rx_gap_shortens_it)
{
    static const ent_radio_fault faults[] = {{0.05, 0, ENT_FAULT_TX_GAP, 1.5e-3},
                                             {0.1, 0, ENT_FAULT_RX_GAP, 2.7e-3}};
    for (int is_served = 0; is_served < 2; is_served++) {
        capture_setup s = with_slow_tone(is_served);
        s.faults = faults;
        s.fault_count = 2;
        capture c = take_capture(&s);
        const double queue = (double)c.queue_samples;
        assert_near(loop_samples(&c, 48000), queue, 10);
        assert_near(loop_samples(&c, 70000), queue + 1500, 10);
        assert_near(loop_samples(&c, 130000), queue + 1500 - 2700, 10);
        assert_near((double)silent_samples(c.heard, 48000, 65000), 1500, 2);
        assert_int_equal(silent_samples(c.heard, 65000, c.count), 0);
        assert_between((double)c.slips, 2, 4);
        free_capture(&c);
    }
}

TEST(the_streams_recover_from_gaps_longer_than_the_queue)
{
    for (int k = 0; k < 4; k++) {
        const ent_radio_fault fault = {0.03, 0, k < 2 ? ENT_FAULT_RX_GAP : ENT_FAULT_TX_GAP, 0.03};
        capture_setup s = with_slow_tone(k % 2);
        s.faults = &fault;
        s.fault_count = 1;
        capture c = take_capture(&s);
        assert_int_equal(silent_samples(c.heard, 100000, c.count), 0);
        assert_between(loop_samples(&c, 100000), 0, (double)c.queue_samples + 30010);
        assert_near(loop_samples(&c, 190000), loop_samples(&c, 100000), 10);
        free_capture(&c);
    }
}

/* Each slip moves the loop delay by 1 to 3 ms, until the host's queue runs dry or is full. */
TEST(random_slips_of_one_direction_move_the_loop_delay_one_way)
{
    for (int k = 0; k < 4; k++) {
        const bool is_tx = k < 2;
        size_t singles = 0;
        uint64_t slipped = 0;
        for (uint64_t seed = 1; seed <= 24; seed++) {
            capture_setup s = with_slow_tone(k % 2);
            *(is_tx ? &s.channel.tx_slips_per_s : &s.channel.rx_slips_per_s) = 5;
            s.seed = seed;
            s.samples = 100000;
            capture c = take_capture(&s);
            slipped += c.slips > 0;
            const double moved =
                (is_tx ? 1 : -1) * (loop_samples(&c, c.count - 1) - (double)c.queue_samples);
            if (c.slips == 1 && silent_samples(c.echo, c.count - 100, c.count) == 0 &&
                cabsf(c.echo[c.count - 1]) > 0.1F && fabs(moved) > 10) {
                assert_between(moved, 990, 3010);
                singles++;
            }
            free_capture(&c);
        }
        assert_between((double)slipped, 10, 21); /* 24 (1 - 1 / e) is 15 */
        assert_between((double)singles, 1, 12);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gains_step_at_their_times_and_in_their_own_radio),
        cmocka_unit_test(a_receiver_that_is_off_hears_only_its_noise),
        cmocka_unit_test(a_tx_gap_lengthens_the_loop_and_an_rx_gap_shortens_it),
        cmocka_unit_test(the_streams_recover_from_gaps_longer_than_the_queue),
        cmocka_unit_test(random_slips_of_one_direction_move_the_loop_delay_one_way),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
