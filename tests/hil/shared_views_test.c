/* --record, replay, noise and report.html with radio.access: shared. */
#include "hil/report/template.h"
#include "tests/support/pages.h"

#include <unistd.h>

#define RUN "run s.yaml --json --force --threads 1 "

static void put_scenario(const char *rows)
{
    put_file("r.csv", rows);
    put_file("s.yaml", "declared: {range: [0, 40], sigma: 0.7}\nsensors: {readings: r.csv}\n"
                       "radio: {access: shared, balance_db: 0}\nchannel: {gain_mismatch_db: 0}\n");
}

#define THREE_ROWS "<b>a</b>,20.9,0.5\n`b`,19.2,1\nc,20.3,0.4\n"

static void assert_replays(const json_t *summary, const char *folder)
{
    outcome o = run_formatted("replay %s --json", folder);
    assert_string_equal(o.err, "");
    assert_string_equal(text_at(o.json, "status"), "matches");
    assert_int_equal(ent_count_at(o.json, "nodes"), ent_count_at(summary, "nodes"));
    for (size_t i = 0; i < ent_count_at(summary, "nodes"); i++) {
        const json_t *nodes[] = {item_at(summary, "nodes", i), item_at(o.json, "nodes", i)};
        assert_string_equal(text_at(nodes[0], "state"), text_at(nodes[1], "state"));
        assert_true(json_equal(json_object_get(nodes[0], "uncertainty"),
                               json_object_get(nodes[1], "uncertainty")));
        for (size_t k = 0; k < ent_count_at(nodes[0], "estimate"); k++)
            assert_near(ent_real_in(json_object_get(nodes[1], "estimate"), k),
                        ent_real_in(json_object_get(nodes[0], "estimate"), k), 1e-12);
    }
    free_outcome(&o);
}

TEST(a_replay_equals_its_run)
{
    static const struct {
        const char *flags, *state;
    } cases[] = {
        {"--set duration=0.5", "seeking"},
        {"--set duration=1 --set sensors={truth:\t[20,21],rows:\t9} --set network.nodes=2", NULL},
        {"--set duration=auto --set radio.tx_gain_db=-27 --set radio.balance_db=null", "locked"},
    };
    put_scenario("a,20.9,0.5\nb,19.2,1\n");
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        outcome run = run_formatted(RUN "--record --no-report --out run %s", cases[k].flags);
        assert_int_equal(ent_count_at(run.json, "nodes"), 2);
        if (cases[k].state)
            assert_string_equal(ent_text_at(run.json, "nodes.0.state"), cases[k].state);
        assert_replays(run.json, "run");
        free_outcome(&run);
    }
}

TEST(a_node_of_its_own_process_replays_and_has_a_page)
{
    served s = serve(2, "--lockstep");
    pid_t children[2];
    for (size_t i = 0; i < 2; i++)
        children[i] =
            start_shared_node(i, s.uris[i], i == 0 ? "--record " FOR_SECONDS(1) : FOR_SECONDS(1));
    outcome nodes[] = {await_shared_node(0, children[0]), await_shared_node(1, children[1])};
    stop_serving(&s);
    assert_replays(nodes[0].json, "a-run");
    report r = report_of("a-run");
    assert_contains(text_at(r.o.json, "verdict"), "Node a ");
    assert_contains(listed(&r, "figures"), "waterfall power ");
    assert_string_equal(listed(&r, "missing"), "");
    free_report(&r);
    free_outcome(&nodes[0]);
    free_outcome(&nodes[1]);
}

TEST(a_damaged_description_is_refused_by_its_key)
{
    static const struct {
        const char *key, *value, *message;
    } cases[] = {
        {"seed", "12", "'seed'"},
        {"seed", "\"-000000000000001\"", "'seed'"},
        {"components", "4", "'components'"},
        {"values", "[1, 2]", "'values'"},
        {"precision", "[-1]", "precision"},
        {"sigmas", "[0]", "'sigmas'"},
        {"block", "2000", "block"},
        {"result", "\"best\"", "'result'"},
        {"seed", "\"0000000000000001\"", "not those recorded"},
    };
    put_scenario("a,20.9,0.5\nb,19.2,1\n");
    make_folder(RUN "--record --no-report --out run --set duration=0.2", 3);
    json_t *meta = json_load_file("run/iq/radio-0.sigmf-meta", 0, NULL);
    assert_near(number_at(json_object_get(meta, "global"), "entrain:format"), 4, 0);
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        json_t *changed = json_deep_copy(meta);
        json_t *nodes = json_object_get(json_object_get(changed, "global"), "entrain:nodes");
        json_object_set_new(json_array_get(nodes, 0), cases[k].key,
                            json_loads(cases[k].value, JSON_DECODE_ANY, NULL));
        assert_int_equal(json_dump_file(changed, "run/iq/radio-0.sigmf-meta", 0), 0);
        json_decref(changed);
        outcome o = run_program("replay run --json");
        assert_int_equal(o.status, k + 1 < ENT_COUNT(cases) ? 2 : 1);
        assert_contains(text_at(o.json, "error"), cases[k].message);
        free_outcome(&o);
    }
    json_decref(meta);
}

/* The brightest column of a row is the node's own echo, which has to hop within the band. */
static void assert_echo_hops(const json_t *band, double bandwidth_hz)
{
    const json_t *rows = json_object_get(band, "levels_dbfs");
    assert_near((double)json_array_size(rows) * number_at(band, "row_s"), 1, 0.1);
    double lowest_hz = HUGE_VAL;
    double highest_hz = -HUGE_VAL;
    for (size_t row = 0; row < json_array_size(rows); row++) {
        const json_t *levels = json_array_get(rows, row);
        size_t peak = 0;
        for (size_t k = 0; k < json_array_size(levels); k++)
            peak = ent_real_in(levels, k) > ent_real_in(levels, peak) ? k : peak;
        const double hz = number_at(band, "first_hz") + (double)peak * number_at(band, "column_hz");
        lowest_hz = fmin(lowest_hz, hz);
        highest_hz = fmax(highest_hz, hz);
    }
    assert_between(lowest_hz, -bandwidth_hz / 2, -bandwidth_hz / 8);
    assert_between(highest_hz, bandwidth_hz / 8, bandwidth_hz / 2);
}

TEST(the_page_shows_the_band_and_no_slots)
{
    put_scenario(THREE_ROWS);
    outcome run = run_program(RUN "--no-report --out page --set duration=5");
    json_t *band = json_load_file("page/band.json", 0, NULL);
    assert_echo_hops(band, number_at(run.json, "bandwidth_hz"));
    const json_t *powers_db = ent_json_at(band, "nodes.1.power_db");
    assert_near(ent_real_in(powers_db, json_array_size(powers_db) - 1),
                10 * log10(ent_real_at(run.json, "nodes.1.power")), 0.5);
    json_decref(band);
    report r = report_of("page");
    assert_string_equal(listed(&r, "figures"), "estimates error waterfall power nodes network ");
    assert_string_equal(listed(&r, "missing"), "");
    assert_contains(r.html, "<th>State</th><th>Power factor</th>");
    assert_contains(
        r.html,
        ent_filled("<td>{nodes.0.state}</td><td>{nodes.0.power:.3r}</td>", run.json, "?").text);
    assert_contains(r.html, "<dt>Central aids</dt><dd>None</dd>");
    assert_null(strstr(r.html, "<b>a</b>"));
    assert_null(strstr(r.html, "calibration"));
    assert_true(strlen(r.html) < 300000);
    free_report(&r);
    free_outcome(&run);

    assert_int_equal(truncate("page/band.json", file_size("page/band.json") / 2), 0);
    r = report_of("page");
    assert_contains(listed(&r, "missing"), "band.json is cut short");
    assert_contains(listed(&r, "figures"), "waterfall power ");
    free_report(&r);
    put_file("page/band.json", "{\"format\": 2}");
    make_folder("report page", 2);

    make_folder(RUN "--out page --set radio=null --set duration=0.2 --set coupling.gain=0", 0);
    assert_int_equal(file_size("page/band.json"), -1);
    r = report_of("page");
    assert_contains(r.html, "slot_plan");
    free_report(&r);
}

/* Ten runs give the rms error to about a quarter, and so does the measurement. Another seed would
 * be another bench, so the runs differ in the nodes' ids, from which their hops are drawn. */
TEST(noise_predicts_the_scatter_of_runs)
{
    enum { RUNS = 10 };
    put_scenario(THREE_ROWS);
    outcome noise = run_program("noise s.yaml --json --threads 1 --out bench");
    assert_int_equal(noise.status, 0);
    assert_string_equal(noise.err, "");
    assert_near(ent_real_at(noise.json, "nodes.0.closed.count") / number_at(noise.json, "rate_hz"),
                32, 0.01);
    assert_near(ent_real_at(noise.json, "prediction.4.average_s"), 4, 0);
    double squares = 0;
    double count = 0;
    for (int k = 0; k < RUNS; k++) {
        put_scenario(ent_phrase_of("a%d,20.9,0.5\nb%d,19.2,1\nc%d,20.3,0.4\n", k, k, k).text);
        outcome run = run_program(RUN "--no-report --out run --set duration=6");
        const json_t *node = item_at(run.json, "nodes", 0);
        const double error_sigma = (number_at(node, "estimate") - number_at(run.json, "ml")) /
                                   number_at(run.json, "ml_sigma");
        squares += error_sigma * error_sigma * number_at(node, "average_s") / 4;
        count += number_at(node, "average_s") > 0;
        free_outcome(&run);
    }
    assert_between(sqrt(squares / count) / ent_real_at(noise.json, "prediction.4.noise_sigma"),
                   1.0 / 3, 3);

    /* A balance that is off by 0.02 dB is a weight that is off by 0.46%. The readings' weights are
     * 4, 1 and 6.25, about a mean of 20.4156. */
    const double pull = hypot(hypot(4 * 0.4844, 1.2156), 6.25 * 0.1156);
    assert_near(ent_real_at(noise.json, "prediction.0.bias_sigma"), 0.0046 * pull / sqrt(11.25),
                1e-4);
    assert_file_contains("bench/noise/allan.csv", "\nnetwork,,0,");
    free_outcome(&noise);
    for (int is_lost = 0; is_lost < 2; is_lost++) {
        report r = report_of("bench");
        assert_contains(listed(&r, "figures"), "allan noise-spectrum histogram network waterfall");
        assert_contains(r.html, "Allan deviation of the network");
        free_report(&r);
        if (!is_lost)
            assert_int_equal(rename("bench/noise.json", "shared.json"), 0);
    }

    outcome o = run_program(
        "run scenarios/ring.yaml --set backend=model --set coupling.noise_from=shared.json");
    assert_int_equal(o.status, 2);
    assert_contains(o.err, "measured in the shared band");
    free_outcome(&o);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_replay_equals_its_run, end_children),
        cmocka_unit_test_teardown(a_node_of_its_own_process_replays_and_has_a_page, end_children),
        cmocka_unit_test_teardown(a_damaged_description_is_refused_by_its_key, end_children),
        cmocka_unit_test_teardown(the_page_shows_the_band_and_no_slots, end_children),
        cmocka_unit_test_teardown(noise_predicts_the_scatter_of_runs, end_children),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
