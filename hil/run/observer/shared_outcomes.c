/* The observer of the shared band. It compares what the nodes say of themselves, and explains what
 * kept them from agreeing. No node learns anything from it. */
#include "hil/run/run.h"

#define NOISE_MARGIN 4.0 /* standard deviations by which a node's average may be off by chance */

const char *ent_shared_state_name(ent_shared_state state)
{
    static const char *const names[] = {"starting", "alone", "seeking", "locked"};
    return names[state];
}

/* The ML estimate's standard deviation, in the declared sigmas in which nodes count. */
static double sigma_of(const ent_result *run, size_t k)
{
    return run->sigma.at[k] / run->plan.declared.sigma.at[k];
}

/* Two nodes whose averages cannot both be right. */
typedef struct {
    size_t low, high;
    double apart_sigma; /* 0 if there are no such two */
} conflict;

/* An unknown balance moves all nodes alike, so only their noise can excuse a difference. */
static conflict find_conflict(const ent_result *run)
{
    conflict worst = {0};
    for (size_t k = 0; k < run->plan.band.components; k++) {
        conflict c = {0};
        double lowest_top = HUGE_VAL;
        double highest_bottom = -HUGE_VAL;
        for (size_t i = 0; i < run->node_count; i++) {
            const ent_shared_average *a = &run->outcomes[i].average;
            if (ent_average_s(a) <= 0)
                continue;
            const double margin = NOISE_MARGIN * a->noise[k];
            c.low = a->estimate[k] + margin < lowest_top ? i : c.low;
            c.high = a->estimate[k] - margin > highest_bottom ? i : c.high;
            lowest_top = fmin(lowest_top, a->estimate[k] + margin);
            highest_bottom = fmax(highest_bottom, a->estimate[k] - margin);
        }
        c.apart_sigma =
            (run->outcomes[c.high].average.estimate[k] - run->outcomes[c.low].average.estimate[k]) /
            sigma_of(run, k);
        if (highest_bottom > lowest_top &&
            c.apart_sigma > fmax(ENT_AGREEMENT_SIGMA, worst.apart_sigma))
            worst = c;
    }
    return worst;
}

/* Half the range of the nodes' values, in the widest component; NAN for a single node. */
static double disagreement_sigma(const ent_result *run)
{
    double widest = (double)NAN;
    for (size_t k = 0; run->node_count > 1 && k < run->plan.band.components; k++) {
        double min = (double)NAN;
        double max = (double)NAN;
        for (const ent_shared_outcome *o = run->outcomes; o < run->outcomes + run->node_count;
             o++) {
            const double value =
                ent_average_s(&o->average) > 0 ? o->average.estimate[k] : o->status.running[k];
            min = fmin(min, value);
            max = fmax(max, value);
        }
        widest = fmax(widest, (max - min) / 2 / sigma_of(run, k));
    }
    return widest;
}

double ent_compare_outcomes(ent_result *run)
{
    ent_lock_status lock = {.average_s = HUGE_VAL, .noise_rad_s = (double)NAN};
    for (const ent_shared_outcome *o = run->outcomes; o < run->outcomes + run->node_count; o++) {
        lock.average_s = fmin(lock.average_s, ent_average_s(&o->average));
        if (ent_average_s(&o->average) <= 0)
            continue;
        lock.start_s = fmax(lock.start_s, o->average.start_s - o->origin_s);
        lock.end_s = fmax(lock.end_s, o->average.end_s - o->origin_s);
    }
    lock.is_locked = lock.average_s > 0 && find_conflict(run).apart_sigma == 0;
    lock.lock_time_s = lock.is_locked ? lock.start_s : (double)NAN;
    run->lock = lock;
    return disagreement_sigma(run);
}

/* What can be wrong with a node. Each has only the first that applies. */
enum { OVERLOADED, NO_ECHO, STARTING, ALONE, TOO_WEAK, SEEKING, IMPRECISE, TROUBLE_COUNT };

static int trouble_of(const ent_result *run, const ent_shared_outcome *o)
{
    const ent_shared_status *s = &o->status;
    const bool is_unfinished = isnan(run->plan.config.duration_s) && !s->is_precise;
    if (s->is_overloaded)
        return OVERLOADED;
    if (ent_average_s(&o->average) > 0)
        return is_unfinished ? IMPRECISE : TROUBLE_COUNT;
    if (s->lacks_echo)
        return NO_ECHO;
    if (s->state == ENT_SHARED_STARTING || s->state == ENT_SHARED_ALONE)
        return s->state == ENT_SHARED_ALONE ? ALONE : STARTING;
    return s->is_too_weak ? TOO_WEAK : SEEKING;
}

void ent_explain_outcomes(const ent_result *run, ent_messages *m)
{
    static const struct {
        const char *cause, *remedies[2]; /* for the simulator, then for Plutos if that differs */
    } troubles[TROUBLE_COUNT] = {
        [OVERLOADED] = {"overloaded at the lowest RX gain",
                        {"Lower channel.echo_db or radio.tx_gain_db.",
                         "Lower radio.tx_gain_db, or add an attenuator."}},
        [NO_ECHO] = {"without an echo of the radio's own signal",
                     {"Raise channel.echo_db or channel.snr_db.",
                      "Fit antennas or a cable to both TX and RX, or raise radio.tx_gain_db."}},
        [STARTING] = {"still starting", {"Raise radio.wait."}},
        [ALONE] = {"alone, with no other node to hear",
                   {"A network needs two nodes or more, and links that stand out of the noise: "
                    "raise channel.snr_db or radio.tx_gain_db.",
                    "Start another node within radio.wait, with the same radio.carrier, "
                    "radio.sample_rate and declared. If one did run, bring the radios closer or "
                    "raise radio.tx_gain_db."}},
        [TOO_WEAK] = {"linked too weakly, even at full power",
                      {"Raise radio.tx_gain_db, or bring the nodes closer."}},
        [SEEKING] = {"not locked",
                     {"Give a longer duration, or auto. If that does not help, see that all nodes "
                      "have the same declared, and that its spread covers every reading."}},
        [IMPRECISE] = {"locked, but on a short average, since time ran out or the others left",
                       {"The uncertainty includes that. For a better estimate, give all nodes a "
                        "long duration."}},
    };
    const ent_sensor *sensors = run->plan.problem->sensors.items + run->first_node;
    ent_name_list names[TROUBLE_COUNT + 1] = {0};
    for (size_t i = 0; i < run->node_count; i++)
        ent_name_list_add(&names[trouble_of(run, &run->outcomes[i])], sensors[i].id);
    for (size_t k = 0; k < TROUBLE_COUNT; k++) {
        const bool is_for_plutos = run->plan.config.backend->is_hardware && troubles[k].remedies[1];
        if (names[k].count > 0)
            ent_warn(m, "after %.3g s, node%s %s %s %s. %s", run->air_time_s,
                     names[k].count > 1 ? "s" : "", names[k].text,
                     names[k].count > 1 ? "are" : "is", troubles[k].cause,
                     troubles[k].remedies[is_for_plutos]);
    }
    const conflict c = find_conflict(run);
    if (c.apart_sigma > 0)
        ent_warn(m,
                 "nodes '%s' and '%s' each claim a lock, but are %.2g sigma apart, so the network "
                 "is in parts that hear each other weakly or not at all. Add nodes between the "
                 "parts, or raise radio.tx_gain_db.",
                 sensors[c.low].id, sensors[c.high].id, c.apart_sigma);
}
