/* Positions over time, and positions with no range. */
#include "hil/run/testbed/testbed.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

#define WALK "node,x,y,t (ms)\nc,0,40,0\nb,9,0,3000\na,0,0,\nb,1,0,-1000\nb,9,0,3000\n"

static loaded load_positions(const char *text, const char *overrides)
{
    put_file("r.csv", "c,3\na,1\nb,2\n");
    put_file("p.csv", text);
    return load_text("{sensors: {readings: r.csv}, network: {positions: p.csv}}", overrides);
}

TEST(the_network_is_that_of_time_0_and_routes_follow_their_nodes)
{
    loaded l =
        load_positions(WALK, "network.range=5|network.unreachable=drop|radio.tx_gain_db=-24");
    assert_int_equal(l.status, 0);
    assert_contains(warning_with(&l.m, "no time"), "p.csv:4");
    const ent_plan_config plan = ent_plan_config_of(&l.e);
    const ent_sim_config sim = ent_testbed_config_of(&l.e).sim;
    const ent_channel_config config = ent_channel_config_of(&l.e.problem.graph, &plan, &sim, 512);
    assert_int_equal(config.radio_count, 2);
    assert_near(config.links[0].distance_m, 3, 1e-12);
    assert_near(config.channel.reference_m, 3, 1e-12);
    assert_near(config.tx_gain_db, 6, 0);
    assert_int_equal(config.routes[0].count, 1);
    assert_int_equal(config.routes[1].count, 2);
    assert_near(config.routes[1].points[0].time_s, -1, 0);
    assert_near(config.routes[1].points[1].at_m[0], 9, 0);
    free((void *)config.links);
    unload(&l);
}

TEST(a_time_column_may_be_chosen_or_stand_beside_an_unknown_name)
{
    static const char *const cases[][2] = {
        {"a 0 0 0\nb 1 0 0\nc 2 0 0\nc 3 0 2\n", "network.columns.time=4"},
        {"time,who,x,y\n0,a,0,0\n0,b,1,0\n0,c,2,0\n2,c,3,0\n", NULL},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded l = load_positions(cases[k][0], cases[k][1]);
        assert_int_equal(l.status, 0);
        assert_near(l.e.positions.routes[0].points[1].time_s, 2, 0);
        unload(&l);
    }
}

TEST(dates_beside_nodes_that_stay_in_place_are_not_read)
{
    loaded l = load_positions("timestamp,node,x,y\n2020-05-22,a,0,0\n2020-05-22,b,1,0\n"
                              "2020-05-22,c,2,0\n2020-05-23,a,0,0\n",
                              "network.range=5");
    assert_int_equal(l.status, 0);
    assert_null(l.e.positions.routes);
    assert_int_equal(l.m.warning_count, 1);
    assert_contains(l.m.warnings[0], "columns not used: 'timestamp'");
    unload(&l);
}

TEST(with_no_range_all_hear_all)
{
    static const char *const cases[][2] = {
        {"channel.path_loss=0", "distance sets only the delays"},
        {"backend=model", "motion has no effect on model"},
        {"backend=pluto|radio.uris=ip:127.0.0.1:1", "motion has no effect on pluto"},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded l = load_positions(WALK, cases[k][0]);
        assert_int_equal(l.e.problem.graph.edge_count, 3);
        assert_non_null(warning_with(&l.m, cases[k][1]));
        assert_int_equal(l.e.positions.routes != NULL, k == 0);
        unload(&l);
    }
    loaded l = load_file("scenarios/walk.yaml", NULL);
    assert_int_equal(l.e.problem.graph.edge_count, 15);
    assert_int_equal(l.m.warning_count, 0);
    unload(&l);
}

TEST(impossible_routes_are_refused)
{
#define START "time,node,x,y\n0,a,0,0\n0,b,1,0\n0,c,2,0\n"
    static const char *const cases[][2] = {
        {START "1,c,400,0\n", "p.csv:5: node 'c' moves at 398 m/s from line 4"},
        {START "0,c,3,0\n", "p.csv:5: at 0 s node 'c' is somewhere else on line 4"},
        {START "100,c,16e3,0\n100,a,-16e3,0\n200,c,0,0\n", "p.csv:5: at 100 s node 'c' is 32 km"},
        {START "2e9,c,3,0\n", "p.csv:5: the time is 2000000000 s"},
        {START "noon,c,3,0\n", "p.csv:5: the time 'noon'"},
        {"a,0,0\nb,1,0\nc,31e3,0\n", "Set network.range"},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded l = load_positions(cases[k][0], NULL);
        assert_contains(l.m.error, cases[k][1]);
        unload(&l);
    }
    loaded together = load_positions(START "200,a,5e4,0\n200,b,5e4,1\n200,c,5e4,2\n", NULL);
    assert_int_equal(together.status, 0);
    unload(&together);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_network_is_that_of_time_0_and_routes_follow_their_nodes),
        cmocka_unit_test(a_time_column_may_be_chosen_or_stand_beside_an_unknown_name),
        cmocka_unit_test(dates_beside_nodes_that_stay_in_place_are_not_read),
        cmocka_unit_test(with_no_range_all_hear_all),
        cmocka_unit_test(impossible_routes_are_refused),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
