/* A crystal's error and a path's delay move the rate of each oscillator in proportion to its beat
 * frequency. One oscillator of a pair runs on +omega and one on -omega. So one combination of their
 * rates has the reading and neither error, and another has the errors alone. */
#include "dsp/shared/verdict.h"

#include "dsp/maths.h"

#include <string.h>

#define RUNNING_BLOCKS 64
#define CLOCK_SPANS 24.0
#define RESUME_S 0.8 /* after the loop closes or breaks, in which powers and phases settle */
#define COSINE_S 0.3
/* A steady average whose noise is under this many declared sigmas is a lock. */
#define MAX_LOCKED_NOISE 0.15
/* An average is precise after MIN_AVERAGE_S if its noise is under TARGET_NOISE, after
 * USUAL_AVERAGE_S if under USUAL_NOISE, and after MAX_AVERAGE_S in any case. The noise is in the
 * node's guess of the ML estimate's sigma. */
#define MIN_AVERAGE_S 12.0
#define USUAL_AVERAGE_S 20.0
#define MAX_AVERAGE_S 40.0
#define TARGET_NOISE 0.006
#define USUAL_NOISE 0.008
/* Nodes differ in when they finish, so each stays on the air for a while after it has. One that is
 * left all the same takes the average that it had before, if that is long enough. */
#define LINGER_S 8.0
#define MIN_LEFT_AVERAGE_S 4.0
#define LEVEL_CHANGE 1.12 /* the least ratio of the beats heard that shows a node to come or go */
#define CRYSTAL_ERROR 14.4e-6 /* the standard deviation of one that is uniform in +-25 ppm */

static double length_s(const ent_shared_average *a)
{
    return a->end_s - a->start_s;
}

void ent_verdict_init(ent_verdict *v, const ent_shared_config *config, double scale_rad_s,
                      const ent_shared_waveform_state *waveform, ent_shared_status *status)
{
    v->config = config;
    v->waveform = waveform;
    v->status = status;
    v->block_s = (double)config->block / config->rate_hz;
    v->scale_rad_s = scale_rad_s;
    for (size_t k = 0; k < ENT_MAX_SHARED_COMPONENTS; k++)
        status->running[k] = (double)NAN;
}

/* Component k from its two oscillators' phases or rates, free of the crystal's error. */
static double combined(const ent_verdict *v, size_t k, const double *x)
{
    const double beats[] = {ent_shared_beat_rad_s(v->waveform, 2 * k),
                            ent_shared_beat_rad_s(v->waveform, 2 * k + 1)};
    return (beats[1] * x[2 * k] - beats[0] * x[2 * k + 1]) / (beats[0] + beats[1]) / v->scale_rad_s;
}

static void update_running(ent_verdict *v, const ent_verdict_input *input, const double *phases_rad)
{
    if (++v->blocks % RUNNING_BLOCKS != 0)
        return;
    double rates_rad_s[ENT_MAX_BEATS] = {0};
    double sums[2] = {0};
    for (size_t m = 0; m < v->waveform->beats; m++) {
        rates_rad_s[m] = (phases_rad[m] - v->earlier_rad[m]) / (RUNNING_BLOCKS * v->block_s);
        v->earlier_rad[m] = phases_rad[m];
        sums[0] += rates_rad_s[m];
        sums[1] += ent_shared_beat_rad_s(v->waveform, m);
    }
    ent_shared_status *s = v->status;
    for (size_t k = 0; k < v->config->components; k++)
        s->running[k] = input->hears ? combined(v, k, rates_rad_s) : v->config->value[k];
    v->clock_spans =
        v->is_averaging ? fmin(v->clock_spans + 1, CLOCK_SPANS) : fmin(v->clock_spans, 4);
    if (v->is_averaging)
        s->clock_ppm += (-1e6 * sums[0] / sums[1] - s->clock_ppm) / (v->clock_spans + 2);
}

/* The node takes each neighbour that it hears to have the declared sigma. Nodes that it does not
 * hear only make the true one smaller. */
static double ml_sigma(const ent_verdict *v, size_t k)
{
    return 1 / sqrt(v->config->precision[k * (v->config->components + 1)] + v->status->neighbours);
}

/* An error in a balance weights that node's reading wrongly by as much. Over readings that scatter
 * by their sigmas, that moves the result by this error times the ML estimate's sigma. */
static bool is_lock(const ent_verdict *v, ent_shared_average *a)
{
    const double weight_error = log(10) / 10 * v->config->balance_uncertainty_db;
    bool is_steady = length_s(a) > 0;
    for (size_t k = 0; k < v->config->components; k++) {
        a->uncertainty[k] = hypot(hypot(a->noise[k], weight_error * ml_sigma(v, k)),
                                  CRYSTAL_ERROR * a->estimate[k]);
        is_steady &= a->noise[k] < MAX_LOCKED_NOISE;
    }
    return is_steady;
}

static void finish(ent_shared_status *s, const ent_shared_average *a)
{
    s->is_precise = true;
    s->final = *a;
    s->done_s = s->time_s + LINGER_S;
}

/* Whether more nodes were on the air at a than at b. Power control alone can raise the level heard,
 * or its ratio to the node's own power, so both have to be higher. */
static bool is_louder(const ent_heard_level *a, const ent_heard_level *b)
{
    return a->heard > LEVEL_CHANGE * b->heard &&
           a->heard * b->power > LEVEL_CHANGE * b->heard * a->power;
}

/* Keep the average to finish on if the others leave: the longest, or a later one that is long
 * enough or follows the arrival of more nodes. */
static void keep(ent_verdict *v)
{
    ent_shared_status *s = v->status;
    const bool has_grown = is_louder(&v->level, &v->kept_level);
    if (length_s(&s->latest) >= fmin(length_s(&s->longest), MIN_AVERAGE_S) ||
        (has_grown && length_s(&s->latest) > 0)) {
        s->longest = s->latest;
        v->kept_level = v->level;
    }
}

static void take_average(ent_verdict *v, ent_shared_average a)
{
    ent_shared_status *s = v->status;
    if (!is_lock(v, &a))
        a = (ent_shared_average){.start_s = s->time_s, .end_s = s->time_s};
    s->latest = a;
    keep(v);
    if (s->is_precise)
        return;
    double noise = 0;
    for (size_t k = 0; k < v->config->components; k++)
        noise = fmax(noise, a.noise[k] / ml_sigma(v, k));
    const double usual_s = noise <= USUAL_NOISE ? USUAL_AVERAGE_S : MAX_AVERAGE_S;
    const bool is_left = a.start_s > s->longest.end_s - 1 && is_louder(&v->kept_level, &v->level);
    if (length_s(&a) >= (noise <= TARGET_NOISE ? MIN_AVERAGE_S : usual_s))
        finish(s, &a);
    else if (is_left && length_s(&s->longest) >= MIN_LEFT_AVERAGE_S)
        finish(s, &s->longest);
}

static void stop_averaging(ent_verdict *v)
{
    v->resume_s = v->status->time_s + RESUME_S;
    if (v->is_averaging)
        take_average(v, (ent_shared_average){0});
    v->is_averaging = false;
}

void ent_verdict_forget(ent_verdict *v)
{
    v->status->longest = (ent_shared_average){0};
    v->status->is_precise = false;
    v->status->done_s = (double)NAN;
    stop_averaging(v);
}

/* The node's own phase wanders about the network's as its links change. With the angle of its
 * neighbours added, it is their mean phase, which wanders much less. */
void ent_verdict_step(ent_verdict *v, const ent_verdict_input *input)
{
    ent_shared_status *s = v->status;
    double phases_rad[ENT_MAX_BEATS] = {0};
    v->level = (ent_heard_level){input->hears ? input->level.heard : 0, input->level.power};
    bool is_held = input->hears && input->is_coupled;
    for (size_t m = 0; m < v->waveform->beats; m++) {
        const double magnitude = ent_magnitude(input->heard[m]);
        phases_rad[m] = input->states[m].theta_rad + cimag(input->heard[m]) / fmax(magnitude, 0.3);
        v->cosines[m] += (creal(input->heard[m]) - v->cosines[m]) * v->block_s / COSINE_S;
        is_held &= v->cosines[m] > 0;
    }
    update_running(v, input, phases_rad);
    if (!is_held)
        stop_averaging(v);
    if (!v->is_averaging && s->time_s >= v->resume_s) {
        ent_own_average_start(&v->average, v->config->components, v->block_s, s->time_s);
        v->is_averaging = true;
    }
    double phases[ENT_MAX_SHARED_COMPONENTS];
    for (size_t k = 0; k < v->config->components; k++)
        phases[k] = combined(v, k, phases_rad);
    if (v->is_averaging && ent_own_average_add(&v->average, phases))
        take_average(v, ent_own_average_find(&v->average));
    if (isnan(s->closed_s))
        s->state = ENT_SHARED_STARTING;
    else if (!input->hears)
        s->state = ENT_SHARED_ALONE;
    else
        s->state = length_s(&s->latest) > 0 ? ENT_SHARED_LOCKED : ENT_SHARED_SEEKING;
}
