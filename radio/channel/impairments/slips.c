#include "radio/channel/impairments/slips.h"

#include <math.h>

#define MIN_LOST_S 1e-3
#define MAX_LOST_S 3e-3
#define MAX_LAG_S 1e-3

static double total_per_s(const ent_impairments *levels)
{
    return levels->slips_per_s + levels->tx_slips_per_s + levels->rx_slips_per_s;
}

/* Slips are a Poisson process. */
static double draw_wait_s(ent_slips *s, const ent_impairments *levels)
{
    const double per_s = total_per_s(levels);
    return per_s > 0 ? -log(1 - ent_random_uniform(&s->random, 0, 1)) / per_s : HUGE_VAL;
}

void ent_slips_init(ent_slips *s, const ent_impairments *levels, ent_random random)
{
    *s = (ent_slips){.random = random};
    s->next_s = draw_wait_s(s, levels);
}

void ent_slip_both(ent_slips *s)
{
    const double lost_s = ent_random_uniform(&s->random, MIN_LOST_S, MAX_LOST_S);
    const double lag_s = ent_random_uniform(&s->random, 0, MAX_LAG_S);
    s->due.rx_s += lost_s;
    s->due.tx_s += lost_s + lag_s - s->lag_s;
    s->lag_s = lag_s;
}

void ent_slips_advance(ent_slips *s, const ent_impairments *levels, double now_s)
{
    while (s->next_s <= now_s) {
        const double kind =
            ent_random_uniform(&s->random, 0, total_per_s(levels)) - levels->slips_per_s;
        if (kind < 0)
            ent_slip_both(s);
        else
            *(kind < levels->tx_slips_per_s ? &s->due.tx_s : &s->due.rx_s) +=
                ent_random_uniform(&s->random, MIN_LOST_S, MAX_LOST_S);
        s->next_s += draw_wait_s(s, levels);
    }
}
