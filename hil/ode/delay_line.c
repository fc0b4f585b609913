#include "hil/ode/delay_line.h"

#include "hil/base/memory.h"

#include <stdlib.h>
#include <string.h>

void ent_delay_line_add(ent_delay_line *p, double start_s, double end_s,
                        const double *const states[4])
{
    size_t stale = 0;
    while (stale < p->count && p->stretches[stale].end_s < end_s - p->keep_s)
        free(p->stretches[stale++].states);
    p->count -= stale;
    if (stale > 0)
        memmove(p->stretches, p->stretches + stale, p->count * sizeof *p->stretches);
    p->stretches = ent_grow(p->stretches, p->count, sizeof *p->stretches);
    double *copy = ent_alloc(4 * p->unknowns, sizeof *copy);
    for (size_t k = 0; k < 4; k++)
        memcpy(copy + k * p->unknowns, states[k], p->unknowns * sizeof *copy);
    p->stretches[p->count++] = (ent_stretch){start_s, end_s, copy};
}

ent_instant ent_delay_line_at(const ent_delay_line *p, double time_s)
{
    size_t low = 0;
    for (size_t high = p->count - 1; low < high;) {
        const size_t middle = (low + high) / 2;
        if (p->stretches[middle].end_s < time_s)
            low = middle + 1;
        else
            high = middle;
    }
    const ent_stretch *s = &p->stretches[low];
    const size_t n = p->unknowns;
    const double length_s = s->end_s - s->start_s;
    const double u = (time_s - s->start_s) / length_s;
    const double v = 1 - u;
    return (ent_instant){
        {s->states, s->states + n, s->states + 2 * n, s->states + 3 * n},
        {v * v * (1 + 2 * u), length_s * u * v * v, u * u * (1 + 2 * v), -length_s * u * u * v}};
}

void ent_delay_line_reframe(ent_delay_line *p, double now_s, const ent_vector *shift_rad,
                            const ent_vector *drift_rad_s)
{
    const size_t n = p->unknowns;
    for (size_t end = 0; end < 2 * p->count; end++) {
        const ent_stretch *s = &p->stretches[end / 2];
        const double since_s = (end % 2 ? s->end_s : s->start_s) - now_s;
        double *theta = s->states + end % 2 * 2 * n;
        for (size_t k = 0; k < p->dimension; k++) {
            for (size_t u = k; u < n; u += p->dimension) {
                theta[u] -= shift_rad->at[k] + drift_rad_s->at[k] * since_s;
                theta[n + u] -= drift_rad_s->at[k];
            }
        }
    }
}

void ent_delay_line_free(ent_delay_line *p)
{
    for (size_t k = 0; k < p->count; k++)
        free(p->stretches[k].states);
    free(p->stretches);
}
