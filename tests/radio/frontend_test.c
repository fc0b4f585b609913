/* The simulator's converters, mixers and amplifiers, each measured from samples. */
#include "tests/support/capture.h"
#include "tests/support/check.h"

TEST(snr_is_as_asked)
{
    const double asked_db[] = {ent_impairments_of(ENT_PROFILE_PLUTO).snr_db, 0, -10};
    const double expected_db[] = {20, 0, -10};
    for (int k = 0; k < 3; k++) {
        capture_setup s = ideal_setup();
        s.channel.snr_db = asked_db[k];
        s.samples = 300000;
        capture c = take_capture(&s);
        const double noise_db = ent_power_to_db(residual_power(c.heard, c.count, s.tone_hz[0]));
        assert_near(level_db(c.heard, c.count, s.tone_hz[0]) - noise_db, expected_db[k], 0.2);
        free_capture(&c);
    }
}

TEST(tx_and_rx_gains_are_drawn_apart)
{
    capture_setup s = ideal_setup();
    s.channel.gain_mismatch_db = ent_impairments_of(ENT_PROFILE_PLUTO).gain_mismatch_db;
    double squares = 0;
    for (s.seed = 1; s.seed <= 80; s.seed++) {
        double heard_db[2];
        for (s.sender = 0; s.sender < 2; s.sender++) {
            capture c = take_capture(&s);
            heard_db[s.sender] = level_db(c.heard, c.count, s.tone_hz[0]);
            assert_near(heard_db[s.sender], ent_power_to_db(0.25 * ENT_RADIO_NOMINAL_LINK_GAIN), 3);
            free_capture(&c);
        }
        squares += ent_square(heard_db[0] - heard_db[1]);
    }
    assert_near(sqrt(squares / 80), 1.5 * sqrt(4.0 / 3), 0.3); /* four uniform draws */
}

TEST(converters_have_12_bits_and_clip)
{
    capture_setup s = ideal_setup();
    s.channel.converter_bits = ent_impairments_of(ENT_PROFILE_PLUTO).converter_bits;
    s.channel.echo_db = 50; /* 4 dB over full scale */
    s.tone_hz[0] = 12345;
    capture c = take_capture(&s);
    double min = 0;
    double max = 0;
    bool any_odd = false;
    for (size_t i = 0; i < c.count; i++) {
        const double steps = 2048 * crealf(c.echo[i]);
        assert_near(steps, round(steps), 0);
        any_odd |= fmod(steps, 2) != 0;
        min = fmin(min, steps);
        max = fmax(max, steps);
    }
    assert_true(any_odd);
    assert_near(min, -2048, 0);
    assert_near(max, 2047, 0);
    free_capture(&c);
}

/* Detuning the listener sets what the TX does apart from what the RX does. */
static capture_setup detuned_setup(void)
{
    capture_setup s = ideal_setup();
    s.detune_hz = 20e3;
    s.samples = 20000;
    return s;
}

TEST(tx_and_rx_each_have_a_dc_offset)
{
    capture_setup s = detuned_setup();
    s.channel.dc_dbfs = ent_impairments_of(ENT_PROFILE_PLUTO).dc_dbfs;
    s.channel.echo_db = -100;
    capture c = take_capture(&s);
    assert_near(level_db(c.heard, c.count, 0), -50, 0.1);
    assert_near(level_db(c.heard, c.count, -20e3) - ent_power_to_db(ENT_RADIO_NOMINAL_LINK_GAIN),
                -50, 0.1);
    free_capture(&c);
}

TEST(tx_and_rx_each_have_an_iq_image)
{
    capture_setup s = detuned_setup();
    s.channel.image_dbc = ent_impairments_of(ENT_PROFILE_PLUTO).image_dbc;
    capture c = take_capture(&s);
    const double wanted_db = level_db(c.heard, c.count, 80e3);
    assert_near(level_db(c.heard, c.count, -120e3) - wanted_db, -45, 0.1);
    assert_near(level_db(c.heard, c.count, -80e3) - wanted_db, -45, 0.1);
    free_capture(&c);
}

TEST(the_receiver_intermodulates_in_the_third_order)
{
    for (int backoff_db = 0; backoff_db <= 10; backoff_db += 10) {
        capture_setup s = ideal_setup();
        s.channel.im3_dbc = ent_impairments_of(ENT_PROFILE_PLUTO).im3_dbc;
        s.tone_hz[1] = 130e3;
        s.amplitude = sqrt(0.125) * ent_db_to_amplitude(-backoff_db);
        capture c = take_capture(&s);
        const double tone_db = level_db(c.echo, c.count, 100e3);
        assert_near(tone_db, ent_power_to_db(ent_square(ENT_RADIO_WORKING_RMS) / 2) - backoff_db,
                    0.2);
        assert_near(level_db(c.echo, c.count, 70e3) - tone_db, -50 - 2 * backoff_db, 0.3);
        assert_near(level_db(c.echo, c.count, 160e3) - tone_db, -50 - 2 * backoff_db, 0.3);
        free_capture(&c);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(snr_is_as_asked),
        cmocka_unit_test(tx_and_rx_gains_are_drawn_apart),
        cmocka_unit_test(converters_have_12_bits_and_clip),
        cmocka_unit_test(tx_and_rx_each_have_a_dc_offset),
        cmocka_unit_test(tx_and_rx_each_have_an_iq_image),
        cmocka_unit_test(the_receiver_intermodulates_in_the_third_order),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
