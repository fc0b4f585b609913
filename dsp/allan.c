#include "dsp/allan.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

int ent_phase_record_init(ent_phase_record *r, const double *values, size_t count, bool is_phase,
                          double rate_hz)
{
    *r = (ent_phase_record){calloc(count + 1, sizeof(double)), calloc(count + 1, sizeof(size_t)),
                            calloc(count + 1, sizeof(double)), is_phase ? count : count + 1};
    if (!r->phase || !r->breaks || !r->scratch)
        return -ENOMEM;
    /* Subtract the first value, or a sum of readings near 10 MHz would lose their fluctuations. */
    double first = (double)NAN;
    for (size_t k = 0; k < count; k++) {
        first = isnan(first) ? values[k] : first;
        if (is_phase) {
            r->phase[k] = (values[k] - first) * rate_hz;
            continue;
        }
        r->phase[k + 1] = r->phase[k] + (isnan(values[k]) ? 0 : values[k] - first);
        r->breaks[k + 1] = r->breaks[k] + (isnan(values[k]) ? 1 : 0);
    }
    return 0;
}

void ent_phase_record_free(ent_phase_record *r)
{
    free(r->phase);
    free(r->breaks);
    free(r->scratch);
    *r = (ent_phase_record){0};
}

double ent_mean_frequency(const ent_phase_record *r, size_t first, size_t span)
{
    if (r->breaks[first] != r->breaks[first + span])
        return (double)NAN;
    return (r->phase[first + span] - r->phase[first]) / (double)span;
}

ent_allan_sum ent_allan_variance(const ent_phase_record *r, ent_allan_kind kind, size_t span)
{
    const size_t hop = kind == ENT_ALLAN ? span : 1;
    const size_t averaged = kind == ENT_MODIFIED ? span : 1;
    double squares = 0;
    double sum = 0; /* a moving sum of the last second differences, for the modified variance */
    size_t unbroken = 0;
    size_t terms = 0;
    for (size_t k = 0; k + 2 * span < r->count; k += hop) {
        r->scratch[k] = ent_mean_frequency(r, k + span, span) - ent_mean_frequency(r, k, span);
        unbroken = isnan(r->scratch[k]) ? 0 : unbroken + 1;
        sum = unbroken > 1 && averaged > 1 ? sum + r->scratch[k] : r->scratch[k];
        if (unbroken > averaged && averaged > 1)
            sum -= r->scratch[k - averaged];
        if (unbroken >= averaged) {
            squares += sum * sum;
            terms++;
        }
    }
    const double weight = 2 * (double)terms * (double)averaged * (double)averaged;
    return (ent_allan_sum){terms > 0 ? squares / weight : (double)NAN, terms};
}
