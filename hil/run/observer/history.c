#include "hil/run/observer/history.h"

#include "hil/base/memory.h"

#include <stdlib.h>
#include <string.h>

#define FIRST_TICKS_PER_SPAN 8

void ent_history_init(ent_history *h, size_t node_count, double tick_s)
{
    *h = (ent_history){
        .node_count = node_count,
        .tick_s = tick_s,
        .ticks_per_span = FIRST_TICKS_PER_SPAN,
        .snapshots = ent_alloc((ENT_MAX_SNAPSHOTS + 2) * node_count, sizeof(ent_snapshot)),
        .loop_s = ent_alloc(ENT_MAX_SNAPSHOTS + 2, sizeof(double)),
        .last = ent_alloc(node_count, sizeof *h->last),
    };
}

static void copy_snapshot(ent_history *h, size_t to, size_t from)
{
    memcpy(h->snapshots + to * h->node_count, h->snapshots + from * h->node_count,
           h->node_count * sizeof(ent_snapshot));
    h->loop_s[to] = h->loop_s[from];
}

static void remember(ent_last_state *last, const ent_node_state *state)
{
    last->time_s = state->time_s;
    last->theta_rad = state->theta_rad;
}

void ent_history_cut(ent_history *h, const ent_node_state *const *states)
{
    for (size_t i = 0; i < h->node_count; i++)
        remember(&h->last[i], states[i]);
    h->cut_ticks++;
}

bool ent_history_add(ent_history *h, const ent_node_state *const *states)
{
    for (size_t i = 0; i < h->node_count; i++) {
        const ent_node_state *state = states[i];
        ent_snapshot *now = &h->snapshots[(h->span_count + 1) * h->node_count + i];
        double *earlier_rad_s = &h->last[i].rates_rad_s[h->ticks % 2];
        now->time_sum += now->time_s += state->time_s - h->last[i].time_s;
        now->theta_sum += now->theta_rad += state->theta_rad - h->last[i].theta_rad;
        remember(&h->last[i], state);
        now->rate_sum += state->rate_rad_s;
        now->lagged_sum += state->rate_rad_s * *earlier_rad_s;
        *earlier_rad_s = state->rate_rad_s;
    }
    h->loop_s[h->span_count + 1] = (double)(++h->ticks + h->cut_ticks) * h->tick_s;
    if (h->ticks % h->ticks_per_span != 0)
        return false;
    if (++h->span_count == ENT_MAX_SNAPSHOTS) {
        h->span_count /= 2;
        h->ticks_per_span *= 2;
        for (size_t k = 1; k <= h->span_count; k++)
            copy_snapshot(h, k, 2 * k);
    }
    copy_snapshot(h, h->span_count + 1, h->span_count);
    return true;
}

void ent_history_free(ent_history *h)
{
    free(h->snapshots);
    free(h->loop_s);
    free(h->last);
    *h = (ent_history){0};
}

const ent_snapshot *ent_history_snapshot(const ent_history *h, size_t index, size_t node)
{
    return &h->snapshots[index * h->node_count + node];
}

double ent_history_span_s(const ent_history *h)
{
    return (double)h->ticks_per_span * h->tick_s;
}

double ent_history_rate(const ent_history *h, size_t node, size_t from, size_t to, size_t smoothing)
{
    const ent_snapshot *a = ent_history_snapshot(h, from, node);
    const ent_snapshot *b = ent_history_snapshot(h, from + smoothing, node);
    const ent_snapshot *c = ent_history_snapshot(h, to - smoothing, node);
    const ent_snapshot *d = ent_history_snapshot(h, to, node);
    if (smoothing == 0)
        return (d->theta_rad - a->theta_rad) / (d->time_s - a->time_s);
    return ((d->theta_sum - c->theta_sum) - (b->theta_sum - a->theta_sum)) /
           ((d->time_sum - c->time_sum) - (b->time_sum - a->time_sum));
}
