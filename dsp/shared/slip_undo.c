#include "dsp/shared/slip_undo.h"

#include "dsp/maths.h"

#include <string.h>

#define MIN_JUMP_RAD 0.2
#define SMOOTH_FRAMES 8
#define ECHO_FRAMES 4
#define VARIANCE_FRAMES 200
/* The neighbours' answer to a step takes longer than this to be heard. */
#define JUDGED_FRAMES 3
#define SPARE_FRAMES 16 /* beyond the loop delay, in which a step has to come back */
#define MAX_DEVIATIONS 3.5

static double wrapped(double angle_rad)
{
    return remainder(angle_rad, ENT_TWO_PI);
}

static void await_step(ent_slip_undo *u, const ent_shared_waveform_state *w)
{
    u->frames_in_flight = (size_t)w->track.delay_blocks + SPARE_FRAMES;
}

void ent_slip_undo_align(ent_slip_undo *u, const ent_shared_waveform_state *w)
{
    for (size_t m = 0; m < w->beats; m++)
        u->steps_rad[m] = carg(u->heard[m]);
    await_step(u, w);
}

static void look_for_jump(ent_slip_undo *u, const ent_shared_waveform_state *w)
{
    double jumps_rad[ENT_MAX_BEATS];
    double largest_rad = 0;
    double unexpected_rad = 0;
    for (size_t m = 0; m < w->beats; m++) {
        jumps_rad[m] = carg(w->frame.echo[m] * conj(u->echo[m]));
        largest_rad = fmax(largest_rad, fabs(jumps_rad[m]));
        unexpected_rad = fmax(unexpected_rad, fabs(wrapped(jumps_rad[m] - u->steps_rad[m])));
    }
    if (largest_rad < MIN_JUMP_RAD)
        return;
    memcpy(u->echo, w->frame.echo, sizeof u->echo);
    const bool is_own = u->frames_in_flight > 0 && unexpected_rad < MIN_JUMP_RAD;
    /* A step of the node's own can come back between the same two frames as a slip. */
    const bool may_hold_own = u->frames_in_flight > 0 && u->frames_in_flight < SPARE_FRAMES - 2;
    for (size_t m = 0; m < w->beats; m++) {
        const double own_rad = is_own || may_hold_own ? u->steps_rad[m] : 0;
        u->heard[m] *= ent_phasor(-own_rad);
        if (is_own)
            continue;
        u->jumps_rad[m] = jumps_rad[m] - own_rad + (u->frames_to_judge > 0 ? u->jumps_rad[m] : 0);
        u->before[m] = u->frames_to_judge > 0 ? u->before[m] * ent_phasor(-own_rad) : u->heard[m];
        u->after[m] = 0;
    }
    u->frames_in_flight *= !is_own && !may_hold_own;
    u->frames_to_judge = is_own ? u->frames_to_judge : JUDGED_FRAMES;
    u->slips += !is_own;
}

/* The echo's jump is far more precise than the neighbours' angle, so that angle only decides
 * between TX and RX, unless the jump was of both. */
static bool judge(ent_slip_undo *u, const ent_shared_waveform_state *w)
{
    double turned_rad[ENT_MAX_BEATS];
    double misfits[2] = {0}; /* as an RX slip, and as a TX slip */
    for (size_t m = 0; m < w->beats; m++) {
        turned_rad[m] = carg(u->after[m] * conj(u->before[m]));
        misfits[0] += ent_square(turned_rad[m]) / (double)w->beats;
        misfits[1] += ent_square(wrapped(turned_rad[m] + u->jumps_rad[m])) / (double)w->beats;
        u->heard[m] = u->after[m] / JUDGED_FRAMES;
    }
    const double limit = ent_square(MAX_DEVIATIONS) * u->angle_variance / JUDGED_FRAMES +
                         ent_square(MIN_JUMP_RAD / 2);
    if (misfits[0] <= fmin(misfits[1], limit))
        return false;
    for (size_t m = 0; m < w->beats; m++)
        u->steps_rad[m] = misfits[1] <= limit ? -u->jumps_rad[m] : turned_rad[m];
    await_step(u, w);
    return true;
}

bool ent_slip_undo_step(ent_slip_undo *u, const ent_shared_waveform_state *w,
                        const double *advances_rad)
{
    const ent_shared_frame *f = &w->frame;
    u->frames_in_flight -= u->frames_in_flight > 0;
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
    for (size_t m = 0; m < w->beats; m++) {
        /* A strong neighbour in the echo's bins turns it too, but not steadily. */
        if (u->frames_to_judge > 0 && fabs(carg(f->echo[m] * conj(u->echo[m]))) > MIN_JUMP_RAD / 2) {
            u->frames_to_judge = 0;
            u->slips--;
        }
        u->echo[m] += (f->echo[m] - u->echo[m]) / ECHO_FRAMES;
    }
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
