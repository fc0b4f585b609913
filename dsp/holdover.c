#include "dsp/holdover.h"

#include "dsp/link_agc.h"
#include "dsp/maths.h"

#define QUICK_FRAMES 3
#define SLOW_FRAMES 12
#define SCATTER_FRAMES 64
#define STEADY_FRAMES 32 /* before a link can hold */
#define NEW_FRAMES 12    /* averaged after a jump */
#define JUMP 0.06        /* of the beat's size, beyond its noise; half as much is still steady */
#define NOISE_MARGIN 5
#define MAX_NOISE 0.2   /* more, and it may be the beat turning */
#define NEAR_ENOUGH 0.3 /* of a jump */

static double jump_size(const ent_holdover *h)
{
    return JUMP * ent_magnitude(h->slow) + NOISE_MARGIN * sqrt(h->scatter);
}

/* The loop moves a beat gradually, so it turns unsteady before it could pass for a jump. */
static void average(ent_holdover *h, double complex beat)
{
    if (h->slow == 0)
        h->quick = h->slow = beat;
    h->frames = fmin(h->frames + 1, SCATTER_FRAMES);
    h->scatter += (ent_power(beat - h->quick) - h->scatter) / h->frames;
    h->quick += (beat - h->quick) / QUICK_FRAMES;
    h->slow += (beat - h->slow) / SLOW_FRAMES;
    const bool is_steady = ent_magnitude(h->quick - h->slow) < jump_size(h) / 2 &&
                           h->scatter < ent_square(MAX_NOISE) * ent_power(h->slow);
    h->steady_frames = is_steady ? h->steady_frames + 1 : 0;
}

/* Returns whether the beat is back where it was. */
static bool recover(ent_holdover *h, double complex beat, double *step_rad)
{
    if (h->deaf_frames > 0) {
        h->deaf_frames--;
        return false;
    }
    const bool is_whole = fabs(ent_magnitude(beat) - ent_magnitude(h->slow)) < jump_size(h);
    if (!is_whole || (h->new_frames > 0 &&
                      ent_magnitude(beat - h->new_sum / (double)h->new_frames) > jump_size(h))) {
        h->new_sum = 0;
        h->new_frames = 0;
        return false;
    }
    h->new_sum += beat;
    if (++h->new_frames < NEW_FRAMES)
        return false;
    const double complex now = h->new_sum / NEW_FRAMES;
    h->new_sum = 0;
    h->new_frames = 0;
    const bool is_back =
        ent_magnitude(now - h->slow) < (h->is_to_parent ? NEAR_ENOUGH : 1) * jump_size(h);
    if (is_back) {
        h->quick = h->slow = now;
    } else if (h->is_to_parent) {
        *step_rad += carg(now * conj(h->slow));
        h->deaf_frames = h->echo_frames;
    }
    return is_back;
}

double complex ent_holdover_follow(ent_holdover *h, double complex beat, double *step_rad)
{
    if (h->max_frames == 0)
        return beat;
    if (h->held_frames == 0 &&
        (h->steady_frames < STEADY_FRAMES || ent_magnitude(beat - h->quick) <= jump_size(h))) {
        average(h, beat);
        return beat;
    }
    h->silent_frames += ent_magnitude(beat) < ent_magnitude(h->slow) / ENT_GAP_FADE;
    if (recover(h, beat, step_rad)) {
        h->held_frames = h->silent_frames = 0;
    } else if (++h->held_frames > h->max_frames + h->silent_frames ||
               h->silent_frames > ENT_SILENT_HOLDS * h->max_frames) {
        ent_holdover_release(h);
    }
    return h->held_frames > 0 ? h->slow : beat;
}

void ent_holdover_release(ent_holdover *h)
{
    *h = (ent_holdover){h->max_frames, h->echo_frames, h->is_to_parent, .frames = 0};
}
