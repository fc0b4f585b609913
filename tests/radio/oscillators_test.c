/* The simulator's crystals and LOs, each measured from samples with the profile's value. */
#include "tests/support/capture.h"
#include "tests/support/check.h"

/* How much faster the sender's crystal is than the listener's, from the carrier offset. */
static double offset_ppm(const float complex *x, size_t n, double tone_hz)
{
    return 1e6 * (frequency_hz(x, n) - tone_hz) / (CAPTURE_CARRIER_HZ + tone_hz);
}

TEST(crystals_spread_over_their_tolerance)
{
    capture_setup s = ideal_setup();
    s.channel.clock_ppm = ent_impairments_of(ENT_PROFILE_PLUTO).clock_ppm;
    double squares = 0;
    for (s.seed = 1; s.seed <= 100; s.seed++) {
        capture c = take_capture(&s);
        const double ppm = offset_ppm(c.heard, c.count, s.tone_hz[0]);
        assert_between(ppm, -50, 50);
        assert_near(ppm, c.clock_ppm[0] - c.clock_ppm[1], 0.002);
        assert_near(offset_ppm(c.echo, c.count, s.tone_hz[0]), 0, 1e-4);
        squares += ppm * ppm;
        free_capture(&c);
    }
    assert_near(sqrt(squares / 100), 25 * sqrt(2.0 / 3), 3.5);
}

TEST(the_sample_clock_moves_with_the_lo)
{
    capture_setup s = ideal_setup();
    s.channel.clock_ppm = 25;
    s.samples = 200000; /* long enough to slide by whole samples */
    double heard_hz[2];
    double ppm = 0;
    for (int side = 0; side < 2; side++) {
        s.tone_hz[0] = side ? 300e3 : -300e3;
        capture c = take_capture(&s);
        heard_hz[side] = frequency_hz(c.heard, c.count);
        ppm = offset_ppm(c.heard, c.count, s.tone_hz[0]);
        /* Dropping or repeating samples in place of resampling would leave far more. */
        const double left_db = ent_power_to_db(residual_power(c.heard, c.count, heard_hz[side]));
        assert_between(left_db - level_db(c.heard, c.count, heard_hz[side]), -200, -60);
        free_capture(&c);
    }
    assert_between(fabs(ppm), 5, 50);
    assert_near(1e6 * ((heard_hz[1] - heard_hz[0]) / 600e3 - 1), ppm, 0.01);
}

TEST(crystals_drift_as_a_random_walk)
{
    capture_setup s = ideal_setup();
    s.channel.drift_ppm = ent_impairments_of(ENT_PROFILE_PLUTO).drift_ppm;
    s.samples = 50 * (size_t)CAPTURE_BLOCK;
    const size_t part = s.samples / 5;
    double squares = 0;
    for (s.seed = 1; s.seed <= 40; s.seed++) {
        capture c = take_capture(&s);
        for (size_t at = 0; at + 2 * part <= c.count; at += part)
            squares += ent_square(offset_ppm(c.heard + at + part, part, s.tone_hz[0]) -
                                  offset_ppm(c.heard + at, part, s.tone_hz[0]));
        free_capture(&c);
    }
    /* Two crystals; the means of a walk over adjacent times T differ with variance 2 T / 3. */
    const double part_s = (double)part / CAPTURE_RATE_HZ;
    assert_near(sqrt(squares / 160 / (2 * 2 * part_s / 3)), 0.01, 0.002);
}

TEST(warm_up_decays_over_a_minute)
{
    capture_setup s = ideal_setup();
    s.channel.warmup_ppm = ent_impairments_of(ENT_PROFILE_PLUTO).warmup_ppm;
    s.samples = 1010000;
    capture c = take_capture(&s);
    const double first_ppm = offset_ppm(c.heard, 10000, s.tone_hz[0]);
    const double later_ppm = offset_ppm(c.heard + 1000000, 10000, s.tone_hz[0]);
    assert_between(fabs(first_ppm), 0.05, 2);
    assert_near(-1 / log(later_ppm / first_ppm), 60, 1);
    free_capture(&c);
}

static double phase_step_variance(const float complex *x, size_t n, double hz, size_t lag)
{
    const double complex expected = ent_phasor(-ENT_TWO_PI * hz * (double)lag / CAPTURE_RATE_HZ);
    double sum = 0;
    for (size_t i = lag; i < n; i++)
        sum += ent_square(carg(x[i] * conjf(x[i - lag]) * expected));
    return sum / (double)(n - lag);
}

TEST(each_lo_has_its_own_linewidth)
{
    capture_setup s = ideal_setup();
    s.channel.linewidth_hz = ent_impairments_of(ENT_PROFILE_PLUTO).linewidth_hz;
    s.samples = 400000;
    capture c = take_capture(&s);
    /* A TX and an RX LO, for the echo too: they do not cancel. */
    const double per_hz = 2 * ENT_TWO_PI * 200 / CAPTURE_RATE_HZ;
    assert_near(phase_step_variance(c.heard, c.count, s.tone_hz[0], 200) / per_hz, 1, 0.1);
    assert_near(phase_step_variance(c.echo, c.count, s.tone_hz[0], 200) / per_hz, 1, 0.1);
    free_capture(&c);
}

TEST(phase_noise_has_a_flat_floor)
{
    capture_setup s = ideal_setup();
    s.channel.phase_floor_dbc = ent_impairments_of(ENT_PROFILE_PLUTO).phase_floor_dbc;
    s.samples = 50000;
    capture c = take_capture(&s);
    const double variance = phase_step_variance(c.heard, c.count, s.tone_hz[0], 50) / 2;
    /* Of two LOs; the resampler trims the TX's at the band's edges. */
    assert_near(ent_power_to_db(variance / 2 / CAPTURE_RATE_HZ), -100, 0.5);
    free_capture(&c);
}

TEST(tuning_goes_in_steps)
{
    capture_setup s = ideal_setup();
    s.channel.lo_step_hz = ent_impairments_of(ENT_PROFILE_PLUTO).lo_step_hz;
    s.detune_hz = 1001;
    capture c = take_capture(&s);
    assert_near(s.tone_hz[0] - frequency_hz(c.heard, c.count), 417 * 2.4, 0.01);
    free_capture(&c);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(crystals_spread_over_their_tolerance),
        cmocka_unit_test(the_sample_clock_moves_with_the_lo),
        cmocka_unit_test(crystals_drift_as_a_random_walk),
        cmocka_unit_test(warm_up_decays_over_a_minute),
        cmocka_unit_test(each_lo_has_its_own_linewidth),
        cmocka_unit_test(phase_noise_has_a_flat_floor),
        cmocka_unit_test(tuning_goes_in_steps),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
