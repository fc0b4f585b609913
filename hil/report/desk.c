/* What check prints: the theory and the plan. */
#include "hil/report/printout.h"

#include "hil/report/setting.h"

#include <math.h>
#include <stdlib.h>

static void print_bounds(FILE *out, const ent_plan *plan, const ent_experiment *e,
                         const ent_forecast *f)
{
    const ent_theory *t = &plan->theory;
    const bool is_exact =
        !ent_backends[e->scenario.backend].has_radios && e->problem.function.is_increasing;
    (void)fprintf(out, "lambda2      %.4g\n", t->lambda2);
    if (isnan(t->gain_critical))
        (void)fputs("to lock      unknown, for links that are not alike both ways\n", out);
    else
        (void)fprintf(out, "to lock      gain over %.4g%s (the paper's bounds: %.4g to %.4g)\n",
                      t->gain_critical, is_exact ? "" : " at least", t->gain_lower, t->gain_upper);
    if (!isnan(f->no_lock_probability) && !(plan->gain > plan->gain_stable))
        (void)fprintf(out,
                      "no lock      probability at most %.2g, over new noise in the readings\n",
                      f->no_lock_probability);
    if (isinf(plan->gain_stable))
        (void)fputs("to be stable any gain\n", out);
    else if (plan->loop_delay_s > 0)
        (void)fprintf(out, "to be stable gain under %.4g, if the loop delay is %.3g ms\n",
                      plan->gain_stable, 1e3 * plan->loop_delay_s);
    else
        (void)fprintf(out, "to be stable gain under %.4g, at this step\n", plan->gain_stable);
}

static void print_forecast(FILE *out, const ent_plan *plan, const ent_answer *a,
                           const ent_forecast *f)
{
    if (plan->gain > plan->gain_stable)
        (void)fputs("expected     oscillation, since the gain is over the stable one\n", out);
    else if (plan->expects_clusters)
        (void)fputs("expected     clusters, not one estimate\n", out);
    else
        (void)fprintf(out, "expected     locked in about %.2g s, and settled in %.2g s\n",
                      f->lock_time_s, plan->settle_s);
    if (ent_source_of_bias(plan) && !isnan(f->common.at[0]) &&
        !ent_backends[a->e->scenario.backend].has_radios) {
        (void)fputs("settles on   ", out);
        ent_print_vector(out, a, ent_answer_at(a, f->common.at, 0));
        (void)fputc('\n', out);
    }
    if (f->predicted) {
        size_t count;
        size_t *clusters = ent_predicted_clusters(f, plan, &count);
        ent_print_clusters(out, a, clusters, count, NULL, f->predicted);
        free(clusters);
    }
}

void ent_print_check(FILE *out, const ent_plan *plan, const ent_experiment *e)
{
    const ent_scenario *s = &e->scenario;
    const ent_answer a = ent_answer_of(e, NULL);
    ent_forecast forecast = ent_forecast_of(plan);
    ent_print_setting(out, plan, &a);
    if (ent_uses_measured_links(plan))
        (void)fputs("links        the air's own; these figures take them all as equal\n", out);
    print_bounds(out, plan, e, &forecast);
    if (plan->slots.count > 0 && plan->waveform->has_slots)
        (void)fprintf(out, "slots        %zu, beating at %.0f Hz\n", plan->slots.count,
                      ENT_BEAT_BINS * plan->slots.bin_hz);
    print_forecast(out, plan, &a, &forecast);
    ent_forecast_free(&forecast);
    if (!isnan(s->duration_s))
        (void)fprintf(out, "duration     %g s\n", s->duration_s);
    else if (!ent_backends[s->backend].has_radios)
        (void)fprintf(out, "duration     until the estimates are steady, and up to %.2g s\n",
                      plan->lock_timeout_s);
    else
        (void)fprintf(out, "duration     up to %.0f s to lock, then up to %.0f s of averaging\n",
                      plan->lock_timeout_s, ENT_MAX_AVERAGE_S);
}
