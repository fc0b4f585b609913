/* Nodes and links that drop out or return, and readings that change. */
#include "tests/support/check.h"
#include "tests/support/program.h"
#include "tests/support/trial.h"

#define BASE "{sensors: {readings: r.csv}}"

static void put_readings(void)
{
    put_file("r.csv", "a,10,1\nb,12,1\nc,13,0.5\nd,9,1\n");
    put_file("s.yaml", BASE);
}

TEST(the_remaining_nodes_reach_their_own_estimate)
{
    static const struct {
        const char *events;
        double ml;
        size_t dropped; /* the node that stays off; 4 for none */
    } cases[] = {
        {"[{time: 1, drop: a}]", 73.0 / 6, 0},
        {"[{time: 2, restore: c}, {time: 1, drop: c}, {time: 1, drop: [b, a]}]", 83.0 / 7, 4},
        {"[{time: 500 ms, node: d, value: 16, over: 1}]", 90.0 / 7, 4},
    };
    put_readings();
    for (size_t k = 0; k < 2 * ENT_COUNT(cases); k++) {
        char *overrides =
            ent_format("backend=%s|events=%s", k % 2 ? "sim" : "model", cases[k / 2].events);
        trial t = run_trial("s.yaml", overrides);
        assert_int_equal(t.run.status, ENT_RUN_LOCKED);
        assert_between(t.error_sigma, 0, k % 2 ? 0.02 : 1e-6);
        for (size_t i = 0; i < 4; i++) {
            if (i == cases[k / 2].dropped)
                assert_true(isnan(t.run.estimates[i]));
            else
                assert_near(t.run.estimates[i], cases[k / 2].ml, 0.02 * t.run.sigma.at[0]);
        }
        assert_near(t.run.sigma.at[0], 1 / sqrt(cases[k / 2].dropped < 4 ? 6 : 7), 1e-12);
        end_trial(&t);
        free(overrides);
    }
}

TEST(the_network_follows_a_reading_while_it_moves)
{
    put_readings();
    trial t = run_trial("s.yaml", "duration=5|events=[{time: 1, node: c, value: 15, over: 4}]");
    const ent_trace *trace = &t.run.trace;
    for (size_t first = 100; first + 50 <= trace->count; first += 50) {
        double lag = 0;
        for (size_t k = first; k < first + 50; k++)
            lag += (83 + 2 * (trace->times_s[k] - 1)) / 7 -
                   ent_plan_value(&t.run.plan, 0, trace->rates_rad_s[4 * k]);
        assert_between(lag / 50, 0, 0.06); /* while the estimate moves by 0.23 */
    }
    assert_true(trace->count > 300);
    assert_near(t.run.left_out_s, 0, 0);
    end_trial(&t);
}

TEST(a_network_that_is_cut_in_two_does_not_lock)
{
    put_readings();
    put_file("e.csv", "a,b\nb,c\nc,d\n");
    for (int is_sim = 0; is_sim < 2; is_sim++) {
        outcome o = run_formatted(
            "run s.yaml --json --set network.edges=e.csv --set duration=4 --set backend=%s "
            "--set events=[{\"time\":1,\"drop\":[c,b]}]",
            is_sim ? "sim" : "model");
        assert_int_equal(o.status, 3);
        assert_near(number_at(item_at(o.json, "nodes", 0), "estimate"), 11, 0.05);
        assert_near(number_at(item_at(o.json, "nodes", 3), "estimate"), 12.2, 0.05);
        free_outcome(&o);
    }
}

TEST(a_run_folder_keeps_its_events)
{
    outcome first = run_program("run scenarios/events.yaml --set backend=model --json --out first");
    outcome again = run_program("run first/scenario.yaml --json --out again");
    assert_true(json_is_true(json_object_get(item_at(again.json, "nodes", 4), "dropped")));
    assert_true(
        json_equal(json_object_get(first.json, "nodes"), json_object_get(again.json, "nodes")));
    free_outcome(&first);
    free_outcome(&again);
}

TEST(a_faulty_event_is_refused_with_its_line)
{
    static const char *const cases[][2] = {
        {"- {time: 1, drop: e}", "s.yaml:5:4: there is no node 'e'"},
        {"- {time: 1, drop: [a, c]}", "s.yaml:5:4: no link joins 'a' and 'c'"},
        {"- {time: 1, drop: [a, a]}", "s.yaml:5:4: no link joins 'a' and 'a'"},
        {"- {drop: a}", "s.yaml:5:4: an event has a time"},
        {"- {time: 1, drop: a, restore: b}", "s.yaml:5:4: an event has"},
        {"- {time: 1, node: a}", "s.yaml:5:4: an event has"},
        {"- {time: 1, node: a, value: [1, 2]}", "s.yaml:5:4: the value has 2"},
        {"- {time: -1, drop: a}", "s.yaml:5:4: events.time cannot be"},
        {"- {time: 1, dorp: a}", "Did you mean 'events.drop'"},
        {"- drop a", "s.yaml:5:3: events holds keys"},
        {"- {time: 1, drop: a}\n- {time: 1, drop: b}\n- {time: 2, drop: c}",
         "at 2 s no node is left"},
    };
    put_readings();
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        char *yaml = ent_format("sensors: {readings: r.csv}\nnetwork: {topology: ring}\nevents:\n- "
                                "{time: 0, drop: d}\n%s\n",
                                cases[k][0]);
        loaded l = load_text(yaml, NULL);
        assert_contains(l.m.error, cases[k][1]);
        unload(&l);
        free(yaml);
    }
    loaded l = load_text(BASE, "events.time=1");
    assert_contains(l.m.error, "events is a list");
    unload(&l);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_remaining_nodes_reach_their_own_estimate),
        cmocka_unit_test(the_network_follows_a_reading_while_it_moves),
        cmocka_unit_test(a_network_that_is_cut_in_two_does_not_lock),
        cmocka_unit_test(a_run_folder_keeps_its_events),
        cmocka_unit_test(a_faulty_event_is_refused_with_its_line),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
