#include "hil/run/observer/lock_detect.h"

#include "dsp/maths.h"

#include <float.h>
#include <string.h>

#define MIN_SPANS 16    /* in an average that can show a lock */
#define STARTS_TRIED 24 /* for the average */
#define NOISE_MARGIN 5  /* noise alone must not pass for a loss of lock */
/* A slip that the nodes did not undo leaves a transient, which can pass for noise. */
#define MAX_AFTER_SLIPS_SIGMA 0.04
#define MAX_SWING_RAD 0.15 /* rms, of a phase that oscillates */
#define MAX_DRIFT_RAD 0.5  /* between nodes, over the average */

typedef struct {
    double means[ENT_MAX_AIR_COMPONENTS], disagreement;
} agreement;

static double shared_rate(const ent_history *h, const ent_lock_config *c, size_t component,
                          size_t from, size_t to, size_t smoothing)
{
    double mean = 0;
    for (size_t i = component; i < h->node_count; i += c->components)
        mean += c->shares[i] * ent_history_rate(h, i, from, to, smoothing);
    return mean;
}

static agreement agreement_over(const ent_history *h, const ent_lock_config *c, size_t from,
                                size_t to, size_t smoothing)
{
    agreement a = {0};
    for (size_t k = 0; k < c->components; k++) {
        a.means[k] = shared_rate(h, c, k, from, to, smoothing);
        for (size_t i = k; i < h->node_count; i += c->components) {
            const double apart = fabs(ent_history_rate(h, i, from, to, smoothing) - a.means[k]);
            a.disagreement =
                fmax(a.disagreement, c->shares[i] > 0 ? apart / c->relative_sigmas[k] : 0);
        }
    }
    return a;
}

/* Smoothing theta over a quarter of the average at each end removes the noise that differs between
 * nodes, and costs 9% in the noise that they share. */
static size_t smoothing_of(const ent_history *h, size_t from)
{
    return (h->span_count - from) / 4;
}

typedef struct {
    size_t snapshot;
    double phase_noise_rad; /* the largest jitter of a node's phase against the mean, per span */
} lock_point;

/* The snapshot from which the nodes agree about as well as they do in the last quarter. */
static lock_point find_lock(const ent_history *h, const ent_lock_config *c, size_t first,
                            size_t last)
{
    const size_t smoothing = 1 + (h->span_count - first) / 64;
    double tolerance = ENT_AGREEMENT_SIGMA * c->sigma_rad_s;
    size_t lock = last;
    double squares = 0;
    double count = 0;
    for (size_t to = h->span_count; to >= first + 2 * smoothing; to -= smoothing) {
        const size_t from = to - 2 * smoothing;
        const double disagreement = agreement_over(h, c, from, to, smoothing).disagreement;
        if (from >= last) {
            squares += ent_square(disagreement);
            count++;
            continue;
        }
        tolerance = fmax(tolerance, NOISE_MARGIN * sqrt(squares / count));
        if (disagreement > tolerance)
            break;
        lock = from;
    }
    return (lock_point){lock, tolerance * pow((double)smoothing, 1.5) * ent_history_span_s(h)};
}

static double noisy_rate(const ent_history *h, const ent_lock_config *c, size_t component,
                         size_t from, size_t w)
{
    const double rate = c->are_inferred ? ent_history_rate(h, component, from, from + 2 * w, w)
                                        : shared_rate(h, c, component, from, from + 2 * w, w);
    return rate / c->relative_sigmas[component];
}

/* The shared phase is a random walk. Its variance per second is the modified Allan variance of the
 * shared rate at a time W, times 2 W. */
static double diffusion_rad2_s(const ent_history *h, const ent_lock_config *c, size_t from)
{
    const size_t w = 1 + (h->span_count - from) / 24;
    const size_t stride = (w + 1) / 2;
    double max = 0;
    for (size_t k = 0; k < c->components; k++) {
        double sum = 0;
        double count = 0;
        for (size_t at = from; at + 3 * w <= h->span_count; at += stride) {
            sum += ent_square(noisy_rate(h, c, k, at + w, w) - noisy_rate(h, c, k, at, w));
            count++;
        }
        max = fmax(max, sum / count);
    }
    return max * (double)w * ent_history_span_s(h);
}

static double shared_noise_rad_s(const ent_history *h, double diffusion, size_t from)
{
    const double smoothing = (double)smoothing_of(h, from);
    const double baseline = (double)(h->span_count - from) - smoothing;
    return sqrt(diffusion * (baseline - smoothing / 3) /
                (baseline * baseline * ent_history_span_s(h)));
}

/* The disagreement that the jitter of locked phases alone can leave between the averages. It falls
 * faster with the average's length than a drift or a transient does. */
static double own_noise_rad_s(const ent_history *h, double phase_noise_rad, size_t from)
{
    const double smoothing = (double)smoothing_of(h, from);
    const double baseline = (double)(h->span_count - from) - smoothing;
    return phase_noise_rad / (sqrt(smoothing) * baseline * ent_history_span_s(h));
}

/* Over the stability limit the phases oscillate about a common rate, so the averages would agree.
 * The rate's autocovariance at a lag of two ticks shows an oscillation, and is zero for noise. */
static bool oscillates(const ent_history *h, const ent_lock_config *c, size_t from)
{
    const double ticks = (double)((h->span_count - from) * h->ticks_per_span);
    for (size_t i = 0; i < h->node_count; i++) {
        const ent_snapshot *a = ent_history_snapshot(h, from, i);
        const ent_snapshot *b = ent_history_snapshot(h, h->span_count, i);
        const double covariance = (b->lagged_sum - a->lagged_sum) / ticks -
                                  ent_square((b->rate_sum - a->rate_sum) / ticks);
        if (c->pull_rad_s[i] > 0 && fabs(covariance) > ent_square(MAX_SWING_RAD * c->pull_rad_s[i]))
            return true;
    }
    return false;
}

static void take_average(const ent_history *h, const ent_lock_config *c, size_t from,
                         ent_lock_status *v, double *rates_rad_s)
{
    const size_t to = h->span_count > 0 ? h->span_count : 1; /* or the span being filled */
    const agreement a = agreement_over(h, c, from, to, smoothing_of(h, from));
    v->start_s = h->loop_s[from];
    v->end_s = h->loop_s[to];
    memcpy(v->mean_rad_s, a.means, sizeof a.means);
    v->disagreement_rad_s = a.disagreement;
    v->average_s = fmin((double)(to - from) * ent_history_span_s(h), (double)h->ticks * h->tick_s);
    for (size_t i = 0; i < h->node_count; i++)
        rates_rad_s[i] = ent_history_rate(h, i, from, to, smoothing_of(h, from));
}

/* An early start keeps some of the transient, and a late one averages less noise away. */
static size_t best_start(const ent_history *h, const ent_lock_config *c, double diffusion,
                         size_t first, size_t last)
{
    size_t best = last;
    double min = HUGE_VAL;
    for (size_t from = first; from <= last; from += 1 + (last - first) / STARTS_TRIED) {
        const agreement a = agreement_over(h, c, from, h->span_count, smoothing_of(h, from));
        const double error = hypot(shared_noise_rad_s(h, diffusion, from), 2 * a.disagreement);
        if (error < min) {
            min = error;
            best = from;
        }
    }
    return best;
}

ent_lock_status ent_lock_detect(const ent_history *h, const ent_lock_config *c, double *rates_rad_s)
{
    ent_lock_status v = {.lock_time_s = (double)NAN, .noise_rad_s = (double)NAN};
    const size_t n = h->span_count;
    size_t first = 0;
    while (first < n && h->loop_s[first] < c->first_s)
        first++;
    if (n >= first + MIN_SPANS) {
        const size_t quarter = (n - first) / 4;
        const size_t last = n - (quarter > MIN_SPANS ? quarter : MIN_SPANS);
        const lock_point lock = find_lock(h, c, first, last);
        const double diffusion = diffusion_rad2_s(h, c, lock.snapshot);
        const size_t from = best_start(h, c, diffusion, lock.snapshot, last);
        take_average(h, c, from, &v, rates_rad_s);
        v.noise_rad_s = shared_noise_rad_s(h, diffusion, from);
        const double tolerance =
            fmax(ENT_AGREEMENT_SIGMA * c->sigma_rad_s,
                 v.noise_rad_s + own_noise_rad_s(h, lock.phase_noise_rad, from));
        v.is_oscillating = oscillates(h, c, last);
        const bool has_transient =
            h->cut_ticks > 0 && v.disagreement_rad_s > MAX_AFTER_SLIPS_SIGMA * c->sigma_rad_s;
        v.is_locked = !v.is_oscillating && !has_transient && v.disagreement_rad_s < tolerance &&
                      v.disagreement_rad_s * v.average_s < MAX_DRIFT_RAD;
        if (v.is_locked)
            v.lock_time_s = h->loop_s[lock.snapshot];
    }
    if (!v.is_locked)
        take_average(h, c, first < n ? (first + n) / 2 : n / 2, &v, rates_rad_s);
    return v;
}

ent_exact_rates ent_exact_rates_of(const ent_sensors *oscillators, const double *rates_rad_s,
                                   const bool *is_off)
{
    ent_exact_rates r = {rates_rad_s, oscillators->count * oscillators->dimension,
                         oscillators->dimension, is_off, .sigma_rad_s = ent_ml_sigma(oscillators)};
    for (size_t k = 0; k < r.components; k++)
        r.range_rad_s.at[k] = ent_sensors_range(oscillators, k);
    return r;
}

double ent_rate_spread(const ent_exact_rates *r, double sigmas, double noise_rad_s)
{
    double worst = 0;
    for (size_t k = 0; k < r->components; k++) {
        double min = HUGE_VAL;
        double max = -HUGE_VAL;
        for (size_t i = 0, u = k; u < r->count; i++, u += r->components) {
            if (r->is_off && r->is_off[i])
                continue;
            min = r->rates_rad_s[u] < min ? r->rates_rad_s[u] : min;
            max = r->rates_rad_s[u] > max ? r->rates_rad_s[u] : max;
        }
        const double rounding = 8 * DBL_EPSILON * (fabs(max) + r->range_rad_s.at[k]);
        const double tolerance =
            fmax(sigmas * r->sigma_rad_s.at[k], NOISE_MARGIN * noise_rad_s) + rounding;
        worst = fmax(worst, (max - min) / 2 / tolerance);
    }
    return worst;
}

void ent_lock_detect_exact(ent_lock_status *lock, const ent_exact_rates *r, double noise_rad_s,
                           double time_s)
{
    lock->is_locked = !(ent_rate_spread(r, ENT_AGREEMENT_SIGMA, noise_rad_s) > 1);
    if (!lock->is_locked)
        lock->lock_time_s = (double)NAN;
    else if (isnan(lock->lock_time_s))
        lock->lock_time_s = time_s;
}
