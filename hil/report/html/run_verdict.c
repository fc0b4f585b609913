#include "hil/report/html/run_verdict.h"

#include <stdlib.h>
#include <string.h>

#define MAX_COMPONENTS 4 /* in a sentence */
#define FAR_SIGMA 0.5    /* which adds a quarter to the estimate's variance */

/* The caller frees it. */
static char *vector_text(const ent_outcome *o, ent_vector v)
{
    ent_draft text = {0};
    ent_draft_add(&text, "%s", o->size > 1 ? "(" : "");
    for (size_t k = 0; k < o->size && k < MAX_COMPONENTS; k++)
        ent_draft_add(&text, "%s%s", k > 0 ? ", " : "",
                      ent_against_sigma(v.at[k], o->sigma.at[k]).text);
    ent_draft_add(&text, "%s%s", o->size > MAX_COMPONENTS ? ", …" : "", o->size > 1 ? ")" : "");
    return text.text;
}

static ent_vector mean_estimate(const ent_outcome *o)
{
    ent_vector mean = ent_vector_of((double)NAN);
    for (size_t k = 0; k < o->size; k++) {
        double count = 0;
        for (const ent_node_outcome *node = o->nodes; node < o->nodes + o->ids.count; node++) {
            if (node->is_dropped || isnan(node->estimate[k]))
                continue;
            const double before = count++ > 0 ? mean.at[k] : 0;
            mean.at[k] = before + (node->estimate[k] - before) / count;
        }
    }
    return mean;
}

static size_t dropped_count(const ent_outcome *o)
{
    size_t count = 0;
    for (size_t i = 0; i < o->ids.count; i++)
        count += o->nodes[i].is_dropped;
    return count;
}

static double worst_error(const ent_outcome *o)
{
    double worst = ent_number_at(o->summary, "error_sigma");
    for (size_t i = 0; i < o->ids.count && !json_object_get(o->summary, "error_sigma"); i++)
        worst = fmax(worst, fabs(ent_outcome_error(o, &o->nodes[i], NULL)));
    return worst;
}

static void add_subject(ent_draft *text, const ent_outcome *o)
{
    const size_t dropped = o->ids.count == o->node_count ? dropped_count(o) : 0;
    if (o->node_count == 1 && o->ids.count == 1)
        ent_draft_add(text, "Node %s", o->ids.items->id);
    else if (dropped > 0)
        ent_draft_add(text, "%s of %s", ent_counted(o->node_count - dropped, "").text,
                      ent_counted(o->node_count, "node").text);
    else
        ent_draft_add(text, "%s",
                      o->node_count > 0 ? ent_counted(o->node_count, "node").text : "The nodes");
}

static void say_locked(ent_document *d, const ent_outcome *o)
{
    const double error = worst_error(o);
    const ent_vector mean = mean_estimate(o);
    ent_draft_add(&d->headline, " locked");
    if (isfinite(mean.at[0])) {
        ent_draft_add(&d->headline, " on ");
        ent_draft_take(&d->headline, vector_text(o, mean));
    }
    d->mood = error > FAR_SIGMA ? ENT_MOOD_DOUBTFUL : d->mood;
    if (error > FAR_SIGMA)
        ent_draft_add(&d->headline, ", but away from the %s", ent_outcome_reference(o).text);
    if (dropped_count(o) > 0)
        ent_draft_add(&d->lead, "The rest dropped out. ");
    if (isfinite(error))
        ent_draft_add(&d->lead,
                      "%s is %s σ from the %s, which is what one computer would find from all the "
                      "readings. σ is that value's own standard deviation.",
                      o->node_count == 1 ? "It" : "The farthest node", ent_rounded(error, 2).text,
                      ent_outcome_reference(o).text);
    else if (o->is_single_node)
        ent_draft_add(&d->lead, "It agrees with its neighbours. It has only its own reading, so "
                                "there is no ML estimate to compare with.");
}

static void say_clustered(ent_document *d, const ent_outcome *o)
{
    const size_t count = json_array_size(json_object_get(o->summary, "clusters"));
    const double gain = ent_number_at(o->summary, "gain");
    const double critical = ent_number_at(o->summary, "gain_critical");
    ent_draft_add(&d->headline, " %s %s", o->is_single_node ? "is in" : "settled into",
                  count > 0 && !o->is_single_node ? ent_counted(count, "cluster").text
                                                  : "clusters");
    if (gain < critical)
        ent_draft_add(&d->lead, "The gain of %s is under the critical %s, so",
                      ent_rounded(gain, 4).text, ent_rounded(critical, 4).text);
    else
        ent_draft_add(&d->lead, "At so low a gain");
    ent_draft_add(&d->lead, " the nodes were not meant to agree.");
    const double miss = ent_number_at(o->summary, "prediction_error");
    if (isfinite(miss))
        ent_draft_add(&d->lead,
                      " The theory predicts each estimate to within %s of the readings' range.",
                      ent_rounded(miss, 2).text);
}

static void say_how_it_ended(ent_document *d, const ent_outcome *o)
{
    static const struct {
        const char *word, *status;
        ent_mood mood;
        void (*say)(ent_document *, const ent_outcome *);
        const char *headline, *lead;
    } endings[] = {
        {"locked", "Locked", ENT_MOOD_GOOD, say_locked, NULL, ""},
        {"clustered", "Clustered", ENT_MOOD_NEUTRAL, say_clustered, NULL, ""},
        {"not-locked", "Not locked", ENT_MOOD_BAD, NULL, NULL,
         "Each estimate is a node's own average over the run's last half, and is not the "
         "network's answer."},
        {"interrupted", "Interrupted", ENT_MOOD_DOUBTFUL, NULL, "The run was interrupted",
         "It had not ended when its files were last written. These are the results so far."},
        {"failed", "Failed", ENT_MOOD_BAD, NULL, "The run failed", ""},
        {NULL, "Incomplete", ENT_MOOD_DOUBTFUL, NULL, "This run left no verdict",
         "The page shows what its other files hold."},
    };
    size_t k = 0;
    while (endings[k].word && strcmp(endings[k].word, ent_text_at(o->summary, "status")) != 0)
        k++;
    d->status = endings[k].status;
    d->mood = endings[k].mood;
    ent_draft_add(&d->lead, "%s", endings[k].lead);
    if (endings[k].headline)
        ent_draft_add(&d->headline, "%s", endings[k].headline);
    else
        add_subject(&d->headline, o);
    if (endings[k].say)
        endings[k].say(d, o);
    else if (!endings[k].headline)
        ent_draft_add(&d->headline, " did not lock");
    if (*ent_text_at(o->summary, "error"))
        ent_draft_add(&d->lead, "%sThe error: %s", d->lead.size > 0 ? " " : "",
                      ent_text_at(o->summary, "error"));
}

static void add_reference(ent_document *d, const ent_outcome *o)
{
    if (o->size == 0 || isnan(o->ml.at[0]))
        return;
    ent_numeral label = ent_outcome_reference(o);
    label.text[0] = (char)(label.text[0] == 'c' ? 'C' : label.text[0]);
    char *ml = vector_text(o, o->ml);
    char *sigma = vector_text(o, o->sigma);
    ent_document_fact(d, label.text, "%s", ml);
    ent_document_fact(d, "Its σ", "%s", sigma);
    free(ml);
    free(sigma);
    const double exact = ent_number_at(json_object_get(o->summary, "approximation"), "exact");
    ent_document_quantity(d, "True extreme", exact, 10, "");
}

void ent_give_run_verdict(ent_document *d, const ent_outcome *o, const ent_setup *setup)
{
    say_how_it_ended(d, o);
    add_reference(d, o);
    if (!o->is_clustered) {
        ent_document_quantity(d, "Worst error", worst_error(o), 2, "σ");
        ent_document_quantity(d, "Locked after", ent_number_at(o->summary, "lock_time_s"), 3, "s");
    }
    if (ent_number_at(o->summary, "loop_time_s") > 0)
        ent_document_quantity(d, "Loop closed for", ent_number_at(o->summary, "loop_time_s"), 3,
                              "s");
    if (ent_count_at(o->summary, "slips") > 0)
        ent_document_fact(d, "Slips", "%zu", ent_count_at(o->summary, "slips"));
    ent_document_fact(d, "Backend", "%s", ent_setup_backend(setup, o->summary));
}
