#include "tests/support/networks.h"

#include "dsp/random.h"
#include "hil/base/memory.h"
#include "tests/support/check.h"

#include <stdio.h>

ent_sensors sensors_of(size_t count, const double *values, const double *precisions)
{
    ent_sensors s = {.items = ent_alloc(count, sizeof *s.items), .count = count};
    ent_sensors_size(&s, 1);
    for (size_t i = 0; i < count; i++) {
        *s.items[i].value = values ? values[i] : 7;
        *s.items[i].precision = precisions ? precisions[i] : 1;
    }
    return s;
}

void put_random_network(uint64_t seed, size_t nodes)
{
    ent_random random = ent_random_stream(seed, "test", 0);
    FILE *readings = fopen("r.csv", "w");
    FILE *links = fopen("n.csv", "w");
    assert_non_null(readings);
    assert_non_null(links);
    for (size_t i = 0; i < nodes; i++) {
        const double value = 1e3 + ent_random_normal(&random);
        (void)fprintf(readings, "%zu,%.6f,%.3f\n", i, value, ent_random_uniform(&random, 0.4, 2));
        for (size_t j = 0; j < i; j++)
            if (j + 1 == i || ent_random_uniform(&random, 0, 1) < 0.2)
                (void)fprintf(links, "%zu,%zu,%.3f\n", i, j, ent_random_uniform(&random, 0.1, 2));
    }
    assert_true(fclose(readings) == 0 && fclose(links) == 0);
}

double worst_of_all_cuts(const ent_graph *g, const ent_sensors *s)
{
    const size_t size = s->dimension;
    const ent_vector ml = ent_ml_estimate(s);
    double worst = 0;
    for (unsigned set = 1; set + 1 < 1U << s->count; set++) {
        double cut = 0;
        for (const ent_edge *e = g->edges; e < g->edges + g->edge_count; e++)
            cut += ((set >> e->ends[0] ^ set >> e->ends[1]) & 1) * e->weight;
        for (size_t k = 0; k < size; k++) {
            double residual_sum = 0;
            for (size_t u = 0; u < s->count * size; u++)
                residual_sum += (set >> u / size & 1) *
                                s->items[u / size].precision[k * size + u % size] *
                                (s->numbers[u] - ml.at[u % size]);
            worst = fmax(worst, residual_sum / cut);
        }
    }
    return worst;
}
