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
    assert_int_equal(l.e.graph.edge_count, 2);
    const ent_edge *edges = l.e.graph.edges;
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
    const ent_edge *edge = &l.e.graph.edges[2];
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
    assert_int_equal(l.e.graph.edge_count, 2);
    for (int k = 0; k < 2; k++)
        assert_near(l.e.graph.edges[k].distance_m, 0.5, 1e-12);
    unload(&l);
}

TEST(drawn_readings_follow_the_truth_and_the_seed)
{
    const char *yaml =
        "{sensors: {truth: [5], sigma: 2, rows: 4}, network: {topology: ring, nodes: 400}}";
    loaded one = load_text(yaml, NULL);
    loaded other = load_text(yaml, "seed=2");
    assert_int_equal(one.e.graph.edge_count, 400);
    assert_near(ent_ml_sigma(&one.e.sensors).at[0], 0.05, 1e-12);
    double squares = 0;
    for (size_t i = 0; i < 400; i++)
        squares += pow(one.e.sensors.items[i].value[0] - 5, 2);
    assert_near(squares / 400, 1, 0.2);
    assert_true(ent_ml_estimate(&one.e.sensors).at[0] != ent_ml_estimate(&other.e.sensors).at[0]);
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
        {"from,to,weight (dB)\na,b,3\n", EDGES, "the weight is in 'dB'"},
        {"node,x (km),y (km)\na,0,0\n", POSITIONS, "the x is in 'km', and has to be metres"},
        {"node,lat,lon\na,0,0\n", POSITIONS, "degrees"},
        {"a,0,0\nb,,0\n", POSITIONS, "n.csv:2: node 'b' lacks"},
        {"", "network={topology: ring, degree: 4}", "a ring of 3 nodes cannot have degree 4"},
        {"", "network.edges=none.csv", "cannot read none.csv"},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded l = load_network(cases[k][0], cases[k][1]);
        assert_contains(l.m.error, cases[k][2]);
        unload(&l);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_pair_is_symmetric_unless_listed_twice),
        cmocka_unit_test(a_one_way_link_is_named_and_shut_out),
        cmocka_unit_test(positions_link_nodes_up_to_the_range),
        cmocka_unit_test(drawn_readings_follow_the_truth_and_the_seed),
        cmocka_unit_test(bad_networks_name_the_nodes),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
