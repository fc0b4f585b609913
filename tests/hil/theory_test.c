/* The theory against closed forms, brute force and dense algebra. */
#include "dsp/maths.h"
#include "hil/model/function.h"
#include "hil/model/graph.h"
#include "hil/theory/theory.h"
#include "tests/support/check.h"
#include "tests/support/networks.h"
#include "tests/support/scratch.h"

#include <gsl/gsl_eigen.h>
#include <gsl/gsl_sort_vector.h>

#define FILES "{backend: model, sensors: {readings: r.csv}, network: {edges: n.csv}}"

TEST(two_nodes_follow_the_closed_form)
{
    ent_sensors s = sensors_of(2, (double[]){10, 15}, (double[]){1, 4});
    ent_graph g = {.node_count = 2};
    ent_graph_add(&g, 0, 1)->weight = 2;
    assert_near(ent_ml_estimate(&s).at[0], 14, 1e-12);
    assert_near(ent_ml_sigma(&s).at[0], 1 / sqrt(5), 1e-12);
    const ent_theory t = ent_theory_of(&g, &s);
    assert_near(t.lambda2, 4, 1e-12);
    assert_near(t.fastest_mode, 2 * (1 + 0.25), 1e-12);
    assert_near(t.gain_lower, 2, 1e-12);
    assert_near(t.gain_critical, 2, 1e-9);
    assert_near(t.gain_upper, 2 * sqrt(2), 1e-12); /* (21), which is half of this, is too low */
    assert_near(t.widest_angle, 2, 1e-12);

    double *rates = ent_predict_clusters(&g, &s, 0.5);
    assert_near(rates[0], 10 + 0.5 * 2 / 1, 1e-9);
    assert_near(rates[1], 15 - 0.5 * 2 / 4, 1e-9);
    free(rates);
    ent_graph_free(&g);
    ent_sensors_free(&s);
}

TEST(the_connectivity_of_a_ring_is_equation_25)
{
    static const size_t cases[][2] = {{3, 2}, {8, 4}, {16, 4}, {64, 6}, {300, 2}, {3000, 12}};
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        ent_sensors s = sensors_of(cases[k][0], NULL, NULL);
        ent_graph g = {.node_count = s.count};
        ent_graph_ring(&g, cases[k][1]);
        double expected = 0;
        for (size_t i = 1; i <= cases[k][1] / 2; i++)
            expected += 4 * ent_square(sin(ENT_PI * (double)i / (double)s.count));
        const ent_theory t = ent_theory_of(&g, &s);
        assert_near(t.lambda2 / expected, 1, 1e-9);
        assert_near(t.gain_critical, 0, 0);
        ent_graph_free(&g);
        ent_sensors_free(&s);
    }
}

/* A network of this size is renumbered in breadth-first order first. */
TEST(a_large_network_has_one_theory_in_any_order)
{
    enum { WIDTH = 100, COUNT = 210 * WIDTH, STRIDE = 7919 };
    size_t *places = ent_alloc(COUNT, sizeof *places);
    ent_theory found[2];
    for (size_t k = 0; k < 2; k++) {
        ent_sensors s = sensors_of(COUNT, NULL, NULL);
        ent_graph g = {.node_count = COUNT};
        ent_graph_grid(&g, WIDTH, 12);
        for (size_t i = 0; i < COUNT; i++) {
            places[i] = k == 0 ? i : i * STRIDE % COUNT;
            *s.items[places[i]].value = (double)(i < COUNT / 3);
            *s.items[places[i]].precision = 1 + (double)(i % WIDTH < 20);
        }
        for (size_t e = 0; e < g.edge_count; e++)
            g.edges[e].weight = 1 + (double)(e % 3);
        ent_graph_keep(&g, places);
        found[k] = ent_theory_of(&g, &s);
        ent_graph_free(&g);
        ent_sensors_free(&s);
    }
    assert_near(found[1].gain_critical / found[0].gain_critical, 1, 1e-9);
    assert_near(found[1].widest_angle / found[0].widest_angle, 1, 1e-5);
    assert_near(found[1].lambda2 / found[0].lambda2, 1, 1e-3);
    assert_near(found[1].slowest_mode / found[0].slowest_mode, 1, 1e-3);
    assert_near(found[1].fastest_mode / found[0].fastest_mode, 1, 1e-3);
    free(places);
}

static void assert_critical_gain(const char *overrides)
{
    loaded l = load_text(FILES, overrides);
    const ent_theory t = ent_theory_of(&l.e.problem.graph, &l.e.problem.sensors);
    assert_near(t.gain_critical / worst_of_all_cuts(&l.e.problem.graph, &l.e.problem.sensors), 1,
                1e-8);
    assert_between(t.gain_critical, t.gain_lower * (1 - 1e-9), t.gain_upper);
    unload(&l);
}

TEST(the_critical_gain_is_the_worst_of_all_cuts)
{
    for (uint64_t seed = 0; seed < 30; seed++) {
        put_random_network(seed, 10);
        assert_critical_gain(NULL);
        assert_critical_gain("sensors.truth=[1, 2, 3]");
    }
}

/* Large enough that the Laplacian's equations are iterated, not factorised. */
TEST(the_modes_are_those_of_the_dense_matrices)
{
    loaded l = load_text("{backend: model, sensors: {truth: [1, 2]}, "
                         "network: {topology: scale-free, nodes: 260, fading: rayleigh}}",
                         NULL);
    const ent_graph *g = &l.e.problem.graph;
    const size_t n = 2 * g->node_count;
    gsl_matrix *laplacian = gsl_matrix_calloc(n, n);
    gsl_matrix *precisions = gsl_matrix_calloc(n, n);
    for (size_t arc = 0; arc < 4 * g->edge_count; arc++) {
        const ent_edge *edge = &g->edges[arc / 4];
        const size_t row = 2 * edge->ends[arc / 2 % 2] + arc % 2;
        *gsl_matrix_ptr(laplacian, row, row) += edge->weight;
        *gsl_matrix_ptr(laplacian, row, 2 * edge->ends[1 - arc / 2 % 2] + arc % 2) -= edge->weight;
    }
    for (size_t cell = 0; cell < 2 * n; cell++)
        gsl_matrix_set(precisions, cell / 2, cell / 4 * 2 + cell % 2,
                       l.e.problem.sensors.items[cell / 4].precision[cell % 4]);
    gsl_vector *values = gsl_vector_alloc(n);
    gsl_eigen_gensymm_workspace *work = gsl_eigen_gensymm_alloc(n);
    gsl_eigen_gensymm(laplacian, precisions, values, work);
    gsl_sort_vector(values);
    const ent_theory t = ent_theory_of(g, &l.e.problem.sensors);
    assert_near(t.slowest_mode / gsl_vector_get(values, 2), 1, 1e-7);
    assert_near(t.fastest_mode / gsl_vector_get(values, n - 1), 1, 1e-7);
    gsl_eigen_gensymm_free(work);
    gsl_vector_free(values);
    gsl_matrix_free(laplacian);
    gsl_matrix_free(precisions);
    unload(&l);
}

static double simulated_probability(const double *precisions, size_t count, double norm)
{
    ent_random random = ent_random_stream(1, "test", 0);
    double over = 0;
    for (int trial = 0; trial < 40000; trial++) {
        double values[8];
        double sum = 0;
        double total = 0;
        for (size_t i = 0; i < count; i++) {
            values[i] = ent_random_normal(&random) / sqrt(precisions[i]);
            sum += precisions[i] * values[i];
            total += precisions[i];
        }
        double squares = 0;
        for (size_t i = 0; i < count; i++)
            squares += ent_square(precisions[i] * (values[i] - sum / total));
        over += squares > norm * norm;
    }
    return over / 40000;
}

TEST(the_probability_of_22_is_exact_for_equal_sigmas_and_a_bound_for_others)
{
    static const double precisions[2][6] = {{4, 4, 4, 4, 4, 4}, {3, 3.5, 4, 4, 4.5, 5}};
    for (int k = 0; k < 2; k++) {
        ent_sensors s = sensors_of(6, NULL, precisions[k]);
        for (int norm = 2; norm <= 7; norm++)
            assert_between(ent_residual_tail(&s, norm) /
                               simulated_probability(precisions[k], 6, norm),
                           0.95, k == 0 ? 1.05 : 1.4);
        assert_near(ent_residual_tail(&s, 0), 1, 0);
        assert_near(ent_residual_tail(&s, 1e200), 0, 0);
        ent_sensors_free(&s);
    }
}

TEST(harmonics_match_each_function_over_the_range_that_they_state)
{
    for (int kind = ENT_FUNCTION_TANH; kind <= ENT_FUNCTION_ATAN; kind++) {
        const ent_function f = ent_function_named(kind);
        const ent_fourier_series s = ent_fourier_series_of(&f);
        assert_between(s.range_rad, 3.5, 4);
        assert_between(s.error, 0.001, 0.01);
        for (int step = -333; step <= 333; step++) {
            const double x_rad = s.range_rad * step / 333;
            assert_near(ent_harmonics_at(&s.harmonics, x_rad), ent_function_at(&f, x_rad),
                        1.01 * s.error * ent_function_at(&f, s.range_rad));
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(two_nodes_follow_the_closed_form),
        cmocka_unit_test(the_connectivity_of_a_ring_is_equation_25),
        cmocka_unit_test(a_large_network_has_one_theory_in_any_order),
        cmocka_unit_test(the_critical_gain_is_the_worst_of_all_cuts),
        cmocka_unit_test(the_modes_are_those_of_the_dense_matrices),
        cmocka_unit_test(the_probability_of_22_is_exact_for_equal_sigmas_and_a_bound_for_others),
        cmocka_unit_test(harmonics_match_each_function_over_the_range_that_they_state),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
