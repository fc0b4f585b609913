/* The noise of the coupling terms does not cancel between nodes, so the network's phase takes a
 * random walk. A node's own view of it adds noise that is nearly white from span to span. */
#include "dsp/shared/own_average.h"

#include "dsp/maths.h"

#include <stdlib.h>
#include <string.h>

#define FIRST_SPAN_BLOCKS 64
#define SPANS_PER_AVERAGE 2
#define MIN_SPANS 12
#define WALK_SPANS 8       /* the scale at which the walk is measured, to tell a change from it */
#define MAX_DEVIATIONS 4.5 /* of the phase from a straight line, in a steady time */
#define SPIKE_SPANS 5
#define STEP_SPANS 3
#define STEP_DEVIATIONS 3.0    /* of the change from one span to the next */
#define STARTS 48              /* that are tried */
#define MEDIAN_OF_SQUARE 0.455 /* of a normal variable */
/* A transient ends under the noise, so this share more is left out after one. */
#define TAIL_SHARE 0.06
#define QUIETER 2.0

void ent_own_average_start(ent_own_average *a, size_t size, double block_s, double time_s)
{
    a->size = size;
    a->block_s = block_s;
    a->first_s = time_s;
    a->span_blocks = FIRST_SPAN_BLOCKS;
    a->spans = a->blocks = a->steady_span = 0;
    memset(a->sums, 0, sizeof a->sums);
}

static double span_s(const ent_own_average *a)
{
    return (double)a->span_blocks * a->block_s;
}

/* Drop the older half if it is before the steady time, or else merge the spans in pairs. */
static void make_room(ent_own_average *a)
{
    const bool drops = a->steady_span >= ENT_MAX_SPANS / 2;
    a->spans = ENT_MAX_SPANS / 2;
    for (size_t k = 0; k < a->size; k++) {
        double *x = a->phases[k];
        for (size_t i = 0; i < a->spans; i++)
            x[i] = drops ? x[a->spans + i] : (x[2 * i] + x[2 * i + 1]) / 2;
    }
    a->first_s += drops ? (double)a->spans * span_s(a) : 0;
    a->span_blocks *= drops ? 1 : 2;
    a->steady_span = drops ? a->steady_span - a->spans : a->steady_span / 2;
}

bool ent_own_average_add(ent_own_average *a, const double *phases)
{
    if (a->spans == 0 && a->blocks == 0)
        memcpy(a->origin, phases, a->size * sizeof *phases);
    for (size_t k = 0; k < a->size; k++)
        a->sums[k] += phases[k] - a->origin[k];
    if (++a->blocks < a->span_blocks)
        return false;
    for (size_t k = 0; k < a->size; k++) {
        a->phases[k][a->spans] = a->sums[k] / (double)a->blocks;
        a->sums[k] = 0;
    }
    a->blocks = 0;
    if (++a->spans == ENT_MAX_SPANS)
        make_room(a);
    return a->spans % SPANS_PER_AVERAGE == 0;
}

/* The squared second differences of the means of `width` spans, at every span. Returns how many. */
static size_t square_curvatures(const double *x, size_t n, size_t width, double *squares)
{
    double sum = 0;
    for (size_t i = 0; i < width; i++)
        sum += x[i] - 2 * x[i + width] + x[i + 2 * width];
    const size_t count = n + 1 - 3 * width;
    for (size_t i = 0; i < count; i++) {
        squares[i] = ent_square(sum / (double)width);
        if (i + 1 < count)
            sum += x[i + 3 * width] - 3 * x[i + 2 * width] + 3 * x[i + width] - x[i];
    }
    return count;
}

/* By Hoare's selection, since qsort may allocate. It reorders x. */
static double median(double *x, size_t n)
{
    const size_t middle = n / 2;
    for (size_t low = 0, high = n - 1; low < high;) {
        const double pivot = x[middle];
        x[middle] = x[high];
        size_t place = low;
        for (size_t i = low; i < high; i++) {
            const double value = x[i];
            if (value < pivot || (value == pivot && i % 2)) {
                x[i] = x[place];
                x[place++] = value;
            }
        }
        x[high] = x[place];
        x[place] = pivot;
        if (place == middle)
            break;
        low = place < middle ? place + 1 : low;
        high = place > middle ? place - 1 : high;
    }
    return x[middle];
}

/* A slip, the node's own or a neighbour's, moves the phase for a span or two. The median of the
 * spans around each one takes that out, and leaves a change of slope as it is. */
static void remove_spikes(const double *x, size_t n, double *out)
{
    for (size_t i = 0; i + 1 < n; i++)
        out[i] = x[i + 1] - x[i];
    const double slope = median(out, n - 1);
    for (size_t i = 0; i < n; i++) {
        const size_t first = ent_min_size(i - ent_min_size(i, SPIKE_SPANS / 2), n - SPIKE_SPANS);
        double near[SPIKE_SPANS];
        for (size_t k = 0; k < SPIKE_SPANS; k++)
            near[k] = x[first + k] + slope * ((double)i - (double)(first + k));
        out[i] = median(near, SPIKE_SPANS);
    }
}

/* A slip that was not undone exactly leaves a step in the network's phase. A step ends within a few
 * spans, which a change of slope does not. */
static void remove_steps(const double *x, size_t n, double *smooth)
{
    double changes[ENT_MAX_SPANS];
    for (size_t i = 0; i + 1 < n; i++)
        changes[i] = x[i + 1] - x[i];
    const double slope = median(changes, n - 1);
    for (size_t i = 0; i + 1 < n; i++)
        changes[i] = ent_square(changes[i] - slope);
    const double limit = STEP_DEVIATIONS * sqrt(median(changes, n - 1) / MEDIAN_OF_SQUARE);
    for (size_t i = 0; i + 1 < n; i++)
        changes[i] = smooth[i + 1] - smooth[i] - slope;
    double removed = 0;
    for (size_t i = 0, end = 0; i + 1 < n; i++) {
        if (i >= end && fabs(changes[i]) > limit) {
            for (end = i; end + 1 < n && fabs(changes[end]) > limit / 2;)
                end++;
            for (size_t k = i; k < end && (end - i > STEP_SPANS || end + 1 == n); k++)
                changes[k] = 0;
        }
        removed += i < end ? changes[i] : 0;
        smooth[i + 1] -= removed;
    }
}

/* A walk that gains a variance q in each span gives these differences a variance of 1.1 q width. */
static double walk_variance(const double *x, size_t n, size_t width, bool is_robust)
{
    double squares[ENT_MAX_SPANS];
    const size_t count = square_curvatures(x, n, width, squares);
    double mean = 0;
    for (size_t i = 0; i < count; i++)
        mean += squares[i] / (double)count;
    return (is_robust ? median(squares, count) / MEDIAN_OF_SQUARE : mean) / (1.1 * (double)width);
}

/* Whether the phase keeps to the line between its ends, as far as a walk does. */
static bool is_straight(const double *x, size_t n, double walk, double white)
{
    const double steps = (double)(n - 1);
    for (size_t i = 1; i + 1 < n; i++) {
        const double share = (double)i / steps;
        const double miss = x[i] - x[0] - share * (x[n - 1] - x[0]);
        if (miss * miss > ent_square(MAX_DEVIATIONS) * (walk * steps * share * (1 - share) + white))
            return false;
    }
    return true;
}

/* Medians give the noise, so that a transient does not hide itself by raising it. */
static size_t first_steady_span(const double *x, const double *smooth, size_t n)
{
    const size_t width = ent_min_size(WALK_SPANS, n / 8 + 1);
    const double walk =
        fmax(walk_variance(x, n, width, true), walk_variance(x, n, (width + 1) / 2, true) / 2);
    /* White noise of variance v gives second differences of 6 v, and three spans count here. */
    const double white =
        2 * 1.1 * walk_variance(x, n, 1, true) / 6 + ent_square(1e-9 * (1 + fabs(x[n - 1])));
    size_t first = 0;
    while (first + MIN_SPANS <= n && !is_straight(smooth + first, n - first, walk, white))
        first += 1 + n / STARTS;
    return first;
}

static double slope_of(const double *x, size_t n)
{
    double sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += ((double)i - (double)(n - 1) / 2) * (x[i] - x[0]);
    return 12 * sum / ((double)n * ((double)n * (double)n - 1));
}

/* The walk is measured over sixths of the average, where the white noise matters little. That has
 * only about five degrees of freedom, so twelfths raise it if it came out low by chance. A
 * least-squares slope of a walk has 1.2 times the variance of that between its ends. */
static double slope_noise(const double *x, size_t n)
{
    const double coarse = walk_variance(x, n, n / 6, false);
    const double fine = walk_variance(x, n, n / 12, false);
    return sqrt(1.2 * ent_clamp(fine, coarse, 3 * coarse) / (double)n);
}

/* A slow transient passes for noise. It shows when leaving it out lowers the noise far more than
 * chance would. */
static size_t first_quiet_span(const double *x, size_t first, size_t n)
{
    size_t best = first;
    double least = slope_noise(x + first, n - first) / QUIETER;
    for (size_t sixths = 1; sixths <= 4; sixths++) {
        const size_t later = first + (n - first) * sixths / 6;
        const double noise =
            later + 3 * (size_t)MIN_SPANS <= n ? slope_noise(x + later, n - later) : HUGE_VAL;
        best = noise < least ? later : best;
        least = noise < least ? noise / sqrt(QUIETER) : least;
    }
    return best;
}

ent_shared_average ent_own_average_find(ent_own_average *a)
{
    const double end_s = a->first_s + (double)a->spans * span_s(a);
    ent_shared_average out = {.start_s = end_s, .end_s = end_s};
    double smooth[ENT_MAX_SHARED_COMPONENTS][ENT_MAX_SPANS];
    size_t first = 0;
    for (size_t k = 0; k < a->size && a->spans >= MIN_SPANS; k++) {
        remove_spikes(a->phases[k], a->spans, smooth[k]);
        remove_steps(a->phases[k], a->spans, smooth[k]);
        const size_t straight = first_steady_span(a->phases[k], smooth[k], a->spans);
        first = straight > first ? straight : first;
    }
    first += (size_t)(TAIL_SHARE * fmax(0, (double)a->spans - (double)first));
    const size_t steady = first;
    for (size_t k = 0; k < a->size && steady + MIN_SPANS <= a->spans; k++) {
        const size_t quiet = first_quiet_span(smooth[k], steady, a->spans);
        first = quiet > first ? quiet : first;
    }
    a->steady_span = ent_min_size(first, a->spans);
    if (first + MIN_SPANS > a->spans)
        return out;
    out.start_s = a->first_s + (double)first * span_s(a);
    for (size_t k = 0; k < a->size; k++) {
        out.estimate[k] = slope_of(smooth[k] + first, a->spans - first) / span_s(a);
        out.noise[k] = slope_noise(smooth[k] + first, a->spans - first) / span_s(a);
    }
    return out;
}
