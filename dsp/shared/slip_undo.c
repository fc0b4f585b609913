#include "dsp/shared/slip_undo.h"

#include "dsp/maths.h"
#include "dsp/nominal.h"

#include <string.h>

/* A neighbour in the echo's bins turns the echo too, by up to the ratio of their amplitudes. So the
 * least jump that counts lies between these, by how strong the neighbours are. */
#define MIN_JUMP_RAD 0.12
#define MAX_JUMP_RAD 0.5
/* Such a neighbour also changes the echo's level, which a slip does not. */
#define MAX_LEVEL_CHANGE 0.12
#define STEP_TOLERANCE_RAD 0.2 /* within which a jump is the node's own step */
#define SMOOTH_FRAMES 8
#define ECHO_FRAMES 4
#define VARIANCE_FRAMES 200
/* The neighbours' answer to a step takes longer than this to be heard. */
#define JUDGED_FRAMES 3
#define SPARE_FRAMES 16 /* beyond the loop delay, in which a step has to come back */
#define MAX_DEVIATIONS 3.5
#define MAX_MISFIT_RAD 0.45 /* which a neighbour's slip can add to the angle */

static double *new_step(ent_slip_undo *u, const ent_shared_waveform_state *w)
{
    memmove(u->steps + 1, u->steps, sizeof u->steps - sizeof *u->steps);
    u->steps->frames_left = (size_t)w->track.delay_blocks + SPARE_FRAMES;
    return u->steps->rad;
}

void ent_slip_undo_align(ent_slip_undo *u, const ent_shared_waveform_state *w)
{
    double *step_rad = new_step(u, w);
    for (size_t m = 0; m < w->beats; m++)
        step_rad[m] = carg(u->heard[m]);
}

/* The mean square of a + sign b, as angles. */
static double misfit(const double *a_rad, double sign, const double *b_rad, size_t count)
{
    double sum = 0;
    for (size_t m = 0; m < count; m++)
        sum += ent_square(remainder(a_rad[m] + sign * b_rad[m], ENT_TWO_PI));
    return sum / (double)count;
}

static double least_jump_rad(const ent_slip_undo *u, const ent_shared_waveform_state *w)
{
    const double heard =
        ent_magnitude(u->heard[0]) * ENT_RADIO_NOMINAL_LINK_GAIN * w->pilot * w->tone;
    return ent_clamp(sqrt(heard / (ent_magnitude(u->echo[0]) * w->frame.hop->power)), MIN_JUMP_RAD,
                     MAX_JUMP_RAD);
}

static bool keeps_level(const ent_slip_undo *u, const ent_shared_waveform_state *w)
{
    bool keeps = true;
    for (size_t m = 0; m < w->beats; m++)
        keeps &= fabs(ent_magnitude(w->frame.echo[m]) / ent_magnitude(u->echo[m]) - 1) <
                 MAX_LEVEL_CHANGE;
    return keeps;
}

/* The step that the jump is, or else one that is due and so lies within it; or NULL. */
static ent_own_step *own_step_in(ent_slip_undo *u, const double *jumps_rad, size_t beats)
{
    ent_own_step *due = NULL;
    for (ent_own_step *step = u->steps; step < u->steps + ENT_STEPS_IN_FLIGHT; step++) {
        if (step->frames_left > 0 &&
            misfit(jumps_rad, -1, step->rad, beats) < ent_square(STEP_TOLERANCE_RAD))
            return step;
        due = step->frames_left > 0 && step->frames_left < SPARE_FRAMES - 2 ? step : due;
    }
    return due;
}

static void look_for_jump(ent_slip_undo *u, const ent_shared_waveform_state *w)
{
    double jumps_rad[ENT_MAX_BEATS];
    double largest_rad = 0;
    for (size_t m = 0; m < w->beats; m++) {
        jumps_rad[m] = carg(w->frame.echo[m] * conj(u->echo[m]));
        largest_rad = fmax(largest_rad, fabs(jumps_rad[m]));
    }
    if (largest_rad < least_jump_rad(u, w) || !keeps_level(u, w))
        return;
    memcpy(u->echo, w->frame.echo, sizeof u->echo);
    ent_own_step *own = own_step_in(u, jumps_rad, w->beats);
    if (own) {
        const bool is_all =
            misfit(jumps_rad, -1, own->rad, w->beats) < ent_square(STEP_TOLERANCE_RAD);
        own->frames_left = 0;
        for (size_t m = 0; m < w->beats; m++) {
            const double complex turn = ent_phasor(-own->rad[m]);
            jumps_rad[m] -= own->rad[m];
            u->heard[m] *= turn;
            u->before[m] *= turn;
            u->after[m] *= turn;
        }
        if (is_all)
            return;
    }
    for (size_t m = 0; m < w->beats; m++) {
        u->jumps_rad[1][m] = u->frames_to_judge > 0 ? u->jumps_rad[0][m] + u->jumps_rad[1][m] : 0;
        u->jumps_rad[0][m] = jumps_rad[m];
        u->before[m] = u->frames_to_judge > 0 ? u->before[m] : u->heard[m];
        u->after[m] = 0;
    }
    u->frames_to_judge = JUDGED_FRAMES;
    u->slips++;
}

/* The echo's jumps are far more precise than the neighbours' angle, which their own slips move. So
 * that angle only decides which jumps were in TX, unless one jump was of both directions. */
static bool judge(ent_slip_undo *u, const ent_shared_waveform_state *w)
{
    double turned_rad[ENT_MAX_BEATS];
    double choices_rad[4][ENT_MAX_BEATS];
    for (size_t m = 0; m < w->beats; m++) {
        turned_rad[m] = carg(u->after[m] * conj(u->before[m]));
        u->heard[m] = u->after[m] / JUDGED_FRAMES;
        for (size_t k = 0; k < 4; k++)
            choices_rad[k][m] =
                -(k & 1 ? u->jumps_rad[0][m] : 0) - (k & 2 ? u->jumps_rad[1][m] : 0);
    }
    const double *best_rad = turned_rad;
    double least =
        ent_square(MAX_DEVIATIONS) * u->angle_variance / JUDGED_FRAMES + ent_square(MAX_MISFIT_RAD);
    for (size_t k = 0; k < 4; k++) {
        const double error = misfit(turned_rad, -1, choices_rad[k], w->beats);
        best_rad = error < least ? choices_rad[k] : best_rad;
        least = fmin(least, error);
    }
    if (best_rad == choices_rad[0])
        return false;
    memcpy(new_step(u, w), best_rad, w->beats * sizeof *best_rad);
    return true;
}

bool ent_slip_undo_step(ent_slip_undo *u, const ent_shared_waveform_state *w,
                        const double *advances_rad)
{
    const ent_shared_frame *f = &w->frame;
    for (ent_own_step *step = u->steps; step < u->steps + ENT_STEPS_IN_FLIGHT; step++)
        step->frames_left -= step->frames_left > 0;
    for (size_t m = 0; m < w->beats; m++)
        u->echo[m] *= ent_phasor(advances_rad[m]);
    if (!w->is_valid) {
        u->invalid_frames++;
        return false;
    }
    if (u->has_frame && u->invalid_frames > 0)
        look_for_jump(u, w);
    if (!u->has_frame) {
        memcpy(u->heard, f->heard, sizeof u->heard);
        memcpy(u->echo, f->echo, sizeof u->echo);
    }
    u->has_frame = true;
    u->invalid_frames = 0;
    if (u->frames_to_judge > 0 && !keeps_level(u, w)) {
        u->frames_to_judge = 0;
        u->slips--;
    }
    for (size_t m = 0; m < w->beats; m++)
        u->echo[m] += (f->echo[m] - u->echo[m]) / ECHO_FRAMES;
    if (u->frames_to_judge > 0) {
        for (size_t m = 0; m < w->beats; m++)
            u->after[m] += f->heard[m];
        return --u->frames_to_judge == 0 && judge(u, w);
    }
    const double angle_rad = carg(f->heard[0] * conj(u->heard[0]));
    u->angle_variance += (angle_rad * angle_rad - u->angle_variance) / VARIANCE_FRAMES;
    for (size_t m = 0; m < w->beats; m++)
        u->heard[m] += (f->heard[m] - u->heard[m]) / SMOOTH_FRAMES;
    return false;
}
