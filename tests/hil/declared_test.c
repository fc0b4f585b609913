/* The declared constants, plans that follow from them alone, and the central aids of a run. */
#include "hil/plan/declared.h"
#include "hil/report/documents.h"
#include "tests/support/check.h"
#include "tests/support/program.h"
#include "tests/support/trial.h"

#define PLAIN "sensors: {readings: r.csv}\n"
#define DECLARED PLAIN "declared: {range: [10, 40], sigma: 0.5}\n"
#define READINGS "a,20.9,0.5\nb,19.2,1\nc,20.3,0.4\nd,22.1,1.5\ne,21.4,0.6\n"
#define OTHER_READINGS "a,33,0.5\nb,35,1\nc,34.5,0.4\nd,33.1,1.5\ne,34,0.6\n"
#define VECTOR "sensors: {truth: [1, 200]}\nnetwork: {nodes: 4}\n"

static ent_declared declared_of(const char *yaml, const char *overrides)
{
    loaded l = load_text(yaml, overrides);
    assert_int_equal(l.status, 0);
    const ent_declared d = ent_declared_of(&l.e.problem, &l.e.scenario.declared);
    unload(&l);
    return d;
}

TEST(the_keys_give_one_value_for_all_components_or_one_for_each)
{
    ent_declared d =
        declared_of(VECTOR, "declared={range: [[-10, 10], [100, 400]], sigma: 2, spread: [7, 9]}");
    assert_true(d.is_given);
    assert_near(d.centre.at[1], 250, 0);
    assert_near(d.half_range.at[0], 10, 0);
    assert_near(d.sigma.at[1], 2, 0);
    assert_near(d.spread.at[1], 9, 0);
    assert_near(ent_declared_to_sigmas(&d, 1, 200), -25, 0);
    d = declared_of(VECTOR, "declared.range=[-10, 400]|sensors.sigma=3");
    assert_near(d.centre.at[1], 195, 0);
    assert_near(d.spread.at[1], 15, 0);
}

TEST(picked_values_and_those_of_a_statistic_cover_the_readings)
{
    static const char *const cases[][2] = {
        {PLAIN, NULL},
        {PLAIN, "sensors.statistic=max"},
        {VECTOR, NULL},
        {DECLARED, "sensors.statistic=variance"},
        {DECLARED, "sensors.statistic=energy"},
        {DECLARED, "sensors.statistic=geometric-mean"},
        {DECLARED, "sensors.statistic=histogram"},
    };
    put_file("r.csv", READINGS);
    for (size_t c = 0; c < ENT_COUNT(cases); c++) {
        loaded l = load_text(cases[c][0], cases[c][1]);
        const ent_sensors *s = &l.e.problem.sensors;
        const ent_declared d = ent_declared_of(&l.e.problem, &l.e.scenario.declared);
        const ent_vector ml = ent_ml_estimate(s);
        assert_int_equal(d.is_given, l.e.scenario.declared.range.count > 0);
        for (size_t u = 0; u < s->count * s->dimension; u++) {
            const size_t k = u % s->dimension;
            assert_near(s->numbers[u], d.centre.at[k], d.half_range.at[k]);
            assert_near(s->numbers[u], ml.at[k], d.spread.at[k]);
        }
        unload(&l);
    }
}

TEST(what_does_not_fit_the_declaration_is_named)
{
    static const char *const cases[][2] = {
        {"declared.range=[20, 40]",
         "r.csv:2: node 'b' reads 19.2, outside declared.range [20, 40]"},
        {"declared.range=[10, 22]|sensors.statistic=variance", "r.csv:4: node 'd' reads 22.1"},
        {"events=[{time: 1, node: c, value: 41}]", "node 'c' reads 41, outside"},
        {"declared.range=[40, 10]", "in that order"},
        {"declared.range=40", "in that order"},
        {"declared.range=[[0, 40], [0, 40]]", "does not suit readings of 1 component."},
        {"declared.spread=[1, 2]", "declared.spread does not suit"},
        {"declared={sigma: 1}", "needs a range"},
        {"declared={range: [0, 40]}", "needs a typical sensor's sigma"},
        {"declared.range=[0, 40]|sensors.statistic=geometric-mean", "above zero"},
    };
    put_file("r.csv", READINGS);
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded l = load_text(DECLARED, cases[k][0]);
        assert_contains(l.m.error, cases[k][1]);
        unload(&l);
    }
    /* The precise sensor is close to the mean of all, and far from that of the others. */
    put_file("r.csv", "a,20,1\nb,21,1\nc,24,0.1\nd,22,1\n");
    loaded l = load_text(DECLARED, "declared.spread=2.95");
    assert_contains(warning_with(&l.m, "declared.spread"), "'c'");
    unload(&l);
    l = load_text(DECLARED, "declared.spread=4");
    assert_int_equal(l.m.warning_count, 0);
    unload(&l);
}

/* The caller frees it. */
static char *plan_as_text(const char *readings, const char *overrides)
{
    put_file("r.csv", readings);
    loaded l = load_text(DECLARED, overrides);
    ent_plan p;
    assert_int_equal(ent_plan_make(&p, &l.e.problem, ent_plan_config_of(&l.e), NULL, &l.m), 0);
    char *text =
        ent_format("%a %a %a %a %a %a %a %d", p.gain, p.scale.at[0], p.offset.at[0], p.widest_rad_s,
                   p.settle_s, p.lock_timeout_s, l.e.problem.statistic.edges[1], p.is_matched);
    ent_plan_free(&p);
    unload(&l);
    return text;
}

TEST(other_readings_change_nothing_in_a_plan_for_slots)
{
    static const char *const settings[] = {NULL,
                                           "network.topology=ring",
                                           "coupling.gain=0.01|duration=1",
                                           "coupling.scale=0.8",
                                           "sensors.statistic=variance",
                                           "sensors.statistic=histogram"};
    for (size_t k = 0; k < ENT_COUNT(settings); k++) {
        char *one = plan_as_text(READINGS, settings[k]);
        char *other = plan_as_text(OTHER_READINGS, settings[k]);
        assert_string_equal(one, other);
        free(one);
        free(other);
    }
}

TEST(calibrate_needs_no_values)
{
    put_file("s.yaml", DECLARED);
    for (int k = 0; k < 2; k++) {
        put_file("r.csv", k == 0 ? READINGS
                                 : "node,value,sigma\na,0,0.5\nb,0,1\nc,0,0.4\nd,0,1.5\ne,0,0.6\n");
        outcome o = run_formatted("calibrate s.yaml --quick --no-report --out cal%d", k);
        assert_int_equal(o.status, 0);
        assert_null(strstr(o.err, "warning"));
        free_outcome(&o);
    }
    assert_same_file("cal0/calibration.json", "cal1/calibration.json");
    assert_same_file("cal0/scenario.yaml", "cal1/scenario.yaml");
    assert_file_contains("cal0/calibration.json", "\"declared\": true");
}

/* In the second, each half of a ring pulls with nearly the whole spread, at the end of the range.
 */
TEST(slots_planned_from_the_declaration_reach_the_estimate)
{
    static const char *const cases[][2] = {
        {READINGS, NULL},
        {"a,10,0.5\nb,10,0.5\nc,10,0.5\nd,14.9,0.5\ne,14.9,0.5\nf,14.9,0.5\n",
         "network.topology=ring|network.degree=2"},
    };
    put_file("s.yaml", DECLARED);
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        put_file("r.csv", cases[k][0]);
        trial t = run_trial("s.yaml", cases[k][1]);
        assert_int_equal(t.run.status, ENT_RUN_LOCKED);
        assert_between(t.error_sigma, 0, 0.02);
        end_trial(&t);
    }
}

static void assert_aids(json_t *document, const char *expected)
{
    char *names = json_dumps(json_object_get(document, "central_aids"), JSON_COMPACT);
    assert_non_null(names);
    size_t kept = 0;
    for (const char *c = names; *c; c++)
        if (!strchr("[\"]", *c))
            names[kept++] = *c;
    names[kept] = '\0';
    assert_string_equal(names, expected);
    free(names);
    json_decref(document);
}

#define OF_SLOTS "plan_from_graph,slot_plan,bench_calibration,"

TEST(each_central_aid_is_listed_where_it_is_used)
{
    static const char *const cases[][3] = {
        {PLAIN, NULL, "plan_from_readings," OF_SLOTS "central_lock_detector"},
        {DECLARED, NULL, OF_SLOTS "central_lock_detector"},
        {DECLARED, "backend=model", "plan_from_readings,plan_from_graph,central_lock_detector"},
        {DECLARED, "radio.access=shared", ""},
        {DECLARED, "radio.access=shared|radio.balance_db=0|sensors.statistic=variance", ""},
        {DECLARED, "radio.access=shared|radio.calibrate=true", "balance_calibration"},
        {DECLARED, "radio.access=shared|sensors.statistic=max",
         "declared_from_readings,statistic_from_readings"},
        {PLAIN, "radio.access=shared", "declared_from_readings"},
    };
    put_file("r.csv", READINGS);
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded l = load_text(cases[k][0], cases[k][1]);
        ent_plan p;
        assert_int_equal(ent_plan_make(&p, &l.e.problem, ent_plan_config_of(&l.e), NULL, &l.m), 0);
        assert_aids(ent_check_json(&p), cases[k][2]);
        ent_plan_free(&p);
        unload(&l);
    }
    put_file("s.yaml", "{sensors: {truth: 1}, network: {nodes: 10, topology: ring, degree: 2}}");
    trial t = run_trial("s.yaml", "duration=0.01");
    assert_aids(ent_summary_json(&t.run),
                "plan_from_readings," OF_SLOTS "central_alignment,central_lock_detector");
    end_trial(&t);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_keys_give_one_value_for_all_components_or_one_for_each),
        cmocka_unit_test(picked_values_and_those_of_a_statistic_cover_the_readings),
        cmocka_unit_test(what_does_not_fit_the_declaration_is_named),
        cmocka_unit_test(other_readings_change_nothing_in_a_plan_for_slots),
        cmocka_unit_test(calibrate_needs_no_values),
        cmocka_unit_test(slots_planned_from_the_declaration_reach_the_estimate),
        cmocka_unit_test(each_central_aid_is_listed_where_it_is_used),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
