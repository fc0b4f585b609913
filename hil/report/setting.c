#include "hil/report/setting.h"

#include "dsp/maths.h"
#include "hil/base/words.h"

#include <inttypes.h>
#include <stdlib.h>

ent_numeral ent_in_units(double value, double sigma)
{
    ent_numeral n = {"-"};
    const int decimals = 4 - (int)ceil(log10(sigma));
    if (!isfinite(value))
        return n;
    if (fabs(value) < pow(10, -fmax(decimals, 0)) / 2 && decimals <= 12)
        value = 0; /* and not -0.0000 */
    if (decimals <= 12 && fabs(value) < 1e12)
        (void)snprintf(n.text, sizeof n.text, "%.*f", decimals > 0 ? decimals : 0, value);
    else
        (void)snprintf(n.text, sizeof n.text, "%.*e",
                       (int)ent_clamp(4 + log10(fabs(value) / sigma), 1, 16), value);
    return n;
}

void ent_print_vector(FILE *out, const ent_answer *a, ent_vector v)
{
    for (size_t k = 0; k < a->size; k++)
        (void)fprintf(out, "%s%s", k > 0 ? " " : "", ent_in_units(v.at[k], a->sigma.at[k]).text);
}

static void print_numbers(FILE *out, const char *before, const double *numbers, size_t count)
{
    bool are_alike = true;
    for (size_t k = 0; k < count; k++)
        are_alike &= numbers[k] == numbers[0];
    (void)fputs(before, out);
    for (size_t k = 0; k < (are_alike ? 1 : count); k++)
        (void)fprintf(out, " %.15g", numbers[k]);
}

static void print_backend(FILE *out, const ent_scenario *s)
{
    const char *profile = s->profile == ENT_PROFILE_IDEAL ? "ideal profile" : "pluto profile";
    if (!ent_backends[s->backend].has_radios)
        (void)fprintf(out, "model        %s, seed %" PRIu64 "\n",
                      s->coupling.consensus == ENT_CONSENSUS_STATE ? "average consensus (23)"
                                                                   : "the bare equation",
                      s->seed);
    else if (ent_backends[s->backend].is_hardware)
        (void)fprintf(out, "radios       through libiio, %g MHz, %g MS/s, TX gain %g dB\n",
                      s->radio.carrier_hz / 1e6, s->radio.rate_hz / 1e6, s->radio.tx_gain_db);
    else
        (void)fprintf(out, "radios       simulated, %s, %g MHz, %g MS/s, seed %" PRIu64 "\n",
                      s->twin ? "a twin" : profile, s->radio.carrier_hz / 1e6,
                      s->radio.rate_hz / 1e6, s->seed);
}

static void print_coupling(FILE *out, const ent_plan *plan, const ent_experiment *e)
{
    const ent_fourier_series *series = &plan->series;
    char *name = ent_word_at(ENT_FUNCTION_WORDS, e->problem.function.kind);
    (void)fprintf(out, "coupling     %s, gain %g", name, plan->gain);
    free(name);
    print_numbers(out, ", scale", plan->scale.at, e->problem.sensors.dimension);
    print_numbers(out, " rad/s per unit, offset", plan->offset.at, e->problem.sensors.dimension);
    (void)fputc('\n', out);
    if (series->harmonics.count > 1 && isfinite(series->error))
        (void)fprintf(
            out, "on the air   f is within %.1f%% for |x| up to %.3g, and repeats every %.3g\n",
            ceil(1e3 * series->error) / 10, series->range_rad, series->harmonics.period_rad);
}

static void print_answer(FILE *out, const ent_answer *a)
{
    const ent_statistic *statistic = &a->e->problem.statistic;
    char *name = ent_word_at(ENT_STATISTIC_WORDS, statistic->kind);
    (void)fprintf(out, "%-12s ", statistic->kind == ENT_STATISTIC_ML ? "ML estimate" : name);
    free(name);
    ent_print_vector(out, a, a->ml);
    (void)fputs(", sigma ", out);
    ent_print_vector(out, a, a->sigma);
    if (statistic->kind == ENT_STATISTIC_HISTOGRAM)
        print_numbers(out, "\nbins from   ", statistic->edges, statistic->bin_count + 1);
    if (statistic->kind >= ENT_STATISTIC_MAX)
        (void)fprintf(out,
                      "\napproximate  %.3g from the true %.15g; at sharpness %g, never over %.3g",
                      fabs(a->ml.at[0] - statistic->extreme), statistic->extreme,
                      statistic->sharpness, statistic->max_error);
    (void)fputc('\n', out);
}

void ent_print_setting(FILE *out, const ent_plan *plan, const ent_answer *a)
{
    const size_t nodes = plan->graph.node_count;
    const size_t links = ent_graph_used_edges(&plan->graph);
    (void)fprintf(out, "network      %zu node%s, %zu link%s%s\n", nodes, nodes == 1 ? "" : "s",
                  links, links == 1 ? "" : "s",
                  plan->is_matched ? ", weights matched to the sigmas" : "");
    print_backend(out, &a->e->scenario);
    print_coupling(out, plan, a->e);
    print_answer(out, a);
}

static void print_members(FILE *out, const ent_sensors *s, const size_t *clusters, size_t cluster)
{
    ent_name_list names = {0};
    for (size_t i = 0; i < s->count; i++)
        if (clusters[i] == cluster)
            ent_name_list_add(&names, s->items[i].id);
    (void)fprintf(out, ", %zu node%s: ", names.count, names.count == 1 ? "" : "s");
    ent_print_plain(out, names.text);
    (void)fputc('\n', out);
}

void ent_print_clusters(FILE *out, const ent_answer *a, const size_t *clusters, size_t count,
                        const double *estimates, const double *predicted)
{
    const ent_sensors *s = &a->e->problem.sensors;
    size_t *sizes = ent_alloc(count, sizeof *sizes);
    for (size_t i = 0; i < s->count; i++)
        sizes[clusters[i]]++;
    double *found = estimates ? ent_cluster_means(s, clusters, count, estimates) : NULL;
    double *expected = predicted ? ent_cluster_means(s, clusters, count, predicted) : NULL;
    for (size_t shown = 0; shown < count && shown < ENT_MAX_ROWS / 2; shown++) {
        size_t largest = 0;
        for (size_t c = 0; c < count; c++)
            largest = sizes[c] > sizes[largest] ? c : largest;
        sizes[largest] = 0;
        (void)fprintf(out, "cluster %-4zu at ", largest);
        ent_print_vector(out, a, ent_answer_at(a, found ? found : expected, largest));
        if (found && expected) {
            (void)fputs(", predicted ", out);
            ent_print_vector(out, a, ent_answer_at(a, expected, largest));
        }
        print_members(out, s, clusters, largest);
    }
    if (count > ENT_MAX_ROWS / 2)
        (void)fprintf(out, "... and %zu more, none larger, in the JSON\n",
                      count - ENT_MAX_ROWS / 2);
    free(found);
    free(expected);
    free(sizes);
}
