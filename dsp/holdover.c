#include "dsp/holdover.h"

#include "dsp/link_agc.h"
#include "dsp/maths.h"

#define FAST_FRAMES 3 /* time constants of the three averages */
#define SLOW_FRAMES 12
#define VARIANCE_FRAMES 64
#define STEADY_FRAMES 32 /* needed before a jump starts a holdover */
#define NEW_FRAMES 12    /* averaged after a jump */
#define JUMP 0.06        /* the least jump, over the beat's magnitude; the noise margin is added */
#define NOISE_MARGIN 5   /* standard deviations */
#define MAX_NOISE 0.2    /* RMS over magnitude; a noisier beat may be rotating, so is not steady */
#define RESTORE_TOLERANCE 0.3 /* the error left after stepping back, over the least jump */

static double jump_threshold(const ent_holdover *h)
{
    return JUMP * ent_magnitude(h->slow) + NOISE_MARGIN * sqrt(h->variance);
}

/* The loop moves a beat gradually. That resets steady_frames before it could look like a jump. */
static void average(ent_holdover *h, double complex beat)
{
    if (h->slow == 0)
        h->fast = h->slow = beat;
    h->frames = fmin(h->frames + 1, VARIANCE_FRAMES);
    h->variance += (ent_power(beat - h->fast) - h->variance) / h->frames;
    h->fast += (beat - h->fast) / FAST_FRAMES;
    h->slow += (beat - h->slow) / SLOW_FRAMES;
    const bool is_steady = ent_magnitude(h->fast - h->slow) < jump_threshold(h) / 2 &&
                           h->variance < ent_square(MAX_NOISE) * ent_power(h->slow);
    h->steady_frames = is_steady ? h->steady_frames + 1 : 0;
}

/* Average the beat after a jump, and step the phase back. Returns whether the beat is restored. */
static bool recover(ent_holdover *h, double complex beat, double *step_rad)
{
    if (h->blanked_frames > 0) {
        h->blanked_frames--;
        return false;
    }
    const bool has_full_level =
        fabs(ent_magnitude(beat) - ent_magnitude(h->slow)) < jump_threshold(h);
    if (!has_full_level ||
        (h->new_frames > 0 &&
         ent_magnitude(beat - h->new_sum / (double)h->new_frames) > jump_threshold(h))) {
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
    const bool is_restored = ent_magnitude(now - h->slow) <
                             (h->is_to_parent ? RESTORE_TOLERANCE : 1) * jump_threshold(h);
    if (is_restored) {
        h->fast = h->slow = now;
    } else if (h->is_to_parent) {
        *step_rad += carg(now * conj(h->slow));
        h->blanked_frames = h->echo_frames;
    }
    return is_restored;
}

double complex ent_holdover_update(ent_holdover *h, double complex beat, double *step_rad)
{
    if (h->max_frames == 0)
        return beat;
    if (h->held_frames == 0 &&
        (h->steady_frames < STEADY_FRAMES || ent_magnitude(beat - h->fast) <= jump_threshold(h))) {
        average(h, beat);
        return beat;
    }
    h->silent_frames += ent_magnitude(beat) < ent_magnitude(h->slow) / ENT_GAP_FADE;
    if (recover(h, beat, step_rad)) {
        h->held_frames = h->silent_frames = 0;
    } else if (++h->held_frames > h->max_frames + h->silent_frames ||
               h->silent_frames > ENT_SILENCE_FACTOR * h->max_frames) {
        ent_holdover_release(h);
    }
    return h->held_frames > 0 ? h->slow : beat;
}

void ent_holdover_release(ent_holdover *h)
{
    *h = (ent_holdover){h->max_frames, h->echo_frames, h->is_to_parent, .frames = 0};
}
