/* People and other radios around a bench: the reflector, bursts and the interferer's times, each
 * measured from samples. */
#include "tests/support/capture.h"
#include "tests/support/check.h"

#define WAVELENGTH_M (299792458 / CAPTURE_CARRIER_HZ)

typedef struct {
    double level_db, fastest_hz;
} reflection;

/* What a tone has beside the direct path, whose gain is that of a capture with no reflector. */
static reflection reflection_in(const float complex *x, const float complex *direct, size_t n,
                                double rate_hz)
{
    enum { STEP = 1280 } /* whole hops, for each of which a gain is held */;
    reflection r = {0};
    double complex last = 0;
    for (size_t i = 0; i < n; i += STEP) {
        const double complex added = (double complex)(x[i] / direct[i]) - 1;
        r.level_db += ent_power_to_db(ent_power(added)) * STEP / (double)n;
        if (i > 0)
            r.fastest_hz =
                fmax(r.fastest_hz, fabs(carg(added / last)) / ENT_TWO_PI * rate_hz / STEP);
        last = added;
    }
    return r;
}

TEST(a_reflector_has_its_level_and_at_most_twice_its_speed)
{
    const ent_reflector office = ent_impairments_of(ENT_PROFILE_OFFICE).reflector;
    capture_setup s = ideal_setup();
    s.rate_hz = 100e3;
    s.samples = 1920000;
    capture still = take_capture(&s);
    s.channel.reflector = office;
    s.channel.reflector.speed_m_s = 1.5;
    capture c = take_capture(&s);
    const reflection found[] = {reflection_in(c.heard, still.heard, c.count, s.rate_hz),
                                reflection_in(c.echo, still.echo, c.count, s.rate_hz)};
    for (size_t k = 0; k < 2; k++) {
        assert_near(found[k].level_db, k ? -35 : -13, 0.01);
        assert_between(found[k].fastest_hz / (2 * 1.5 / WAVELENGTH_M), 0.7, 1.001);
    }
    s.sender = 1;
    s.samples = 200000;
    capture back = take_capture(&s);
    for (size_t i = 0; i < back.count; i += 100)
        assert_near((double)cabsf(back.heard[i] / c.heard[i] - 1), 0, 1e-4);
    free_capture(&back);
    free_capture(&still);
    free_capture(&c);
}

typedef struct {
    size_t count, first, end; /* of runs of samples that are not 0; and their span */
    double mean_length, power;
} runs;

static runs runs_in(const float complex *x, size_t n)
{
    runs r = {0};
    double on = 0;
    for (size_t i = 0; i < n; i++) {
        if (x[i] == 0)
            continue;
        r.first = on++ == 0 ? i : r.first;
        r.count += i == 0 || x[i - 1] == 0;
        r.end = i + 1;
    }
    r.mean_length = on / (double)r.count;
    r.power = mean_power(x, n) * (double)n / on;
    return r;
}

static capture_setup silence(size_t samples)
{
    capture_setup s = ideal_setup();
    s.tone_hz[0] = 0;
    s.skip_s = 0;
    s.samples = samples;
    return s;
}

TEST(bursts_are_white_and_reach_every_radio_at_once)
{
    for (int is_served = 0; is_served < 2; is_served++) {
        capture_setup s = silence(1000000);
        s.is_served = is_served;
        s.channel.bursts = (ent_bursts){30, 0.7, 50};
        capture c = take_capture(&s);
        const runs r = runs_in(c.heard, c.count);
        assert_between((double)r.count, 48, 53);
        assert_near(r.mean_length * (double)r.count, 50 * 700, 700);
        assert_near(ent_power_to_db(r.power / CAPTURE_LINK_POWER), 30, 0.1);
        double complex lagged = 0;
        double complex across = 0;
        size_t apart = 0;
        for (size_t i = 1; i < c.count; i++) {
            lagged += (double complex)(c.heard[i] * conjf(c.heard[i - 1]));
            across += (double complex)(c.heard[i] * conjf(c.echo[i]));
            apart += (c.heard[i] == 0) != (c.echo[i] == 0);
        }
        assert_between((double)apart, 0, 3);
        assert_between(fmax(cabs(lagged), cabs(across)) / (r.power * 50 * 700), 0, 0.02);
        free_capture(&c);
    }
}

TEST(an_interferer_starts_stops_and_comes_in_packets)
{
    for (int is_served = 0; is_served < 2; is_served++) {
        capture_setup s = silence(700000);
        s.is_served = is_served;
        s.channel.interferer = (ent_interferer){20, 150e3, 0, 0.01, 0.1003, 0.6007, 0, 0};
        capture c = take_capture(&s);
        runs r = runs_in(c.heard, c.count);
        assert_int_equal(r.count, 1);
        assert_near((double)r.first, 100300, 1);
        assert_near((double)r.end, 600700, 1);
        assert_near(frequency_hz(c.heard + r.first, 10000), 150e3, 1);
        free_capture(&c);
        s.channel.interferer.packet_ms = 0.5;
        s.channel.interferer.packets_per_s = 40;
        c = take_capture(&s);
        r = runs_in(c.heard, c.count);
        assert_between((double)r.count, 19, 21);
        assert_near(r.mean_length, 500, 25);
        assert_near(ent_power_to_db(r.power / CAPTURE_LINK_POWER), 20, 0.02);
        assert_true(r.first >= 100300 && r.end <= 600701);
        free_capture(&c);
    }
}

/* In 5 s: one packet of 50 ms, ten bursts of 1 ms, and a link that swells and fades. */
TEST(the_office_has_a_reflector_packets_and_bursts)
{
    enum { WINDOW = 250 };
    capture_setup s = silence(5000000);
    s.channel = ent_impairments_of(ENT_PROFILE_OFFICE);
    s.channel.dc_dbfs = -HUGE_VAL; /* which would add to the link's power */
    s.tone_hz[0] = -100e3;
    s.skip_s = 0.04;
    capture c = take_capture(&s);
    size_t lengths[2] = {0}; /* the numbers of short and of long disturbances */
    size_t loud = 0;
    double range[2] = {HUGE_VAL, 0};
    for (size_t at = 0; at < c.count; at += WINDOW) {
        const double power = mean_power(c.heard + at, WINDOW) / CAPTURE_LINK_POWER;
        if (power > 5) {
            loud++;
            continue;
        }
        lengths[0] += loud >= 3 && loud <= 5;
        lengths[1] += loud >= 199 && loud <= 205;
        loud = 0;
        if (at % 25000 == 0) {
            range[0] = fmin(range[0], power);
            range[1] = fmax(range[1], power);
        }
    }
    assert_between((double)lengths[0], 9, 11);
    assert_int_equal(lengths[1], 1);
    const double swing = ent_db_to_amplitude(-13);
    assert_near(ent_power_to_db(range[1] / range[0]),
                2 * ent_power_to_db((1 + swing) / (1 - swing)), 0.4);
    free_capture(&c);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_reflector_has_its_level_and_at_most_twice_its_speed),
        cmocka_unit_test(bursts_are_white_and_reach_every_radio_at_once),
        cmocka_unit_test(an_interferer_starts_stops_and_comes_in_packets),
        cmocka_unit_test(the_office_has_a_reflector_packets_and_bursts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
