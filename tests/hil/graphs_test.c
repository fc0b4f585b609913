/* Networks by rule, and from GraphML, GML and Matrix Market. */
#include "tests/support/check.h"
#include "tests/support/scratch.h"

static loaded load_rule(const char *network)
{
    char *yaml = ent_format("{backend: model, sensors: {truth: 1}, network: {%s}}", network);
    const loaded l = load_text(yaml, NULL);
    free(yaml);
    return l;
}

static double largest_degree(const ent_graph *g)
{
    double *degrees = ent_graph_degrees(g);
    double largest = 0;
    for (size_t i = 0; i < g->node_count; i++)
        largest = fmax(largest, degrees[i]);
    free(degrees);
    return largest;
}

static void assert_simple(const ent_graph *g)
{
    bool *joined = ent_alloc(g->node_count * g->node_count, sizeof *joined);
    for (const ent_edge *e = g->edges; e < g->edges + g->edge_count; e++) {
        assert_false(e->ends[0] == e->ends[1] || joined[e->ends[0] * g->node_count + e->ends[1]]);
        joined[e->ends[0] * g->node_count + e->ends[1]] = true;
        joined[e->ends[1] * g->node_count + e->ends[0]] = true;
    }
    free(joined);
}

TEST(each_topology_has_its_links_and_its_degrees)
{
    static const struct {
        const char *network;
        double links[2], largest[2];
    } cases[] = {
        {"topology: grid, nodes: 12, width: 4", {17, 17}, {4, 4}},
        {"topology: grid, nodes: 7", {8, 8}, {3, 3}},
        {"topology: grid, nodes: 25, degree: 12", {102, 102}, {12, 12}},
        {"topology: geometric, nodes: 500, degree: 14", {3300, 3700}, {20, 35}},
        {"topology: small-world, nodes: 500, degree: 6", {1500, 1500}, {7, 12}},
        {"topology: small-world, nodes: 500, rewire: 0", {1000, 1000}, {4, 4}},
        {"topology: small-world, nodes: 6, rewire: 1", {12, 12}, {4, 5}},
        {"topology: scale-free, nodes: 500", {990, 1000}, {30, 150}},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded l = load_rule(cases[k].network);
        assert_int_equal(l.status, 0);
        assert_simple(&l.e.problem.graph);
        assert_between((double)l.e.problem.graph.edge_count, cases[k].links[0], cases[k].links[1]);
        assert_between(largest_degree(&l.e.problem.graph), cases[k].largest[0],
                       cases[k].largest[1]);
        unload(&l);
    }
}

TEST(a_degree_that_a_rule_cannot_give_is_refused)
{
    static const char *const cases[][2] = {
        {"topology: grid, nodes: 25, degree: 6", "The next is 8"},
        {"topology: scale-free, nodes: 25, degree: 3", "even degree"},
        {"topology: geometric, nodes: 200, degree: 2", "all disconnected"},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded l = load_rule(cases[k][0]);
        assert_contains(l.m.error, cases[k][1]);
        unload(&l);
    }
}

TEST(faded_links_are_exponential_and_alike_both_ways)
{
    loaded l = load_rule("nodes: 100, fading: rayleigh");
    const ent_graph *g = &l.e.problem.graph;
    double mean = 0;
    double weak = 0;
    for (size_t k = 0; k < g->edge_count; k++) {
        mean += g->edges[k].weight / (double)g->edge_count;
        weak += (g->edges[k].weight < 0.5) / (double)g->edge_count;
    }
    assert_true(ent_graph_is_symmetric(g));
    assert_near(mean, 1, 0.05);
    assert_near(weak, 1 - exp(-0.5), 0.025);
    unload(&l);
}

static loaded load_graph(const char *text)
{
    put_file("r.csv", "1,5\n2,6\n3,7\n");
    put_file("n", text);
    return load_text("{backend: model, sensors: {readings: r.csv}, network: {edges: n}}", NULL);
}

static double heard(const ent_graph *g, size_t from, size_t to)
{
    for (const ent_edge *e = g->edges; e < g->edges + g->edge_count; e++)
        for (int end = 0; end < 2; end++)
            if (e->ends[end] == to - 1 && e->ends[1 - end] == from - 1)
                return e->heard[end];
    return 0;
}

#define GRAPHML(direction)                                                                         \
    "<?xml version='1.0' encoding='UTF-16'?>\n"                                                    \
    "<graphml xmlns='http://graphml.graphdrawing.org/xmlns'>"                                      \
    "<key id='n' for='node' attr.name='name' attr.type='string'/>"                                 \
    "<key id='w' for='edge' attr.name='weight' attr.type='double'/>"                               \
    "<graph edgedefault='" direction "'><node id='n0'><data key='n'>3</data></node>"               \
    "<node id='n1'><data key='n'>2</data></node><node id='n2'><data key='n'>1</data></node>"       \
    "<edge source='n2' target='n1'><data key='w'>2</data></edge>"                                  \
    "<edge source='n1' target='n0'><data key='w'>0.5</data></edge></graph></graphml>"
#define GML(directed)                                                                              \
    "# by hand\ngraph [ directed " directed " node [ id 0 label \"1\" ] node [ id 1 label \"2\" ]" \
    " node [ id 2 label \"3\" ] edge [ source 0 target 1 value 2 ]\n"                              \
    "edge [ source 1 target 2 value 0.5 ] ]"
#define MATRIX "%%MatrixMarket matrix "

TEST(each_format_gives_the_same_chain)
{
    static const char *const files[][2] = {
        {GRAPHML("undirected"), GRAPHML("directed")},
        {GML("0"), GML("1")},
        {MATRIX "coordinate real symmetric\n% a chain\n3 3 2\n2 1 2\n3 2 5e-1",
         MATRIX "coordinate real general\r\n3 3 2\r\n1 2 2\r\n2 3 0.5\r\n"},
        {MATRIX "array real symmetric\n3 3\n0\n2\n0\n0\n0.5\n0\n",
         MATRIX "array real general\n3 3\n0\n0\n0\n2\n0\n0\n0\n0.5\n0\n"},
    };
    for (size_t k = 0; k < 2 * ENT_COUNT(files); k++) {
        loaded l = load_graph(files[k / 2][k % 2]);
        const double back = k % 2 ? 0 : 1;
        assert_int_equal(l.status, 0);
        assert_int_equal(l.e.problem.graph.edge_count, 2);
        assert_near(heard(&l.e.problem.graph, 1, 2), 2, 0);
        assert_near(heard(&l.e.problem.graph, 2, 3), 0.5, 0);
        assert_near(heard(&l.e.problem.graph, 2, 1), 2 * back, 0);
        assert_near(heard(&l.e.problem.graph, 3, 2), 0.5 * back, 0);
        unload(&l);
    }
}

TEST(a_broken_graph_file_is_refused)
{
    static const char *const cases[][2] = {
        {"<graphml><graph><node id='1'>", "not valid GraphML"},
        {"graph [ node [ id 1 ] edge [ source 1 target 9 ] ]", "not valid GML"},
        {MATRIX "coordinate complex general\n3 3 0\n", "n:1: this kind"},
        {MATRIX "coordinate pattern general\n3 4 0\n", "n:2: expected the size"},
        {MATRIX "coordinate pattern symmetric\n3 3 2\n2 1\n4 1\n", "n:4: expected a row"},
        {MATRIX "coordinate pattern symmetric\n3 3 3\n2 1\n3 1\n", "declares 3"},
        {MATRIX "coordinate real symmetric\n3 3 2\n2 1 -1\n3 1 1\n", "n:3: the weight is -1"},
        {MATRIX "coordinate pattern general\n3 3 2\n1 2\n3 2\n", "no node is heard by all"},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded l = load_graph(cases[k][0]);
        assert_contains(l.m.error, cases[k][1]);
        unload(&l);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_topology_has_its_links_and_its_degrees),
        cmocka_unit_test(a_degree_that_a_rule_cannot_give_is_refused),
        cmocka_unit_test(faded_links_are_exponential_and_alike_both_ways),
        cmocka_unit_test(each_format_gives_the_same_chain),
        cmocka_unit_test(a_broken_graph_file_is_refused),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
