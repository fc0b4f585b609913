/* The ML estimate and the gain bounds against closed forms and brute force. */
#include "dsp/maths.h"
#include "dsp/random.h"
#include "hil/base/memory.h"
#include "hil/model/theory.h"
#include "tests/support/check.h"

static void add_sensor(ent_sensors *s, double value, double precision)
{
    char *id = ent_format("%zu", s->count);
    const size_t node = ent_sensors_intern(s, id);
    ent_sensor_observe(&s->items[node], value, precision);
    free(id);
}

TEST(two_nodes_follow_the_closed_form)
{
    ent_sensors s = {0};
    add_sensor(&s, 10, 1);
    add_sensor(&s, 15, 4);
    ent_graph g = {.node_count = 2};
    ent_graph_add(&g, 0, 1)->weight = 2;
    assert_near(ent_ml_estimate(&s), 14, 1e-12);
    assert_near(ent_ml_sigma(&s), 1 / sqrt(5), 1e-12);
    const ent_theory t = ent_theory_of(&g, &s);
    assert_near(t.lambda2, 4, 1e-12);
    assert_near(t.fastest_mode, 2 * (1 + 0.25), 1e-12);
    assert_near(t.gain_lower, 2, 1e-12);
    assert_near(t.gain_critical, 2, 1e-9);
    assert_near(t.gain_upper, 2 * sqrt(2), 1e-12);
    assert_near(t.widest_angle, 2, 1e-12);
    ent_graph_free(&g);
    ent_sensors_free(&s);
}

TEST(a_ring_has_its_known_connectivity)
{
    ent_sensors s = {0};
    for (int i = 0; i < 16; i++)
        add_sensor(&s, 7, 1);
    ent_graph g = {.node_count = 16};
    ent_graph_ring(&g, 4);
    const ent_theory t = ent_theory_of(&g, &s);
    assert_near(t.lambda2, 4 - 2 * cos(ENT_PI / 8) - 2 * cos(ENT_PI / 4), 1e-12);
    assert_near(t.gain_critical, 0, 0);
    ent_graph_free(&g);
    ent_sensors_free(&s);
}

static double worst_of_all_cuts(const ent_graph *g, const ent_sensors *s)
{
    double worst = 0;
    for (unsigned set = 1; set + 1 < 1U << s->count; set++) {
        double pull = 0;
        double cut = 0;
        for (size_t i = 0; i < s->count; i++)
            pull +=
                (set >> i & 1) * s->items[i].precision * (s->items[i].value - ent_ml_estimate(s));
        for (const ent_edge *e = g->edges; e < g->edges + g->edge_count; e++)
            cut += ((set >> e->ends[0] ^ set >> e->ends[1]) & 1) * e->weight;
        worst = fmax(worst, pull / cut);
    }
    return worst;
}

TEST(the_critical_gain_is_the_worst_of_all_cuts)
{
    for (uint64_t seed = 0; seed < 30; seed++) {
        ent_random random = ent_random_stream(seed, "test", 0);
        ent_sensors s = {0};
        ent_graph g = {.node_count = 10};
        for (size_t i = 0; i < 10; i++) {
            add_sensor(&s, 1e5 + ent_random_normal(&random), ent_random_uniform(&random, 0.2, 5));
            for (size_t j = 0; j < i; j++)
                if (j + 1 == i || ent_random_uniform(&random, 0, 1) < 0.2)
                    ent_graph_add(&g, i, j)->weight = ent_random_uniform(&random, 0.1, 2);
        }
        const ent_theory t = ent_theory_of(&g, &s);
        assert_near(t.gain_critical / worst_of_all_cuts(&g, &s), 1, 1e-8);
        assert_between(t.gain_critical, t.gain_lower * (1 - 1e-9), t.gain_upper);
        ent_graph_free(&g);
        ent_sensors_free(&s);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(two_nodes_follow_the_closed_form),
        cmocka_unit_test(a_ring_has_its_known_connectivity),
        cmocka_unit_test(the_critical_gain_is_the_worst_of_all_cuts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
