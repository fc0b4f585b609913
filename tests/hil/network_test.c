/* Topologies, edge lists and positions. */
#include "tests/support/check.h"
#include "tests/support/scratch.h"

#define EDGES "network.edges=n.csv"
#define POSITIONS "network.positions=n.csv|network.range=0.5"

static loaded load_network(const char *text, const char *overrides)
{
    put_file("r.csv", "a,1\nb,2\nc,3\n");
    put_file("n.csv", text);
    return load_text("sensors: {readings: r.csv}", overrides);
}

TEST(a_pair_is_symmetric_unless_listed_twice)
{
    loaded l = load_network("src,dst,weight\na,b,2\nb,c,1\nc,b,4\nc,c,1\nc,z,1\n", EDGES);
    assert_int_equal(l.e.problem.graph.edge_count, 2);
    const ent_edge *edges = l.e.problem.graph.edges;
    assert_near(edges[0].heard[0], 2, 0);
    assert_near(edges[0].heard[1], 2, 0);
    assert_near(edges[1].heard[0], 4, 0); /* b hears c */
    assert_near(edges[1].heard[1], 1, 0);
    assert_near(edges[1].weight, 2, 0);
    assert_contains(warning_with(&l.m, "itself"), "n.csv:5");
    assert_contains(warning_with(&l.m, "no reading"), "'z'");
    unload(&l);
}

TEST(a_one_way_link_is_named_and_shut_out)
{
    loaded l = load_network("a b\nb a\nb c\nc b\nc a\n", EDGES "|network.directed=true");
    assert_int_equal(l.status, 0);
    const ent_edge *edge = &l.e.problem.graph.edges[2];
    assert_near(edge->heard[edge->ends[1] == 0], 1, 0); /* a hears c */
    assert_near(edge->heard[edge->ends[1] != 0], 0, 0);
    assert_near(edge->weight, 0, 0);
    assert_contains(warning_with(&l.m, "one-way"), "'c' -> 'a'");
    unload(&l);
}

TEST(positions_link_nodes_up_to_the_range)
{
    loaded l = load_network("c 0.4 0.6 0.5\na 0.1 0.2 0\nb 0.4 0.6 0\n", POSITIONS);
    assert_int_equal(l.status, 0);
    assert_int_equal(l.e.problem.graph.edge_count, 2);
    for (int k = 0; k < 2; k++)
        assert_near(l.e.problem.graph.edges[k].distance_m, 0.5, 1e-12);
    unload(&l);
}

TEST(drawn_readings_follow_the_truth_and_the_seed)
{
    const char *yaml =
        "{sensors: {truth: [5], sigma: 2, rows: 4}, network: {topology: ring, nodes: 400}}";
    loaded one = load_text(yaml, NULL);
    loaded other = load_text(yaml, "seed=2");
    assert_int_equal(one.e.problem.graph.edge_count, 400);
    assert_near(ent_ml_sigma(&one.e.problem.sensors).at[0], 0.05, 1e-12);
    double squares = 0;
    for (size_t i = 0; i < 400; i++)
        squares += pow(one.e.problem.sensors.items[i].value[0] - 5, 2);
    assert_near(squares / 400, 1, 0.2);
    assert_true(ent_ml_estimate(&one.e.problem.sensors).at[0] !=
                ent_ml_estimate(&other.e.problem.sensors).at[0]);
    unload(&one);
    unload(&other);
}

TEST(bad_networks_name_the_nodes)
{
    static const char *const cases[][3] = {
        {"b,c\n", EDGES, "disconnected: no chain of two-way links joins node 'a' to"},
        {"a,b,1\nb,c,0\n", EDGES, "node 'c'"},
        {"a,b\nb,a\nb,c\n", EDGES "|network.directed=true", "node 'c'"},
        {"a,b,1\nb,c,-60\n", EDGES, "n.csv:2: the weight is -60"},
        {"a,b,1\nb,c,1\na,b,2\n", EDGES, "n.csv:3: the link from 'a' to 'b'"},
        {"a,0,0\nb,0,0.1\nc,9,9\n", POSITIONS, "node 'c' to the rest"},
        {"a,0,0\nb,0,0.1\n", POSITIONS, "no position for node 'c'"},
        {"a,0,0\nb,0,0\nc,0,0\na,1,1\n", POSITIONS,
         "n.csv:4: node 'a' is somewhere else on line 1"},
        {"a,0,0\nb,0,1\nc,0,4e4\n", POSITIONS "|network.range=50 km", "n.csv:3: node 'c' is 40 km"},
        {"from,to,weight (Np)\na,b,3\n", EDGES, "n.csv:1: the weights' unit is not known"},
        {"a,b,-500\n", EDGES "|network.unit=dB",
         "n.csv:1: the link from 'a' to 'b' has no gain of -120 to 60 dB"},
        {"a,b\nb,c\n", EDGES "|network.unit=dB", "no row has a weight"},
        {"a,b\nb,c\n", EDGES "|network.unit=km", "Give linear, dB"},
        {"a b {}\nb c {'weight': x}\n", EDGES, "n.csv:2: not a link as NetworkX"},
        {"node,x (px),y (px)\na,0,0\n", POSITIONS, "n.csv:1: the x is in 'px'"},
        {"node,lat,lon\na,0,0\n", POSITIONS, "degrees"},
        {"a,0,0\nb,,0\n", POSITIONS, "no position for nodes 'b', 'c'"},
        {"", "network={topology: ring, degree: 4}", "a ring of 3 nodes cannot have degree 4"},
        {"", "network.edges=none.csv", "cannot read none.csv"},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded l = load_network(cases[k][0], cases[k][1]);
        assert_contains(l.m.error, cases[k][2]);
        unload(&l);
    }
}

TEST(every_way_of_giving_weights_makes_the_same_links)
{
    static const char *const cases[][2] = {
        {"a,b,10\nb,c,0.1\n", EDGES},
        {"from,to,weight (dB)\na,b,10\nb,c,-10\n", EDGES},
        {"tx;rx;gain_db\na;b;10,0\nb;c;-10,0\na;c;\n", EDGES},
        {"from,to,weight\n,,dB\na,b,10\nb,c,-10\n", EDGES},
        {"from,to,weight\n,,-\na,b,10\nb,c,0.1\n", EDGES},
        {"a b 10\nb c -10\n", EDGES "|network.unit=dB"},
        {"a b -10\nb c 10\n", EDGES "|network.unit=dB-loss"},
        {"from,to,Path loss (dB)\na,b,-10\nb,c,10\n", EDGES "|network.columns.weight=3"},
        {"# made\na b {'weight': 10}\nb c {'colour': 'red', 'weight': np.float64(0.1)}\n", EDGES},
        {"9 b a 10\n9 c b 0.1\n", "network.columns={from: 3, to: 2, weight: 4}|" EDGES},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded l = load_network(cases[k][0], cases[k][1]);
        assert_int_equal(l.status, 0);
        assert_int_equal(l.e.problem.graph.edge_count, 2);
        assert_near(l.e.problem.graph.edges[0].weight, 10, 1e-12);
        assert_near(l.e.problem.graph.edges[1].weight, 0.1, 1e-12);
        unload(&l);
    }
}

TEST(levels_in_dbm_are_relative_to_their_median)
{
    loaded l = load_network("{\"channels\": [11, 26], \"site\": \"x\"}\nwhen,src,dst,mean_rssi\n"
                            "9:00,a,b,-70\n9:00,b,a,-70\n9:00,b,c,-80\n9:01,c,a,-60\n",
                            EDGES "|network.columns.weight=mean_rssi");
    assert_int_equal(l.status, 0);
    for (size_t k = 0; k < 3; k++)
        assert_near(l.e.problem.graph.edges[k].weight, ((double[]){1, 0.1, 10})[k], 1e-12);
    assert_non_null(warning_with(&l.m, "median level, -70.0 dBm"));
    assert_contains(warning_with(&l.m, "one way only"), "'b' -> 'c', 'c' -> 'a'");
    unload(&l);
}

TEST(a_gap_in_the_weights_is_no_link_unless_one_is_needed)
{
    static const struct {
        const char *file, *warning;
        size_t links;
        double last_weight;
    } cases[] = {{"a,b,2\nb,c,2\na,c,NaN\n", "n.csv:3: no weight, so the row is skipped", 2, 2},
                 {"a,b,2\nb,a,2\nb,c\n", "n.csv:3: 1 of those rows are kept", 2, 1},
                 {"a,b,2\nb,c\na,c\n", "n.csv:2: no weight, so it is 1", 3, 1},
                 {"a a 0\na b 2\nb b 0\nb c 2\na c\n", "itself are ignored (2 of them)", 2, 2}};
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded l = load_network(cases[k].file, EDGES);
        assert_int_equal(l.e.problem.graph.edge_count, cases[k].links);
        assert_near(l.e.problem.graph.edges[cases[k].links - 1].weight, cases[k].last_weight, 0);
        assert_non_null(warning_with(&l.m, cases[k].warning));
        unload(&l);
    }
}

TEST(positions_take_other_units)
{
    static const char *const cases[][2] = {
        {"node,x (cm),y [mm]\na,0,0\nb,30,400\nc,60,800\n", POSITIONS},
        {"id,x_km,y_km\na,0,0\nb,3e-4,4e-4\nc,6e-4,8e-4\nd,,\n", POSITIONS},
        {"0 0 a\n30 40 b\n60 80 c\n",
         POSITIONS "|network.unit=cm|network.columns={node: 3, x: 1, y: 2}"},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded l = load_network(cases[k][0], cases[k][1]);
        assert_int_equal(l.e.problem.graph.edge_count, 2);
        assert_near(l.e.problem.graph.edges[1].distance_m, 0.5, 1e-12);
        unload(&l);
    }
}

TEST(a_node_is_found_however_a_program_spelt_it)
{
    put_file("r.csv", "7,1\n07,2\nAA:BB:0C:00:11:22,3\nK\xc3\xbc"
                      "che,4\n1.5,5\n");
    put_file("n.csv", "7.0,07\n7.000e+00,aa-bb-0c-00-11-22\n7,Ku\xcc\x88"
                      "che\n7,1.5\n7,1.50\n");
    loaded l = load_text("sensors: {readings: r.csv}", EDGES);
    assert_int_equal(l.status, 0);
    assert_int_equal(l.e.problem.graph.edge_count, 4);
    assert_string_equal(l.e.problem.sensors.items[2].id, "AA:BB:0C:00:11:22");
    assert_contains(warning_with(&l.m, "no reading"), ": '1.50'.");
    unload(&l);
}

TEST(a_link_is_not_mistaken_for_a_header_or_for_units)
{
    static const struct {
        const char *file;
        size_t links;
    } cases[] = {{"tx,rx,2\nrx,relay,1\n", 2},
                 {"a,source\nb,source\nsource,target\ntarget,c\n", 4},
                 {"from,to\nm,s\ns,k\n", 2},
                 {"u,v\n1,2\n2,3\n3,4\n", 3}};
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        put_file("n.csv", cases[k].file);
        loaded l = load_text("sensors: {truth: 1}", EDGES);
        assert_int_equal(l.status, 0);
        assert_int_equal(l.e.problem.graph.edge_count, cases[k].links);
        unload(&l);
    }
}

TEST(unreachable_nodes_are_dropped_only_if_no_reading_is_lost_unasked)
{
    loaded asked = load_network("a,9,9\nb,0,0\nc,0,0.1\n", POSITIONS "|network.unreachable=drop");
    assert_contains(warning_with(&asked.m, "unreachable"), "'a'");
    assert_near(ent_ml_estimate(&asked.e.problem.sensors).at[0], 2.5, 1e-12);
    assert_int_equal(ent_sensors_find(&asked.e.problem.sensors, "c"), 1);
    assert_near(asked.e.positions.points[1].at_m[1], 0.1, 0);
    assert_int_equal(asked.e.problem.graph.node_count, 2);
    assert_int_equal(
        asked.e.problem.graph.edges[0].ends[0] + asked.e.problem.graph.edges[0].ends[1], 1);
    put_file("n.csv", "0 0\n1 2\n2 3\n3 4\n4 5\n5 6\n6 7\n7 8\n8 9\n");
    loaded drawn = load_text("sensors: {truth: 1}", EDGES);
    assert_int_equal(drawn.e.problem.sensors.count, 9);
    assert_contains(warning_with(&drawn.m, "unreachable"), "'0'");
    loaded refused = load_text("sensors: {truth: 1}", EDGES "|network.unreachable=refuse");
    assert_contains(refused.m.error, "set network.unreachable to drop");
    unload(&asked);
    unload(&drawn);
    unload(&refused);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_pair_is_symmetric_unless_listed_twice),
        cmocka_unit_test(a_one_way_link_is_named_and_shut_out),
        cmocka_unit_test(positions_link_nodes_up_to_the_range),
        cmocka_unit_test(drawn_readings_follow_the_truth_and_the_seed),
        cmocka_unit_test(bad_networks_name_the_nodes),
        cmocka_unit_test(every_way_of_giving_weights_makes_the_same_links),
        cmocka_unit_test(levels_in_dbm_are_relative_to_their_median),
        cmocka_unit_test(a_gap_in_the_weights_is_no_link_unless_one_is_needed),
        cmocka_unit_test(positions_take_other_units),
        cmocka_unit_test(a_node_is_found_however_a_program_spelt_it),
        cmocka_unit_test(a_link_is_not_mistaken_for_a_header_or_for_units),
        cmocka_unit_test(unreachable_nodes_are_dropped_only_if_no_reading_is_lost_unasked),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
