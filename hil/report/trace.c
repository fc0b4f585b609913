#include "hil/report/trace.h"

#include "hil/report/cells.h"

#include <math.h>

/* Enough for a millionth of sigma on radios, and a thousandth of that on the model. */
static int digits_for(const ent_answer *a, double value, size_t component)
{
    const double min = !ent_backends[a->e->scenario.backend].has_radios ? 11 : 8;
    return (int)fmin(17, min + fmax(0, log10(fabs(value) / a->sigma.at[component])));
}

void ent_write_trace_rows(FILE *out, const ent_answer *a, double time_s, size_t node,
                          const double *values)
{
    const bool is_model = !ent_backends[a->e->scenario.backend].has_radios;
    const ent_vector estimate = ent_answer_at(a, values, 0);
    for (size_t k = 0; k < a->size; k++) {
        (void)fprintf(out, is_model ? "%.9g," : "%.6f,", time_s);
        ent_write_text_cell(out, a->e->problem.sensors.items[node].id);
        (void)fprintf(out, ",%zu", k);
        ent_write_number_cell(out, estimate.at[k], digits_for(a, estimate.at[k], k));
        (void)fputc('\n', out);
    }
}

char *ent_trace_csv(const ent_result *run, const ent_experiment *e)
{
    const ent_trace *t = &run->trace;
    const ent_answer a = ent_answer_of(e, run);
    ent_bytes csv = {0};
    FILE *out = ent_checked(open_memstream(&csv.data, &csv.size));
    (void)fputs(ENT_TRACE_HEADER, out);
    for (size_t row = 0; row < t->count * t->node_count; row++) {
        const size_t node = run->first_node + row % t->node_count * t->stride;
        ent_vector values;
        for (size_t k = 0; k < t->dimension; k++)
            values.at[k] =
                row < t->node_count
                    ? e->problem.sensors.items[node].value[k]
                    : ent_plan_value(&run->plan, k, t->rates_rad_s[row * t->dimension + k]);
        ent_write_trace_rows(out, &a, t->times_s[row / t->node_count], node, values.at);
    }
    (void)fclose(out);
    return ent_checked(csv.data);
}
