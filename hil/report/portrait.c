#include "hil/report/portrait.h"

#include "hil/base/members.h"
#include "hil/report/cells.h"

#include <math.h>
#include <stdlib.h>

const char *const ent_sheet_names[ENT_SHEETS] = {"noise/allan.csv", "noise/spectrum.csv",
                                                 "noise/histogram.csv"};
static const char *const kind_names[ENT_ALLAN_KINDS] = {"adev", "oadev", "mdev"};

static json_t *stability_json(const ent_stability *s)
{
    json_t *object = json_pack("{s:o, s:i}", "tau_s", ent_json_number(s->tau_s), "alpha", s->alpha);
    for (size_t kind = 0; kind < ENT_ALLAN_KINDS; kind++) {
        const ent_deviation *d = &s->kinds[kind];
        const char *name = kind_names[kind];
        json_object_update_new(
            object, json_pack("{s:o, s+:o, s+:o, s+:I}", name, ent_json_number(d->value), name,
                              "_low", ent_json_number(d->low), name, "_high",
                              ent_json_number(d->high), name, "_terms", (json_int_t)d->terms));
    }
    return object;
}

json_t *ent_put_portrait(json_t *object, const ent_noise_stats *p)
{
    json_t *allan = json_array();
    json_t *frequencies = json_array();
    json_t *edges = json_array();
    json_t *counts = json_array();
    for (size_t k = 0; k < p->allan_count; k++)
        json_array_append_new(allan, stability_json(&p->allan[k]));
    for (size_t k = 0; k < p->density_count; k++)
        json_array_append_new(frequencies, ent_json_number((double)(k + 1) * p->step_hz));
    for (size_t k = 0; k <= ENT_HISTOGRAM_BINS; k++)
        json_array_append_new(edges, ent_json_number(p->first_edge + (double)k * p->bin_width));
    for (size_t k = 0; k < ENT_HISTOGRAM_BINS; k++)
        json_array_append_new(counts, json_integer((json_int_t)p->histogram[k]));
    json_object_update_new(
        object, json_pack("{s:I, s:I, s:o, s:o, s:o, s:{s:o, s:o}, s:{s:o, s:o}}", "count",
                          (json_int_t)p->count, "gaps", (json_int_t)p->gaps, "mean",
                          ent_json_number(p->mean), "variance", ent_json_number(p->variance),
                          "allan", allan, "spectrum", "frequency_hz", frequencies, "density",
                          ent_json_numbers(p->density, p->density_count), "histogram", "edges",
                          edges, "counts", counts));
    return object;
}

static void write_row(FILE *out, ent_sheet sheet, const ent_noise_stats *p, size_t k)
{
    if (sheet == ENT_SHEET_SPECTRUM) {
        (void)fprintf(out, "%.9g", (double)(k + 1) * p->step_hz);
        ent_write_number_cell(out, p->density[k], 7);
    } else if (sheet == ENT_SHEET_HISTOGRAM) {
        (void)fprintf(out, "%zu", p->histogram[k]);
        for (size_t end = k; end <= k + 1; end++)
            ent_write_number_cell(out, p->first_edge + (double)end * p->bin_width, 15);
    } else {
        (void)fprintf(out, "%.9g,%d", p->allan[k].tau_s, p->allan[k].alpha);
        for (size_t kind = 0; kind < ENT_ALLAN_KINDS; kind++) {
            ent_write_number_cell(out, p->allan[k].kinds[kind].value, 9);
            ent_write_number_cell(out, p->allan[k].kinds[kind].low, 5);
            ent_write_number_cell(out, p->allan[k].kinds[kind].high, 5);
        }
    }
    (void)fputc('\n', out);
}

char *ent_sheet_csv(ent_sheet sheet, const ent_labelled_portrait *items, size_t count)
{
    static const char *const headers[ENT_SHEETS] = {
        "tau_s,alpha,adev,adev_low,adev_high,oadev,oadev_low,oadev_high,mdev,mdev_low,mdev_high",
        "frequency_hz,density", "count,from,to"};
    char *text;
    size_t size;
    FILE *out = ent_checked(open_memstream(&text, &size));
    (void)fprintf(out, "%s%s\n", items->node ? "loop,node,component," : "", headers[sheet]);
    for (const ent_labelled_portrait *item = items; item < items + count; item++) {
        const ent_noise_stats *p = item->portrait;
        const size_t rows[ENT_SHEETS] = {p->allan_count, p->density_count, ENT_HISTOGRAM_BINS};
        for (size_t k = 0; k < rows[sheet]; k++) {
            if (item->node) {
                (void)fprintf(out, "%s,", item->loop);
                ent_write_text_cell(out, item->node);
                (void)fprintf(out, ",%zu,", item->component);
            }
            write_row(out, sheet, p, k);
        }
    }
    return ent_checked(fclose(out) == 0 ? text : NULL);
}

void ent_print_allan(FILE *out, const ent_noise_stats *p)
{
    static const char *const types[] = {"random-walk FM", "flicker FM", "white FM", "flicker PM",
                                        "white PM"};
    (void)fprintf(out, "%10s  %10s  %10s  %10s  %-24s  %s\n", "tau/s", "adev", "mdev", "oadev",
                  "its 68% interval", "noise");
    for (const ent_stability *s = p->allan; s < p->allan + p->allan_count; s++) {
        const ent_deviation *overlapping = &s->kinds[ENT_OVERLAPPING];
        const double values[] = {s->kinds[ENT_ALLAN].value, s->kinds[ENT_MODIFIED].value,
                                 overlapping->value};
        (void)fprintf(out, "%10.6g", s->tau_s);
        for (size_t k = 0; k < ENT_COUNT(values); k++)
            (void)(isnan(values[k]) ? fprintf(out, "  %10s", "-")
                                    : fprintf(out, "  %.4e", values[k]));
        if (!isnan(overlapping->value))
            (void)fprintf(out, "  %.4e to %.4e  %s", overlapping->low, overlapping->high,
                          types[s->alpha + 2]);
        (void)fputc('\n', out);
    }
}
