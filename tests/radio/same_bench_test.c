/* One seed gives one bench under sim and under serve, and a twin is that bench again under both. */
#include "tests/support/capture.h"
#include "tests/support/served.h"

#define RADIOS 3
#define SIM_QUEUE_S 2.048e-3    /* a block */
#define CLIENT_QUEUE_S 40.96e-3 /* radio.queue_ms, in whole transfers */

static json_t *survey(bool is_served, const char *flags, const char *folder)
{
    served s = {0};
    put_file("three.csv", "a,20.9,0.5\nb,19.2,1\nc,20.3,0.4\n");
    put_file("s.yaml", "sensors: {readings: three.csv}");
    outcome o;
    if (is_served) {
        char *all = ent_format("--lockstep %s", flags);
        s = serve(RADIOS, all);
        free(all);
        put_client(&s, RADIOS, 4);
        o = run_formatted("calibrate c.yaml --set sensors.readings=three.csv --set "
                          "radio.block=4096 --no-report --force --out %s",
                          folder);
        stop_serving(&s);
    } else {
        o = run_formatted("calibrate s.yaml %s --no-report --force --out %s", flags, folder);
    }
    assert_int_equal(o.status, 0);
    free_outcome(&o);
    char *path = ent_format("%s/calibration.json", folder);
    json_t *found = json_load_file(path, 0, NULL);
    free(path);
    assert_non_null(found);
    return found;
}

static void check_alike(const json_t *one, const json_t *other, const char *list, const char *key,
                        double more, double tolerance)
{
    assert_true(json_array_size(json_object_get(one, list)) >= RADIOS);
    for (size_t i = 0; i < json_array_size(json_object_get(one, list)); i++)
        assert_near(number_at(item_at(other, list, i), key),
                    number_at(item_at(one, list, i), key) + more, tolerance);
}

/* It takes over the second survey. A tolerance is about three times the two uncertainties. */
static void check_same(const json_t *one, json_t *other, double longer_s)
{
    check_alike(one, other, "radios", "clock_ppm", 0, 0.2);
    check_alike(one, other, "radios", "loop_delay_s", longer_s, 2e-6);
    check_alike(one, other, "radios", "noise_dbfs", 0, 0.3);
    check_alike(one, other, "radios", "echo_db", 0, 0.03);
    check_alike(one, other, "radios", "im3_dbc", 0, 0.8);
    check_alike(one, other, "radios", "tx_im3_dbc", 0, 0.8);
    check_alike(one, other, "radios", "linewidth_hz", 0, 0.2);
    check_alike(one, other, "links", "gain_db", 0, 0.05);
    json_decref(other);
}

TEST(surveys_agree_on_sim_and_serve_and_on_their_twins)
{
    json_t *on_sim = survey(false, "--seed 5", "sim");
    json_t *on_serve = survey(true, "--seed 5", "served");
    check_same(on_sim, json_incref(on_serve), CLIENT_QUEUE_S - SIM_QUEUE_S);
    check_same(on_sim, survey(false, "--set channel.twin=sim/calibration.json", "o"), 0);
    check_same(on_serve, survey(true, "--set channel.twin=sim/calibration.json", "o"), 0);
    check_same(
        on_serve,
        survey(true, "--set channel.twin=served/calibration.json --set radio.queue_ms=40.96", "o"),
        0);
    json_decref(on_sim);
    json_decref(on_serve);
}

TEST(a_twin_has_the_noise_of_a_bench_at_low_rx_gain)
{
    json_t *bench = survey(false, "--set channel.echo_db=48", "low");
    assert_between(number_at(item_at(bench, "radios", 0), "rx_gain_db"), 15, 28);
    check_same(bench, survey(false, "--set channel.twin=low/calibration.json", "o"), 0);
    json_decref(bench);
}

/* With exact crystals and no phase noise, the phases can be compared too. The hosts' queues differ,
 * but by whole cycles of the tones. */
TEST(the_samples_have_the_same_gains_phases_and_images)
{
    capture_setup s = ideal_setup();
    s.channel = ent_impairments_of(ENT_PROFILE_PLUTO);
    s.channel.clock_ppm = s.channel.drift_ppm = s.channel.warmup_ppm = s.channel.linewidth_hz = 0;
    s.channel.taps = ent_taps_of(ENT_EVA);
    s.channel.fading = ENT_RICIAN;
    s.channel.shadowing_db = 3;

    s.channel.phase_floor_dbc = -HUGE_VAL;
    s.tone_hz[0] = 125e3;
    s.tone_hz[1] = -250e3;
    s.amplitude = 0.35;
    s.skip_s = 0.08;
    s.samples = 65536;
    for (s.seed = 1; s.seed <= 4; s.seed++) {
        double complex found[2][4];
        for (size_t k = 0; k < 2; k++) {
            s.is_served = k;
            capture c = take_capture(&s);
            for (size_t tone = 0; tone < 2; tone++)
                found[k][tone] = tone_in(c.heard, c.count, s.tone_hz[tone]);
            /* These products do not depend on when a stream has started. */
            const double complex upper = tone_in(c.echo, c.count, 125e3);
            found[k][2] = tone_in(c.echo, c.count, -125e3) * upper;
            found[k][3] = found[k][0] * found[k][0] * found[k][1];
            found[k][0] = cabs(found[k][0]);
            found[k][1] = cabs(found[k][1]);
            free_capture(&c);
        }
        for (size_t k = 0; k < 4; k++)
            assert_near(cabs(found[1][k] / found[0][k] - 1), 0, 0.02);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(surveys_agree_on_sim_and_serve_and_on_their_twins, end_children),
        cmocka_unit_test_teardown(a_twin_has_the_noise_of_a_bench_at_low_rx_gain, end_children),
        cmocka_unit_test_teardown(the_samples_have_the_same_gains_phases_and_images, end_children),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
