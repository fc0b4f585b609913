/* The simulator's links, latencies and slips, each measured from samples. */
#include "tests/support/capture.h"
#include "tests/support/check.h"

TEST(the_ideal_channel_only_scales)
{
    const capture_setup s = ideal_setup();
    capture c = take_capture(&s);
    assert_near(cabs(tone_in(c.heard, c.count, 100e3)), 0.5 * sqrt(ENT_RADIO_NOMINAL_LINK_GAIN),
                1e-8);
    assert_between(residual_power(c.heard, c.count, 100e3), 0, 1e-15);
    free_capture(&c);
}

TEST(the_echo_is_30_db_over_a_link)
{
    capture_setup s = ideal_setup();
    s.channel.echo_db = ent_impairments_of(ENT_PROFILE_PLUTO).echo_db;
    capture c = take_capture(&s);
    assert_near(level_db(c.echo, c.count, 100e3) - level_db(c.heard, c.count, 100e3), 30, 0.01);
    free_capture(&c);
}

static double onset_ms(const float complex *x, size_t n)
{
    size_t i = 0;
    while (i < n && cabsf(x[i]) < cabsf(x[n - 1]) / 2)
        i++;
    return 1e3 * (double)i / CAPTURE_RATE_HZ;
}

TEST(latency_is_drawn_for_each_tx_and_rx)
{
    capture_setup s = ideal_setup();
    memcpy(s.channel.latency_ms, ent_impairments_of(ENT_PROFILE_PLUTO).latency_ms,
           sizeof s.channel.latency_ms);
    s.skip_s = 0;
    s.samples = 28000;
    double sum_ms = 0;
    double squares = 0;
    for (s.seed = 1; s.seed <= 100; s.seed++) {
        capture c = take_capture(&s);
        const double loop_ms = onset_ms(c.echo, c.count) - 1e3 * CAPTURE_BLOCK / CAPTURE_RATE_HZ;
        assert_between(loop_ms, 6, 24);
        sum_ms += loop_ms;
        squares += ent_square(loop_ms - 15);
        free_capture(&c);
    }
    assert_near(sum_ms / 100, 15, 1);
    assert_near(sqrt(squares / 100), 9 / sqrt(6), 0.6); /* one draw used twice would give 5.2 */
}

static double path_delay_ns(const capture_setup *s)
{
    capture c = take_capture(s);
    double complex beat = 1;
    for (int k = 0; k < 2; k++) {
        const double complex relative =
            tone_in(c.heard, c.count, s->tone_hz[k]) / tone_in(c.echo, c.count, s->tone_hz[k]);
        beat *= k ? conj(relative) : relative;
    }
    free_capture(&c);
    return 1e9 * carg(beat) / (ENT_TWO_PI * (s->tone_hz[1] - s->tone_hz[0]));
}

TEST(paths_have_a_drawn_delay_or_that_of_their_length)
{
    capture_setup s = ideal_setup();
    memcpy(s.channel.path_delay_ns, ent_impairments_of(ENT_PROFILE_PLUTO).path_delay_ns,
           sizeof s.channel.path_delay_ns);
    s.tone_hz[1] = -100e3;
    double min_ns = HUGE_VAL;
    double max_ns = 0;
    for (s.seed = 1; s.seed <= 40; s.seed++) {
        const double delay_ns = path_delay_ns(&s);
        min_ns = fmin(min_ns, delay_ns);
        max_ns = fmax(max_ns, delay_ns);
    }
    assert_between(min_ns, 9.9, 13);
    assert_between(max_ns, 27, 30.1);
    s.distance_m = 30;
    assert_near(path_delay_ns(&s), 100.07, 0.2);
}

TEST(a_second_ray_ripples_the_gain)
{
    capture_setup s = ideal_setup();
    s.channel.selectivity_db = ent_impairments_of(ENT_PROFILE_PLUTO).selectivity_db;
    double widest_db = 0;
    for (s.seed = 1; s.seed <= 6; s.seed++) {
        double min_db = HUGE_VAL;
        double max_db = -HUGE_VAL;
        for (int step = -10; step < 10; step++) {
            s.tone_hz[0] = (step + 0.5) * 35e3;
            capture c = take_capture(&s);
            min_db = fmin(min_db, level_db(c.heard, c.count, s.tone_hz[0]));
            max_db = fmax(max_db, level_db(c.heard, c.count, s.tone_hz[0]));
            free_capture(&c);
        }
        assert_between(max_db - min_db, 0.7, 1.001);
        widest_db = fmax(widest_db, max_db - min_db);
    }
    assert_near(widest_db, 1, 0.02);
}

TEST(links_have_random_phases)
{
    capture_setup s = ideal_setup();
    s.channel.random_phases = ent_impairments_of(ENT_PROFILE_PLUTO).random_phases;
    /* The streams' start times add phases too. Tones either side of the LO, sent both ways, cancel
     * them. */
    s.tone_hz[1] = -100e3;
    s.skip_s = 0.02;
    double complex sum = 0;
    for (s.seed = 1; s.seed <= 100; s.seed++) {
        double complex product = 1;
        for (s.sender = 0; s.sender < 2; s.sender++) {
            capture c = take_capture(&s);
            product *= tone_in(c.heard, c.count, 100e3) * tone_in(c.heard, c.count, -100e3);
            free_capture(&c);
        }
        sum += product / cabs(product);
    }
    assert_between(cabs(sum) / 100, 0, 0.25);
}

TEST(a_slip_is_reported_and_leaves_a_gap)
{
    capture_setup s = ideal_setup();
    s.channel.slips_per_s = 20;
    s.samples = 1000000;
    capture c = take_capture(&s);
    size_t gaps = 0;
    for (size_t i = 100; i < c.count; i += 100)
        gaps += cabsf(c.heard[i]) < 1e-4F && cabsf(c.heard[i - 100]) >= 1e-4F;
    assert_between((double)c.slips, 22, 58); /* of both radios */
    assert_between((double)gaps, 8, (double)c.slips - 8);
    free_capture(&c);
}

TEST(a_link_out_of_the_band_is_not_heard)
{
    capture_setup s = ideal_setup();
    s.detune_hz = CAPTURE_RATE_HZ;
    capture c = take_capture(&s);
    /* The skirts of the two radios' filters meet, but pass less than a 16-bit converter shows. */
    assert_between(ent_power_to_db(mean_power(c.heard, c.count) / CAPTURE_LINK_POWER), -HUGE_VAL,
                   -98);
    free_capture(&c);
    s.detune_hz = 1.2 * CAPTURE_RATE_HZ;
    c = take_capture(&s);
    assert_near(mean_power(c.heard, c.count), 0, 0);
    free_capture(&c);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_ideal_channel_only_scales),
        cmocka_unit_test(the_echo_is_30_db_over_a_link),
        cmocka_unit_test(latency_is_drawn_for_each_tx_and_rx),
        cmocka_unit_test(paths_have_a_drawn_delay_or_that_of_their_length),
        cmocka_unit_test(a_second_ray_ripples_the_gain),
        cmocka_unit_test(links_have_random_phases),
        cmocka_unit_test(a_slip_is_reported_and_leaves_a_gap),
        cmocka_unit_test(a_link_out_of_the_band_is_not_heard),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
