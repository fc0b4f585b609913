/* Spurs, DC tracking, the noise figure and TX compression, each measured from samples against the
 * figures that docs/simulator.md cites. */
#include "tests/support/capture.h"
#include "tests/support/check.h"

static capture_setup with_plutos_dc(void)
{
    const ent_impairments pluto = ent_impairments_of(ENT_PROFILE_PLUTO);
    capture_setup s = ideal_setup();
    memcpy(s.channel.dc_transient_dbfs, pluto.dc_transient_dbfs, sizeof pluto.dc_transient_dbfs);
    s.channel.dc_tracking_ms = pluto.dc_tracking_ms;
    return s;
}

TEST(spurs_modulate_the_phase_at_the_published_levels)
{
    static const double offsets_hz[] = {20.2e3, 42e3};
    static const double levels_dbc[] = {-57, -54};
    capture_setup s = ideal_setup();
    memcpy(s.channel.spur_dbc, ent_impairments_of(ENT_PROFILE_PLUTO).spur_dbc, sizeof levels_dbc);
    s.samples = 65536;
    capture c = take_capture(&s);
    const double carrier_db = level_db(c.echo, c.count, 100e3);
    for (size_t k = 0; k < 4; k++) {
        const double hz = 100e3 + (k < 2 ? 1 : -1) * offsets_hz[k % 2];
        assert_near(level_db(c.echo, c.count, hz) - carrier_db, levels_dbc[k % 2], 0.05);
        assert_between(level_db(c.echo, c.count, hz + 100) - carrier_db, -HUGE_VAL, -95);
    }
    /* Amplitude modulation of that depth would move the envelope by 7e-3. */
    for (size_t i = 0; i < c.count; i++)
        assert_near((double)(cabsf(c.echo[i]) / cabsf(c.echo[0])), 1, 5e-5);
    free_capture(&c);
}

TEST(a_change_of_gain_or_lo_brings_a_dc_offset_that_decays_in_8_ms)
{
    for (int is_lo = 0; is_lo < 2; is_lo++) {
        capture_setup s = with_plutos_dc();
        s.tone_hz[0] = 0;
        s.skip_s = 0.1;
        s.samples = 32768;
        s.change.block = 52;
        s.change.gain_db = is_lo ? 0 : -6;
        s.change.detune_hz = is_lo ? 1e3 : 0;
        double range_dbfs[2] = {0, -HUGE_VAL};
        for (s.seed = 1; s.seed <= 30; s.seed++) {
            capture c = take_capture(&s);
            size_t first = 0;
            while (first < c.count && cabsf(c.heard[first]) < 1e-4F)
                first++;
            assert_between((double)first, 6000, 9500);
            const double dbfs = ent_power_to_db(mean_power(c.heard + first, 1));
            range_dbfs[0] = fmin(range_dbfs[0], dbfs);
            range_dbfs[1] = fmax(range_dbfs[1], dbfs);
            const double decay = (double)(cabsf(c.heard[first]) / cabsf(c.heard[first + 16384]));
            assert_near(16.384 / log(decay), 8, 0.02);
            assert_between(ent_power_to_db(mean_power(c.echo, c.count)), -HUGE_VAL, -120);
            free_capture(&c);
        }
        assert_between(range_dbfs[0], -39, -36);
        assert_between(range_dbfs[1], -26, -23);
    }
}

/* A first-order high-pass filter has its corner at 1 / (2 pi 8 ms). */
TEST(dc_tracking_makes_a_first_order_notch)
{
    static const double tones_hz[] = {1e-6, 2, 19.894, -19.894, 200, 5e3};
    capture_setup s = with_plutos_dc();
    s.skip_s = 0.15;
    s.samples = 2048;
    for (size_t k = 0; k < sizeof tones_hz / sizeof *tones_hz; k++) {
        s.tone_hz[0] = tones_hz[k];
        capture c = take_capture(&s);
        const double db = ent_power_to_db(mean_power(c.heard, c.count) / CAPTURE_LINK_POWER);
        if (k == 0)
            assert_between(db, -HUGE_VAL, -90);
        else
            assert_near(db, -ent_power_to_db(1 + ent_square(19.894 / tones_hz[k])), 0.2);
        free_capture(&c);
    }
}

static void set_tracking(ent_ad9361_state *chip, size_t radio, const void *context)
{
    (void)context;
    assert_int_equal(ent_attribute_write(chip, ENT_DEVICE_PHY,
                                         "in_voltage_bb_dc_offset_tracking_en",
                                         radio == 0 ? "1" : "0"),
                     0);
}

TEST(the_offset_stays_if_a_client_switches_tracking_off)
{
    capture_setup s = with_plutos_dc();
    s.is_served = true;
    s.set_chip = set_tracking;
    s.tone_hz[0] = 0;
    s.skip_s = 0.1;
    capture c = take_capture(&s);
    assert_between(ent_power_to_db(mean_power(c.echo, c.count)), -HUGE_VAL, -77);
    assert_between(ent_power_to_db(mean_power(c.heard, c.count)), -39.2, -22.8);
    free_capture(&c);
}

TEST(the_noise_figure_rises_as_the_gain_falls)
{
    static const double gains_db[] = {70, 40, 33, 30, 20, 10, 0};
    static const double figures_db[] = {2.5, 2.5, 2.5, 8, 14.5, 18, 23};
    capture_setup s = ideal_setup();
    s.channel.snr_db = 20;
    s.tone_hz[0] = 0;
    s.samples = 65536;
    for (size_t k = 0; k < 14; k++) {
        s.channel.has_noise_figure =
            k < 7 && ent_impairments_of(ENT_PROFILE_PLUTO).has_noise_figure;
        s.rx_gain_db = gains_db[k % 7] - ENT_RADIO_DEFAULT_GAIN_DB;
        capture c = take_capture(&s);
        const double input_db =
            ent_power_to_db(mean_power(c.heard, c.count) / CAPTURE_LINK_POWER) - s.rx_gain_db;
        assert_near(input_db + 20, k < 7 ? figures_db[k] - 2.5 : 0, 0.07);
        free_capture(&c);
    }
}

/* Third-order products fall by 2 dBc for each dB of drive, and the attenuator comes after them. */
TEST(a_transmitter_compresses_before_its_attenuator)
{
    for (int k = 0; k < 4; k++) {
        capture_setup s = ideal_setup();
        s.channel.tx_im3_dbc = ent_impairments_of(ENT_PROFILE_PLUTO).tx_im3_dbc;
        s.tone_hz[1] = 120e3;
        const double drive_db = k % 2 ? -6 : 0;
        s.amplitude = sqrt(0.125 * ent_db_to_power(drive_db));
        s.tx_gain_db = k < 2 ? 0 : -12.25;
        capture c = take_capture(&s);
        const double tone_db = level_db(c.heard, c.count, 100e3);
        assert_near(level_db(c.heard, c.count, 80e3) - tone_db, -48 + 2 * drive_db, 0.15);
        assert_near(level_db(c.heard, c.count, 140e3) - tone_db, -48 + 2 * drive_db, 0.15);
        const double squeezed = 1 - 3 * ent_db_to_amplitude(-48 + 2 * drive_db);
        assert_near(
            tone_db,
            ent_power_to_db(ent_square(s.amplitude * squeezed) * ENT_RADIO_NOMINAL_LINK_GAIN) +
                s.tx_gain_db,
            0.005);
        free_capture(&c);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(spurs_modulate_the_phase_at_the_published_levels),
        cmocka_unit_test(a_change_of_gain_or_lo_brings_a_dc_offset_that_decays_in_8_ms),
        cmocka_unit_test(dc_tracking_makes_a_first_order_notch),
        cmocka_unit_test(the_offset_stays_if_a_client_switches_tracking_off),
        cmocka_unit_test(the_noise_figure_rises_as_the_gain_falls),
        cmocka_unit_test(a_transmitter_compresses_before_its_attenuator),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
