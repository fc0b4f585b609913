/* Links that change, by motion or by a trace, and links that are long, measured from samples. */
#include "tests/support/capture.h"
#include "tests/support/check.h"

#define LIGHT_M_S 299792458.0
#define WINDOW 2048

typedef struct {
    double gain_db, phase_rad, delay_samples;
} link_state;

/* From two tones either side of the LO, against the echo, which has no delay. */
static link_state state_at(const capture *c, const capture_setup *s, size_t middle)
{
    double complex gains[2];
    for (size_t k = 0; k < 2; k++)
        gains[k] = tone_in(c->heard + middle - WINDOW / 2, WINDOW, s->tone_hz[k]) /
                   tone_in(c->echo + middle - WINDOW / 2, WINDOW, s->tone_hz[k]);
    const double half_rad = carg(gains[1] / gains[0]) / 2;
    return (link_state){ent_power_to_db(cabs(gains[0] * gains[1])) + s->channel.echo_db,
                        carg(gains[0] * ent_phasor(half_rad)),
                        half_rad / (ENT_TWO_PI * s->tone_hz[0] / CAPTURE_RATE_HZ)};
}

static capture_setup with_two_tones(double hz)
{
    capture_setup s = ideal_setup();
    s.tone_hz[0] = hz;
    s.tone_hz[1] = -hz;
    s.amplitude = 0.35;
    s.skip_s = 0;
    return s;
}

/* At 1 MS/s, the delay passes 8 samples at 2398 m. */
TEST(a_moving_radio_has_its_doppler_shift_delay_and_path_loss)
{
    static const ent_waypoint still = {0};
    static const ent_waypoint points[] = {{0.1, {2392}}, {0.5, {2404}}};
    static const ent_route routes[] = {{&still, 1}, {points, 2}};
    for (int is_served = 0; is_served < 2; is_served++) {
        capture_setup s = with_two_tones(15625);
        s.is_served = is_served;
        s.channel.path_delay_ns[1] = 30;
        s.channel.path_loss = 10;
        s.channel.reference_m = 2000;
        s.channel.echo_db = 0;
        s.rx_gain_db = 33;
        s.distance_m = 2392;
        s.routes = routes;
        s.samples = 600000;
        capture c = take_capture(&s);
        for (size_t at = 25000; at < c.count; at += 10000) {
            const double moved_m = 30 * ent_clamp((double)at / 1e6 - 0.1, 0, 0.4);
            const link_state now = state_at(&c, &s, at);
            const bool moves = moved_m > 0 && moved_m < 12;
            /* The window loses 0.2 dB of a tone that is 92 Hz off. */
            assert_near(now.gain_db, -100 * log10((2392 + moved_m) / 2000) - (moves ? 0.197 : 0),
                        0.02);
            assert_near(now.delay_samples, (2392 + moved_m) / LIGHT_M_S * 1e6, 0.004);
            assert_near(
                remainder(now.phase_rad + ENT_TWO_PI * moved_m * CAPTURE_CARRIER_HZ / LIGHT_M_S,
                          ENT_TWO_PI),
                0, 0.005);
        }
        free_capture(&c);
    }
}

TEST(a_link_follows_its_traces_gain_phase_and_delay)
{
    static const ent_link_trace_row rows[] = {
        {0.05, 0, 0, 1e-6}, {0.25, -12, 2, 21e-6}, {0.45, 3, -1, 5e-6}};
    ent_link_trace *trace;
    assert_int_equal(ent_link_trace_create(&trace), 0);
    for (size_t k = 0; k < 3; k++)
        assert_int_equal(ent_link_trace_add(trace, 1, 0, rows[k]), 0);
    for (int k = 0; k < 4; k++) {
        capture_setup s = with_two_tones(7812.5);
        s.is_served = k % 2;
        s.sender = k / 2;
        s.channel.echo_db = 0;
        s.rx_gain_db = 33;
        s.trace = trace;
        s.samples = 500000;
        capture c = take_capture(&s);
        for (size_t at = 25000; at < c.count; at += 10000) {
            const ent_link_trace_row *a = rows + (at > 250000);
            const double share = ent_clamp(((double)at / 1e6 - a->time_s) / 0.2, 0, 1);
            const link_state now = state_at(&c, &s, at);
            assert_near(now.gain_db, a->gain_db + share * (a[1].gain_db - a->gain_db), 0.02);
            assert_near(now.phase_rad, a->phase_rad + share * (a[1].phase_rad - a->phase_rad),
                        0.005);
            assert_near(now.delay_samples, 1e6 * (a->delay_s + share * (a[1].delay_s - a->delay_s)),
                        0.03);
        }
        free_capture(&c);
    }
    ent_link_trace_destroy(trace);
}

static void check_delay(double rate_hz, double delay_s)
{
    capture_setup s = with_two_tones(125e3);
    s.rate_hz = rate_hz;
    s.delay_s = delay_s;
    s.skip_s = 0.02;
    s.samples = WINDOW;
    capture c = take_capture(&s);
    const link_state found = state_at(&c, &s, WINDOW / 2);
    assert_near(found.gain_db, 0, 0.001);
    assert_near(remainder(found.delay_samples - delay_s * rate_hz, 4), 0, 1e-3);
    free_capture(&c);
    s.tone_hz[1] = 0;
    s.skip_s = 0;
    s.samples = 20000;
    c = take_capture(&s);
    size_t onset = 0;
    while (onset < c.count && cabsf(c.heard[onset]) < cabsf(c.heard[c.count - 1]) / 2)
        onset++;
    assert_near((double)(onset - c.queue_samples), delay_s * rate_hz, 1);
    free_capture(&c);
}

TEST(any_delay_up_to_100_us_holds_at_any_rate)
{
    static const double rates_hz[] = {250e3, 1e6, 30.72e6, 61.44e6};
    for (size_t k = 0; k < 4; k++)
        check_delay(rates_hz[k], 100e-6);
    /* Whole steps of the grid's delays, and the doubles next to them. */
    for (int us = 8; us < 100; us += 8)
        for (int side = -1; side <= 1; side++)
            check_delay(1e6, nextafter(us / 1e6, us / 1e6 + side));
}

/* Each of 3GPP's taps shows in the impulse response at its own delay. The taps' phases are drawn,
 * so the response is taken from a comb of tones and fitted tap by tap. */
TEST(etu_has_its_late_taps_at_30_72_ms_s)
{
    enum { TONES = 128 };
    static const double delays_ns[] = {1600, 2300, 5000, 3500};
    static const double levels_db[] = {-3, -5, -7};
    const double total = 3 * ent_db_to_power(-1) + 3 + ent_db_to_power(-3) + ent_db_to_power(-5) +
                         ent_db_to_power(-7);
    capture_setup s = ideal_setup();
    s.channel.taps = ent_taps_of(ENT_ETU);
    s.rate_hz = 30.72e6;
    s.samples = 1024;
    double complex taps[4] = {0};
    for (size_t i = 0; i < TONES; i++) {
        const double hz = s.tone_hz[0] = 4.7e3 * ((double)i + 0.5 - TONES / 2.0);
        capture c = take_capture(&s);
        const double complex gain =
            tone_in(c.heard, c.count, hz) / tone_in(c.echo, c.count, hz) * ent_db_to_amplitude(30);
        for (size_t k = 0; k < 4; k++)
            taps[k] += gain * ent_phasor(ENT_TWO_PI * hz * 30.72e-9 * delays_ns[k]) *
                       (1 - cos(ENT_TWO_PI * ((double)i + 0.5) / TONES)) / TONES;
        free_capture(&c);
    }
    for (size_t k = 0; k < 3; k++)
        assert_near(ent_power_to_db(ent_power(taps[k]) * total), levels_db[k], 0.02);
    assert_between(ent_power_to_db(ent_power(taps[3])), -HUGE_VAL, -60);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_moving_radio_has_its_doppler_shift_delay_and_path_loss),
        cmocka_unit_test(a_link_follows_its_traces_gain_phase_and_delay),
        cmocka_unit_test(any_delay_up_to_100_us_holds_at_any_rate),
        cmocka_unit_test(etu_has_its_late_taps_at_30_72_ms_s),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
