/* Path loss, shadowing, fading, multipath and the interferer, measured from samples. */
#include "dsp/tally.h"
#include "radio/channel/impairments/effects.h"
#include "tests/support/capture.h"
#include "tests/support/check.h"

#include <gsl/gsl_sf_bessel.h>

/* Over a link of weight 1. */
static double heard_db(const capture_setup *s, double hz)
{
    capture c = take_capture(s);
    const double db =
        level_db(c.heard, c.count, hz) - ent_power_to_db(0.25 * ENT_RADIO_NOMINAL_LINK_GAIN);
    free_capture(&c);
    return db;
}

TEST(a_link_weakens_with_distance_and_is_shadowed_alike_both_ways)
{
    capture_setup s = ideal_setup();
    s.channel.path_loss = 3;
    s.channel.reference_m = 2;
    s.distance_m = 20;
    assert_near(heard_db(&s, 100e3), -30, 0.01);
    s.channel.shadowing_db = 6;
    ent_tally t = {0};
    for (s.seed = 1; s.seed <= 100; s.seed++)
        ent_tally_add(&t, heard_db(&s, 100e3));
    assert_near(t.mean, -30, 1.8);
    assert_near(sqrt(t.squares / t.count), 6, 1.2);
    const double one_way_db = heard_db(&s, 100e3);
    s.sender = 1;
    assert_near(heard_db(&s, 100e3), one_way_db, 0.01);
}

TEST(fading_has_its_distribution_and_its_doppler_spectrum)
{
    for (int is_rician = 0; is_rician < 2; is_rician++) {
        capture_setup s = ideal_setup();
        s.channel.fading = is_rician ? ENT_RICIAN : ENT_RAYLEIGH;
        s.channel.doppler_hz = 100;
        s.tone_hz[0] = 125e3;
        s.samples = 1 << 21;
        capture c = take_capture(&s);
        const size_t lag = 3200;
        const double unit = 0.25 * ENT_RADIO_NOMINAL_LINK_GAIN;
        ent_tally power = {0};
        ent_tally correlation = {0};

        for (size_t i = 0; i + lag < c.count; i += 8) {
            ent_tally_add(&power, ent_power((double complex)c.heard[i]) / unit);
            ent_tally_add(&correlation,
                          (double)crealf(c.heard[i + lag] * conjf(c.heard[i])) / unit);
        }
        assert_near(power.mean, 1, 0.15);
        assert_near(power.squares / power.count, is_rician ? 21.0 / 121 : 1,
                    is_rician ? 0.04 : 0.3);
        if (!is_rician)
            assert_near(correlation.mean, gsl_sf_bessel_J0(ENT_TWO_PI * 0.32), 0.12);

        free_capture(&c);
    }
}

/* Clarke's gain has an rms slope of sqrt(2) pi f_D. Held for a time T, it steps by that times T,
 * and is off the smooth gain by that over sqrt(12). No step exceeds that of 16 equal rays in phase.
 */
TEST(a_fading_gain_is_held_for_no_longer_than_a_hop)
{
    static const double dopplers_hz[] = {100, 2};
    for (size_t k = 0; k < 2; k++) {
        capture_setup s = ideal_setup();
        s.channel.fading = ENT_RAYLEIGH;
        s.channel.doppler_hz = dopplers_hz[k];
        s.tone_hz[0] = 125e3;
        s.samples = 1 << 21;
        capture c = take_capture(&s);
        double largest = 0;
        double squares = 0;
        for (size_t i = 0; i + 8 < c.count; i += 8) {
            const double step =
                (double)cabsf(c.heard[i + 8] - c.heard[i]) / sqrt(CAPTURE_LINK_POWER);
            largest = fmax(largest, step);
            squares += step * step;
        }
        const double rms_step = sqrt(2) * ENT_PI * dopplers_hz[k] * ENT_FRAME_HOP / CAPTURE_RATE_HZ;
        const double error_db = ent_power_to_db(squares * ENT_FRAME_HOP / (double)c.count / 12);
        print_message("%g Hz: error %.1f dB, largest step %.4f\n", dopplers_hz[k], error_db,
                      largest);
        assert_near(error_db, ent_power_to_db(ent_square(rms_step) / 12), k == 0 ? 0.5 : 3);
        assert_between(largest, 0, 4 * rms_step);
        free_capture(&c);
    }
}

TEST(two_taps_make_a_comb_that_stays_put_when_a_radio_is_retuned)
{
    capture_setup s = ideal_setup();
    s.channel.taps = (ent_taps){2, {0, 5000}, {3, 3}};
    const double first_db = heard_db(&s, 100e3);
    s.tone_hz[0] = 200e3;
    assert_near(ent_db_to_power(first_db) + ent_db_to_power(heard_db(&s, 200e3)), 2, 0.01);
    s.sender = 1;
    s.detune_hz = 30e3;
    s.tone_hz[0] = 70e3;
    assert_near(heard_db(&s, 100e3), first_db, 0.02);
}

TEST(the_profiles_have_their_published_delay_spreads)
{
    static const double spreads_ns[] = {[ENT_EPA] = 43, [ENT_EVA] = 357, [ENT_ETU] = 991};
    for (ent_multipath profile = ENT_EPA; profile <= ENT_ETU; profile++) {
        ent_channel_config sim = {.channel = ent_impairments_of(ENT_PROFILE_IDEAL),
                                  .carrier_hz = 915e6};
        sim.channel.taps = ent_taps_of(profile);
        double moments[3] = {0};
        ent_path paths[ENT_MAX_PATHS];
        ent_link link = {{0, 1, 1, (double)NAN, 0}, &sim, .paths = paths};
        assert_int_equal(ent_link_draw(&link), 0);
        for (size_t k = 0; k < 3 * link.path_count; k++) {
            const ent_path path = paths[k / 3];
            moments[k % 3] += ent_power(path.gain) / ENT_RADIO_NOMINAL_LINK_GAIN *
                              pow(1e9 * path.delay_s, (double)(k % 3));
        }
        assert_near(moments[0], 1, 1e-12);
        assert_near(sqrt(moments[2] - ent_square(moments[1])), spreads_ns[profile], 0.6);
    }
}

TEST(an_interferer_is_heard_where_and_as_strongly_as_asked)
{
    capture_setup s = ideal_setup();
    s.channel.interferer.level_db = 7;
    s.channel.interferer.offset_hz = -200e3;
    s.detune_hz = 10e3;
    assert_near(heard_db(&s, -210e3), 7, 0.01);
    s.channel.interferer.sweep_hz = 100e3;
    s.amplitude = 0;
    s.samples = 8192;
    capture c = take_capture(&s);
    const double step_hz = frequency_hz(c.heard + 6000, 64) - frequency_hz(c.heard + 1000, 64);
    assert_near(fabs(step_hz), 50e3, 100);
    free_capture(&c);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_link_weakens_with_distance_and_is_shadowed_alike_both_ways),
        cmocka_unit_test(fading_has_its_distribution_and_its_doppler_spectrum),
        cmocka_unit_test(a_fading_gain_is_held_for_no_longer_than_a_hop),
        cmocka_unit_test(two_taps_make_a_comb_that_stays_put_when_a_radio_is_retuned),
        cmocka_unit_test(the_profiles_have_their_published_delay_spreads),
        cmocka_unit_test(an_interferer_is_heard_where_and_as_strongly_as_asked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
