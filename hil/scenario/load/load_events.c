/* Checks the events that are no faults, looks up their nodes and links, and sorts them by time. */
#include "hil/plan/plan.h"
#include "hil/scenario/experiment.h"

#include <math.h>
#include <string.h>

/* A setting that events need and this scenario lacks, or NULL. */
static const char *unmet_need(const ent_scenario *s)
{
    if (s->sensors.statistic != ENT_STATISTIC_ML)
        return "statistic: ml";
    if (s->coupling.reference_run != ENT_REFERENCE_RUN_NONE &&
        s->coupling.reference_run != ENT_REFERENCE_RUN_ZERO)
        return "coupling.second_run: none or zero";
    if (!ent_backends[s->backend].has_radios)
        return s->coupling.consensus == ENT_CONSENSUS_STATE ? "coupling.consensus: derivative"
                                                            : NULL;
    return ent_uses_link_agc(&s->radio) || s->radio.access == ENT_ACCESS_SHARED
               ? NULL
               : "calibration, and a waveform with slots";
}

/* Set the event's node from one id, or its edge from two. */
static int find_target(const ent_problem *p, const ent_texts *ids, const char *place,
                       ent_event *event, ent_messages *m)
{
    size_t nodes[2];
    for (size_t k = 0; k < 2; k++)
        if (ent_find_event_node(&p->sensors, ids->items[k % ids->count], place, &nodes[k], m) < 0)
            return -1;
    event->node = ids->count == 1 ? nodes[0] : ENT_NO_NODE;
    for (event->edge = 0; event->edge < p->graph.edge_count; event->edge++) {
        const size_t *ends = p->graph.edges[event->edge].ends;
        if ((ends[0] == nodes[0] && ends[1] == nodes[1]) ||
            (ends[0] == nodes[1] && ends[1] == nodes[0]))
            return 0;
    }
    return ids->count == 1 ? 0
                           : ENT_FAIL(m, "%s: no link joins '%s' and '%s'. Name two neighbours.",
                                      place, ids->items[0], ids->items[1]);
}

static int take_event(const ent_problem *p, const ent_event_keys *given, ent_event *event,
                      ent_messages *m)
{
    const ent_texts *targets[] = {&given->drop, &given->restore, &given->node}; /* by kind */
    size_t kinds = 0;
    for (size_t k = 0; k < ENT_COUNT(targets); k++) {
        kinds += targets[k]->count > 0;
        event->kind = targets[k]->count > 0 ? (unsigned)k : event->kind;
    }
    const bool is_reading = event->kind == ENT_EVENT_READING;
    const ent_texts *ids = targets[event->kind];
    if (isnan(given->time_s) || kinds != 1 || ids->count == 0 ||
        ids->count > (is_reading ? 1 : 2) || is_reading != (given->value.count > 0) ||
        (!is_reading && !isnan(given->over_s)))
        return ENT_FAIL(m,
                        "%s: an event has a time and one of: drop: NODE, drop: [NODE, NODE], the "
                        "same with restore, or node: NODE with value and perhaps over, "
                        "or with rx_gain_db, tx_gain_db, rx, rx_gap_ms or tx_gap_ms.",
                        given->place);
    if (is_reading && given->value.count != p->sensors.dimension)
        return ENT_FAIL(m, "%s: the value has %zu numbers. Give %zu, one for each component.",
                        given->place, given->value.count, p->sensors.dimension);
    event->time_s = given->time_s;
    event->over_s = isnan(given->over_s) ? 0 : given->over_s;
    memcpy(event->value.at, given->value.at, given->value.count * sizeof(double));
    return find_target(p, ids, given->place, event, m);
}

static int check_nodes_remain(const ent_problem *p, const char *place, ent_messages *m)
{
    ent_timeline t;
    ent_timeline_init(&t, &p->events, &p->sensors, p->graph.edge_count);
    int status = 0;
    for (size_t k = 0; k < p->events.count && status == 0; k++) {
        (void)ent_timeline_advance(&t, p->events.items[k].time_s);
        if (!memchr(t.is_off, false, p->sensors.count))
            status = ENT_FAIL(m, "%s: at %g s no node is left. Drop fewer.", place,
                              p->events.items[k].time_s);
    }
    ent_timeline_free(&t);
    return status;
}

int ent_load_events(ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    if (s->event_count == 0)
        return 0;
    ent_events *events = &e->problem.events;
    events->items = ent_alloc(s->event_count, sizeof *events->items);
    for (const ent_event_keys *given = s->events; given < s->events + s->event_count; given++) {
        if (ent_is_fault(given))
            continue;
        if (unmet_need(s))
            return ENT_FAIL(m, "%s: events need %s. Set that, or remove them.", given->place,
                            unmet_need(s));
        if (s->radio.access == ENT_ACCESS_SHARED && given->drop.count + given->restore.count > 0)
            return ENT_FAIL(m,
                            "%s: the shared band takes no drop or restore. Use radio.access: "
                            "slots, or silence a radio with {time, node, tx_gain_db: -60}.",
                            given->place);
        e->events_place = e->events_place ? e->events_place : given->place;
        ent_event event = {0};
        if (take_event(&e->problem, given, &event, m) < 0)
            return -1;
        if (event.kind == ENT_EVENT_READING && !e->ignores_values &&
            ent_check_declared_value(s, given->place, 0, given->node.items[0], event.value.at,
                                     given->value.count, m) < 0)
            return -1;
        /* An insertion sort, so that simultaneous events keep their order. */
        size_t at = events->count++;
        for (; at > 0 && events->items[at - 1].time_s > event.time_s; at--)
            events->items[at] = events->items[at - 1];
        events->items[at] = event;
    }
    const double end_s = fmax(ent_events_end_s(events), e->faults.end_s);
    if (end_s >= s->duration_s)
        ent_warn(m, "%s: the events go on until %g s, and the run ends at %g s.",
                 ent_scenario_place(s, "duration"), end_s, s->duration_s);
    return events->count > 0 ? check_nodes_remain(&e->problem, e->events_place, m) : 0;
}
