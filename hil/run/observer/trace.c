#include "hil/run/observer/trace.h"

#include "hil/base/memory.h"

#include <gsl/gsl_statistics.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MAX_NODES 10000
#define MIN_INSTANTS 32
#define MAX_INSTANTS 4096

void ent_trace_init(ent_trace *t, size_t node_count, size_t dimension, size_t max_values)
{
    const size_t stride = (node_count + MAX_NODES - 1) / MAX_NODES;
    const size_t kept = (node_count + stride - 1) / stride;
    size_t max = max_values / (kept * dimension) / 2 * 2;
    max = max < MIN_INSTANTS ? MIN_INSTANTS : max;
    max = max > MAX_INSTANTS ? MAX_INSTANTS : max;
    *t = (ent_trace){kept,
                     dimension,
                     stride,
                     0,
                     max,
                     0,
                     1,
                     ent_alloc(max + 1, sizeof(double)),
                     ent_alloc((max + 1) * kept * dimension, sizeof(double))};
}

void ent_trace_add(ent_trace *t, double time_s, const double *rates_rad_s, bool is_last)
{
    const size_t width = t->node_count * t->dimension;
    if (t->offered++ % t->every != 0 && !is_last)
        return;
    if (t->count == t->max && !is_last) {
        t->count /= 2;
        t->every *= 2;
        for (size_t k = 1; k < t->count; k++) {
            t->times_s[k] = t->times_s[2 * k];
            memcpy(t->rates_rad_s + k * width, t->rates_rad_s + 2 * k * width,
                   width * sizeof(double));
        }
    }
    for (size_t i = 0; i < t->node_count; i++)
        memcpy(t->rates_rad_s + t->count * width + i * t->dimension,
               rates_rad_s + i * t->stride * t->dimension, t->dimension * sizeof(double));
    t->times_s[t->count++] = time_s;
}

static double spread_at(const ent_trace *t, size_t instant)
{
    return gsl_stats_sd(t->rates_rad_s + instant * t->node_count * t->dimension, t->dimension,
                        t->node_count);
}

double ent_trace_lock_rate_per_s(const ent_trace *t)
{
    double *logs = ent_alloc(t->count, sizeof *logs);
    size_t first = 0;
    size_t end = 0;
    for (; end < t->count; end++) {
        logs[end] = log(spread_at(t, end) / spread_at(t, 0));
        first = logs[end] > -log(2) ? end + 1 : first;
        if (!(logs[end] > -log(20)))
            break;
    }
    double rate_per_s = (double)NAN;
    if (end < t->count && end > first + 2)
        rate_per_s = -gsl_stats_covariance(t->times_s + first, 1, logs + first, 1, end - first) /
                     gsl_stats_variance(t->times_s + first, 1, end - first);
    free(logs);
    return rate_per_s;
}

void ent_trace_free(ent_trace *t)
{
    free(t->times_s);
    free(t->rates_rad_s);
    *t = (ent_trace){0};
}
