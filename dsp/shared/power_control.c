#include "dsp/shared/power_control.h"

#include "dsp/maths.h"

#define FIRST_POWER 0.02
/* Lower than this, the DAC's rounding and the LO's leakage would rival the signal. */
#define MIN_POWER 0.002
#define FAST_S 0.08
#define SLOW_S 1.5
#define ANGLE_S 0.4
#define SETTLING_S 1.2
/* Errors are natural logarithms of the target over the weights. Both ends of a link move, and each
 * change shifts the phases, so small errors are left alone. */
#define TOLERANCE 0.15
#define LARGE_ERROR 1.5
#define FAST_RATE_PER_S 2.5
#define SLOW_RATE_PER_S 0.25
/* The rms angles between which the boost stays as it is. More of it brings more noise. */
#define WIDE_RAD 0.5
#define NARROW_RAD 0.2
#define MAX_BOOST 12.0
#define RISE_PER_S 1.0
#define FALL_PER_S 0.3

void ent_power_control_init(ent_power_control *c, double target)
{
    *c = (ent_power_control){FIRST_POWER, target, .boost = 1, .settling_s = SETTLING_S};
}

void ent_power_control_listen(ent_power_control *c, double magnitude, double cosine,
                              double double_cosine, double block_s)
{
    c->heard += (magnitude - c->heard) * block_s / FAST_S;
    c->slow_heard = c->settling_s > 0
                        ? c->heard
                        : c->slow_heard + (magnitude - c->slow_heard) * block_s / SLOW_S;
    c->cosine += (cosine - c->cosine) * block_s / ANGLE_S;
    c->double_cosine += (double_cosine - c->double_cosine) * block_s / ANGLE_S;
}

static double error_of(const ent_power_control *c, double heard)
{
    return ent_clamp(log(c->target * c->boost / (c->power * heard)), -2, 2);
}

/* For small angles cos x - cos 2x is 3 x^2 / 2. The skirt has no angle, and so cancels. */
static void steer_boost(ent_power_control *c, double share, double block_s)
{
    const double angle_rad = sqrt(
        fmax(0, (c->cosine - c->double_cosine) / (1.5 * share * fmax(c->cosine, c->slow_heard))));
    const bool has_caught_up = error_of(c, share * c->slow_heard) < 3 * TOLERANCE;
    const double before = c->boost;
    if (angle_rad > WIDE_RAD && has_caught_up)
        c->boost = fmin(MAX_BOOST, c->boost * exp(RISE_PER_S * block_s));
    else if (angle_rad < NARROW_RAD)
        c->boost = fmax(1, c->boost * exp(-FALL_PER_S * block_s));
    if (c->boost != before)
        c->settling_s = fmax(c->settling_s, SETTLING_S / 2);
}

void ent_power_control_steer(ent_power_control *c, double share, double block_s)
{
    c->running_s += block_s;
    c->settling_s -= block_s;
    const double fast_error = error_of(c, share * c->heard);
    if (fabs(fast_error) > LARGE_ERROR && (fast_error > 0 ? c->power < 1 : c->power > MIN_POWER))
        c->settling_s = SETTLING_S;
    if (c->running_s > SETTLING_S)
        steer_boost(c, share, block_s);
    const double error = error_of(c, share * c->slow_heard);
    const double beyond = copysign(fmax(0, fabs(error) - TOLERANCE), error);
    const double rate_per_s = c->settling_s > 0 ? FAST_RATE_PER_S : SLOW_RATE_PER_S;
    c->power = ent_clamp(c->power * exp(rate_per_s * beyond * block_s), MIN_POWER, 1);
}

bool ent_power_is_short(const ent_power_control *c, double share)
{
    return c->power == 1 && error_of(c, share * c->slow_heard) > 1;
}
