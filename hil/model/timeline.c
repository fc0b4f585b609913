#include "hil/model/timeline.h"

#include "hil/base/memory.h"

#include <math.h>
#include <stdlib.h>

#define RAMP_STEPS 200

double ent_events_end_s(const ent_events *events)
{
    double end_s = 0;
    for (size_t k = 0; k < events->count; k++)
        end_s = fmax(end_s, events->items[k].time_s + events->items[k].over_s);
    return end_s;
}

void ent_timeline_init(ent_timeline *t, const ent_events *events, const ent_sensors *sensors,
                       size_t edge_count)
{
    const ent_vector ones = ent_vector_of(1);
    const ent_vector zeros = {0};
    *t = (ent_timeline){
        .events = events,
        .initial = sensors,
        .sensors = ent_oscillators_of(sensors, &ones, &zeros),
        .is_off = ent_alloc(sensors->count, sizeof(bool)),
        .is_cut = ent_alloc(edge_count, sizeof(bool)),
        .ramps = ent_alloc(sensors->count, sizeof(const ent_event *)),
        .ramp_starts = ent_alloc(sensors->count * sensors->dimension, sizeof(double)),
    };
}

static void follow_ramp(ent_timeline *t, size_t node, double time_s)
{
    const ent_event *ramp = t->ramps[node];
    if (!ramp)
        return;
    const size_t size = t->sensors.dimension;
    const bool is_over = time_s >= ramp->time_s + ramp->over_s;
    const double left = is_over ? 0 : 1 - (time_s - ramp->time_s) / ramp->over_s;
    for (size_t k = 0; k < size; k++)
        t->sensors.items[node].value[k] =
            ramp->value.at[k] + left * (t->ramp_starts[node * size + k] - ramp->value.at[k]);
    t->ramps[node] = is_over ? NULL : ramp;
}

static void begin(ent_timeline *t, const ent_event *event)
{
    const size_t size = t->sensors.dimension;
    const size_t node = event->node;
    const bool drops = event->kind == ENT_EVENT_DROP;
    if (node == ENT_NO_NODE) {
        t->is_cut[event->edge] = drops;
    } else if (event->kind == ENT_EVENT_READING) {
        follow_ramp(t, node, event->time_s);
        t->ramps[node] = event;
        for (size_t k = 0; k < size; k++)
            t->ramp_starts[node * size + k] = t->sensors.items[node].value[k];
    } else {
        t->is_off[node] = drops;
        for (size_t cell = 0; cell < size * size; cell++)
            t->sensors.items[node].precision[cell] =
                drops ? 0 : t->initial->items[node].precision[cell];
    }
}

bool ent_timeline_advance(ent_timeline *t, double time_s)
{
    bool has_changed = false;
    for (; t->begun < t->events->count && t->events->items[t->begun].time_s <= time_s; t->begun++) {
        begin(t, &t->events->items[t->begun]);
        has_changed = true;
    }
    for (const ent_event *event = t->events->items; event < t->events->items + t->begun; event++) {
        if (event->kind != ENT_EVENT_READING || t->ramps[event->node] != event)
            continue;
        follow_ramp(t, event->node, time_s);
        has_changed = true;
    }
    t->changed_s = has_changed ? time_s : t->changed_s;
    return has_changed;
}

double ent_timeline_next_s(const ent_timeline *t, double time_s)
{
    double next_s = t->begun < t->events->count ? t->events->items[t->begun].time_s : HUGE_VAL;
    for (size_t k = 0; k < t->begun; k++) {
        const ent_event *event = &t->events->items[k];
        const double step_s = fmax(event->over_s / RAMP_STEPS, 1e-9 * time_s);
        if (event->kind == ENT_EVENT_READING && t->ramps[event->node] == event)
            next_s = fmin(next_s, event->time_s + event->over_s < time_s + 1.5 * step_s
                                      ? event->time_s + event->over_s
                                      : time_s + step_s);
    }
    return next_s;
}

void ent_timeline_free(ent_timeline *t)
{
    ent_sensors_free(&t->sensors);
    free(t->is_off);
    free(t->is_cut);
    free(t->ramps);
    free(t->ramp_starts);
    *t = (ent_timeline){0};
}
