/* Each node's estimate over time, as CSV. */
#include "hil/report/folder.h"

#include "hil/input/numbers.h"

#include <csv.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A leading apostrophe keeps a spreadsheet from taking an id for a formula. */
static void write_id(FILE *out, const char *id)
{
    double unused;
    const bool is_formula = strchr("=+-@\t'", *id) && !ent_parse_number(id, '.', &unused);
    char *cell = ent_format("%s%s", is_formula ? "'" : "", id);
    if (strpbrk(cell, ",;\"\t"))
        csv_fwrite(out, cell, strlen(cell));
    else
        (void)fputs(cell, out);
    free(cell);
}

char *ent_trace_csv(const ent_run *run, const ent_experiment *e)
{
    const ent_history *h = &run->history;
    ent_bytes csv = {0};
    FILE *out = ent_checked(open_memstream(&csv.data, &csv.size));
    (void)fputs("time_s,node,component,estimate\n", out);
    /* Enough digits for a millionth of sigma. */
    const double largest = fabs(run->plan.offset) + 1e3 / run->plan.scale;
    const int digits = (int)fmin(17, 7 + fmax(0, log10(largest / run->sigma)));
    for (size_t mark = 0; h->ticks > 0 && mark <= h->span_count; mark++) {
        for (size_t i = 0; i < run->node_count; i++) {
            const ent_sensor *sensor = &e->sensors.items[run->first_node + i];
            const double estimate =
                mark == 0 ? sensor->value
                          : ent_run_value(run, ent_history_rate(h, i, mark - 1, mark, 0));
            (void)fprintf(out, "%.6f,", h->loop_s[mark]);
            write_id(out, sensor->id);
            (void)fprintf(out, ",0,%.*g\n", digits, estimate);
        }
    }
    (void)fclose(out);
    return ent_checked(csv.data);
}
